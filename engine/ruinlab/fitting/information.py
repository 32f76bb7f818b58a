"""The Cramér–Rao bound: the least standard errors that unbiased estimates could have."""

from typing import Any

import numpy as np
from scipy.special import expit

from ruinlab.fitting.coordinates import Coordinates, flatten, keyed_like
from ruinlab.fitting.fits import Fit
from ruinlab.fitting.likelihood import delta_errors
from ruinlab.fitting.newton import jacobian
from ruinlab.model import Floats

# Nodes in the log-odds of the fitted law, where the trapezoidal rule converges fast.
_LOG_ODDS, _SPACING = np.linspace(-27, 27, 1081, retstep=True)
_NEGLIGIBLE_ENDS = 1e-4


def cramer_rao_bound(fit: Fit) -> dict[str, Any]:
    """From the expected information at the fitted law, keyed as the parameters are.

    With h the hazard and G(x) the share of policies whose limit is above x, one claim carries
    I = E[∇ln h(X)·∇ln h(X)ᵀ·G(X) | X ≥ known_from]. None where the fit has no true maximum, or
    the integral does not settle, as for a GPD whose shape is near −1/2 or below.
    """
    if not fit.at_maximum:
        return keyed_like(fit.law, None)
    space, tails = Coordinates(fit.law), expit(_LOG_ODDS)
    amounts = fit.law.isf(tails * fit.law.sf(fit.sample.known_from))
    weights = tails * (1 - tails) * _SPACING * fit.sample.share_within_limit(amounts)

    def log_hazards(point: Floats) -> Floats:
        law = space.law_at(point)
        return law.logpdf(amounts) - law.logsf(amounts)

    with np.errstate(invalid="ignore"):
        scores = jacobian(log_hazards, space.origin)
    usable = np.isfinite(scores).all(axis=1)
    scores, weights = scores[usable], weights[usable]
    information = scores.T @ (scores * weights[:, None])
    ends = (scores[[0, -1]] ** 2).T @ weights[[0, -1]] / _SPACING
    settled = np.all(ends < _NEGLIGIBLE_ENDS * np.diag(information))
    if not settled or np.linalg.eigvalsh(information)[0] <= 0:
        return keyed_like(fit.law, None)
    slopes = jacobian(lambda point: flatten(space.law_at(point)), space.origin)
    return keyed_like(fit.law, delta_errors(slopes, fit.sample.count * information))
