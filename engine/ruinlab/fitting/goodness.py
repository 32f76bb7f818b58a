"""How good a fit is: its distances from the claims, and the Cramér–Rao bound on its errors.

F is the fitted distribution function and Fₙ the claims' own. Both are conditional on `seen_from`.
With censoring Fₙ is Kaplan and Meier's, and the distances reach only to the largest claim. The
parameters came from the same claims, so the tables of p-values do not apply, and none are given.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ruinlab.fitting.coordinates import Coordinates, flatten, keyed_like
from ruinlab.fitting.fits import Fit
from ruinlab.fitting.likelihood import delta_errors
from ruinlab.fitting.newton import jacobian
from ruinlab.fitting.sample import Sample
from ruinlab.model import Floats, Severity

# The integral stops at this tail probability, and has settled if its last two decades add little.
_LAST_TAIL = 1e-12
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Goodness:
    kolmogorov_smirnov: float
    """sup |Fₙ − F|."""
    anderson_darling: float
    """n·∫ (Fₙ − F)² / (F·(1 − F)) dF. Claims at F's very start, where it is infinite, are
    left out of it."""
    two_norm: float
    """(∫ (Fₙ − F)² dF)^½, in any unit of money. Its square times n is Cramér–von Mises's W²."""
    at_start: int
    """How many claims Anderson–Darling left out."""


def goodness_of(fit: Fit) -> Goodness:
    sample = fit.sample
    start = max(sample.seen_from, fit.severity.support[0])
    log_tails, survival = _steps(fit.severity, sample)
    tails = np.exp(log_tails)
    left, right = tails[:-1] - survival, tails[1:] - survival
    inside = sample.above(start)
    steps = (log_tails, survival) if inside.count == sample.count else _steps(fit.severity, inside)
    return Goodness(
        float(max(np.abs(left).max(), np.abs(right).max())),
        inside.count * _weighted_distance(*steps),
        math.sqrt(np.sum((left - right) * (left**2 + left * right + right**2)) / 3),
        sample.count - inside.count,
    )


def cramer_rao_bound(fit: Fit) -> dict[str, Any]:
    """From the expected information at the fitted severity, keyed as the parameters are.

    With h the hazard and G(x) the share of policies whose limit is above x, one claim carries
    I = E[∇ln h(X)·∇ln h(X)ᵀ·G(X) | X ≥ d], averaged over the claims' thresholds d. None where the
    fit has no true maximum, or the integral does not settle, as for a GPD of shape −1/2 or below.
    """
    if not fit.at_maximum:
        return keyed_like(fit.severity, None)
    space, observed = Coordinates(fit.severity), fit.severity.known_from(fit.sample.known_from)
    starts = fit.sample.starts
    jumps = np.append(
        fit.sample.condensed.censored.values, starts.values if fit.sample.years else []
    )
    amounts, weights = observed.quadrature(jumps)
    if fit.sample.years:
        listing = np.cumsum(starts.counts / starts.count / observed.sf(starts.values))
        weights = weights * np.append(0, listing)[np.searchsorted(starts.values, amounts)]
    weights = weights * fit.sample.share_within_limit(amounts)
    tails = observed.sf(amounts)

    def log_hazards(point: Floats) -> Floats:
        severity = space.severity_at(point)
        return severity.logpdf(amounts) - severity.logsf(amounts)

    with np.errstate(invalid="ignore"):
        scores = jacobian(log_hazards, space.origin)
    usable = np.isfinite(scores).all(axis=1) & (tails > _LAST_TAIL)
    scores, weights, tails = scores[usable], weights[usable], tails[usable]
    information = scores.T @ (scores * weights[:, None])
    far = tails < 100 * tails.min()
    settled = np.all(weights[far] @ scores[far] ** 2 < _NEGLIGIBLE * np.diag(information))
    if not settled or np.linalg.eigvalsh(information)[0] <= 0:
        return keyed_like(fit.severity, None)
    slopes = jacobian(lambda point: flatten(space.severity_at(point)), space.origin)
    return keyed_like(fit.severity, delta_errors(slopes, fit.sample.count * information))


def _steps(severity: Severity, sample: Sample) -> tuple[Floats, Floats]:
    """ln(1 − F) at the ends of the steps of Fₙ, and 1 − Fₙ on each step."""
    survival = np.append(1.0, sample.survival)
    last = math.inf if survival[-1] == 0 else sample.amounts.values[-1]
    ends = np.concatenate([[sample.seen_from], sample.exact.values, [last]])
    log_tails = severity.logsf(ends)
    return np.minimum(log_tails - log_tails[0], 0.0), survival


def _weighted_distance(log_tails: Floats, survival: Floats) -> float:
    """Anderson and Darling's integral, which is exact on each step."""
    with np.errstate(divide="ignore", invalid="ignore"):
        upper = np.where(survival > 0, -np.diff(log_tails), 0.0)
        lower = np.where(survival < 1, np.diff(np.log(-np.expm1(log_tails))), 0.0)
    total = survival**2 @ upper + (1 - survival) ** 2 @ lower + np.expm1(log_tails[-1])
    return math.inf if math.isnan(total) else float(total)
