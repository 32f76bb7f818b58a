"""Continuous, non-decreasing, piecewise linear functions of an amount: shares and layers."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ruinlab.model.value import Floats
from ruinlab.numerics.compiled import kernel


@dataclass(frozen=True)
class PiecewiseLinear:
    """f(0) = 0, and f rises at `slopes[i]` from `knots[i]` to the next knot. `knots[0]` is 0."""

    knots: tuple[float, ...] = (0.0,)
    slopes: tuple[float, ...] = (1.0,)

    @classmethod
    def share(cls, fraction: float) -> Self:
        return cls((0.0,), (fraction,))

    @classmethod
    def layer(cls, retention: float, limit: float | None = None) -> Self:
        """min((x − retention)⁺, limit)."""
        top = math.inf if limit is None else retention + limit
        knots = np.unique([0.0, retention, top])
        return cls._tidy(knots, ((knots >= retention) & (knots < top)).astype(float))

    @classmethod
    def _tidy(cls, knots: Floats, slopes: Floats) -> Self:
        slopes = np.where(slopes < 1e-14, 0.0, slopes)
        keep = np.isfinite(knots) & (np.diff(slopes, prepend=-1.0) != 0)
        return cls(tuple(knots[keep].tolist()), tuple(slopes[keep].tolist()))

    def __call__(self, x: ArrayLike) -> Floats:
        amounts = np.asarray(x, dtype=float)
        values = _evaluate(amounts.ravel(), np.array(self.knots), np.array(self.slopes, float))
        return values.reshape(amounts.shape)[()]

    @property
    def heights(self) -> Floats:
        """f at each knot."""
        return self(self.knots)

    def slope_at(self, x: ArrayLike) -> Floats:
        """The slope to the right of x."""
        return np.array(self.slopes)[np.searchsorted(self.knots, x, side="right") - 1]

    def inverse(self, y: ArrayLike) -> Floats:
        """The greatest x with f(x) ≤ y, for y ≥ 0; infinite where f never passes y."""
        heights = self.heights
        piece = np.maximum(np.searchsorted(heights, y, side="right") - 1, 0)
        slopes = np.array(self.slopes)[piece]
        with np.errstate(divide="ignore", invalid="ignore"):
            inside = np.array(self.knots)[piece] + np.subtract(y, heights[piece]) / slopes
        return np.where(slopes > 0, inside, np.inf)[()]

    def then(self, outer: "PiecewiseLinear") -> Self:
        """x ↦ outer(f(x))."""
        knots = np.union1d(self.knots, self.inverse(outer.knots))
        knots = knots[np.isfinite(knots)]
        inside = _midpoints(knots)
        return self._tidy(knots, self.slope_at(inside) * outer.slope_at(self(inside)))

    def __sub__(self, other: "PiecewiseLinear") -> Self:
        knots = np.union1d(self.knots, other.knots)
        return self._tidy(knots, self.slope_at(knots) - other.slope_at(knots))


def _midpoints(knots: Floats) -> Floats:
    return (knots + np.append(knots[1:], 3 * knots[-1] + 2)) / 2


@kernel
def _evaluate(x: Floats, knots: Floats, slopes: Floats) -> Floats:
    values = np.zeros(x.size)
    for piece in range(knots.size):
        start, slope = knots[piece], slopes[piece]
        width = knots[piece + 1] - start if piece + 1 < knots.size else np.inf
        if slope > 0:
            for i in range(x.size):
                values[i] += slope * min(max(x[i] - start, 0.0), width)
    return values
