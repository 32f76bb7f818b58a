"""Wealth over the years, uninsured and insured, on the same losses and the same returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ruinlab.analysis.growth.buyer import Buyer
from ruinlab.analysis.growth.policy import Policy
from ruinlab.analysis.growth.retention import Menu
from ruinlab.analysis.optimize.years import occurrences
from ruinlab.model import Floats
from ruinlab.simulation import Interval, probability
from ruinlab.simulation.intervals import Z

Strategy = Literal["uninsured", "programme", "best"]
STRATEGY_NAMES: dict[Strategy, str] = {
    "uninsured": "Uninsured",
    "programme": "The study's treaties",
    "best": "Best retention each year",
}
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_NOT_TOLD = Interval(math.nan, math.nan, math.nan)


@dataclass(frozen=True, eq=False)
class Fortunes:
    """How one strategy fared. Growth rates are logarithmic and yearly, with 95% intervals."""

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


@dataclass(frozen=True)
class Histories:
    """Simulates any range of histories: each depends on the seed and its own number alone."""

    menu: Menu
    policy: Policy
    paths: int
    seed: int

    @property
    def strategies(self) -> tuple[Strategy, ...]:
        has_treaties = bool(self.menu.buyer.model.programme)
        return tuple(name for name in STRATEGY_NAMES if has_treaties or name != "programme")

    def __call__(self, paths: range) -> dict[Strategy, Floats]:
        """Wealth by year and history; NaN from ruin on."""
        buyer = self.menu.buyer
        wealth = {name: [np.full(len(paths), buyer.wealth)] for name in self.strategies}
        for year in range(buyer.years):
            retentions = self.policy.at(year, np.nan_to_num(wealth["best"][-1]))
            premiums, tolls = self._premiums(retentions), self._tolls(year, paths, retentions)
            returns = self._returns(year, paths)
            for name, so_far in wealth.items():
                left = buyer.left(so_far[-1], premiums[name], tolls[name])
                so_far.append(np.where(buyer.is_ruined(left), np.nan, left * returns))
        return {name: np.array(so_far) for name, so_far in wealth.items()}

    def _premiums(self, retentions: Floats) -> Mapping[Strategy, float | Floats]:
        buyer = self.menu.buyer
        return {
            "uninsured": 0.0,
            "programme": float(sum(buyer.model.treaty_premiums(buyer.theta))),
            "best": (1 + buyer.loading) * self.menu.expected_recoveries(retentions),
        }

    def _tolls(self, year: int, paths: range, retentions: Floats) -> dict[Strategy, Floats]:
        buyer, first = self.menu.buyer, year * self.paths + paths.start
        tolls = {name: np.zeros(len(paths)) for name in STRATEGY_NAMES}
        for path, gross, cost in occurrences(
            buyer.model, range(first, first + len(paths)), self.seed
        ):
            kept = (gross, cost, np.minimum(gross, retentions[path]))
            for total, losses in zip(tolls.values(), kept, strict=True):
                total += np.bincount(path, buyer.toll(losses), len(paths))
        if buyer.retention_per == "year":
            tolls["best"] = np.minimum(tolls["uninsured"], retentions)
        return tolls

    def _returns(self, year: int, paths: range) -> Floats:
        normals = np.random.default_rng([self.seed, year]).standard_normal(paths.stop)
        drift, volatility = self.menu.buyer.log_return
        return np.exp(drift + volatility * normals[paths.start :])


def fortunes(buyer: Buyer, wealth: Floats) -> Fortunes:
    """From wealth by year and history. A ruined history stays at the floor."""
    ruined = np.isnan(wealth)
    held = np.where(ruined, buyer.floor, wealth)
    with np.errstate(divide="ignore"):
        rates = np.log(held[-1] / buyer.wealth) / buyer.years
        ends = np.log(np.maximum(_mean(held[-1]), 0) / buyer.wealth) / buyer.years
    return Fortunes(
        quantiles=np.quantile(held, LEVELS, axis=1),
        mean=held.mean(axis=1),
        ruined=ruined.mean(axis=1),
        ruin_probability=probability(int(ruined[-1].sum()), ruined.shape[1]),
        time_average=_mean(rates),
        time_average_of_survivors=_mean(rates[~ruined[-1]]),
        ensemble_average=Interval(*ends.tolist()),
    )


def _mean(sample: Floats) -> Interval:
    if sample.size < 2:
        return _NOT_TOLD
    mean = float(sample.mean())
    half = Z * float(sample.std(ddof=1)) / math.sqrt(sample.size) if math.isfinite(mean) else 0.0
    return Interval(mean, mean - half, mean + half)
