"""Chooses how a year's total is found: on a lattice where that is exact, else by simulation."""

import math
from collections.abc import Callable
from functools import cache
from typing import get_args

import numpy as np

from ruinlab.aggregate.counts import Counts
from ruinlab.aggregate.estimate import Estimate, weighted_sum
from ruinlab.aggregate.frequency import first_year_count
from ruinlab.aggregate.loss import AggregateLoss, Method
from ruinlab.aggregate.numerical import NumericalLoss
from ruinlab.aggregate.sides import side_of
from ruinlab.aggregate.simulated import Known, SimulatedLoss
from ruinlab.aggregate.treaty_prices import expectations
from ruinlab.aggregate.years import simulate_years, years_worth
from ruinlab.errors import NoSolverError
from ruinlab.formatting import number
from ruinlab.model import ClaimLaw, RiskModel, Side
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
    model: RiskModel, method: Method = "fft", years: int | None = None, seed: int = 1
) -> dict[Side, AggregateLoss]:
    """Gross, ceded and net, with one sample of years for all that are simulated."""
    sample = _sampler(model, years, seed)
    sides = {side: _loss(model, side, method, TOLERANCE, sample) for side in get_args(Side)}
    return sides if model.programme else {**sides, "net": sides["gross"]}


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
    totals = getattr(sample(), side)
    notes = () if exact is not None else (_why_simulated(model, side, totals.size),)
    mean = _mean(model, side) if exact is None else exact.mean
    known = Known(mean, _tail(model, side), counts or Counts(model.occurrences.rate), exact)
    return SimulatedLoss(totals, known, notes)


def _mean(model: RiskModel, side: Side) -> Estimate:
    """From the treaties' expected recoveries, so that gross = ceded + net to the last digit."""
    count = first_year_count(model.occurrences)
    gross = (model.expected_claims / model.occurrences.rate, count)
    if side == "gross":
        return weighted_sum(gross)
    ceded = weighted_sum(*((1, found.recoveries) for found in expectations(model, count.value)))
    return ceded if side == "ceded" else weighted_sum(gross, (-1, ceded))


def _tail(model: RiskModel, side: Side) -> ClaimLaw | None:
    """The claims, scaled to the side's share of one far above every retention and limit."""
    if math.isfinite(model.claims.support[1]):
        return None
    if side != "gross" and (law := model.occurrence_law(side)) is not None:
        return law if math.isinf(law.support[1]) else None
    enormous = 1e100
    kept = float(model.programme.settle(np.array([enormous])).net[0]) / enormous
    share = {"gross": 1.0, "ceded": 1 - kept, "net": kept}[side]
    return model.claims.scaled(share) if share > 1e-12 else None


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
