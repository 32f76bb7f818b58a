"""What an exhibit is made of. All words in these are plain text, which each front end escapes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import pandas as pd

from ruinlab.formatting import number

Tone = Literal["plain", "good", "bad", "unsure"]


@dataclass(frozen=True)
class Paragraph:
    text: str
    look: Literal["plain", "small", "code"] = "plain"


@dataclass(frozen=True)
class Tile:
    """One headline answer."""

    label: str
    value: str
    remark: str = ""
    tone: Tone = "plain"


class Cell(NamedTuple):
    """A figure in full, and as it is written. An estimate's value is (value, low, high)."""

    value: Any
    text: str

    @classmethod
    def of(cls, value: float | None, digits: int = 4) -> "Cell":
        return cls(value, number(value, digits))


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of words and of `Cell`s."""

    name: str
    """Its key in a result's `tables`, which programs rely on."""
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]

    @property
    def texts(self) -> list[list[str]]:
        return [[cell if isinstance(cell, str) else cell.text for cell in row] for row in self.rows]

    @property
    def numeric(self) -> list[bool]:
        """Which columns hold figures, and so align right."""
        return [any(isinstance(cell, Cell) for cell in column) for _, column in self._columns()]

    @property
    def frame(self) -> pd.DataFrame:
        """The figures in full. A column of estimates is followed by its low and high ends."""
        columns = []
        for name, cells in self._columns():
            values = [cell.value if isinstance(cell, Cell) else cell for cell in cells]
            if any(isinstance(cell, Cell) for cell in cells):
                values = [None if isinstance(v, str) and not v else v for v in values]
            ends = ("", ", low", ", high") if any(isinstance(v, tuple) for v in values) else ("",)
            full = [value if isinstance(value, tuple) else (value, None, None) for value in values]
            columns += [pd.Series([v[k] for v in full], name=name + e) for k, e in enumerate(ends)]
        return pd.concat(columns, axis=1)

    def _columns(self) -> Iterable[tuple[str, list[str | Cell]]]:
        return ((name, [row[k] for row in self.rows]) for k, name in enumerate(self.header))


Block = Paragraph | Tile | Table
