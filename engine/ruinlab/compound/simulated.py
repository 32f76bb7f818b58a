"""A year's total from a sample of years. Every error here is one standard error."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ruinlab.compound.counts import Counts
from ruinlab.compound.estimate import INFINITE, UNDEFINED, Estimate, weighted_sum
from ruinlab.compound.loss import AggregateLoss, check_level
from ruinlab.compound.staircase import Distortion, Staircase, far_tail
from ruinlab.compound.years import controlled_mean
from ruinlab.model import Floats, Severity

FEWEST_BEYOND = 10
"""A figure that rests on fewer of the simulated years than this is not given."""
_SECTIONS = 20
_TAIL_YEARS = 3 * _SECTIONS


@dataclass(frozen=True)
class Known:
    """What is known of the total without the sample."""

    mean: Estimate
    tail: Severity | None
    """It has the tail of one claim's share of the total; None where that share is bounded."""
    counts: Counts
    exact: AggregateLoss | None = None
    """The same total by another method, for its moments."""
    gross: tuple[Floats, AggregateLoss, float] | None = None
    """The same years' gross totals, their distribution, and this side's share of a vast claim."""
    heavy: bool = False
    """Whether it has no exponential moment, whatever its claims."""


class SimulatedLoss(AggregateLoss):
    method = "simulation"

    def __init__(self, totals: Floats, known: Known, notes: tuple[str, ...]) -> None:
        self.notes = notes
        self.tail_index = math.inf if known.tail is None else known.tail.tail_index
        self._totals, self._known = totals, known

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self._totals)

    @property
    def mean(self) -> Estimate:
        return self._known.mean

    @property
    def mass_at_zero(self) -> Estimate:
        years, share = self._totals.size, float(np.mean(self._totals == 0))
        return Estimate(share, math.sqrt(max(share * (1 - share), 1 / years) / years))

    def sf(self, x: ArrayLike) -> Floats:
        below = np.searchsorted(self._sorted, np.atleast_1d(x), side="right")
        return 1 - below / self._totals.size

    def value_at_risk(self, level: float) -> Estimate:
        """Its error is a quarter of the distance between ranks two standard errors either side."""
        years = self._totals.size
        if round(years * (1 - check_level(level)), 6) < FEWEST_BEYOND:
            return UNDEFINED
        ranks = years * level + 2 * math.sqrt(years * level * (1 - level)) * np.array([-1, 0, 1])
        places = np.clip(np.ceil(ranks - 1e-6).astype(int) - 1, 0, years - 1)
        low, value, high = self._sorted[places]
        return Estimate(float(value), float(high - low) / 4)

    def tail_value_at_risk(self, level: float) -> Estimate:
        quantile = self.value_at_risk(level).value
        if math.isnan(quantile):
            return UNDEFINED
        excess = self._excess_over(quantile)
        return Estimate(quantile + excess.value / (1 - level), excess.error / (1 - level))

    def stop_loss(self, retention: float) -> Estimate:
        if np.count_nonzero(self._totals >= retention) < FEWEST_BEYOND and self.mean.value > 0:
            return UNDEFINED
        return self._excess_over(retention)

    def distorted_mean(self, distortion: Distortion) -> Estimate:
        return _by_sections(
            lambda s: self._staircase(s).integral(distortion, np.asarray), self._totals
        )

    def log_mgf(self, r: float) -> Estimate:
        """NaN where a few years would make up most of the sample's mean of e^(rS)."""
        if self._known.exact is not None:
            return self._known.exact.log_mgf(r)
        tail = self._known.tail
        if self._known.heavy or (tail is not None and math.isinf(tail.log_mgf(r))):
            return INFINITE
        top = self._sorted[-1]
        weights = np.exp(r * (self._totals - top))
        if weights.sum() < 10 * FEWEST_BEYOND:
            return UNDEFINED
        error = weights.std(ddof=1) / weights.mean() / math.sqrt(weights.size)
        return Estimate(float(r * top + np.log(weights.mean())), float(error))

    def outcomes(self) -> tuple[Floats, Floats]:
        return self._sorted, np.full(self._totals.size, 1 / self._totals.size)

    def _central_moment(self, order: int) -> Estimate:
        """Its error is infinite where the moment of twice the order is."""
        if self._known.exact is not None:
            return self._known.exact._central_moment(order)
        plain = _by_sections(lambda s: _moment(s, order), self._totals)
        found = [plain if self.tail_index > 2 * order else Estimate(plain.value, math.inf)]
        if self._known.gross is not None and self.tail_index > 2 * order - 2:
            # The largest years, which a sample misjudges, cancel in the difference from the gross.
            totals, exact, share = self._known.gross
            difference = _by_sections(
                lambda s: _moment(s[0], order) - share**order * _moment(s[1], order),
                np.stack([self._totals, totals]),
            )
            found.append(
                weighted_sum((1, difference), (share**order, exact._central_moment(order)))
            )
        best = min(found, key=lambda estimate: estimate.error)
        return best if order == 3 or best.value >= 0 else found[0]

    def _excess_over(self, amount: float) -> Estimate:
        return controlled_mean(np.maximum(self._totals - amount, 0.0), self._totals, self.mean)

    def _staircase(self, sample: Floats) -> Staircase:
        """The sample's own steps, and the claims' tail in place of its few largest years."""
        ranked, years = np.sort(sample), sample.size
        steps = Staircase(np.append(0.0, ranked), np.log1p(-np.arange(years) / years))
        beyond = _TAIL_YEARS * years // self._totals.size
        start = float(ranked[-beyond - 1])
        known = self._known
        if known.tail is None or not ranked[-1] > start > 0:
            return steps
        decay = float(np.median(ranked[-beyond:] - start)) / math.log(2) or start
        return steps.followed_by(far_tail(known.tail, known.counts, start, beyond / years, decay))


def _moment(sample: Floats, order: int) -> float:
    deviations = sample - sample.mean()
    return float(deviations ** (order - 1) @ deviations) / sample.size


def _by_sections(measure: Callable[[Floats], float], years: Floats) -> Estimate:
    """A figure of the whole sample, with the standard error that its equal sections show."""
    if math.isinf(value := measure(years)):
        return INFINITE
    parts = [measure(section) for section in np.array_split(years, _SECTIONS, axis=-1)]
    return Estimate(value, float(np.std(parts, ddof=1)) / math.sqrt(_SECTIONS))
