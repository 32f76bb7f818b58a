"""The retention that maximises E[ln(wealth + income − premium − retained loss)] over one year.

The cover pays all above the retention d and costs (1 + loading) × its expected payment. On a
year's total S the optimum meets (1 + loading)·E[1/left(min(S, d))] = 1/left(d) (Arrow, 1963).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from ruinlab.analysis.growth.buyer import Account, Buyer
from ruinlab.analysis.growth.outcomes import (
    RAREST,
    Outcomes,
    has_exact_year,
    normal_score,
    retained_outcomes,
    year_outcomes,
)
from ruinlab.compound import Estimate
from ruinlab.model import Floats, RiskModel, Severity, layer
from ruinlab.numerics.arrays import sums_from
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation.yearly import occurrences

# Neighbouring retentions differ by this in ln(retention) plus the normal quantile of their chance.
_SPACING = 0.25
_QUANTILE_SPAN = 9.0
_MOST_RETENTIONS = 120
# Cover that adds less log growth than this is within rounding of none.
_WORTHWHILE = 1e-11


@dataclass(frozen=True)
class Choice:
    """One year at one retention, which is infinite for no cover."""

    retention: float
    premium: float
    growth: float
    """E[ln(wealth after the year's return/wealth)], with ruin at the buyer's `ruined_wealth`."""
    ruin_probability: float


class RetentionLadder:
    """A ladder of retentions from 0 to no cover, with each one's recoveries and outcomes."""

    def __init__(self, buyer: Buyer, parallel_map: ParallelMap = serial_map) -> None:
        self.buyer = buyer
        self.retentions = np.concatenate([[0.0], self._ladder(), [math.inf]])
        if buyer.retention_per == "year":
            year = self._year.condensed()
            rows = [year.capped(retention) for retention in self.retentions]
            self.recoveries = np.array([year.mean - row.mean for row in rows])
        else:
            rows = list(parallel_map(self._condensed, self.retentions.tolist()))
            self.recoveries = self.expected_recoveries(self.retentions)
        self.losses = np.array([row.losses for row in rows])
        self.chances = np.array([row.chances for row in rows])
        self.simulated = rows[-1].simulated

    def outcomes(self, retention: float) -> Outcomes:
        if self.buyer.retention_per == "year":
            return self._year.capped(retention)
        if retention == 0:
            return Outcomes(np.zeros(1), np.ones(1))
        kept = self._claims if math.isinf(retention) else layer(self._claims, 0.0, retention)
        return retained_outcomes(self.buyer, self.buyer.model.occurrences, kept)

    def expected_recoveries(self, retention: float | Floats) -> Floats:
        if self.buyer.retention_per == "claim":
            return self.buyer.model.occurrences.rate * self._claims.stop_loss(retention)
        year = self._year
        beyond = sums_from(year.survival[1:] * np.diff(year.losses))
        return np.interp(retention, year.losses, beyond) + np.maximum(year.losses[0] - retention, 0)

    def left(self, wealths: Floats, loading: float) -> Floats:
        """What the year leaves, by wealth, retention and outcome."""
        premiums = (1 + loading) * self.recoveries[:, None]
        return self.buyer.left(wealths[:, None, None], premiums, self.losses)

    def expected(self, values: Floats) -> Floats:
        """The mean over outcomes of something laid out as `left` is."""
        return np.einsum("wro,ro->wr", values, self.chances)

    def peaks(self, scores: Floats) -> tuple[Floats, Floats]:
        """The best retention for each row of scores, and its score, found between the rungs.

        The score gained for each unit of expected recoveries given up is nearly linear in the
        retention, however rarely losses reach it. The peak is where it passes through 0.
        """
        rows, best = np.arange(len(scores)), _best_rungs(scores)
        inner = np.clip(best, 1, len(self.retentions) - 3)
        middles = (self.retentions[:-1] + self.retentions[1:]) / 2
        rung = self.retentions[best]
        with np.errstate(divide="ignore", invalid="ignore"):
            gains = np.diff(scores) / -np.diff(self.recoveries)
            falls = -np.diff(gains) / np.diff(middles)
            peak = middles[inner - 1] + gains[rows, inner - 1] / falls[rows, inner - 1]
            # Just above a peak may lie the cliff of ruin, so the gentler fall sets its height.
            fall = np.minimum(falls[rows, inner - 1], abs(falls[rows, np.maximum(inner - 2, 0)]))
            chance = -np.gradient(self.recoveries[:-1], self.retentions[:-1])[inner]
            extra = fall * chance * (peak - rung) ** 2 / 2
        is_between = (best == inner) & np.isfinite(extra)
        return np.where(is_between, peak, rung), scores[rows, best] + np.where(is_between, extra, 0)

    def _condensed(self, retention: float) -> Outcomes:
        return self.outcomes(retention).condensed()

    @cached_property
    def _year(self) -> Outcomes:
        return year_outcomes(self.buyer.model.gross())

    @cached_property
    def _claims(self) -> Severity:
        severity = self.buyer.model.occurrence_severity()
        assert severity is not None
        return severity

    def _ladder(self) -> Floats:
        if self.buyer.retention_per == "year":
            year = self._year
            amounts, survival = year.losses[year.losses > 0], year.survival[year.losses > 0]
            amounts, survival = amounts[survival >= RAREST], survival[survival >= RAREST]
        else:
            survival = np.geomspace(0.999, RAREST, 400)
            amounts = self._claims.isf(survival * self._claims.sf(0.0))
        top = min(amounts[-1], 0.999) if self.buyer.fractions else amounts[-1]
        median = np.interp(-0.5, -survival / survival[0], amounts)
        bottom = min(median, 1.0 if self.buyer.fractions else self.buyer.wealths[0]) / 100
        dense = np.geomspace(bottom, top, 4000)
        rarity = normal_score(np.exp(np.interp(dense, amounts, np.log(survival / survival[0]))))
        distance = np.log(dense) + _QUANTILE_SPAN * rarity
        count = min(math.ceil((distance[-1] - distance[0]) / _SPACING), _MOST_RETENTIONS)
        return np.interp(np.linspace(distance[0], distance[-1], count), distance, dense)


def retention_table(ladder: RetentionLadder) -> Floats:
    """The best retention by loading and wealth; infinite where no cover is worth its price."""
    wealths = np.array(ladder.buyer.wealths)
    return np.array([ladder.peaks(_scores(ladder, wealths, x))[0] for x in ladder.buyer.loadings])


def best_choice(ladder: RetentionLadder) -> Choice:
    """The optimum at the buyer's own wealth and loading, refined on the full distribution."""
    buyer = ladder.buyer
    rung = int(_best_rungs(_scores(ladder, np.array([buyer.wealth]), buyer.loading))[0])
    on_rung = choice_at(ladder, float(ladder.retentions[rung]))
    if math.isinf(on_rung.retention):
        return on_rung
    low, high = ladder.retentions[np.clip([rung - 1, rung + 1], 0, len(ladder.retentions) - 2)]
    found = minimize_scalar(
        lambda retention: -choice_at(ladder, retention).growth,
        bounds=(low, high),
        options={"xatol": 1e-6 * high},
    )
    refined = choice_at(ladder, float(found.x))
    # Beside full cover the growth is flat, and rounding alone would put the peak just above 0.
    least_gain = _WORTHWHILE if rung == 0 else 0.0
    return refined if refined.growth > on_rung.growth + least_gain else on_rung


def choice_at(ladder: RetentionLadder, retention: float) -> Choice:
    buyer = ladder.buyer
    premium = (1 + buyer.loading) * float(ladder.expected_recoveries(retention))
    return Choice(retention, premium, *year_growth(buyer, premium, ladder.outcomes(retention)))


def year_growth(buyer: Account, premium: float, outcomes: Outcomes) -> tuple[float, float]:
    """The expected log growth of the first year, and its probability of ruin."""
    left = buyer.left(buyer.wealth, premium, outcomes.losses)
    ruin = min(float(outcomes.chances @ buyer.is_ruined(left)), 1.0)
    return float(outcomes.chances @ buyer.growth_of(left)), ruin


def programme_growth(
    buyer: Account, model: RiskModel, theta: float, years: int, seed: int
) -> Estimate:
    """The same under the model's own treaties; from this many years where it is not exact."""
    premium, exact = float(sum(model.treaty_premiums(theta))), has_exact_year(model)
    if exact and not buyer.fractions:
        return Estimate(year_growth(buyer, premium, year_outcomes(model))[0])
    if exact and (retained := model.occurrence_severity("net")) is not None:
        outcomes = retained_outcomes(buyer, model.occurrences, retained)
        return Estimate(year_growth(buyer, premium, outcomes)[0])
    losses = np.zeros(years)
    for year, _, _, cost in occurrences(model, range(years), seed):
        np.add.at(losses, year, buyer.additive(cost))
    return buyer.mean_growth(premium, losses)


def _scores(ladder: RetentionLadder, wealths: Floats, loading: float) -> Floats:
    logs = ladder.buyer.log_of(ladder.left(wealths, loading))
    return ladder.expected(logs - np.log(wealths)[:, None, None])


def _best_rungs(scores: Floats) -> np.ndarray:
    worthwhile = scores.max(axis=1) > scores[:, -1] + _WORTHWHILE
    return np.where(worthwhile, scores.argmax(axis=1), scores.shape[1] - 1)
