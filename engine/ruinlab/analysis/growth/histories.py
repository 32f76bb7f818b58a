"""Wealth over the years, uninsured and insured, on the same losses and the same returns."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from ruinlab.analysis.growth.buyer import Buyer
from ruinlab.analysis.growth.policy import Policy
from ruinlab.analysis.growth.retention import RetentionLadder
from ruinlab.compound import Estimate
from ruinlab.compound.counts import Counts
from ruinlab.compound.simulated import Known, SimulatedLoss
from ruinlab.model import Floats, features
from ruinlab.simulation import Interval, probability
from ruinlab.simulation.intervals import Z
from ruinlab.simulation.yearly import Occurrences, occurrences

Strategy = Literal["uninsured", "programme", "best"]
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
TAIL_LEVELS = (0.95, 0.99, 0.995)
_NOT_TOLD = Interval(math.nan, math.nan, math.nan)


class FinalWealth(NamedTuple):
    mean: Interval
    median: Interval
    standard_deviation: Interval
    value_at_risk: dict[float, Interval]
    """By level: the wealth that so many of the histories end at or above."""
    tail_value_at_risk: dict[float, Interval]
    """The mean wealth of the others."""


@dataclass(frozen=True, eq=False)
class Wealth:
    """How one strategy did. Growth rates are logarithmic and yearly, with 95% intervals."""

    quantiles: Floats
    """Of wealth, by level and by year from 0."""
    mean: Floats
    ruined: Floats
    """The share of histories ruined by each year."""
    ruin_probability: Interval
    time_average: Interval
    """E[ln(final/initial)]/years: what one history compounds at. −∞ if ruin left nothing."""
    time_average_of_survivors: Interval
    ensemble_average: Interval
    """ln(E[final]/initial)/years: what the average of many histories compounds at."""
    final: FinalWealth


@dataclass(frozen=True)
class Histories:
    """Simulates any range of histories: each depends on the seed and its own number alone."""

    ladder: RetentionLadder
    policy: Policy
    paths: int
    seed: int

    @property
    def strategies(self) -> tuple[Strategy, ...]:
        has_treaties = bool(self.ladder.buyer.model.programme)
        return tuple(name for name in get_args(Strategy) if has_treaties or name != "programme")

    def __call__(self, paths: range) -> dict[Strategy, Floats]:
        """Wealth by year and history; NaN from ruin on."""
        buyer = self.ladder.buyer
        wealth = {name: [np.full(len(paths), buyer.wealth)] for name in self.strategies}
        for year, claims in enumerate(self._years(paths)):
            retentions = self.policy.at(year, np.nan_to_num(wealth["best"][-1]))
            premiums, losses = self._premiums(retentions), self._losses(claims, retentions)
            returns = self._returns(year, paths)
            for name, so_far in wealth.items():
                left = buyer.left(so_far[-1], premiums[name], losses[name])
                so_far.append(np.where(buyer.is_ruined(left), np.nan, left * returns))
        return {name: np.array(so_far) for name, so_far in wealth.items()}

    def _premiums(self, retentions: Floats) -> Mapping[Strategy, float | Floats]:
        buyer = self.ladder.buyer
        return {
            "uninsured": 0.0,
            "programme": float(sum(buyer.model.treaty_premiums(buyer.theta))),
            "best": (1 + buyer.loading) * self.ladder.expected_recoveries(retentions),
        }

    def _years(self, paths: range) -> Iterator[Iterable[Occurrences]]:
        """Each year's claims. Only a renewal process remembers the year before."""
        model, years = self.ladder.buyer.model, self.ladder.buyer.years
        if features.RENEWAL in model.features:
            batches = occurrences(model, paths, self.seed, years)
            whole = Occurrences(*map(np.concatenate, zip(*batches, strict=True)))
            for year in range(years):
                yield [Occurrences(*(column[whole.year == year] for column in whole))]
        else:
            for first in range(paths.start, years * self.paths, self.paths):
                yield occurrences(model, range(first, first + len(paths)), self.seed)

    def _losses(self, claims: Iterable[Occurrences], retentions: Floats) -> dict[Strategy, Floats]:
        buyer = self.ladder.buyer
        losses = {name: np.zeros(retentions.size) for name in get_args(Strategy)}
        for path, _, gross, cost in claims:
            kept = (gross, cost, np.minimum(gross, retentions[path]))
            for total, amounts in zip(losses.values(), kept, strict=True):
                total += np.bincount(path, buyer.additive(amounts), retentions.size)
        if buyer.retention_per == "year":
            losses["best"] = np.minimum(losses["uninsured"], retentions)
        return losses

    def _returns(self, year: int, paths: range) -> Floats:
        normals = np.random.default_rng([self.seed, year]).standard_normal(paths.stop)
        drift, volatility = self.ladder.buyer.log_return
        return np.exp(drift + volatility * normals[paths.start :])


def summarise(buyer: Buyer, wealth: Floats) -> Wealth:
    """From wealth by year and history. A ruined history stays at the floor."""
    ruined = np.isnan(wealth)
    held = np.where(ruined, buyer.floor, wealth)
    with np.errstate(divide="ignore"):
        rates = np.log(held[-1] / buyer.wealth) / buyer.years
        ends = np.log(np.maximum(_mean(held[-1]), 0) / buyer.wealth) / buyer.years
    return Wealth(
        quantiles=np.quantile(held, LEVELS, axis=1),
        mean=held.mean(axis=1),
        ruined=ruined.mean(axis=1),
        ruin_probability=probability(int(ruined[-1].sum()), ruined.shape[1]),
        time_average=_mean(rates),
        time_average_of_survivors=_mean(rates[~ruined[-1]]),
        ensemble_average=Interval(*ends.tolist()),
        final=_final(held[-1], buyer.floor),
    )


def _final(wealth: Floats, floor: float) -> FinalWealth:
    """The low tail of wealth is the high tail of its negative, read as a simulated loss is."""
    mean = Estimate(-wealth.mean(), wealth.std(ddof=1) / math.sqrt(wealth.size))
    lost = SimulatedLoss(-wealth, Known(mean, None, Counts(1.0)), ())

    def interval(found: Estimate, sign: int = -1, least: float = floor) -> Interval:
        ends = sign * found.value + Z * found.error * np.array([0, -1, 1])
        return Interval(*(np.maximum(ends, least) + 0.0).tolist())

    return FinalWealth(
        interval(mean),
        interval(lost.value_at_risk(0.5)),
        interval(lost.sd, 1, 0.0),
        {level: interval(lost.value_at_risk(level)) for level in TAIL_LEVELS},
        {level: interval(lost.tail_value_at_risk(level)) for level in TAIL_LEVELS},
    )


def _mean(sample: Floats) -> Interval:
    if sample.size < 2:
        return _NOT_TOLD
    mean = float(sample.mean())
    half = Z * float(sample.std(ddof=1)) / math.sqrt(sample.size) if math.isfinite(mean) else 0.0
    return Interval.around(mean, half)
