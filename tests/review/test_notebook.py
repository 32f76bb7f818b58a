import ast
import json
import tempfile
from pathlib import Path

NOTEBOOK = Path(__file__).parents[2] / "examples" / "claims-to-stress.ipynb"


def shown_by(source, names):
    """Runs a cell, and gives the value of its last line, which Jupyter would show."""
    *steps, last = ast.parse(source).body
    exec(compile(ast.Module(steps, []), NOTEBOOK.name, "exec"), names)
    return eval(compile(ast.Expression(last.value), NOTEBOOK.name, "eval"), names)


def test_the_notebook_goes_from_a_frame_of_claims_to_a_reverse_stress_test(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    cells, names = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"], {}
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    *_, compared, stressed = (shown_by(source, names) for source in code)
    assert names["fitted"].to_dict()["best"] == "lognormal"
    assert compared.to_dict()["change"]["high"] < 0
    assert "Reverse stress test" in stressed._repr_html_()
