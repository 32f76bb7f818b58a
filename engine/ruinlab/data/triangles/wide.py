"""A triangle written as one: a row an origin and a column an age, or the other way round."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ruinlab.data import headings, limits
from ruinlab.data.numerals import Context, Numbers, rough_numbers
from ruinlab.data.options import TriangleOptions
from ruinlab.data.sheet import Column, Sheet, text_column
from ruinlab.data.table import distinct_names, find_column, given_header
from ruinlab.data.triangles.cells import DASH, Cells, premium_column, read_amounts
from ruinlab.data.triangles.labels import count_periods, positions, tidy_label
from ruinlab.data.wording import listed, option, quoted, rows_named
from ruinlab.errors import DataError

_SUMMARY = headings.Meaning(
    f"{headings.TOTAL_WORD}|{headings.SUMMARY_WORD}|ult|ultimate|latest|ibnr|reserves?|"
    "ldf|cdf|factors?|selected|tail"
)
_TITLE_ROWS = 30


@dataclass(frozen=True)
class _Block:
    """A sheet's filled rows and columns, with the numbers that the user knows them by."""

    text: np.ndarray
    stored: np.ndarray
    rough: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    def below(self, place: int) -> "_Block":
        return self.only(np.arange(len(self.rows)) > place)

    def only(self, rows: np.ndarray) -> "_Block":
        return _Block(
            self.text[rows], self.stored[rows], self.rough[rows], self.rows[rows], self.columns
        )

    def cells(self, columns: list[int]) -> Column:
        text = text_column(self.text[:, columns].ravel().tolist()).text
        return Column(text, self.stored[:, columns].ravel())


def read_wide(sheet: Sheet, options: TriangleOptions) -> Cells:
    whole = _block(sheet)
    header = _find_header(sheet, whole, options)
    titles = [""] * len(whole.columns) if header is None else whole.text[header].tolist()
    body = whole if header is None else whole.below(header)
    body = body.only(np.isfinite(body.rough).any(axis=1))
    if not len(body.rows):
        raise DataError("it has no rows of numbers, so it is no triangle.")
    titles = _over_their_columns(titles, body, sheet)
    names = list(distinct_names([tidy_label(title) for title in titles]))
    premium, premium_notes = premium_column(names, options)
    free = [place for place, name in enumerate(names) if name != premium]
    origin = _origin_column(body, names, free, options)
    body = body.only(_origin_rows(body, origin, options))
    ages, labels = _age_columns(body, titles, [p for p in free if p != origin], options)
    origins = [str(number) for number in range(1, len(body.rows) + 1)]
    if origin is not None:
        origins = [tidy_label(label) for label in body.text[:, origin]]
    numbers = _amounts(body, ages, origins, sheet, options)
    premiums = _amounts(body, [names.index(premium)], origins, sheet, options) if premium else None
    skipped = ~np.isin(whole.rows, body.rows)
    wording = " ".join([sheet.name or "", *whole.text[skipped].ravel()[:500]])
    unused = [p for p in free if p != origin and p not in ages and any(body.text[:, p])]
    notes = [*sheet.notes, _layout_note(whole, header, origin), *numbers.notes, *premium_notes]
    if header is not None:
        skipped[header] = False
    if skipped.any():
        notes.append(f"Skipped {rows_named(whole.rows[skipped])}: titles, totals or notes.")
    if unused:
        notes.append(f"Not used: {listed(quoted(names[place]) for place in unused)}.")
    shape = (len(origins), len(ages))
    dashes = body.cells(ages).matches(DASH).reshape(shape)
    values = numbers.values.reshape(shape)
    cells = Cells(origins, labels, values, dashes, premiums and premiums.values, wording, (*notes,))
    return _transposed(cells) if _is_transposed(cells, options) else cells


def _block(sheet: Sheet) -> _Block:
    filled = np.array([column.filled for column in sheet.columns])
    rows, places = np.flatnonzero(filled.any(axis=0)), np.flatnonzero(filled.any(axis=1))
    limits.check_periods(len(rows), "rows")
    limits.check_periods(len(places), "columns")
    columns = [sheet.columns[place].take(rows) for place in places]
    blank = np.full(len(rows), np.nan)
    text = pa.concat_arrays([column.text for column in columns])
    stored = np.concatenate([blank if c.stored is None else c.stored for c in columns])
    return _Block(
        np.array(text.to_pylist(), object).reshape(len(places), -1).T,
        stored.reshape(len(places), -1).T,
        rough_numbers(Column(text, stored)).reshape(len(places), -1).T,
        rows + 1,
        places + 1,
    )


def _find_header(sheet: Sheet, block: _Block, options: TriangleOptions) -> int | None:
    """The first row that counts periods, or else the row of words just above the numbers."""
    if options.header_row == 0:
        return None
    if options.header_row:
        place = int(np.searchsorted(block.rows, given_header(sheet, options) + 1))
        return min(place, len(block.rows) - 1)
    counts = np.isfinite(block.rough).sum(axis=1)
    first_data = int((counts > counts.max() / 2).argmax())
    for place in range(min(first_data + 1, _TITLE_ROWS)):
        row = [cell for cell in block.text[place] if cell]
        if any(count_periods(*positions(cells, options.date_order)) for cells in (row, row[1:])):
            return place
    worded = (block.text[:first_data] != "").sum(axis=1)
    named = np.flatnonzero((worded > 1) & (2 * worded >= len(block.columns)))
    return int(named[-1]) if len(named) and not counts[named[-1]] else None


def _over_their_columns(titles: list[str], body: _Block, sheet: Sheet) -> list[str]:
    """A text file's header may leave out the corner above the origins."""
    short = sheet.separator and titles[0] and not titles[-1] and all(titles[:-1])
    counted = short and np.isfinite(positions(titles[:1], None)[0]).all()
    return ["", *titles[:-1]] if counted and _holds_origins(body, 0, None) else titles


def _holds_origins(body: _Block, place: int, date_order: str | None) -> bool:
    labels = body.text[:, place].tolist()
    values, calendar = positions(labels, date_order)
    known = np.unique(values[np.isfinite(values)])
    if 2 * len(known) > len(labels) and count_periods(known, calendar):
        return True
    if len(known) > 2 and (np.diff(values[np.isfinite(values)]) == 1).all() and known[0] < 100:
        return True
    return 2 * (
        np.isnan(body.rough[:, place]) & body.cells([place]).matches(r"\pL|\d")
    ).sum() > len(labels)


def _origin_column(
    body: _Block, names: list[str], free: list[int], options: TriangleOptions
) -> int | None:
    if options.origin_column:
        if options.origin_column.lower() == "none":
            return None
        return names.index(find_column(names, options.origin_column, "origin_column"))
    edges = list(dict.fromkeys(free[:3] + free[-1:]))
    for place in edges:
        if headings.ORIGIN.fits(names[place]) or headings.words(names[place]) == "year":
            return place
    found = [place for place in edges if _holds_origins(body, place, options.date_order)]
    dated = [p for p in found if positions(body.text[:, p].tolist(), options.date_order)[1]]
    return next(iter(dated or [place for place in found if place == free[0]]), None)


def _origin_rows(body: _Block, origin: int | None, options: TriangleOptions) -> np.ndarray:
    """All rows but the totals, factors and details that people keep above and below."""
    kept = np.array([not any(map(_SUMMARY.fits, row[:2])) for row in body.text])
    amounts = np.nan_to_num(body.rough if origin is None else np.delete(body.rough, origin, 1))
    if kept.sum() > 2:
        last = np.flatnonzero(kept)[-1]
        others = amounts[kept].sum(axis=0) - amounts[last]
        kept[last] = np.count_nonzero(others) < 2 or not np.allclose(amounts[last], others, 1e-5)
    if origin is None:
        return kept
    values, _ = positions(body.text[:, origin].tolist(), options.date_order)
    if 2 * np.isfinite(values).sum() <= len(values):
        return kept
    labelled = np.flatnonzero(np.isfinite(values) & kept)
    places = np.arange(len(values))
    between = (places > labelled.min(initial=len(values))) & (places < labelled.max(initial=-1))
    # A row with many amounts is an origin whose label is spoilt, unless it is below them all.
    full = (np.count_nonzero(amounts, axis=1) > 2) & (places < labelled.max(initial=-1))
    if (lost := kept & np.isnan(values) & (between | full)).any():
        place = int(lost.argmax())
        raise DataError(
            f"row {body.rows[place]} has {quoted(body.text[place, origin])} for its origin. Name "
            f"its period as the other rows do, or set {option('header_row')} if it is the header."
        )
    return kept & np.isfinite(values)


def _age_columns(
    body: _Block, titles: list[str], free: list[int], options: TriangleOptions
) -> tuple[list[int], list[str]]:
    values, _ = positions([titles[place] for place in free], options.date_order)
    ages = [p for p, value in zip(free, values, strict=True) if np.isfinite(value)]
    ages = [place for place in ages if not _SUMMARY.fits(titles[place])]
    numeric = [
        p for p in free if np.isfinite(body.rough[:, p]).any() and not _SUMMARY.fits(titles[p])
    ]
    if len(ages) > 1:
        _check_no_age_lost(body, titles, ages, numeric)
        return ages, [tidy_label(titles[place]) for place in ages]
    if len(numeric) > 2 and _is_row_total(body.rough[:, numeric]):
        numeric.pop()
    if len(numeric) < 2:
        raise DataError(
            "it has fewer than two columns of amounts, so it is no triangle. "
            f"If it is one, set {option('layout')} or {option('separator')}."
        )
    ages = [place for place in free if numeric[0] <= place <= numeric[-1]]
    return ages, [str(number) for number in range(1, len(ages) + 1)]


def _check_no_age_lost(
    body: _Block, titles: list[str], ages: list[int], numeric: list[int]
) -> None:
    for place in numeric:
        beside = place in (ages[0] - 1, ages[-1] + 1) and len(titles[place]) < 4
        beside = beside and not _is_row_total(body.rough[:, [*ages, place]])
        if place not in ages and (ages[0] < place < ages[-1] or beside):
            raise DataError(
                f"column {body.columns[place]} is headed {quoted(titles[place])}, which is no age. "
                f"Give it its age, or name it with {option('origin_column')} or "
                f"{option('premium_column')}."
            )


def _is_row_total(values: np.ndarray) -> bool:
    return bool(np.allclose(np.nansum(values[:, :-1], axis=1), values[:, -1], 1e-5))


def _amounts(
    body: _Block, places: list[int], origins: list[str], sheet: Sheet, options: TriangleOptions
) -> Numbers:
    def name_cell(cell: int) -> str:
        row, place = divmod(cell, len(places))
        return f"row {body.rows[row]}, column {body.columns[places[place]]} (origin {origins[row]})"

    context = Context(options.decimal, sheet.columns, sheet.separator)
    return read_amounts(body.cells(places), context, name_cell)


def _layout_note(block: _Block, header: int | None, origin: int | None) -> str:
    top = "no header" if header is None else f"its header in row {block.rows[header]}"
    side = "no row labels" if origin is None else f"row labels in column {block.columns[origin]}"
    return f"Read as a wide table, with {top} and {side}."


def _is_transposed(cells: Cells, options: TriangleOptions) -> bool:
    """Calendar periods across the top, and ages or later periods down the side."""
    if options.layout:
        return options.layout == "transposed"
    down, dated_rows = positions(cells.origins, options.date_order)
    across, dated_columns = positions(cells.developments, options.date_order)
    if not dated_columns or dated_rows:
        known = np.nan_to_num(cells.values) != 0
        return (
            dated_columns
            and not (known & (across > down[:, None])).any()
            and known.sum() > len(down)
        )
    # Calendar columns beside numbered origins fill the upper right; lags fill the upper left.
    return count_periods(down, False) and bool(np.nan_to_num(cells.values[1:, 0]).any())


def _transposed(cells: Cells) -> Cells:
    return replace(
        cells,
        origins=cells.developments,
        developments=cells.origins,
        values=cells.values.T,
        dashes=cells.dashes.T,
        premiums=None,
        notes=(*cells.notes, f"Each column is an origin. If not, set {option('layout')}."),
    )
