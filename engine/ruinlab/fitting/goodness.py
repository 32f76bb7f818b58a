"""How far a fitted distribution function F lies from the claims' own, Fₙ.

Both are conditional on `known_from`. With censoring Fₙ is Kaplan and Meier's, and the distances
reach only to the largest claim. The parameters came from the same claims, so the tables of
p-values for these statistics do not apply, and none are given.
"""

import math
from dataclasses import dataclass

import numpy as np

from ruinlab.fitting.fits import Fit
from ruinlab.fitting.sample import Sample
from ruinlab.model import Floats, Severity


@dataclass(frozen=True)
class Goodness:
    kolmogorov_smirnov: float
    """sup |Fₙ − F|."""
    anderson_darling: float
    """n·∫ (Fₙ − F)² / (F·(1 − F)) dF. Claims at the law's very start, where it is infinite, are
    left out of it."""
    two_norm: float
    """(∫ (Fₙ − F)² dF)^½, in any unit of money. Its square times n is Cramér–von Mises's W²."""
    at_start: int
    """How many claims Anderson–Darling left out."""


def goodness_of(fit: Fit) -> Goodness:
    sample = fit.sample
    start = max(sample.known_from, fit.law.support[0])
    log_tails, survival = _steps(fit.law, sample)
    tails = np.exp(log_tails)
    left, right = tails[:-1] - survival, tails[1:] - survival
    inside = sample.above(start)
    steps = (log_tails, survival) if inside.count == sample.count else _steps(fit.law, inside)
    return Goodness(
        float(max(np.abs(left).max(), np.abs(right).max())),
        inside.count * _weighted_distance(*steps),
        math.sqrt(np.sum((left - right) * (left**2 + left * right + right**2)) / 3),
        sample.count - inside.count,
    )


def _steps(law: Severity, sample: Sample) -> tuple[Floats, Floats]:
    """ln(1 − F) at the ends of the steps of Fₙ, and 1 − Fₙ on each step."""
    survival = np.append(1.0, sample.survival)
    last = math.inf if survival[-1] == 0 else sample.amounts.values[-1]
    ends = np.concatenate([[sample.known_from], sample.exact.values, [last]])
    log_tails = law.logsf(ends)
    return np.minimum(log_tails - log_tails[0], 0.0), survival


def _weighted_distance(log_tails: Floats, survival: Floats) -> float:
    """Anderson and Darling's integral, which is exact on each step."""
    with np.errstate(divide="ignore", invalid="ignore"):
        upper = np.where(survival > 0, -np.diff(log_tails), 0.0)
        lower = np.where(survival < 1, np.diff(np.log(-np.expm1(log_tails))), 0.0)
    total = survival**2 @ upper + (1 - survival) ** 2 @ lower + np.expm1(log_tails[-1])
    return math.inf if math.isnan(total) else float(total)
