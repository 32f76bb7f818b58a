"""A file's cells as they were written, before anything is made of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_LONG = 20_000


@dataclass(frozen=True)
class Column:
    """Trimmed text, "" where a cell is empty.

    `stored` holds the numbers that a workbook or Parquet file keeps as numbers, NaN elsewhere:
    no decimal mark can put those in doubt.
    """

    text: pa.Array
    stored: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, place: int | np.integer) -> str:
        return self.text[int(place)].as_py()

    def take(self, places: np.ndarray) -> "Column":
        return Column(self.text.take(places), None if self.stored is None else self.stored[places])

    def onward(self, start: int) -> "Column":
        return Column(self.text[start:], None if self.stored is None else self.stored[start:])

    @cached_property
    def sample(self) -> "Column":
        """The filled cells, thinned evenly to a few thousand."""
        filled = np.flatnonzero(self.filled)
        return self.take(filled[:: max(1, len(filled) // 2_000)])

    @cached_property
    def filled(self) -> np.ndarray:
        return pc.binary_length(self.text).to_numpy() > 0

    @cached_property
    def coded(self) -> pa.DictionaryArray:
        return self.text.dictionary_encode()

    @cached_property
    def codes(self) -> np.ndarray:
        """Equal cells get equal numbers, from 0 in the order of their first rows."""
        return self.coded.indices.to_numpy().astype(np.int64)

    @cached_property
    def values(self) -> list[str]:
        """What the filled cells hold, each once."""
        return [value for value in self.coded.dictionary.to_pylist() if value]

    @property
    def all_differ(self) -> bool:
        numbers = self.plain_numbers
        rising = numbers is not None and (np.diff(numbers) > 0).all()
        return bool(rising) or len(self.coded.dictionary) == len(self)

    @cached_property
    def signs(self) -> frozenset[str]:
        """All that the cells hold beside digits, byte by byte: far quicker than any search."""
        text = self._distinct[0]
        _, offsets, data = text.buffers()
        if not len(text) or data is None:
            return frozenset()
        start, end = np.frombuffer(offsets, np.int32)[[text.offset, text.offset + len(text)]]
        cells = data[start:end].to_pybytes()
        usual = bytes({*cells[:_LONG], *b"0123456789"})
        return frozenset(map(chr, {*usual, *cells.translate(None, usual)})) - set("0123456789")

    @property
    def is_plain(self) -> bool:
        return self.signs <= set(".-+eE")

    @cached_property
    def plain_numbers(self) -> np.ndarray | None:
        """The values with a decimal point, NaN for a blank, if every cell is written plainly."""
        if not self.is_plain:
            return None
        cells = self.text if self.filled.all() else pc.if_else(self.filled, self.text, None)
        try:
            return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return None

    def equals(self, wanted: str) -> np.ndarray:
        """Where the cell is this, in any letter case; 3 is also 3.0."""
        wanted = text_column([wanted])[0]
        if whole := re.fullmatch(r"([0-9]+)(?:[.,]0{1,2})?", wanted):
            return self.matches(rf"^{whole[1]}(?:[.,]0{{1,2}})?$")
        same = pc.equal(pc.utf8_lower(self.text), pc.utf8_lower(pa.scalar(wanted)))
        return same.to_numpy(zero_copy_only=False)

    def matches(self, pattern: str) -> np.ndarray:
        """Where the pattern (RE2, any letter case) is found."""
        spellings, places = self._distinct
        found = pc.match_substring_regex(spellings, pattern, ignore_case=True)
        return found.to_numpy(zero_copy_only=False)[places]

    def says(self, pattern: str) -> np.ndarray:
        """As `matches`, for a pattern that needs a letter: a column without any is not searched."""
        return np.zeros(len(self), bool) if self.signs <= set(".,-/: ") else self.matches(pattern)

    @cached_property
    def _distinct(self) -> tuple[pa.Array, np.ndarray | slice]:
        """A long column of few values, such as dates or regions, is searched a value at a time."""
        if len(self) < _LONG or 2 * len(self.text[:_LONG].unique()) > _LONG:
            return self.text, slice(None)
        return self.coded.dictionary, self.codes


@dataclass(frozen=True)
class Sheet:
    """Columns of equal length. Place 0 is the row that the user sees as row 1."""

    columns: tuple[Column, ...]
    name: str | None = None
    notes: tuple[str, ...] = ()
    separator: str | None = None
    row_lengths: np.ndarray | None = None
    """In a text file, the fields that each row was written with."""
    headed: bool = False
    """Whether the first row is known to hold names, as a DataFrame's does."""

    @property
    def height(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def row(self, place: int) -> list[str]:
        return [column[place] for column in self.columns]


def tidy(text: pa.Array) -> pa.Array:
    """Cells without padding, and with full-width digits and no-break spaces made ordinary."""
    text = text.fill_null("")
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        text = pc.utf8_normalize(text, "NFKC")
    return pc.utf8_trim(text, " \t\r\n\0\x1a\ufeff\u200b\u200e\u200f")


def text_column(cells: Sequence[str]) -> Column:
    return Column(tidy(pa.array(cells, pa.string())))


def mixed_column(cells: Sequence[object]) -> Column:
    """Python's values, as a workbook or a DataFrame holds them."""
    stored = [cell if type(cell) in (float, int) else np.nan for cell in cells]
    return Column(text_column([_text(cell) for cell in cells]).text, np.array(stored, float))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return cell.date().isoformat() if isinstance(cell, datetime) else str(cell)
