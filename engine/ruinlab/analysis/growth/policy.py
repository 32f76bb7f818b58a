"""The retention for each year and each wealth that maximises E[ln(final wealth)].

Backward induction: V_T(w) = ln w, and V_t(w) = max over d of E[V_(t+1)(left(w, d) × return)].
A year that ends in ruin is worth the logarithm of the buyer's `ruined_wealth`.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from ruinlab.analysis.growth.buyer import Buyer
from ruinlab.analysis.growth.retention import RetentionLadder
from ruinlab.model import Floats

_LOG_STEP = 0.06
_MOST_WEALTHS = 240
_POOR_WEALTHS = 12
_FINE_POINTS = 6000
_RETURN_POINTS, _RETURN_WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


@dataclass(frozen=True)
class Policy:
    wealths: Floats
    retentions: Floats
    """By year and wealth; infinite for no cover."""
    growth: float
    """E[ln(final wealth/wealth)] a year, from the buyer's own wealth."""

    def at(self, year: int, wealths: Floats) -> Floats:
        """Linear between two tabulated wealths; the nearer one's where either has no cover."""
        places = np.interp(wealths, self.wealths, np.arange(self.wealths.size))
        lower = np.minimum(places.astype(int), self.wealths.size - 2)
        row = self.retentions[year]
        with np.errstate(invalid="ignore"):
            between = row[lower] + (places - lower) * (row[lower + 1] - row[lower])
        return np.where(np.isfinite(between), between, row[np.rint(places).astype(int)])


def best_policy(ladder: RetentionLadder) -> Policy:
    buyer = ladder.buyer
    wealths = _wealth_grid(buyer)
    left = ladder.left(wealths, buyer.loading)
    ruined, logs = buyer.is_ruined(left), buyer.log_of(left)
    ruin_value = math.log(buyer.ruined_wealth)
    fine = np.linspace(ruin_value, max(float(logs.max()), ruin_value + 1), _FINE_POINTS)
    values = np.log(wealths)
    retentions = np.empty((buyer.years, wealths.size))
    for year in reversed(range(buyer.years)):
        before_return = _over_returns(buyer, np.log(wealths), values, fine)
        scores = ladder.expected(np.where(ruined, ruin_value, np.interp(logs, fine, before_return)))
        retentions[year], values = ladder.peaks(scores)
    start = float(np.interp(buyer.wealth, wealths, values))
    return Policy(wealths, retentions, (start - math.log(buyer.wealth)) / buyer.years)


def _over_returns(buyer: Buyer, logs: Floats, values: Floats, points: Floats) -> Floats:
    """E[V(point × return)], where V goes on past the grid as it ends."""
    drift, volatility = buyer.log_return
    shifted = points[:, None] + drift + volatility * _RETURN_POINTS
    inside = np.clip(shifted, logs[0], logs[-1])
    slopes = np.clip(np.diff(values) / np.diff(logs), 0, 1)
    beyond = (shifted - inside) * np.where(shifted > inside, slopes[-1], slopes[0])
    smooth = PchipInterpolator(logs, values)(inside) + beyond
    return smooth @ _RETURN_WEIGHTS / _RETURN_WEIGHTS.sum()


def _wealth_grid(buyer: Buyer) -> Floats:
    """Fine over the wealths that are likely or tabulated, coarse from there down to ruin."""
    drift, volatility = buyer.log_return
    saved = buyer.wealth + max(buyer.income, 0.0) * buyer.years
    returns = max(drift, 0.0) * buyer.years + 4 * volatility * math.sqrt(buyer.years)
    low = math.log(min(buyer.wealths[0], buyer.wealth) / 10)
    high = math.log(2 * max(saved, buyer.wealths[-1])) + returns
    step = max(_LOG_STEP, (high - low) / _MOST_WEALTHS)
    start = math.log(buyer.wealth)
    steps = np.arange(math.floor((low - start) / step), math.ceil((high - start) / step) + 1)
    likely = buyer.wealth * np.exp(step * steps)
    poorest = min(buyer.ruined_wealth, likely[0] / 2)
    poor = np.geomspace(likely[0], poorest, _POOR_WEALTHS + 1)[:0:-1]
    return np.concatenate([poor, likely])
