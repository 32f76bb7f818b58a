"""Chooses how a year's total is found: on a lattice where that is exact, else by simulation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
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
from ruinlab.compound.years import controlled_mean, first_year_count, simulate_years, years_worth
from ruinlab.errors import NoSolverError
from ruinlab.formatting import number
from ruinlab.model import Company, Floats, Line, Programme, RiskModel, Side
from ruinlab.model.features import ATTRITIONAL, ONE_LINE, RESERVES, UNCERTAINTY, Support
from ruinlab.simulation.yearly import LineYears, YearlyTotals

SUPPORT = Support("A year's distribution", *ONE_LINE, ATTRITIONAL, RESERVES, UNCERTAINTY)
TOLERANCE = 1e-4
_SIMULATED_CLAIMS = 2e7


def aggregate_loss(
    model: RiskModel | Line,
    side: Side = "gross",
    method: Method = "fft",
    tolerance: float = TOLERANCE,
    years: int | None = None,
    seed: int = 1,
) -> AggregateLoss:
    """A year's losses on one side. Premiums, reinstatement premiums and reserves are on none.

    `tolerance` is the relative error to which a grid is refined; `years` and `seed` serve a
    simulation. The result says which method it used, and why if not the one asked for.
    """
    return _losses(model, method, tolerance, years, seed)(side)


def aggregate_sides(
    model: RiskModel | Line,
    method: Method = "fft",
    years: int | None = None,
    seed: int = 1,
    sides: Sequence[Side] = get_args(Side),
) -> dict[Side, AggregateLoss]:
    """Gross, ceded and net, with one sample of years for all that are simulated."""
    loss = cache(_losses(model, method, TOLERANCE, years, seed))
    return {s: loss("gross" if s == "net" and not model.programme else s) for s in sides}


def net_with_reinstatements(model: RiskModel | Line, years: int, seed: int) -> AggregateLoss:
    """A stationary year's net losses and the reinstatement premiums that they set off."""
    model = _simplest(model)
    expected = sum(price.expected_reinstatement_premiums for price in model.prices)
    if isinstance(model, RiskModel) and Counts.of(model.occurrences):
        if not expected:
            return aggregate_loss(model, "net", years=years, seed=seed)
        mean = weighted_sum((1, _mean(model, "net")), (1, Estimate(expected)))
        cost = simulate_years(model, years, seed).cost(model.prices)
        return SimulatedLoss(cost, _known(model, "net", mean), ())
    line = model if isinstance(model, Line) else Company.of(model).lines[0]
    sample = simulate_years(line, years, seed)
    cost = sample.cost(line.prices)
    mean = controlled_mean(cost, sample.gross, Estimate(line.expected_claims))
    return SimulatedLoss(cost, _known_of_line(line, "net", mean), ())


def shares_of_vast_claim(programme: Programme) -> tuple[float, Floats]:
    """What is kept of a claim far above every retention and limit, and what each treaty pays."""
    vast = 1e100
    settled = programme.settle(np.array([vast]))
    return float(settled.net[0]) / vast, np.round(settled.recoveries[:, 0] / vast, 12)


def _simplest(model: RiskModel | Line) -> RiskModel | Line:
    SUPPORT.check(model)
    if isinstance(model, Line) and not model.features & {ATTRITIONAL, UNCERTAINTY}:
        return model.claims_model or model
    return model


def _losses(
    model: RiskModel | Line, method: Method, tolerance: float, years: int | None, seed: int
) -> Callable[[Side], AggregateLoss]:
    model = _simplest(model)
    count = years_worth(_SIMULATED_CLAIMS, model) if years is None else years
    sample = cache(lambda: simulate_years(model, count, seed))

    def loss(side: Side) -> AggregateLoss:
        if isinstance(model, RiskModel):
            return _loss(model, side, method, tolerance, sample)
        shared = any(treaty.covers_attritional for treaty in model.programme.treaties)
        steady = UNCERTAINTY not in model.features
        claims = model.claims_model
        if side == "ceded" and claims and Counts.of(claims.occurrences) and steady and not shared:
            return _loss(claims, side, method, tolerance, lambda: _of_claims(sample()))
        return _line_loss(model, side, sample())

    return loss


def _of_claims(years: YearlyTotals) -> YearlyTotals:
    assert isinstance(years, LineYears)
    return replace(years, gross=years.gross - years.attritional)


def _line_loss(line: Line, side: Side, sample: YearlyTotals) -> AggregateLoss:
    gross = Estimate(line.expected_claims)
    ceded = controlled_mean(sample.ceded, sample.gross, gross)
    mean = {"gross": gross, "ceded": ceded, "net": weighted_sum((1, gross), (-1, ceded))}[side]
    parts = sorted(line.features & {ATTRITIONAL, UNCERTAINTY})
    note = (
        f"The line's year includes its {' and '.join(parts)}, so {sample.gross.size:,} stationary"
        " years were simulated."
    )
    known = _known_of_line(line, side, mean)
    return SimulatedLoss(getattr(sample, side), known, (note,) if parts else ())


def _known_of_line(line: Line, side: Side, mean: Estimate) -> Known:
    """A lognormal total has no exponential moment, nor has a sum with a lognormal factor on it."""
    claims, small, unsure = line.claims_model, line.attritional, line.uncertainty
    known = _known(claims, side, mean) if claims else Known(mean, None, Counts(0.0))
    shared = Programme(tuple(t for t in line.programme.treaties if t.covers_attritional))
    kept, _ = shares_of_vast_claim(shared)
    share = {"gross": 1.0, "ceded": 1 - kept, "net": kept}[side]
    on_small = (
        small
        and share > 1e-12
        and (unsure.size or (small.distribution == "lognormal" and small.cv))
    )
    on_count = unsure.rate and (kept > 1e-12 or side != "net")
    return replace(known, heavy=bool(on_small or on_count or (unsure.size and known.tail)))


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
    known = _known(model, side, _mean(model, side) if exact is None else exact.mean)
    if counts and (share := _share_of_vast_claim(model, side)):
        known = replace(known, gross=(sample().gross, aggregate_loss(model), share))
    totals = getattr(sample(), side)
    notes = () if exact else (_why_simulated(model, side, totals.size),)
    return SimulatedLoss(totals, replace(known, exact=exact), notes)


def _known(model: RiskModel, side: Side, mean: Estimate) -> Known:
    tail = None
    if share := _share_of_vast_claim(model, side):
        tail = model.occurrence_severity(side) or model.claims.scaled(share)
    return Known(mean, tail, Counts.of(model.occurrences) or Counts(model.occurrences.rate))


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
    kept, _ = shares_of_vast_claim(model.programme)
    return round({"gross": 1.0, "ceded": 1 - kept, "net": kept}[side], 12)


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
