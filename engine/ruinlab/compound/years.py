"""Simulated years: how many to take, and means over them with their standard errors."""

import math

import numpy as np

from ruinlab.compound.estimate import Estimate
from ruinlab.errors import RuinlabError
from ruinlab.model import Floats, RiskModel
from ruinlab.simulation import YearlyTotals, yearly_totals

FEWEST_YEARS, MOST_YEARS = 2_000, 10_000_000
_MOST_CLAIMS = 10**10


def years_worth(claims: float, model: RiskModel) -> int:
    """The number of years that holds about this many claims, within reason."""
    return int(np.clip(round(claims / model.arrivals.rate, -3), FEWEST_YEARS, 1_000_000))


def simulate_years(model: RiskModel, years: int, seed: int) -> YearlyTotals:
    if not FEWEST_YEARS <= years <= MOST_YEARS:
        raise RuinlabError(
            f"Simulate from {FEWEST_YEARS:,} to {MOST_YEARS:,} years, not {years:,}."
        )
    if years * model.arrivals.rate > _MOST_CLAIMS:
        raise RuinlabError(
            f"{years:,} years of {model.arrivals.rate:,.0f} claims are more than the"
            f" {_MOST_CLAIMS:,} claims that are simulated at once; take fewer years, or the FFT."
        )
    return yearly_totals(model, years, seed)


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
