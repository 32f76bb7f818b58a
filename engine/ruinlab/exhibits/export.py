"""A run as tidy tables, in CSV or in a workbook."""

import io
import json
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr
import xlsxwriter

from ruinlab.analysis.compare import inputs_of
from ruinlab.analysis.ruin import PositionResult, choose_scenario, swept_dimensions
from ruinlab.errors import RuinlabError
from ruinlab.exhibits import ruin
from ruinlab.formatting import scenario_text

TABLES = {
    "ruin": ("theta", "u", "time"),
    "surface": ("theta", "u"),
    "position": ("time",),
    "capital": ("theta",),
    "deficit": ("theta", "u", "deficit"),
    "lines": ("theta", "u", "line"),
}
"""What a row of each table stands for, after any swept dimensions."""

_SHEETS = {
    "About": "Every input of the study, and the software's versions",
    "Position": "The probability of ruin at our capital and price, by each time",
    "Surface": "Ruin by the horizon for every loading θ and capital u",
    "Capital": "The capital that meets the target at each loading",
    "Ruin by time": "The probability of ruin for every θ and u, with a column for each time",
    "Deficit": "How many ruined paths fell how far, for every θ and u",
    "Variables": "What each column's heading means",
}
_SUMMARY_WIDTHS = (34, 60, 44)
_SHEET_ROWS = 1_048_575
_CELL_CHARACTERS = 32_767


def tidy(run: xr.Dataset, table: str = "ruin") -> pd.DataFrame:
    """One row an observation, one column a variable. `surface` is each cell at the horizon."""
    if table not in TABLES:
        raise RuinlabError(f"There is no table {table!r}. Choose from: {', '.join(TABLES)}.")
    dims = [*swept_dimensions(run), *TABLES[table]]
    if not set(dims) <= set(run.dims):
        raise RuinlabError(f"This run has no table {table!r}, as it is older. Run it again.")
    if table == "surface":
        run = run.isel(time=-1)
    names = [name for name, values in run.data_vars.items() if set(values.dims) == set(dims)]
    return run[names].to_dataframe(dim_order=dims).reset_index()


def csv_bytes(run: xr.Dataset, table: str = "ruin") -> bytes:
    """Every digit, and an empty field for what does not exist. A line's name is never a formula."""
    frame = tidy(run, table)
    if "line" in frame:
        frame["line"] = frame["line"].str.replace(r"^(?=\s*[-+=@])", "'", regex=True)
    return frame.to_csv(index=False, lineterminator="\n").encode()


def workbook_bytes(run: xr.Dataset) -> bytes:
    """A summary in words, then the run's facts and tables, a sheet each."""
    rows = run["mean_deficit"].size
    if rows > _SHEET_ROWS:
        raise RuinlabError(
            f"The run has {rows:,} cells, more than a sheet holds. Export it as CSV."
        )
    sheets = {
        "About": pd.DataFrame(_facts(run), columns=["key", "value"], dtype=object),
        "Position": tidy(run, "position"),
        "Surface": tidy(run, "surface"),
        "Capital": tidy(run, "capital"),
        "Ruin by time": _wide(run, "psi", "psi by time"),
        "Deficit": _wide(run, "deficit_count", "deficit from"),
        "Variables": pd.DataFrame(_glossary(run), columns=["variable", "meaning", "unit"]),
    }
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True}) as book:
        _write_summary(book, run)
        for name, frame in sheets.items():
            _write_sheet(book, name, frame)
    return buffer.getvalue()


def _summary(run: xr.Dataset) -> Iterator[tuple[str, ...]]:
    scenario = run.sel(swept := choose_scenario(run))
    found = PositionResult.of(scenario)
    yield "Study", run.attrs["name"]
    if swept:
        yield "Scenario", scenario_text(swept), "The worst of the sweep"
    yield "Verdict", ruin.verdict_text(found)[0]
    yield "Conclusion", ruin.conclusion(found)
    yield from (("Warning", warning.text) for warning in found.warnings)
    yield ()
    yield from ((tile.label, tile.value, tile.remark) for tile in ruin.position_tiles(found))
    yield "Figures in brackets", f"95% intervals for the sampling error of {found.paths:,} paths"
    yield ()
    yield from ((f"Sheet “{name}”", words) for name, words in _SHEETS.items())


def _write_summary(book: xlsxwriter.Workbook, run: xr.Dataset) -> None:
    sheet = book.add_worksheet("Summary")
    sheet.hide_gridlines(2)
    looks = [
        book.add_format({"text_wrap": True, "valign": "top", "bold": k == 0}) for k in range(3)
    ]
    for column, width in enumerate(_SUMMARY_WIDTHS):
        sheet.set_column(column, column, width)
    for row, texts in enumerate(_summary(run)):
        for column, text in enumerate(texts):
            sheet.write_string(row, column, text[:_CELL_CHARACTERS], looks[column])


def _wide(run: xr.Dataset, variable: str, heading: str) -> pd.DataFrame:
    values = run[variable]
    *keys, across = values.dims
    index = pd.MultiIndex.from_product([run[key].values for key in keys], names=keys)
    columns = [f"{heading} {value:.10g}" for value in run[across].values]
    return pd.DataFrame(values.values.reshape(len(index), -1), index, columns).reset_index()


def _facts(run: xr.Dataset) -> Iterator[tuple[str, Any]]:
    for key, value in inputs_of(run).items():
        exact = isinstance(value, float) or (isinstance(value, int) and abs(value) < 10**15)
        yield key, value if exact else str(value)
    yield "claims simulated", int(run.attrs["claims_simulated"])
    yield from ((f"{name} version", v) for name, v in json.loads(run.attrs["versions"]).items())
    yield from (("note", note) for note in json.loads(run.attrs["notes"]))


def _glossary(run: xr.Dataset) -> Iterator[tuple[str, str, str]]:
    for name, variable in run.variables.items():
        yield str(name), variable.attrs.get("long_name", ""), variable.attrs.get("units", "")


def _write_sheet(book: xlsxwriter.Workbook, name: str, frame: pd.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    for column, (heading, kind) in enumerate(frame.dtypes.items()):
        sheet.set_column(
            column, column, max(len(str(heading)) + 2, 12 if kind.kind in "if" else 40)
        )
    sheet.write_row(0, 0, list(frame.columns), book.add_format({"bold": True, "bottom": 1}))
    for row, values in enumerate(frame.itertuples(index=False), start=1):
        for column, value in enumerate(values):
            # Written by type: left to guess, the writer makes formulas and links of users' text.
            if isinstance(value, str):
                sheet.write_string(row, column, value[:_CELL_CHARACTERS])
            elif math.isfinite(value):
                sheet.write_number(row, column, value)
