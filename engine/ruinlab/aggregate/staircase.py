"""A survival function as steps, and the integrals over it: distorted means and moments."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ruinlab.model import Floats

# ln s ↦ g(s). It takes logarithms because g(s) may count where s itself underflows.
Distortion = Callable[[Floats], Floats]

_LARGEST_AMOUNT = 1e290
_TAIL_SPAN = 600.0
_SMALLEST_WEIGHT = 1e-290


@dataclass(frozen=True)
class Staircase:
    """A loss Y with ln P(Y > y) = `log_sf[i]` from `edges[i]` to `edges[i + 1]`, starting at 0."""

    edges: Floats
    log_sf: Floats

    @classmethod
    def sampled(cls, log_sf: Callable[[Floats], Floats], edges: Floats) -> "Staircase":
        """Each step as high as the curve is at its middle."""
        return cls(edges, log_sf(edges[:-1] / 2 + edges[1:] / 2))

    def followed_by(self, tail: "Staircase") -> "Staircase":
        """These steps up to where `tail` begins, and then its own."""
        kept = int(np.searchsorted(self.edges, tail.edges[0]))
        return Staircase(
            np.concatenate([self.edges[:kept], tail.edges]),
            np.concatenate([self.log_sf[:kept], tail.log_sf]),
        )

    def integral(self, distortion: Distortion, of: Callable[[Floats], Floats]) -> float:
        """∫ g(P(Y > y)) dH(y), for g = `distortion` and H = `of`. With g(s) = s: E[H(Y)] − H(0)."""
        with np.errstate(over="ignore", invalid="ignore"):
            weights = distortion(self.log_sf)
            terms = weights * np.diff(of(self.edges))
        terms = terms[np.isfinite(terms) & (weights > _SMALLEST_WEIGHT)]
        total = float(terms.sum())
        last = np.flatnonzero(weights > _SMALLEST_WEIGHT)[-1:]
        # Only a tail that is cut by the range of floating point has more to give.
        if len(terms) < 100 or self.edges[last[0]] < 1e30 * self.edges[1]:
            return total
        return total + _remainder(terms, total)

    def outcomes(self) -> tuple[Floats, Floats]:
        """The amounts and their probabilities."""
        masses = -np.diff(np.minimum.accumulate(np.exp(self.log_sf)), prepend=1.0, append=0.0)
        return self.edges[masses > 0], masses[masses > 0]


def tail_edges(start: float, scale: float, count: int) -> Floats:
    """Edges from `start` nearly to the largest float, evenly spaced in ln(1 + distance/scale)."""
    span = min(_TAIL_SPAN, math.log(_LARGEST_AMOUNT) - math.log(scale))
    return start + scale * np.expm1(np.linspace(0, span, count + 1))


def _remainder(terms: Floats, total: float) -> float:
    """What a power tail adds beyond the last step, where the terms fall geometrically."""
    gap = 16
    if abs(terms[-1]) <= 1e-18 * abs(total):
        return 0.0
    decay = math.log(terms[-1 - gap] / terms[-1]) / gap
    return float(terms[-1]) / math.expm1(decay) if decay > 1e-12 else math.inf
