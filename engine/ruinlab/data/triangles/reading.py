"""Reads a development triangle, and says how it was understood."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ruinlab.data.options import TriangleOptions
from ruinlab.data.preview import LeftOut, passed_over, preview_of
from ruinlab.data.sheet import Sheet
from ruinlab.data.source import Source, about_sheet, choose_sheet, read_contents, source_name
from ruinlab.data.table import Table, find_table
from ruinlab.data.triangles.alignment import Aligned, align
from ruinlab.data.triangles.block import filled_block, find_header
from ruinlab.data.triangles.cells import (
    Cells,
    count_periods,
    positions,
    prior_place,
    without_remark,
)
from ruinlab.data.triangles.long import is_long, read_long
from ruinlab.data.triangles.meaning import (
    diagonal_slope,
    future_zeros,
    is_cumulative,
    periods_past_diagonal,
    quiet_cells,
)
from ruinlab.data.triangles.payments import lists_payments, read_payments
from ruinlab.data.triangles.triangle import Triangle
from ruinlab.data.triangles.wide import read_wide
from ruinlab.data.wording import about_file, listed, option, quoted
from ruinlab.errors import ChoiceError, DataError
from ruinlab.formatting import counted

_ROWS_SHOWN = 60


def read_triangle(
    source: Source, options: TriangleOptions | None = None, *, name: str | None = None
) -> Triangle:
    """The triangle in a path, bytes or a DataFrame. `name` is what messages call the file."""
    options = options or TriangleOptions()
    with about_file(source_name(source, name)):
        contents = read_contents(source, options, may_be_list=False)
        sheet = choose_sheet(contents, lambda sheet: _suits(sheet, options))
        with about_sheet(contents, sheet):
            cells, table = _cells(sheet, options)
            cells = _without_prior(cells)
            triangle = _triangle(align(cells, options), cells, options)
        preview = preview_of(
            table,
            contents.sheet_names,
            sheet.name,
            cells.roles,
            cells.left_out,
            _ROWS_SHOWN,
            options.where,
        )
    return replace(triangle, preview=preview)


def _suits(sheet: Sheet, options: TriangleOptions) -> int:
    """2 for a triangle, though it may be refused; 1 for a full rectangle, such as a summary."""
    try:
        cells = _without_prior(_cells(sheet, options)[0])
    except DataError as error:
        return (
            2
            if isinstance(error, ChoiceError) and error.option == "where"
            else _seems(sheet, options)
        )
    return 1 if np.nan_to_num(cells.values).all() else 2


def _seems(sheet: Sheet, options: TriangleOptions) -> int:
    """Whether a sheet that is refused looks like a triangle all the same."""
    with suppress(DataError):
        table = find_table(sheet, options)
        if is_long(table, options):
            return 2
    with suppress(DataError):
        block = filled_block(sheet)
        header = find_header(sheet, block, options)
        if header is not None and count_periods(*positions(block.text[header, 1:].tolist(), None)):
            return 2 if len(block.below(header).numeric.rows) > 1 else 0
    return 0


def _cells(sheet: Sheet, options: TriangleOptions) -> tuple[Cells, Table]:
    """The cells, and the table that they are from."""
    if options.layout in ("wide", "transposed"):
        return read_wide(sheet, options)
    long = options.layout == "long" or any((options.age_column, options.column, options.period))
    try:
        whole = find_table(sheet, options)
        long = long or is_long(whole, options)
        table = whole.where(options.where)
    except DataError as error:
        if long or isinstance(error, ChoiceError):
            raise
        return read_wide(sheet, options)
    if lists_payments(table, options):
        cells = read_payments(table, options)
    elif long or (options.where and is_long(table, options)):
        cells = read_long(table, options)
    else:
        return read_wide(sheet, options)
    return replace(cells, left_out={**passed_over(whole, table), **cells.left_out}), whole


def _without_prior(cells: Cells) -> Cells:
    """Many origins of many ages in one row would spoil the factors."""
    if (place := prior_place(cells.origins)) is None:
        return cells
    label, kept = cells.origins[place], np.arange(len(cells.origins)) != place
    note = (
        f"Left out {quoted(label)}, which mixes origins of several ages. It is in no factor, and "
        "any reserve for it must be added."
    )
    rows = LeftOut(cells.origin_rows.get(label, np.zeros(0, int)))
    return replace(
        cells,
        origins=[origin for origin in cells.origins if origin != label],
        values=cells.values[kept],
        dashes=cells.dashes[kept],
        premiums=None if cells.premiums is None else cells.premiums[kept],
        notes=(*cells.notes, note),
        left_out={**cells.left_out, "prior": rows},
    )


def _triangle(aligned: Aligned, cells: Cells, options: TriangleOptions) -> Triangle:
    if not np.nan_to_num(aligned.values).any():
        raise DataError("every cell is blank or zero, so there is nothing to develop.")
    slope = aligned.slope or diagonal_slope(aligned.values, aligned.starts)
    past = periods_past_diagonal(aligned.values, aligned.starts, slope)
    values, zero_notes = _with_zeros_settled(aligned, past, options)
    notes = [*cells.notes, aligned.note, *zero_notes]
    if remarked := [label for label in aligned.origins if label != without_remark(label)]:
        notes.append(f"{listed(map(quoted, remarked))}: read as a full period, the remark aside.")
    if cells.payments:
        cumulative, grounds = False, "they are payments"
    elif options.values:
        cumulative, grounds = options.values == "cumulative", "you said so"
    else:
        cumulative, grounds = is_cumulative(values, cells.wording)
    kind = "cumulative" if cumulative else "incremental"
    overrule = "" if cells.payments else f" To overrule, set {option('values')}."
    notes.append(f"Amounts are {kind}: {grounds}.{overrule}")
    if cells.sparse and not cumulative and (quiet := quiet_cells(values, past)).any():
        values = np.where(quiet, 0.0, values)
        notes.append(f"Took {counted(int(quiet.sum()), 'absent increment')} for zero.")
    if aligned.short:
        notes.append(_short_diagonal_note(aligned.short, cells.payments, options))
        if options.short_diagonal == "drop":
            values, past = np.where(past >= 0, np.nan, values), past + 1
    written = Triangle(tuple(aligned.origins), tuple(aligned.ages), values, aligned.premiums)
    notes += _gap_notes(written, aligned.starts, past, cumulative)
    totals = values if cumulative else np.cumsum(values, axis=1)
    steps = max(1, round(12 / (aligned.age_months or (aligned.origin_months or 12) / slope)))
    return _trimmed(replace(written, cumulative=totals, notes=tuple(notes), steps_a_year=steps))


def _short_diagonal_note(end: str, payments: bool, options: TriangleOptions) -> str:
    """A listing does not say when it was drawn up, so its last payment proves no short period."""
    key = option("short_diagonal")
    if options.short_diagonal == "drop":
        return f"Left out the last diagonal, to {end}: reserves are as at the period before."
    if options.short_diagonal or payments:
        return (
            f"The last diagonal stops at {end}, and was taken for a full period. If more was to "
            f'come in it, factors and reserves are too low: set {key} to "drop".'
        )
    raise ChoiceError(
        f"its last diagonal, at {end}, is short of a full period, so its amounts cannot be "
        f'compared with the earlier ones. Set {key} to "drop" for reserves as at the period '
        'before, or to "keep" if it has been scaled up to a full period.',
        "short_diagonal",
        ["drop", "keep"],
    )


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
