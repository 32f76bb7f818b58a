import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ruinlab.exhibits.export import TABLES, csv_bytes, workbook_bytes
from small_runs import small_run

FORMULA = '=HYPERLINK("x", "y")'


@pytest.fixture(scope="module")
def run():
    changes = {"grid": {"u": [0, 8, 200]}, "sweep": {"arrivals.rate": [3.0, 5.0]}}
    return small_run(name=FORMULA, unit="=1+1", **changes).dataset


@pytest.mark.parametrize("table", TABLES)
def test_a_csv_table_reads_back_to_the_dataset(run, table):
    frame = pd.read_csv(io.BytesIO(csv_bytes(run, table)))
    back = frame.set_index(["arrivals_rate", *TABLES[table]]).to_xarray()
    source = run.isel(time=-1) if table == "surface" else run
    assert len(back.data_vars) >= 1
    for name in set(back.data_vars) - {"time"}:
        np.testing.assert_allclose(back[name], source[name], rtol=1e-12)


def test_the_workbook_opens_on_the_conclusion_in_words(run):
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(run)))
    rows = {label: text for label, text, _ in book.active.values}
    assert (rows["Study"], rows["Verdict"]) == (FORMULA, "✕ Breaches the target of 5%")
    assert rows["Conclusion"].startswith("With capital of 8 =1+1 and a loading of 25%")
    assert {f"Sheet “{name}”" for name in book.sheetnames[1:]} <= rows.keys()
    assert "psi" not in str(rows)


def test_a_lines_name_is_no_formula_in_csv(run):
    assert set(pd.read_csv(io.BytesIO(csv_bytes(run, "lines")))["line"]) == {f"'{FORMULA}"}


def test_the_workbook_holds_the_figures_and_keeps_text_as_text(run):
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(run)))
    assert dict(book["About"].values)["name"] == FORMULA
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    by_time = np.array(list(book["Ruin by time"].values)[1:], dtype=float)
    np.testing.assert_allclose(by_time[:, 3:].ravel(), run["psi"].values.ravel(), rtol=1e-15)
    header, *cells = book["Surface"].values
    never_ruined = [row for row in cells if row[header.index("u")] == 200]
    assert {row[header.index("mean_deficit")] for row in never_ruined} == {None}
