"""An excerpt of a file with what was used and left out, to tick against the ledger."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ruinlab.data.table import Table

_TOP_ROWS, _ROWS_A_REASON, _FOOT_ROWS = 20, 5, 2


class LeftOut(NamedTuple):
    rows: np.ndarray
    amount: float | None = None
    """Their sum as written, where it belongs in the file's total."""


@dataclass(frozen=True, eq=False)
class Preview:
    """The table's first and last rows, and the first few of each kind that was left out."""

    sheets: tuple[str, ...]
    sheet: str | None
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    row_numbers: tuple[int, ...]
    row_count: int
    groups: Mapping[str, tuple[str, ...]]
    """The columns that `where` could pick by, with their values."""
    roles: Mapping[str, str] = field(default_factory=dict)
    """What each column in use was taken for. Empty for a file that was not read."""
    left_out: Mapping[str, LeftOut] = field(default_factory=dict)
    """By reason. No row has two. Those "added" to another row of their claim are in use."""

    @property
    def used_count(self) -> int:
        gone = (part.rows for reason, part in self.left_out.items() if reason != "added")
        return self.row_count - sum(map(len, gone))

    @property
    def reasons(self) -> list[str | None]:
        """For each row shown, why it was left out."""
        found: list[str | None] = [None] * len(self.rows)
        for reason, part in self.left_out.items():
            for place in np.flatnonzero(np.isin(self.row_numbers, part.rows)):
                found[place] = reason
        return found

    def leaving_out(self, reason: str, part: LeftOut) -> "Preview":
        if earlier := self.left_out.get(reason):
            amount = (earlier.amount or 0.0) + (part.amount or 0.0)
            part = LeftOut(np.union1d(earlier.rows, part.rows), amount)
        return replace(self, left_out={**self.left_out, reason: part})


def preview_of(
    table: Table,
    sheets: tuple[str, ...],
    sheet: str | None,
    roles: Mapping[str, str] | None = None,
    left_out: Mapping[str, LeftOut] | None = None,
    top: int = _TOP_ROWS,
    where: Iterable[str] | None = None,
) -> Preview:
    left_out = {reason: part for reason, part in (left_out or {}).items() if len(part.rows)}
    picked = left_out["where"].rows if "where" in left_out else ()
    shown = [table.rows[~np.isin(table.rows, picked)][:top]]
    if roles:
        shown += [table.rows[-_FOOT_ROWS:], *(p.rows[:_ROWS_A_REASON] for p in left_out.values())]
    numbers = np.unique(np.concatenate(shown))
    places = np.searchsorted(table.rows, numbers)
    rows = zip(*(column.text.take(places).to_pylist() for column in table.columns), strict=True)
    return Preview(
        sheets,
        sheet,
        table.names,
        tuple(rows),
        tuple(numbers.tolist()),
        len(table.rows),
        table.groups,
        {**{table.find(name, "where"): "picks rows" for name in where or ()}, **(roles or {})},
        left_out,
    )


def passed_over(whole: Table, picked: Table) -> dict[str, LeftOut]:
    """The rows that `where` did not pick."""
    return (
        {} if whole is picked else {"where": LeftOut(whole.rows[~np.isin(whole.rows, picked.rows)])}
    )
