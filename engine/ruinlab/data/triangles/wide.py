"""A triangle written as one: a row an origin and a column an age, or the other way round."""

from dataclasses import replace

import numpy as np

from ruinlab.data import headings
from ruinlab.data.numerals import Context, Numbers
from ruinlab.data.options import TriangleOptions
from ruinlab.data.sheet import Sheet
from ruinlab.data.table import distinct_names, find_column
from ruinlab.data.triangles.block import Block, filled_block, find_header
from ruinlab.data.triangles.cells import (
    DASH,
    FIRST_YEAR_END,
    Cells,
    count_periods,
    positions,
    premium_column,
    read_amounts,
    tidy_label,
)
from ruinlab.data.wording import listed, option, quoted, rows_named
from ruinlab.errors import DataError

_SUMMARY = headings.Meaning(
    f"{headings.TOTAL_WORD}|{headings.SUMMARY_WORD}|ult|ultimate|latest|ibnr|reserves?|"
    "ldf|cdf|factors?|selected|tail"
)


def read_wide(sheet: Sheet, options: TriangleOptions) -> Cells:
    whole = filled_block(sheet)
    header = find_header(sheet, whole, options)
    body = whole if header is None else whole.below(header)
    body = body.only(np.isfinite(body.rough).any(axis=1))
    if not len(body.rows):
        raise DataError("it has no rows of numbers, so it is no triangle.")
    titles = [""] * len(whole.columns) if header is None else whole.text[header].tolist()
    titles = _over_their_columns(titles, body, sheet)
    names = list(distinct_names([tidy_label(title) for title in titles]))
    premium, premium_notes = premium_column(names, options)
    free = [place for place, name in enumerate(names) if name != premium]
    origin = _origin_column(body, names, free, options)
    free = [place for place in free if place != origin]
    body = body.only(_origin_rows(body, origin, options))
    ages, labels = _age_columns(body, titles, free, options)
    origins = [str(number) for number in range(1, len(body.rows) + 1)]
    if origin is not None:
        origins = [tidy_label(label) for label in body.text[:, origin]]

    numbers = _amounts(body, ages, origins, sheet, options)
    premiums = _amounts(body, [names.index(premium)], origins, sheet, options) if premium else None
    unused = [names[place] for place in free if place not in ages and any(body.text[:, place])]
    outside = whole.text[~np.isin(whole.rows, body.rows)]
    notes = _layout_notes(whole, body, header, origin, unused)
    cells = Cells(
        origins,
        labels,
        numbers.values.reshape(-1, len(ages)),
        body.cells(ages).matches(DASH).reshape(-1, len(ages)),
        premiums.values if premiums else None,
        " ".join(filter(None, [sheet.name, *outside.ravel()])),
        (*sheet.notes, *notes, *numbers.notes, *premium_notes),
    )
    return _transposed(cells) if _is_transposed(cells, options) else cells


def _over_their_columns(titles: list[str], body: Block, sheet: Sheet) -> list[str]:
    """A text file's header may leave out the corner above the origins."""
    short = sheet.separator and titles[0] and not titles[-1] and all(titles[:-1])
    counted = short and np.isfinite(positions(titles[:1], None)[0]).all()
    return ["", *titles[:-1]] if counted and _holds_origins(body, 0, None) else titles


def _holds_origins(body: Block, place: int, date_order: str | None) -> bool:
    labels = body.text[:, place].tolist()
    values, calendar = positions(labels, date_order)
    known = values[np.isfinite(values)]
    if calendar and 2 * len(known) > len(labels) and count_periods(np.unique(known), calendar):
        return True
    # 10, 11, 12 could be amounts; they are labels if the last of them has an amount beside it.
    followed = np.nan_to_num(np.delete(body.rough, place, 1))[np.isfinite(values)][-1:].any()
    two_digit_years = len(known) > 2 and known.max() < 100 and (np.diff(known) % 100 == 1).all()
    if followed and (two_digit_years or count_periods(known, calendar)):
        return True
    worded = np.isnan(body.rough[:, place]) & body.cells([place]).matches(r"\pL|\d")
    return 2 * worded.sum() > len(labels)


def _origin_column(
    body: Block, names: list[str], free: list[int], options: TriangleOptions
) -> int | None:
    if options.origin_column:
        if options.origin_column.lower() == "none":
            return None
        return names.index(find_column(names, options.origin_column, "origin_column"))
    edges = list(dict.fromkeys(free[:3] + free[-1:]))
    for place in edges:
        named = headings.ORIGIN.fits(names[place]) or headings.words(names[place]) == "year"
        if named and not FIRST_YEAR_END.fullmatch(names[place]):
            return place
    found = [place for place in edges if _holds_origins(body, place, options.date_order)]
    dated = [p for p in found if positions(body.text[:, p].tolist(), options.date_order)[1]]
    return next(iter(dated or [place for place in found if place == free[0]]), None)


def _origin_rows(body: Block, origin: int | None, options: TriangleOptions) -> np.ndarray:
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
            f"its period as the other rows do, or delete it. If it is a header, keep one triangle "
            f"in the file, or set {option('header_row')}."
        )
    return kept & np.isfinite(values)


def _age_columns(
    body: Block, titles: list[str], free: list[int], options: TriangleOptions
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
    # Columns of words with no future in them, such as "paid" and "fees", are some other table.
    listing = any(titles) and np.nan_to_num(body.rough[:, numeric]).all()
    if len(numeric) < 2 or listing:
        raise DataError(
            "it has no run of ages with amounts under them, so it is no triangle. "
            f"If it is one, set {option('layout')} or {option('separator')}."
        )
    ages = [place for place in free if numeric[0] <= place <= numeric[-1]]
    return ages, [str(number) for number in range(1, len(ages) + 1)]


def _check_no_age_lost(body: Block, titles: list[str], ages: list[int], numeric: list[int]) -> None:
    for place in numeric:
        # An age in words may be one that is not known here, or the one before "1 year later".
        in_words = "later" in titles[max(place, ages[0])].lower()
        beside = place in (ages[0] - 1, ages[-1] + 1) and (len(titles[place]) < 4 or in_words)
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
    body: Block, places: list[int], origins: list[str], sheet: Sheet, options: TriangleOptions
) -> Numbers:
    def name_cell(cell: int) -> str:
        row, place = divmod(cell, len(places))
        return f"row {body.rows[row]}, column {body.columns[places[place]]} (origin {origins[row]})"

    context = Context(options.decimal, sheet.columns, sheet.separator)
    return read_amounts(body.cells(places), context, name_cell)


def _layout_notes(
    whole: Block, body: Block, header: int | None, origin: int | None, unused: list[str]
) -> list[str]:
    top = "no header" if header is None else f"its header in row {whole.rows[header]}"
    side = "no row labels" if origin is None else f"row labels in column {whole.columns[origin]}"
    notes = [f"Read as a wide table, with {top} and {side}."]
    below_or_above = whole.rows if header is None else np.delete(whole.rows, header)
    if len(skipped := np.setdiff1d(below_or_above, body.rows)):
        notes.append(f"Skipped {rows_named(skipped)}: titles, totals or notes.")
    if unused:
        notes.append(f"Not used: {listed(map(quoted, unused))}.")
    return notes


def _is_transposed(cells: Cells, options: TriangleOptions) -> bool:
    """Calendar periods across the top, and ages or later periods down the side."""
    if options.layout:
        return options.layout == "transposed"
    down, dated_rows = positions(cells.origins, options.date_order)
    across, dated_columns = positions(cells.developments, options.date_order)
    known = np.nan_to_num(cells.values) != 0
    if not dated_columns:
        return False
    if dated_rows:
        return known.sum() > len(down) and not (known & (across > down[:, None])).any()
    # Calendar columns beside numbered origins fill the upper right; lags fill the upper left.
    return count_periods(down, False) and bool(known[1:, 0].any())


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
