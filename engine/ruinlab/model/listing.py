"""Claims that carry more than an amount: a sum insured, or the event that they belong to."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ruinlab.model.value import Floats


@dataclass(frozen=True, eq=False)
class Listing:
    """Claims in the order in which they occur.

    An occurrence is an event with all its claims, or a claim on its own. `starts` holds the first
    row of each, and is None where every claim is on its own.
    """

    amounts: Floats
    sums_insured: Floats | None = None
    starts: NDArray[np.int64] | None = None

    @classmethod
    def of(
        cls,
        amounts: Floats,
        sums_insured: Floats | None = None,
        events: NDArray[np.int64] | None = None,
    ) -> Self:
        """Groups the claims by event, the least total first, in the empirical severity's order."""
        if events is None:
            order, starts = np.argsort(amounts, kind="stable"), None
        else:
            _, event = np.unique(events, return_inverse=True)
            order = np.lexsort((event, np.bincount(event, amounts)[event]))
            starts = np.flatnonzero(np.diff(event[order], prepend=-1))
        return cls(amounts[order], None if sums_insured is None else sums_insured[order], starts)

    @property
    def occurrences(self) -> int:
        return self.amounts.size if self.starts is None else self.starts.size

    def by_occurrence(self, rows: Floats) -> Floats:
        """Adds up a quantity over each occurrence's claims."""
        return rows if self.starts is None or not rows.size else np.add.reduceat(rows, self.starts)

    def spread(self, totals: Floats, rows: Floats) -> Floats:
        """Shares out an amount for each occurrence over its claims, in proportion to `rows`."""
        if self.starts is None:
            return totals
        whole = self.by_occurrence(rows)
        fraction = np.divide(totals, whole, out=np.zeros_like(whole), where=whole > 0)
        return rows * np.repeat(fraction, np.diff(self.starts, append=rows.size))

    def take(self, occurrences: NDArray[np.int64]) -> "Listing":
        """These occurrences, in this order."""
        rows, starts = occurrences, None
        if self.starts is not None:
            following = np.minimum(occurrences + 1, self.starts.size - 1)
            ends = np.where(following > occurrences, self.starts[following], self.amounts.size)
            sizes = ends - self.starts[occurrences]
            starts = np.cumsum(sizes) - sizes
            rows = np.arange(sizes.sum()) + np.repeat(self.starts[occurrences] - starts, sizes)
        insured = None if self.sums_insured is None else self.sums_insured[rows]
        return Listing(self.amounts[rows], insured, starts)

    def scaled(self, factor: float) -> Self:
        """Larger claims on the same sums insured."""
        return replace(self, amounts=self.amounts * factor)
