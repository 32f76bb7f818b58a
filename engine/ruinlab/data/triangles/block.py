"""The filled part of a sheet that holds a wide triangle, and its header."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ruinlab.data import limits
from ruinlab.data.numerals import rough_numbers
from ruinlab.data.options import TriangleOptions
from ruinlab.data.sheet import Column, Sheet, text_column
from ruinlab.data.table import given_header
from ruinlab.data.triangles.cells import count_periods, positions

_TITLE_ROWS = 30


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

    def cells(self, columns: list[int]) -> Column:
        text = text_column(self.text[:, columns].ravel().tolist()).text
        return Column(text, self.stored[:, columns].ravel())


def filled_block(sheet: Sheet) -> Block:
    filled = np.array([column.filled for column in sheet.columns])
    rows, places = np.flatnonzero(filled.any(axis=0)), np.flatnonzero(filled.any(axis=1))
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
