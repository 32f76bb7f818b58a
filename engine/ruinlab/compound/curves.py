"""A year's total as curves to draw."""

from dataclasses import dataclass

import numpy as np

from ruinlab.compound.loss import AggregateLoss
from ruinlab.model import Floats

_BINS = 150
_WIDE = 30
"""Amounts that span more than this factor are spaced by their logarithm."""


@dataclass(frozen=True)
class Amounts:
    edges: Floats
    logarithmic: bool

    @classmethod
    def between(cls, low: float, middle: float, high: float) -> "Amounts":
        """From a distribution's low, median and high positive amounts."""
        if high > _WIDE * middle > 0:
            return cls(np.geomspace(max(low, 1e-3 * middle), high, _BINS + 1), True)
        start = 0.0 if low < high / 4 else low - (high - low) / 10
        return cls(np.linspace(start, high, _BINS + 1), False)

    @classmethod
    def of_year(cls, loss: AggregateLoss, level: float) -> "Amounts | None":
        """Nearly all the years with a loss, and past the TVaR. None if no year has one."""
        chance = 1 - loss.mass_at_zero.value
        if chance < 1e-7:
            return None
        shares = np.array([0.999, 0.5, 0.005])
        low, middle, high = (loss.value_at_risk(1 - chance * share).value for share in shares)
        marked = loss.tail_value_at_risk(level).value
        low, middle, high = np.nan_to_num([low, middle, np.nanmax([high, marked, loss.mean.value])])
        return cls.between(low, middle, high + 0.15 * ((high - low) or high))


@dataclass(frozen=True)
class Curves:
    exceedance: Floats
    """P(S > x) at each edge."""
    density: Floats
    """The chance of each bin over its width, in the logarithm where the amounts are so spaced."""

    @classmethod
    def of(cls, loss: AggregateLoss, amounts: Amounts) -> "Curves":
        exceedance = loss.sf(amounts.edges)
        widths = np.diff(np.log(amounts.edges) if amounts.logarithmic else amounts.edges)
        return cls(exceedance, np.maximum(-np.diff(exceedance), 0.0) / widths)
