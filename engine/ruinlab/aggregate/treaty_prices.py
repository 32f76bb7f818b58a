"""What each treaty is expected to pay in a year, and so what it costs."""

from dataclasses import dataclass
from functools import cache

from ruinlab.aggregate.counts import Counts
from ruinlab.aggregate.estimate import Estimate, weighted_sum
from ruinlab.aggregate.numerical import NumericalLoss
from ruinlab.aggregate.sides import cover_of, is_share
from ruinlab.model import PiecewiseLinear, RiskModel, Treaty, TreatyPrice

# The error estimate is that of the finest grid; extrapolation gains two digits or more on it.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Expectation:
    """A treaty's year, on average."""

    recoveries: Estimate
    reinstated: float = 0.0
    """Reinstatement premiums, in multiples of the initial premium."""
    simulated: bool = False


def price_treaties(model: RiskModel) -> tuple[TreatyPrice, ...]:
    """The price of each treaty, by its own rule. The same model always gets the same prices."""
    prices, seen = [], model.expected_claims
    for treaty, expected in zip(model.programme.treaties, expectations(model), strict=True):
        prices.append(_price(treaty, expected, seen))
        seen -= expected.recoveries.value
    return tuple(prices)


def expectations(model: RiskModel) -> list[Expectation]:
    """Exact wherever a treaty's year is a function of one sum, or a share of what is left."""
    simulated = cache(lambda: _simulated(model))
    found: list[Expectation] = []
    for place, treaty in enumerate(model.programme.treaties):
        exact = _of_one_sum(model, place) or _as_a_share(model, treaty, found)
        found.append(exact or simulated()[place])
    return found


def _of_one_sum(model: RiskModel, place: int) -> Expectation | None:
    treaty, cover = model.programme.treaties[place], cover_of(model, place)
    if cover is None:
        return None
    if treaty.per_year is None and cover.annual == PiecewiseLinear():
        return Expectation(Estimate(float(model.occurrences.rate * cover.parts.mean)))
    if (counts := Counts.of(model.occurrences)) is None:
        return None
    year = NumericalLoss(cover.parts, counts, cover.annual, "fft", _TOLERANCE)
    recoveries = year.expected(cover.annual.then(treaty.per_year or PiecewiseLinear()))
    if (cost := treaty.reinstatement_cost) is None:
        return Expectation(recoveries)
    return Expectation(recoveries, year.expected(cover.annual.then(cost)).value)


def _as_a_share(model: RiskModel, treaty: Treaty, earlier: list[Expectation]) -> Expectation | None:
    if treaty.per_claim is None or treaty.per_year is not None or not is_share(treaty):
        return None
    share = treaty.per_claim.slopes[0]
    taken = [(-share, expected.recoveries) for expected in earlier]
    recoveries = weighted_sum((share, Estimate(model.expected_claims)), *taken)
    return Expectation(recoveries, simulated=any(expected.simulated for expected in earlier))


def _simulated(model: RiskModel) -> list[Expectation]:
    raise NotImplementedError


def _price(treaty: Treaty, expected: Expectation, seen: float) -> TreatyPrice:
    recoveries = expected.recoveries.value
    error = expected.recoveries.error if expected.simulated else 0.0
    if treaty.ceding_commission is not None:
        share = min(recoveries / seen, 1.0) if seen > 0 else 0.0
        if treaty.per_claim is not None:
            share = treaty.per_claim.slopes[0]
        return TreatyPrice(recoveries, None, share, standard_error=error)
    premium = treaty.premium
    if premium is None:
        premium = (1 + (treaty.loading or 0.0)) * recoveries / (1 + expected.reinstated)
    return TreatyPrice(recoveries, premium, 0.0, premium * expected.reinstated, error)
