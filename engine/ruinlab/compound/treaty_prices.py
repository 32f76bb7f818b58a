"""What each treaty is expected to pay in a year, and so what it costs."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ruinlab.compound.counts import Counts
from ruinlab.compound.estimate import Estimate, weighted_sum
from ruinlab.compound.numerical import NumericalLoss
from ruinlab.compound.sides import cover_of, is_share
from ruinlab.compound.years import controlled_mean, first_year_count, simulate_years, years_worth
from ruinlab.model import Company, Line, PiecewiseLinear, RiskModel, Treaty, TreatyPrice

# The error estimate is that of the finest grid; extrapolation gains two digits or more on it.
_TOLERANCE = 1e-6
_SIMULATED_CLAIMS = 5e6
# Not the study's seed: prices stay put when it changes, and owe nothing to a run's own luck.
_SEED = 0x7EA7


@dataclass(frozen=True)
class Expectation:
    """A treaty's year, on average."""

    recoveries: Estimate
    reinstated: float = 0.0
    """Reinstatement premiums, in multiples of the initial premium."""
    simulated: bool = False


def price_treaties(model: RiskModel, stationary: bool = False) -> tuple[TreatyPrice, ...]:
    """The price of each treaty, by its own rule. The same model always gets the same prices."""
    prices, seen = [], model.expected_claims
    found = expectations(model, model.occurrences.rate, stationary)
    for treaty, expected in zip(model.programme.treaties, found, strict=True):
        prices.append(price(treaty, expected, seen))
        seen -= expected.recoveries.value
    return tuple(prices)


def expected_recoveries(model: RiskModel, occurrences: float) -> list[Estimate]:
    """Each treaty's, in a year that expects this many occurrences. Any prices must be its own."""
    if occurrences == model.occurrences.rate and any(p.standard_error for p in model.prices):
        # Pricing has simulated these very years, and would take as long again.
        return [Estimate(p.expected_recoveries, p.standard_error) for p in model.prices]
    return [found.recoveries for found in expectations(model, occurrences)]


def expectations(
    model: RiskModel, occurrences: float, stationary: bool = False
) -> list[Expectation]:
    """Exact wherever a treaty's year is a function of one sum, or a share of what others leave."""
    gross = occurrences * model.expected_claims / model.occurrences.rate
    as_line = stationary and model.arrivals.wait is not None
    sampled = cache(lambda: simulated(Company.of(model).lines[0] if as_line else model))
    found: list[Expectation] = []
    for place, treaty in enumerate(model.programme.treaties):
        exact = _of_one_sum(model, place, occurrences) or _as_a_share(treaty, gross, found)
        found.append(exact or sampled()[place])
    return found


def _of_one_sum(model: RiskModel, place: int, occurrences: float) -> Expectation | None:
    treaty, cover = model.programme.treaties[place], cover_of(model, place)
    if cover is None:
        return None
    if treaty.per_year is None and cover.annual == PiecewiseLinear():
        return Expectation(Estimate(float(occurrences * cover.parts.mean)))
    if (counts := Counts.of(model.occurrences)) is None:
        return None
    year = NumericalLoss(cover.parts, counts, cover.annual, "fft", _TOLERANCE)
    recoveries = year.expected(cover.annual.then(treaty.per_year or PiecewiseLinear()), _TOLERANCE)
    if (cost := treaty.reinstatement_cost) is None:
        return Expectation(recoveries)
    return Expectation(recoveries, year.expected(cover.annual.then(cost), _TOLERANCE).value)


def _as_a_share(treaty: Treaty, gross: float, earlier: list[Expectation]) -> Expectation | None:
    if treaty.per_claim is None or treaty.per_year is not None or not is_share(treaty):
        return None
    share = treaty.per_claim.slopes[0]
    taken = [(-share, expected.recoveries) for expected in earlier]
    recoveries = weighted_sum((share, Estimate(gross)), *taken)
    return Expectation(recoveries, simulated=any(expected.simulated for expected in earlier))


def simulated(model: RiskModel | Line) -> list[Expectation]:
    years = simulate_years(model, years_worth(_SIMULATED_CLAIMS, model), _SEED)
    gross = Estimate(model.expected_claims)
    if isinstance(model, RiskModel):
        count = first_year_count(model.occurrences).value
        gross = Estimate(count * model.expected_claims / model.occurrences.rate)
    # A treaty that no simulated year reaches is not known to be free: allow for one such year.
    unseen = float(np.quantile(years.gross, 0.999)) / years.gross.size
    found = []
    for recoveries, reinstated in zip(years.recoveries, years.reinstated, strict=True):
        mean = controlled_mean(recoveries, years.gross, gross)
        mean = mean if recoveries.any() else mean.widened(unseen)
        found.append(Expectation(mean, float(reinstated.mean()), simulated=True))
    return found


def price(treaty: Treaty, expected: Expectation, seen: float) -> TreatyPrice:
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
