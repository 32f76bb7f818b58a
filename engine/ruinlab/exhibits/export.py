"""A run as tidy tables, in CSV or in a workbook."""

import io
import json
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr
import xlsxwriter

from ruinlab.analysis.compare.inputs import inputs_of
from ruinlab.analysis.ruin.scenarios import swept_dimensions
from ruinlab.errors import RuinlabError

TABLES = {
    "ruin": ("theta", "u", "time"),
    "surface": ("theta", "u"),
    "position": ("time",),
    "capital": ("theta",),
    "deficit": ("theta", "u", "deficit"),
}
"""What a row of each table stands for, after any swept dimensions."""

_SHEET_ROWS = 1_048_575
_CELL_CHARACTERS = 32_767


def tidy(run: xr.Dataset, table: str = "ruin") -> pd.DataFrame:
    """One row an observation, one column a variable. `surface` is each cell at the horizon."""
    if table not in TABLES:
        raise RuinlabError(f"There is no table {table!r}. Choose from: {', '.join(TABLES)}.")
    dims = [*swept_dimensions(run), *TABLES[table]]
    if table == "surface":
        run = run.isel(time=-1)
    names = [name for name, values in run.data_vars.items() if set(values.dims) == set(dims)]
    return run[names].to_dataframe(dim_order=dims).reset_index()


def csv_bytes(run: xr.Dataset, table: str = "ruin") -> bytes:
    """Every digit, and an empty field for what does not exist. No cell holds users' text."""
    return tidy(run, table).to_csv(index=False, lineterminator="\n").encode()


def workbook_bytes(run: xr.Dataset) -> bytes:
    """The run's facts and tables, a sheet each. The two largest have a column a time or a bin."""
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
        for name, frame in sheets.items():
            _write_sheet(book, name, frame)
    return buffer.getvalue()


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
