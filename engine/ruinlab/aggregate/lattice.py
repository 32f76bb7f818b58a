"""Putting claims on a lattice: the masses at its nodes, and where its nodes should fall."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ruinlab.aggregate.counts import Counts
from ruinlab.model import ClaimLaw, Floats

_FINEST_DIVISOR = 2**24
_FINEST_UNIT = 2**12
_LOG_NEGLIGIBLE = -50.0


def cell_survival(claims: ClaimLaw, step: float, size: int) -> Floats:
    """P(X > node k) when each claim is shared between its two nodes so as to keep its mean.

    That is the mean of S over each cell: a difference of stop-loss premiums (Gerber, 1982).
    """
    premiums = claims.stop_loss(np.arange(size + 1) * step)
    survival = -np.diff(premiums) / step
    # Where the difference has lost its digits, S at the middle of the cell restores them.
    rounding = 1e-15 * premiums[:-1] / step
    blurred = np.flatnonzero(rounding > 1e-9 * survival)
    near, slack = survival[blurred], rounding[blurred]
    survival[blurred] = np.clip(claims.sf((blurred + 0.5) * step), near - slack, near + slack)
    return survival


@dataclass(frozen=True)
class Atoms:
    """The positive amounts that a claim has a chance of being exactly."""

    amounts: Floats
    masses: Floats
    divisor: float
    """The greatest amount of which they are all multiples; 0 if there is none."""

    @classmethod
    def of(cls, claims: ClaimLaw) -> "Atoms":
        amounts, masses = claims.atoms
        positive = amounts > 0
        return cls(amounts[positive], masses[positive], _common_divisor(amounts[positive]))

    @property
    def unit(self) -> float | None:
        """An amount whose halvings, as steps, put every atom on a node, or else the heaviest."""
        if not self.amounts.size:
            return None
        if self.divisor * _FINEST_UNIT >= self.amounts[-1]:
            return self.divisor
        return float(self.amounts[np.argmax(self.masses)])

    def on_nodes(self, step: float) -> np.ndarray:
        return _is_whole(self.amounts / step)


def _is_whole(ratios: Floats) -> np.ndarray:
    return np.abs(ratios - np.rint(ratios)) <= 1e-14 * ratios


def _common_divisor(amounts: Floats) -> float:
    if not amounts.size:
        return 0.0
    ratios, parts = amounts / amounts[-1], 1
    while (misses := ratios[~_is_whole(ratios * parts)]).size:
        fraction = Fraction(misses[-1]).limit_denominator(_FINEST_DIVISOR)
        finer = math.lcm(parts, fraction.denominator)
        if finer == parts or finer > _FINEST_DIVISOR:
            return 0.0
        parts = finer
    return float(amounts[-1]) / parts


def lower_end(claims: ClaimLaw, counts: Counts) -> tuple[float, float]:
    """An amount that the total is all but never below, and the least width of a window from it.

    Chernoff's bound, with e^(−y) ≤ 1 − y + y²/2. A window caps claims at its width, so the bound
    is taken for claims capped at the least width. Both are 0 where starting at 0 costs little.
    """
    share = float(claims.sf(0.0))
    if counts.mean * share < 100:
        return 0.0, 0.0
    cap = 4 * math.sqrt(counts.mean * share) * claims.mean / share
    amounts = np.append(0.0, cap * np.geomspace(1e-8, 1, 200))
    slices = -np.diff(claims.stop_loss(amounts))
    first, second = slices.sum(), 2 * (amounts[1:] * slices).sum()
    tilts = first / second * np.geomspace(1e-6, 1, 200)
    bounds = (_LOG_NEGLIGIBLE - counts.log_pgf(tilts * first - tilts**2 * second / 2)) / tilts
    floor = float(bounds.max())
    width = max(cap, float(counts.mean * first) - floor)
    return (floor, width) if floor > width else (0.0, 0.0)
