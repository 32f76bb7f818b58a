import pytest

from ruinlab.data import TriangleOptions
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.file_view import FileView

ROWS = ["2020,1,100", "2020,2,90", "2020,3,80", "2021,1,110", "2021,2,100", "2022,1,120"]


@pytest.fixture
def opened(store, tmp_path):
    """A view of two lines' triangles, answered as a page does it."""
    lines = [f"{line},{row}" for line in ("Motor", "<b>Home</b>") for row in ROWS]
    (file := tmp_path / "lines.csv").write_text("\n".join(["line,origin,lag,x", *lines]))
    options = {}

    def answer(option, value):
        options[option] = value
        view.open(file, TriangleOptions(**options))

    view = FileView(Session(), answer)
    view.open(file, TriangleOptions())
    return view


def test_a_refused_file_is_read_by_choosing_among_its_own_values(opened):
    opened.selects["Only rows with line"].value = "Motor"
    opened.selects["Choose: Values"].value = "cumulative"
    assert ["Origins, and their latest amounts", "3", "300.00"] in opened.totals.cells.rows
    assert "Left out: not picked" in opened.rows.object


def test_a_file_s_text_stays_text(opened):
    assert "&lt;b&gt;Home" in opened.rows.object and "<b>" not in opened.rows.object
