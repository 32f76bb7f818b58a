"""Chooses how a year's total is found: on a lattice where that is exact, else by simulation."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import get_args

import numpy as np

from ruinlab.compound.counts import Counts
from ruinlab.compound.estimate import Estimate, weighted_sum
from ruinlab.compound.loss import AggregateLoss, Method
from ruinlab.compound.numerical import NumericalLoss
from ruinlab.compound.sides import side_of
from ruinlab.compound.simulated import Known, SimulatedLoss
from ruinlab.compound.treaty_prices import expected_recoveries
from ruinlab.compound.years import first_year_count, simulate_years, years_worth
from ruinlab.errors import NoSolverError
from ruinlab.formatting import number
from ruinlab.model import RiskModel, Severity, Side
from ruinlab.simulation import YearlyTotals

TOLERANCE = 1e-4
_SIMULATED_CLAIMS = 2e7


def aggregate_loss(
    model: RiskModel,
    side: Side = "gross",
    method: Method = "fft",
    tolerance: float = TOLERANCE,
    years: int | None = None,
    seed: int = 1,
) -> AggregateLoss:
    """A year's claims on one side. Premiums, those for reinstatements too, are on none.

    `tolerance` is the relative error to which a grid is refined; `years` and `seed` serve a
    simulation. The result says which method it used, and why if not the one asked for.
    """
    return _loss(model, side, method, tolerance, _sampler(model, years, seed))


def aggregate_sides(
    model: RiskModel,
    method: Method = "fft",
    years: int | None = None,
    seed: int = 1,
    sides: Sequence[Side] = get_args(Side),
) -> dict[Side, AggregateLoss]:
    """Gross, ceded and net, with one sample of years for all that are simulated."""
    sample = _sampler(model, years, seed)
    loss = cache(lambda side: _loss(model, side, method, TOLERANCE, sample))
    return {
        side: loss("gross" if side == "net" and not model.programme else side) for side in sides
    }


def net_with_reinstatements(model: RiskModel, years: int, seed: int) -> AggregateLoss:
    """A year's net claims plus the reinstatement premiums that they set off, in a priced model."""
    expected = sum(price.expected_reinstatement_premiums for price in model.prices)
    if not expected:
        return aggregate_loss(model, "net", years=years, seed=seed)
    sample = simulate_years(model, years, seed)
    mean = weighted_sum((1, _mean(model, "net")), (1, Estimate(expected)))
    counts = Counts.of(model.occurrences) or Counts(model.occurrences.rate)
    known = Known(mean, _tail(model, "net", _share_of_vast_claim(model, "net")), counts)
    return SimulatedLoss(sample.cost(model.prices), known, ())


def _sampler(model: RiskModel, years: int | None, seed: int) -> Callable[[], YearlyTotals]:
    count = years_worth(_SIMULATED_CLAIMS, model) if years is None else years
    return cache(lambda: simulate_years(model, count, seed))


def _loss(
    model: RiskModel,
    side: Side,
    method: Method,
    tolerance: float,
    sample: Callable[[], YearlyTotals],
) -> AggregateLoss:
    if not math.isfinite(model.claims.mean):
        raise NoSolverError("The mean claim is infinite, and so is the cost of a year.")
    counts, total = Counts.of(model.occurrences), side_of(model, side)
    if total is not None and total.parts.mean == 0:
        counts, method = Counts(model.occurrences.rate), "fft" if counts is None else method
    exact = None
    if counts is not None and total is not None:
        lattice: Method = "fft" if method == "simulation" else method
        exact = NumericalLoss(total.parts, counts, total.annual, lattice, tolerance)
        if method != "simulation":
            return exact
    totals, share = getattr(sample(), side), _share_of_vast_claim(model, side)
    known = Known(
        mean=_mean(model, side) if exact is None else exact.mean,
        tail=_tail(model, side, share),
        counts=counts or Counts(model.occurrences.rate),
        exact=exact,
        gross=(sample().gross, aggregate_loss(model), share) if counts and share else None,
    )
    return SimulatedLoss(
        totals, known, () if exact else (_why_simulated(model, side, totals.size),)
    )


def _mean(model: RiskModel, side: Side) -> Estimate:
    """From the treaties' expected recoveries, so that gross = ceded + net to the last digit."""
    count = first_year_count(model.occurrences)
    gross = (model.expected_claims / model.occurrences.rate, count)
    if side == "gross":
        return weighted_sum(gross)
    ceded = weighted_sum(*((1, found) for found in expected_recoveries(model, count.value)))
    return ceded if side == "ceded" else weighted_sum(gross, (-1, ceded))


def _share_of_vast_claim(model: RiskModel, side: Side) -> float:
    """What falls on this side of a claim far above every retention and limit; 0 if none can be."""
    if math.isfinite(model.claims.support[1]):
        return 0.0
    vast = 1e100
    kept = float(model.programme.settle(np.array([vast])).net[0]) / vast
    return round({"gross": 1.0, "ceded": 1 - kept, "net": kept}[side], 12)


def _tail(model: RiskModel, side: Side, share: float) -> Severity | None:
    return (model.occurrence_severity(side) or model.claims.scaled(share)) if share else None


def _why_simulated(model: RiskModel, side: Side, years: int) -> str:
    if Counts.of(model.occurrences) is None:
        return (
            f"Renewal counts have no closed form, so {years:,} years were simulated. Each starts"
            " just after a claim, as a run's first year does, and so expects"
            f" {number(first_year_count(model.occurrences).value, 6)} where the long run has"
            f" {number(model.occurrences.rate, 6)} a year."
        )
    return (
        f"Under these annual terms the {side} total depends on more than one sum of claims, so"
        f" {years:,} years were simulated."
    )
