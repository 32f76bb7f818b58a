"""Amounts that a claim has a chance of being exactly: observed claims, caps and limits.

They make a year's total jump. A lattice keeps a jump where the atoms fall on its nodes, and
otherwise smears it in a way that halving the step need not reveal.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ruinlab.compound.counts import Counts
from ruinlab.model import Floats, Severity

_FINEST_DIVISOR = 2**24
_FINEST_UNIT = 2**12
LOG_NEVER = -35.0
"""The logarithm of a probability that is lost in rounding."""


@dataclass(frozen=True)
class Atoms:
    amounts: Floats
    """The positive ones, ascending."""
    masses: Floats
    divisor: float
    """The greatest amount of which they are all multiples; 0 if there is none."""
    tallest_jump: float
    """About the chance of the likeliest year that has nothing but atoms, or more."""
    most_claims: float
    """A number of them that a year rarely exceeds."""

    @classmethod
    def of(cls, claims: Severity, counts: Counts) -> "Atoms":
        amounts, masses = claims.atoms
        amounts, masses = amounts[amounts > 0], masses[amounts > 0]
        continuous = max(float(claims.sf(0.0)) - masses.sum(), 0.0)
        distinct = np.minimum(masses, 1 / counts.mean).sum()
        count = counts.mean * masses.sum()
        return cls(
            amounts,
            masses,
            _common_divisor(amounts) if counts.log_pgf(continuous) > LOG_NEVER else 0.0,
            tallest_jump=math.exp(counts.log_pgf(continuous + distinct)),
            most_claims=2 + count + 4 * math.sqrt(count * (1 + counts.contagion)),
        )

    @property
    def unit(self) -> float | None:
        """An amount whose halvings, as steps, put every atom on a node, or else the heaviest."""
        if not self.amounts.size:
            return None
        if self.divisor * _FINEST_UNIT >= self.amounts[-1]:
            return self.divisor
        return float(self.amounts[np.argmax(self.masses)])

    def on_nodes(self, step: float) -> NDArray[np.bool_]:
        return _is_whole(self.amounts / step)

    def smear(self, step: float) -> float:
        """How far this lattice may move a jump: four standard deviations of its claims' moves."""
        return 0.0 if self.on_nodes(step).all() else 2 * math.sqrt(self.most_claims) * step


def _is_whole(ratios: Floats) -> NDArray[np.bool_]:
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
