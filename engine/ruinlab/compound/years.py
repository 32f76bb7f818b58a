"""A year under any arrivals: how many claims it brings, and means over simulated years."""

import math

import numpy as np

from ruinlab.compound.counts import Counts
from ruinlab.compound.estimate import Estimate, refine
from ruinlab.compound.lattice import cell_survival, renewal_sum
from ruinlab.errors import RuinlabError
from ruinlab.model import Arrivals, Company, Floats, Line, RiskModel, Severity
from ruinlab.simulation.yearly import YearlyTotals, company_years, yearly_totals

FEWEST_YEARS, MOST_YEARS = 2_000, 10_000_000
_MOST_CLAIMS = 10**10


def years_worth(claims: float, model: RiskModel | Line) -> int:
    """The number of years that holds about this many claims, within reason."""
    return int(np.clip(round(claims / _rate(model), -3), FEWEST_YEARS, 1_000_000))


def simulate_years(model: RiskModel | Line, years: int, seed: int) -> YearlyTotals:
    """A line's years are stationary."""
    if not FEWEST_YEARS <= years <= MOST_YEARS:
        raise RuinlabError(
            f"Simulate from {FEWEST_YEARS:,} to {MOST_YEARS:,} years, not {years:,}."
        )
    if years * _rate(model) > _MOST_CLAIMS:
        raise RuinlabError(
            f"{years:,} years of {_rate(model):,.0f} claims are more than the"
            f" {_MOST_CLAIMS:,} claims that are simulated at once; take fewer years, or the FFT."
        )
    if isinstance(model, Line):
        return company_years(Company((model,)), range(years), seed)[0]
    return yearly_totals(model, years, seed)


def _rate(model: RiskModel | Line) -> float:
    claims = model.claims if isinstance(model, Line) else model
    return claims.arrivals.rate if claims else 1.0


def controlled_mean(values: Floats, control: Floats, control_mean: Estimate) -> Estimate:
    """The mean of `values`, corrected by how far the sample's mean of `control` is from the truth.

    With a heavy tail this restores the largest years, which a sample nearly always lacks.
    """
    deviations = control - control.mean()
    spread = float(deviations @ deviations)
    slope = float(deviations @ values) / spread if spread > 0 else 0.0
    residuals = values - slope * (control - control_mean.value)
    error = math.hypot(residuals.std(ddof=1) / math.sqrt(values.size), slope * control_mean.error)
    return Estimate(max(float(residuals.mean()), 0.0), error)


def first_year_count(arrivals: Arrivals) -> Estimate:
    """E[N]. A renewal process that starts at an arrival only settles to its rate later on."""
    if arrivals.wait is None or arrivals.is_poisson:
        return Estimate(arrivals.rate)
    return _over_arrivals(arrivals.wait, 0.0)


def chance_of_claim_above(model: RiskModel, amount: float) -> float:
    """The chance that a year has at least one gross claim above this amount."""
    share = float(model.claims.sf(amount))
    if model.listing is not None:
        above = model.listing.by_occurrence((model.listing.amounts > amount).astype(float))
        share = float((above > 0).mean())
    arrivals = model.occurrences
    if (counts := Counts.of(arrivals)) is not None:
        return counts.chance_of_any(share)
    assert arrivals.wait is not None
    return min(share * _over_arrivals(arrivals.wait, share).value, 1.0)


def _over_arrivals(wait: Severity, stopping: float) -> Estimate:
    """Σ (1 − stopping)^(n − 1)·P(N ≥ n): the claims up to the first of a kind, within the year."""

    def count(cells: int) -> float:
        # A lattice's running sum at a node stands for the true one half a step further on.
        return renewal_sum(cell_survival(wait, 1 / (cells - 0.5), cells), stopping)[-1]

    found = refine(count, range(4096, 2**18), tolerance=1e-7, noise=1e-13)
    return Estimate(max(found.value, 0.0), found.error)
