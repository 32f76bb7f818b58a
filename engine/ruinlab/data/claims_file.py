"""The claims that a file holds, and the account of how they were read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ruinlab.data.period import Period, YearlyCounts, calendar_years
from ruinlab.data.preview import LeftOut, Preview
from ruinlab.errors import DataError
from ruinlab.formatting import counted, number


@dataclass(frozen=True, eq=False)
class ClaimsFile:
    """Positive amounts in the file's order. The other arrays run beside them."""

    name: str
    sha256: str
    amounts: np.ndarray
    rows: np.ndarray
    """Each claim's row number in the file."""
    dates: np.ndarray | None
    """datetime64[D]: NaT for an undated claim, the first day for a year, quarter or month."""
    censored: np.ndarray | None
    sums_insured: np.ndarray | None
    events: np.ndarray | None
    """Codes from 0. A claim that names no event is an event of its own."""
    period: Period | None
    duration: float | None
    """Years: as given, or else the period's."""
    columns: tuple[str, ...]
    taken: Mapping[str, str]
    """The column behind each option, such as {"column": "loss", "date_column": "date"}."""
    left_out: Mapping[str, np.ndarray]
    """Row numbers by reason: "zero", "negative", "empty", "text", "total", "superseded", …"""
    notes: tuple[str, ...]
    index_factors: np.ndarray | None = None
    """What inflation multiplied each amount by, where it was asked for."""
    preview: Preview | None = None

    @property
    def years(self) -> np.ndarray | None:
        """Each claim's calendar year, NaN for an undated one."""
        if self.dates is None:
            return None
        return np.where(np.isnat(self.dates), np.nan, calendar_years(self.dates))

    @property
    def written_amounts(self) -> np.ndarray:
        """Before inflation."""
        return self.amounts if self.index_factors is None else self.amounts / self.index_factors

    @property
    def count(self) -> int:
        return len(self.amounts)

    @property
    def total(self) -> float:
        return float(self.amounts.sum())

    @property
    def mean(self) -> float:
        return self.total / self.count

    @property
    def rate(self) -> float | None:
        """Claims a year, counting only those kept."""
        return self.count / self.duration if self.duration else None

    @property
    def yearly_counts(self) -> YearlyCounts | None:
        if self.period is None or self.dates is None:
            return None
        return self.period.count(self.dates)

    def at_least(self, known_from: float | None) -> "ClaimsFile":
        """The claims from this amount up, over the same period."""
        kept = self.amounts >= (known_from or 0)
        if kept.all():
            return self
        floor = number(known_from)
        if not kept.any():
            raise DataError(
                f"{self.name}: no claim reaches known_from = {floor}; the largest is "
                f"{number(self.amounts.max())}. Lower it."
            )
        note = (
            f"Left out {counted(int((~kept).sum()), 'claim')} below known_from = {floor}; "
            f"the severity and the frequency describe the other {int(kept.sum()):,}."
        )
        return self.only(kept, "below known_from", note)

    def only(self, kept: np.ndarray, reason: str, note: str) -> "ClaimsFile":
        """Some of the claims, over the same period. The others are left out for this reason."""
        arrays = ("amounts", "rows", "dates", "censored", "sums_insured", "events", "index_factors")
        part = LeftOut(self.rows[~kept], float(self.written_amounts[~kept].sum()))
        return replace(
            self,
            preview=self.preview and self.preview.leaving_out(reason, part),
            **{key: cells[kept] for key in arrays if (cells := getattr(self, key)) is not None},
            left_out={**self.left_out, reason: self.rows[~kept]},
            notes=(*self.notes, note),
        )
