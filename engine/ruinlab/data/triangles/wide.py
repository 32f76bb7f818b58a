"""A triangle written as one: a row an origin and a column an age, or the other way round."""

import re
from dataclasses import replace

import numpy as np

from ruinlab.data import headings, limits
from ruinlab.data.numerals import Context, Numbers
from ruinlab.data.options import TriangleOptions
from ruinlab.data.preview import LeftOut, passed_over
from ruinlab.data.sheet import Sheet
from ruinlab.data.table import Table, distinct_names, find_column
from ruinlab.data.triangles.block import (
    Block,
    filled_block,
    find_header,
    later_headers,
    look_like_factors,
    second_table_note,
)
from ruinlab.data.triangles.cells import (
    DASH,
    FIRST_YEAR_END,
    Cells,
    count_periods,
    positions,
    premium_column,
    prior_place,
    read_amounts,
    tidy_label,
    without_remark,
)
from ruinlab.data.wording import listed, option, quoted, rows_named
from ruinlab.errors import DataError

_SUMMARY = headings.Meaning(
    f"{headings.TOTAL_WORD}|{headings.SUMMARY_WORD}|ult|ultimate|latest|ibnr|reserves?|"
    "ldf|cdf|factors?|selected|tail|weighted|wtd|ratios?|ata|facteurs?|faktor(?:en)?|coefficients?"
)


def read_wide(sheet: Sheet, options: TriangleOptions) -> tuple[Cells, Table]:
    """The cells, and all the rows under the header."""
    whole = filled_block(sheet)
    header = find_header(sheet, whole, options)
    below = whole if header is None else whole.below(header)
    if not len(below.numeric.rows):
        raise DataError("it has no rows of numbers, so it is no triangle.")
    titles = [""] * len(whole.columns) if header is None else whole.text[header].tolist()
    headers = below.rows[later_headers(below, titles)] if header is not None else below.rows[:0]
    top = below.only(below.rows < min(headers, default=np.inf)).numeric
    titles = _over_their_columns(titles, top, sheet)
    names = list(distinct_names([tidy_label(title) for title in titles]))
    labelled = below.table(names, fill=True)
    picked = labelled.where(options.where)
    fixed = [labelled.find(name, "where") for name in options.where or ()]
    premium, premium_notes = premium_column(names, options)
    free = [place for place, name in enumerate(names) if name not in (premium, *fixed)]
    rows = below.only(np.isin(below.rows, picked.rows))
    later = np.intersect1d(headers, rows.rows)
    first = rows.only(rows.rows < min(later, default=np.inf)).numeric
    if not len(first.rows):
        raise DataError("it has no rows of numbers under its header, so it is no triangle.")
    origin = _origin_column(first, names, free, options)
    free = [place for place in free if place != origin]
    if origin is not None:
        _check_one_line(picked.without(np.isin(rows.rows, later), ""), names[origin], titles)
    first = first.only(first.rows < _restart(first, origin))
    limits.check_periods(len(first.rows), "rows")
    body = first.only(_origin_rows(first, origin, titles, options))
    ages, labels = _age_columns(body, titles, free, options)
    origins = [str(number) for number in range(1, len(body.rows) + 1)]
    if origin is not None:
        origins = [tidy_label(label) for label in body.text[:, origin]]

    numbers = _amounts(body, ages, origins, sheet, options)
    premiums = _amounts(body, [names.index(premium)], origins, sheet, options) if premium else None
    unused = [names[place] for place in free if place not in ages and any(body.text[:, place])]
    title = _title(whole, header, first)
    rest = rows.only(rows.rows > first.rows[-1])
    if len(rest.numeric.rows):
        heads = np.append(whole.rows[:0] if header is None else whole.rows[header], headers)
        notes = [second_table_note(title, body, rest, heads, options)]
    else:
        title, notes, rest = f"{title} {rest.wording}", [], rest.numeric
    skipped = rows.only(~np.isin(rows.rows, [*body.rows, *rest.rows]))
    used = {names[place]: "amounts" for place in ages} | ({premium: "premiums"} if premium else {})
    cells = Cells(
        origins,
        labels,
        numbers.values.reshape(-1, len(ages)),
        body.cells(ages).matches(DASH).reshape(-1, len(ages)),
        premiums.values if premiums else None,
        " ".join([sheet.name or "", title, *(options.where or {}).values()]),
        (
            *sheet.notes,
            *picked.notes,
            *_layout_notes(whole, skipped, header, origin, unused),
            *notes,
            *numbers.notes,
            *premium_notes,
        ),
        roles=used | ({} if origin is None else {names[origin]: "origin"}),
        left_out=passed_over(labelled, picked)
        | {"remark": LeftOut(skipped.rows), "another table": LeftOut(rest.rows)},
        origin_rows={label: body.rows[[place]] for place, label in enumerate(origins)},
    )
    return _transposed(cells) if _is_transposed(cells, options) else cells, below.table(names)


def _title(whole: Block, header: int | None, first: Block) -> str:
    """The words above a triangle and in its header, but not those of a table higher up."""
    end = first.rows[0] if header is None else whole.rows[header]
    higher = whole.rows[(whole.rows < end) & (np.isfinite(whole.rough).sum(axis=1) > 1)]
    return whole.only((whole.rows > max(higher, default=0)) & (whole.rows < first.rows[0])).wording


def _check_one_line(table: Table, origin: str, titles: list[str]) -> None:
    """Origins that repeat beside a column of lines or companies."""
    table = table.without(~table[origin].matches(r"\d"), "")
    if len(table.rows) and not table[origin].all_differ:
        aged = np.isfinite(positions(titles, None)[0])
        figures = [name for name, age in zip(table.names, aged, strict=True) if age]
        name = table.telling_apart(table[origin].codes, (origin, *figures))
        if name and name in table.groups:
            raise table.several(name, "triangles")


def _restart(body: Block, origin: int | None) -> float:
    """The row where, after a gap, the origins begin again without a header."""
    if origin is None:
        return np.inf
    labels = body.text[:, origin]
    again = (labels == labels[0]) & (np.diff(body.rows, prepend=body.rows[0]) > 1)
    return min(body.rows[again], default=np.inf) if re.search(r"\d", labels[0]) else np.inf


def _over_their_columns(titles: list[str], body: Block, sheet: Sheet) -> list[str]:
    """A text file's header may leave out the corner above the origins."""
    short = sheet.separator and titles[0] and not titles[-1] and all(titles[:-1])
    counted = short and np.isfinite(positions(titles[:1], None)[0]).all()
    shifted = counted and len(body.rows) and _holds_origins(body, 0, None)
    return ["", *titles[:-1]] if shifted else titles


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


def _origin_rows(
    body: Block, origin: int | None, titles: list[str], options: TriangleOptions
) -> np.ndarray:
    """All rows but the totals, factors and details that people keep above and below."""
    kept = np.array(
        [not any(_SUMMARY.fits(without_remark(cell)) for cell in row[:2]) for row in body.text]
    )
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
    known = np.isfinite(values)
    if (prior := prior_place(body.text[:, origin].tolist())) is not None:
        known[prior] = True
    aged = np.isfinite(positions(titles, options.date_order)[0])
    cells = np.nan_to_num(body.rough[:, aged]) if aged.sum() > 1 else amounts
    lost = (kept & (between | full)) | _continue_the_stairs(body, cells, labelled, kept)
    if (lost := lost & ~known).any():
        place = int(lost.argmax())
        raise DataError(
            f"row {body.rows[place]} has {quoted(body.text[place, origin])} for its origin. Name "
            f"its period as the other rows do, or delete it. If it is a header, keep one triangle "
            f"in the file, or set {option('header_row')}."
        )
    return kept & known


def _continue_the_stairs(
    body: Block, cells: np.ndarray, labelled: np.ndarray, kept: np.ndarray
) -> np.ndarray:
    """The rows next to the origins that have as many amounts as one more origin would."""
    found, counts = np.zeros(len(cells), bool), np.count_nonzero(cells, axis=1)
    ends = (
        ((labelled[0], labelled[1], -1), (labelled[-1], labelled[-2], 1))
        if len(labelled) > 1
        else ()
    )
    for edge, inner, side in ends:
        if not 0 <= (place := edge + side) < len(cells) or not counts[place]:
            continue
        step = counts[edge] - counts[inner]
        fits = counts[place] < counts[edge] if step < 0 else counts[place] == counts[edge] + step
        # "Latest year" is an origin, though "Latest" over a full row is a summary.
        unexplained = kept[place] or (
            counts[place] == 1 and "latest" in " ".join(body.text[place]).lower()
        )
        factors = look_like_factors(cells[place]) and not look_like_factors(cells[edge])
        found[place] = fits and unexplained and not factors
    return found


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
    whole: Block, skipped: Block, header: int | None, origin: int | None, unused: list[str]
) -> list[str]:
    top = "no header" if header is None else f"its header in row {whole.rows[header]}"
    side = "no row labels" if origin is None else f"row labels in column {whole.columns[origin]}"
    notes = [f"Read as a wide table, with {top} and {side}."]
    figures = skipped.numeric
    words = np.setdiff1d([*whole.rows[: header or 0], *skipped.rows], figures.rows).astype(int)
    if len(words):
        notes.append(f"Skipped {rows_named(words)}: titles, notes or other tables.")
    if len(figures.rows):
        named = [
            f"row {row} ({quoted(next(filter(None, cells)))})"
            for row, cells in zip(figures.rows, figures.text, strict=True)
        ]
        notes.append(f"Left out figures that are no origin's, in {listed(named, 8)}.")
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
        origin_rows={},
        notes=(*cells.notes, f"Each column is an origin. If not, set {option('layout')}."),
    )
