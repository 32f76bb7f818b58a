"""The distribution of what a year takes from the buyer, as outcomes to take expectations over."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import ConfigDict
from scipy.special import ndtri

from ruinlab.analysis.growth.buyer import Account
from ruinlab.compound.counts import Counts
from ruinlab.compound.sides import side_of
from ruinlab.compound.totals import net_with_reinstatements
from ruinlab.model import Arrivals, Floats, RiskModel, Severity, draws
from ruinlab.numerics.arrays import sums_from
from ruinlab.simulation.yearly import paths_worth

RAREST = 1e-9
"""A loss that is rarer than this in a year is not worth a retention of its own."""
GROUPS = 160
# Where a year can only be simulated, as under renewal arrivals.
_SIMULATED_CLAIMS, _SIMULATED_YEARS = 2e6, (5_000, 100_000)


@dataclass(frozen=True)
class Outcomes:
    """A year's losses, in the buyer's additive form and ascending, and their chances."""

    losses: Floats
    chances: Floats
    simulated: bool = False

    @property
    def mean(self) -> float:
        return float(self.losses @ self.chances)

    @property
    def survival(self) -> Floats:
        """The chance of each loss or a larger one."""
        return np.cumsum(self.chances[::-1])[::-1]

    def capped(self, retention: float) -> Self:
        return type(self)(np.minimum(self.losses, retention), self.chances, self.simulated)

    def condensed(self) -> Self:
        """`GROUPS` outcomes, each the mean of a band of equal width in the normal score.

        A year without loss keeps a group to itself, and empty groups have no chance.
        """
        positive = self.losses > 0
        score = normal_score(self.survival / max(self.chances[positive].sum(), RAREST))
        group = np.where(positive, 1 + np.floor((GROUPS - 2) * score).astype(int), 0)
        chances = np.bincount(group, self.chances, GROUPS)
        sums = np.bincount(group, self.chances * self.losses, GROUPS)
        losses = np.divide(sums, chances, out=np.zeros(GROUPS), where=chances > 0)
        return type(self)(np.maximum.accumulate(losses), chances, self.simulated)


def normal_score(survival: Floats) -> Floats:
    """The normal quantile of a survival probability, scaled from 0 (near sure) to 1 (`RAREST`)."""
    surest, rarest = ndtri(0.999), ndtri(RAREST)
    return (surest - ndtri(np.clip(survival, RAREST, 0.999))) / (surest - rarest)


def has_exact_year(model: RiskModel) -> bool:
    """Whether a lattice gives the distribution of a year's net claims, or they are simulated."""
    return Counts.of(model.occurrences) is not None and side_of(model, "net") is not None


def year_outcomes(model: RiskModel) -> Outcomes:
    """A stationary year's net claims."""
    years = paths_worth(_SIMULATED_CLAIMS, model.arrivals.rate, *_SIMULATED_YEARS)
    loss = net_with_reinstatements(model, years, seed=1)
    amounts, chances = loss.outcomes()
    # The lattice's small error in the mean would swamp the differences between two retentions.
    mean = float(amounts @ chances)
    scale = loss.mean.value / mean if mean else 1.0
    return Outcomes(amounts * scale, chances, loss.method == "simulation")


def retained_outcomes(buyer: Account, arrivals: Arrivals, retained: Severity) -> Outcomes:
    """The year's additive losses, where the buyer keeps this much of each occurrence."""
    if buyer.fractions:
        losses, weights = retained.quadrature(1 - np.geomspace(0.5, 1e-12, 12))
        order = np.argsort(losses)
        retained = _Weighted(values=buyer.additive(losses[order]), weights=weights[order])
    return year_outcomes(RiskModel(retained, arrivals))


class _Weighted(Severity):
    """Ascending values with their weights: a quadrature rule, for a smooth distribution."""

    model_config = ConfigDict(arbitrary_types_allowed=True)
    name = "weighted"

    values: np.ndarray
    weights: np.ndarray

    def _tail_moment(self, order: int, x: Floats) -> Floats:
        sums = sums_from(self.weights * self.values**order)
        return sums[np.searchsorted(self.values, x, side="right")]

    def _logsf(self, x: Floats) -> Floats:
        return np.log(self._tail_moment(0, x))

    def _logpdf(self, x: Floats) -> Floats:
        return np.full(x.shape, -np.inf)

    def draw(self, counters: draws.Counters) -> Floats:
        places = np.searchsorted(np.cumsum(self.weights), draws.uniform(counters))
        return self.values[np.minimum(places, self.values.size - 1)]

    def quadrature(self, breaks: Sequence[float] | Floats = ()) -> tuple[Floats, Floats]:
        return self.values, self.weights

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    def scaled(self, factor: float) -> Severity:
        return _Weighted(values=self.values * factor, weights=self.weights)
