"""The filled part of a sheet that holds a wide triangle: its header, and any tables under it."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ruinlab.data import headings, limits
from ruinlab.data.numerals import rough_numbers
from ruinlab.data.options import TriangleOptions
from ruinlab.data.sheet import Column, Sheet, text_column
from ruinlab.data.table import Table, given_header
from ruinlab.data.triangles.cells import count_periods, positions
from ruinlab.data.wording import listed, option, quoted
from ruinlab.errors import ChoiceError

_TITLE_ROWS = 30
# A sheet may hold many triangles, one under another.
_MOST_ROWS = 5_000
_STEP = re.compile(r"\D{0,4}\d{1,3} ?(?:[-–:/>]+|to) ?\d{1,3}\D{0,7}")
_OTHER_FIGURES = headings.Meaning(
    "counts?|numbers?|nombre|anzahl|ratios?|links?|ata|ldfs?|age to age|projected|completed",
    "fa[ck]t(?:o|eu)r|coeffi",
)
_MEASURES = (
    _OTHER_FIGURES,
    headings.PAID,
    headings.INCURRED,
    headings.OUTSTANDING,
    headings.INCREMENTAL,
)


@dataclass(frozen=True)
class Block:
    """A sheet's filled rows and columns, with the numbers that the user knows them by."""

    text: np.ndarray
    stored: np.ndarray
    rough: np.ndarray
    rows: np.ndarray
    columns: np.ndarray

    def below(self, place: int) -> "Block":
        return self.only(np.arange(len(self.rows)) > place)

    def only(self, rows: np.ndarray) -> "Block":
        return Block(
            self.text[rows], self.stored[rows], self.rough[rows], self.rows[rows], self.columns
        )

    @property
    def numeric(self) -> "Block":
        return self.only(np.isfinite(self.rough).any(axis=1))

    @property
    def wording(self) -> str:
        return " ".join(cell for cell in self.text[np.isnan(self.rough)] if cell)

    def table(self, names: list[str], fill: bool = False) -> Table:
        """With `fill`, a label goes on down through blank cells, as a merged cell's does."""
        text = self.text.copy()
        for place in range(len(names) if fill else 0):
            filled = text[:, place] != ""
            if np.isnan(self.rough[filled, place]).all() or headings.GROUP.fits(names[place]):
                sources = np.maximum.accumulate(np.where(filled, np.arange(len(text)), 0))
                text[:, place] = text[sources, place]
        columns = tuple(text_column(cells.tolist()) for cells in text.T)
        return Table(tuple(names), columns, self.rows, True, None, ())

    def cells(self, columns: list[int]) -> Column:
        text = text_column(self.text[:, columns].ravel().tolist()).text
        return Column(text, self.stored[:, columns].ravel())


def filled_block(sheet: Sheet) -> Block:
    filled = np.array([column.filled for column in sheet.columns])
    rows, places = np.flatnonzero(filled.any(axis=0)), np.flatnonzero(filled.any(axis=1))
    if len(rows) > _MOST_ROWS:
        limits.check_periods(len(rows), "rows")
    limits.check_periods(len(places), "columns")
    columns = [sheet.columns[place].take(rows) for place in places]
    blank = np.full(len(rows), np.nan)
    text = pa.concat_arrays([column.text for column in columns])
    stored = np.concatenate([blank if c.stored is None else c.stored for c in columns])
    return Block(
        np.array(text.to_pylist(), object).reshape(len(places), -1).T,
        stored.reshape(len(places), -1).T,
        rough_numbers(Column(text, stored)).reshape(len(places), -1).T,
        rows + 1,
        places + 1,
    )


def find_header(sheet: Sheet, block: Block, options: TriangleOptions) -> int | None:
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


def later_headers(body: Block, titles: list[str]) -> np.ndarray:
    """Which rows head another table: by the same ages, by other ages, or by steps such as 12-24."""
    found = np.zeros(len(body.rows), bool)
    after_break = np.diff(body.rows, prepend=0) > 1
    after_break[1:] |= np.isnan(body.rough[:-1]).all(axis=1)
    for place, row in enumerate(body.text.tolist()):
        cells = [cell for cell in row[1:] if cell]
        if len(cells) < 2 or (row[0] != titles[0] and re.search(r"\d", row[0])):
            continue
        same = row == titles or (after_break[place] and cells == titles[1 : len(cells) + 1])
        steps = sum(bool(_STEP.fullmatch(cell)) for cell in cells) > 1
        other = after_break[place] and len(cells) > 2 and count_periods(*positions(cells, None))
        found[place] = place > 0 and (same or steps or other)
    return found


def second_table_note(
    above: str, first: Block, rest: Block, headers: np.ndarray, options: TriangleOptions
) -> str:
    """The first triangle is read where the next holds its factors or another measure of its claims.

    `above` is the first's title, and `headers` are the rows that head each table.
    """
    data = rest.only(~np.isin(rest.rows, headers)).numeric
    top = rest.only(rest.rows < min(data.rows, default=0))
    words, title = top.wording, top.only(~np.isin(top.rows, headers)).wording
    named = f" ({quoted(title)})" if title else ""
    measures = [[m.fits(text) for m in _MEASURES] for text in (above, words)]
    ours, theirs = (block.rough[:, 1:][np.isfinite(block.rough[:, 1:])] for block in (first, data))
    derived = (
        not len(theirs)
        or ours[:1] == theirs[:1]
        or (look_like_factors(theirs) and not look_like_factors(ours))
    )
    if options.header_row is None and (
        measures[0][0] or (measures[0] == measures[1] and not derived)
    ):
        raise ChoiceError(
            f"it holds several triangles, the second from row {rest.rows[0]}{named}. Set "
            f"{option('header_row')} to the row that heads the one you want"
            f"{f': {listed(headers, 12)}' if len(headers) > 1 else ''}.",
            "header_row",
            map(str, headers),
        )
    return (
        f"Another table starts in row {rest.rows[0]}{named}, and was not used. To read it, set "
        f"{option('header_row')} to its header's row."
    )


def look_like_factors(values: np.ndarray) -> bool:
    values = values[np.isfinite(values) & (values != 0)]
    return len(values) > 0 and bool((values % 1).any() and 0 < np.median(values) < 5)
