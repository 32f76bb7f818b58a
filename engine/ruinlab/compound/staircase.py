"""A survival function as steps, and the integrals over it: distorted means and moments."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ruinlab.compound.counts import Counts
from ruinlab.model import Floats, Severity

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
    tail_steps: int = 0
    """How many of the last steps are those of `Staircase.tail`, which goes on for ever."""

    @classmethod
    def sampled(cls, log_sf: Callable[[Floats], Floats], edges: Floats) -> "Staircase":
        """Each step as high as the curve is at its middle."""
        return cls(edges, log_sf(edges[:-1] / 2 + edges[1:] / 2))

    @classmethod
    def tail(
        cls, log_sf: Callable[[Floats], Floats], start: float, scale: float, steps: int
    ) -> "Staircase":
        """From `start` nearly to the largest float, in even steps of ln(1 + distance/scale)."""
        span = min(_TAIL_SPAN, math.log(_LARGEST_AMOUNT) - math.log(scale))
        edges = start + scale * np.expm1(np.linspace(0, span, steps + 1))
        return replace(cls.sampled(log_sf, edges), tail_steps=steps)

    def followed_by(self, tail: "Staircase") -> "Staircase":
        """These steps up to where `tail` begins, and then its own."""
        kept = int(np.searchsorted(self.edges, tail.edges[0]))
        edges = np.concatenate([self.edges[:kept], tail.edges])
        return Staircase(edges, np.concatenate([self.log_sf[:kept], tail.log_sf]), tail.tail_steps)

    def with_half_the_tail(self) -> "Staircase":
        """A cruder twin, to judge the extrapolation beyond the last step by."""
        kept = len(self.log_sf) - self.tail_steps // 2
        return Staircase(self.edges[: kept + 1], self.log_sf[:kept], self.tail_steps // 2)

    def integral(self, distortion: Distortion, of: Callable[[Floats], Floats]) -> float:
        """∫ g(P(Y > y)) dH(y), for g = `distortion` and H = `of`; E[H(Y)] − H(0) if g(s) = s."""
        with np.errstate(over="ignore", invalid="ignore"):
            weights = distortion(self.log_sf)
            terms = weights * np.diff(of(self.edges))
        underflowed = (weights < _SMALLEST_WEIGHT) & (self.log_sf < math.log(_SMALLEST_WEIGHT))
        usable = np.isfinite(terms) & ~underflowed
        total, body = float(terms[usable].sum()), len(terms) - self.tail_steps
        return total + _remainder(terms[body:][usable[body:]], total)

    def jump_error(self, distortion: Distortion, of: Callable[[Floats], Floats]) -> float:
        """The error of `integral` where g itself jumps, as for a VaR, somewhere within a step."""
        falls = np.abs(np.diff(distortion(self.log_sf)))
        jumps = np.flatnonzero(_stands_out(falls) & ~_stands_out(-np.diff(np.exp(self.log_sf))))
        return float(falls[jumps] @ (of(self.edges[jumps + 2]) - of(self.edges[jumps]))) / 2

    def outcomes(self) -> tuple[Floats, Floats]:
        """The amounts and their probabilities."""
        masses = -np.diff(np.minimum.accumulate(np.exp(self.log_sf)), prepend=1.0, append=0.0)
        return self.edges[masses > 0], masses[masses > 0]


def _stands_out(falls: Floats) -> NDArray[np.bool_]:
    padded = np.pad(np.abs(falls), 1)
    return falls > 10 * (padded[:-2] + padded[2:]) + 1e-9


def _remainder(terms: Floats, total: float) -> float:
    """What a power tail adds beyond these last terms, which then fall geometrically."""
    gap = len(terms) // 100
    if gap == 0 or terms[-1] <= 1e-18 * abs(total):
        return 0.0
    decay = math.log(terms[-1 - gap] / terms[-1]) / gap
    return float(terms[-1]) / math.expm1(decay) if decay > 1e-12 else math.inf


def far_tail(
    claims: Severity, counts: Counts, start: float, chance: float, decay: float, cells: int = 4096
) -> Staircase:
    """P(S > x) from x = `start`, where it is `chance` and falls by a factor e over `decay`.

    One large claim in an otherwise ordinary year gives E[N]·P(X > x − the rest), which is exact in
    the limit for a heavy tail (Embrechts, Klüppelberg and Mikosch, 1997). Whatever part of `chance`
    that leaves comes from many claims together, and goes on falling exponentially.
    """
    rest = (counts.mean + counts.contagion) * float(claims.limited_mean(start))

    def one_large_claim(x: Floats) -> Floats:
        return math.log(counts.active * counts.mean) + claims.logsf(np.maximum(x - rest, x / 2))

    many_claims = max(chance - math.exp(one_large_claim(np.asarray(start))), 1e-300)

    def log_sf(x: Floats) -> Floats:
        return np.logaddexp(one_large_claim(x), math.log(many_claims) - (x - start) / decay)

    return Staircase.tail(log_sf, start, decay, 4 * cells)
