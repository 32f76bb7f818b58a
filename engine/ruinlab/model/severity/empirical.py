"""The severity that resamples observed claims."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import ConfigDict, field_validator

from ruinlab.model import draws
from ruinlab.model.piecewise import PiecewiseLinear
from ruinlab.model.severity.base import Severity
from ruinlab.model.value import Floats
from ruinlab.numerics.arrays import sums_from


class Empirical(Severity):
    """Each of `values` with the same probability. They are kept in ascending order."""

    model_config = ConfigDict(arbitrary_types_allowed=True)
    name = "empirical"

    values: np.ndarray

    @field_validator("values", mode="before")
    @classmethod
    def _sorted(cls, values: Any) -> Floats:
        amounts = np.sort(np.asarray(values, dtype=float))
        if not (amounts.size and amounts[0] >= 0 and np.isfinite(amounts[-1])):
            raise ValueError("must be one or more finite amounts, none negative")
        return amounts

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Empirical) and np.array_equal(self.values, other.values)

    def __hash__(self) -> int:
        return hash((self.values.size, float(self.values.sum())))

    def _rank(self, x: Floats) -> Any:
        return np.searchsorted(self.values, x, side="right")

    def _logsf(self, x: Floats) -> Floats:
        return np.log((self.values.size - self._rank(x)) / self.values.size)

    def _logpdf(self, x: Floats) -> Floats:
        return np.full(x.shape, -np.inf)

    def _isf(self, q: Floats) -> Floats:
        size = self.values.size
        # The allowance keeps 1 − 0.9, a hair under 0.1, on the step where it belongs.
        above = np.floor(size * (q + 1e-15)).astype(np.int64)
        return self.values[np.clip(size - 1 - above, 0, size - 1)]

    def _tail_moment(self, order: int, x: Floats) -> Floats:
        sums = self._amounts_from if order == 1 else sums_from(self.values**order)
        return sums[self._rank(x)] / self.values.size

    @cached_property
    def _amounts_from(self) -> Floats:
        return sums_from(self.values)

    def moment(self, order: int) -> float:
        return float(np.mean(self.values**order))

    @property
    def variance(self) -> float:
        return float(np.var(self.values))

    def draw(self, counters: draws.Counters) -> Floats:
        return self.values[draws.index(counters, self.values.size)]

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        amounts, counts = np.unique(self.values, return_counts=True)
        return amounts, counts / self.values.size

    @property
    def kinks(self) -> tuple[float, ...]:
        return ()

    @property
    def parameters(self) -> dict[str, Any]:
        return {}

    def quadrature(self, breaks: Sequence[float] | Floats = ()) -> tuple[Floats, Floats]:
        return self.values, np.full(self.values.size, 1 / self.values.size)

    def scaled(self, factor: float) -> "Empirical":
        return Empirical(values=self.values * factor)

    def transformed(self, function: PiecewiseLinear) -> "Empirical":
        return Empirical(values=function(self.values))

    def known_from(self, amount: float) -> "Empirical":
        return Empirical(values=self.values[self.values >= amount])
