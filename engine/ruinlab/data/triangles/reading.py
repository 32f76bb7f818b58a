"""Reads a development triangle, and says how it was understood."""

from dataclasses import replace

import numpy as np

from ruinlab.data.options import TriangleOptions
from ruinlab.data.sheet import Sheet
from ruinlab.data.source import Source, choose_sheet, read_contents, source_name
from ruinlab.data.table import find_table
from ruinlab.data.triangles.alignment import Aligned, align
from ruinlab.data.triangles.cells import Cells
from ruinlab.data.triangles.long import is_long, read_long
from ruinlab.data.triangles.meaning import (
    diagonal_slope,
    future_zeros,
    is_cumulative,
    periods_past_diagonal,
    quiet_cells,
)
from ruinlab.data.triangles.triangle import Triangle
from ruinlab.data.triangles.wide import read_wide
from ruinlab.data.wording import about_file, listed, option
from ruinlab.errors import DataError
from ruinlab.formatting import counted


def read_triangle(
    source: Source, options: TriangleOptions | None = None, *, name: str | None = None
) -> Triangle:
    """The triangle in a path, bytes or a DataFrame. `name` is what messages call the file."""
    options = options or TriangleOptions()
    with about_file(source_name(source, name)):
        contents = read_contents(source, options, may_be_list=False)
        sheet = choose_sheet(contents, lambda sheet: _has_cells(sheet, options))
        cells = _cells(sheet, options)
        return _triangle(align(cells, options), cells, options)


def _has_cells(sheet: Sheet, options: TriangleOptions) -> bool:
    try:
        align(_cells(sheet, options), options)
    except DataError:
        return False
    return True


def _cells(sheet: Sheet, options: TriangleOptions) -> Cells:
    if options.layout in ("wide", "transposed"):
        return read_wide(sheet, options)
    if options.layout == "long" or options.age_column or options.column:
        return read_long(find_table(sheet, options).where(options.where), options)
    try:
        table = find_table(sheet, options)
    except DataError:
        return read_wide(sheet, options)
    return (
        read_long(table.where(options.where), options)
        if options.where or is_long(table, options)
        else read_wide(sheet, options)
    )


def _triangle(aligned: Aligned, cells: Cells, options: TriangleOptions) -> Triangle:
    if not np.nan_to_num(aligned.values).any():
        raise DataError("every cell is blank or zero, so there is nothing to develop.")
    slope = aligned.slope or diagonal_slope(aligned.values, aligned.starts)
    past = periods_past_diagonal(aligned.values, aligned.starts, slope)
    values, zero_notes = _with_zeros_settled(aligned, past, options)
    notes = [*cells.notes, aligned.note, *zero_notes]
    if options.values:
        cumulative, grounds = options.values == "cumulative", "you said so"
    else:
        cumulative, grounds = is_cumulative(values, cells.wording)
    kind = "cumulative" if cumulative else "incremental"
    notes.append(f"Amounts are {kind}: {grounds}. To overrule, set {option('values')}.")
    if cells.sparse and not cumulative and (quiet := quiet_cells(values, past)).any():
        values = np.where(quiet, 0.0, values)
        notes.append(f"Took {counted(int(quiet.sum()), 'absent increment')} for zero.")
    written = Triangle(tuple(aligned.origins), tuple(aligned.ages), values, aligned.premiums)
    notes += _gap_notes(written, aligned.starts, past, cumulative)
    totals = values if cumulative else np.cumsum(values, axis=1)
    steps = max(1, round(12 / (aligned.age_months or (aligned.origin_months or 12) / slope)))
    return _trimmed(replace(written, cumulative=totals, notes=tuple(notes), steps_a_year=steps))


def _with_zeros_settled(
    aligned: Aligned, past: np.ndarray, options: TriangleOptions
) -> tuple[np.ndarray, list[str]]:
    values, notes = aligned.values, []
    zeros = (values == 0) & (past > 0) if options.zeros else future_zeros(values, past)
    if zeros.any() and options.zeros != "values":
        values = np.where(zeros, np.nan, values)
        notes.append(
            f"Took {counted(int(zeros.sum()), 'zero')} past the latest diagonal for the future; "
            f"see {option('zeros')}."
        )
    if (dashes := aligned.dashes & (past <= 0)).any():
        values = np.where(dashes, 0.0, values)
        notes.append(f"Took {counted(int(dashes.sum()), 'dashed cell')} for zero.")
    return values, notes


def _gap_notes(
    written: Triangle, starts: np.ndarray, past: np.ndarray, cumulative: bool
) -> list[str]:
    blank = np.isnan(written.cumulative)
    holes = blank & ~written.future
    if holes.any() and not cumulative:
        raise DataError(
            f"{written.cell(*np.argwhere(holes)[0])} is blank, so the increments after it cannot "
            "be added up. Write 0 if nothing moved, or give cumulative amounts."
        )
    late = written.future & (past <= 0) & ~blank.all(axis=0) & ~blank.all(axis=1)[:, None]
    notes = [
        f"{problem}: {written.cells_named(where)}."
        for where, problem in (
            (holes, "Blank cells are unknown, not zero, and their links are left out"),
            (late, "Cells up to the latest diagonal are blank, and are projected as future"),
        )
        if where.any()
    ]
    if (skips := np.diff(starts) > 1.5).any():
        notes.append(f"An origin seems to be missing after {written.origins[int(skips.argmax())]}.")
    return notes


def _trimmed(triangle: Triangle) -> Triangle:
    """Without the origins and the last ages that hold nothing yet."""
    ends = triangle.latest_ages
    kept, width = ends >= 0, int(ends.max()) + 1
    if kept.sum() < 2 or width < 2:
        raise DataError("a triangle needs amounts for at least two origins and two ages.")
    empty = [origin for origin, end in zip(triangle.origins, ends, strict=True) if end < 0]
    return Triangle(
        tuple(origin for origin in triangle.origins if origin not in empty),
        triangle.ages[:width],
        triangle.cumulative[kept, :width],
        None if triangle.premiums is None else triangle.premiums[kept],
        triangle.notes + ((f"Left out, with no amount yet: {listed(empty)}.",) if empty else ()),
        triangle.steps_a_year,
    )
