"""Amounts that a claim has a chance of being exactly: observed claims, caps and limits.

They make a year's total jump. A lattice keeps a jump where the atoms fall on its nodes, and
otherwise smears it in a way that halving the step need not reveal.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ruinlab.compound.counts import Counts
from ruinlab.model import Floats, Severity
from ruinlab.numerics.lattice import common_divisor, is_whole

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
            common_divisor(amounts) if counts.log_pgf(continuous) > LOG_NEVER else 0.0,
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
        return is_whole(self.amounts / step)

    def smear(self, step: float) -> float:
        """How far this lattice may move a jump: four standard deviations of its claims' moves."""
        return 0.0 if self.on_nodes(step).all() else 2 * math.sqrt(self.most_claims) * step
