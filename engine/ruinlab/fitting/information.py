"""The Cramér–Rao bound: the least standard errors that unbiased estimates could have."""

from typing import Any

import numpy as np

from ruinlab.fitting.coordinates import Coordinates, flatten, keyed_like
from ruinlab.fitting.fits import Fit
from ruinlab.fitting.likelihood import delta_errors
from ruinlab.fitting.newton import jacobian
from ruinlab.model import Floats

# The integral stops at this tail probability, and has settled if its last two decades add little.
_LAST_TAIL = 1e-12
_NEGLIGIBLE = 1e-3


def cramer_rao_bound(fit: Fit) -> dict[str, Any]:
    """From the expected information at the fitted law, keyed as the parameters are.

    With h the hazard and G(x) the share of policies whose limit is above x, one claim carries
    I = E[∇ln h(X)·∇ln h(X)ᵀ·G(X) | X ≥ known_from]. None where the fit has no true maximum, or
    the integral does not settle, as for a GPD whose shape is near −1/2 or below.
    """
    if not fit.at_maximum:
        return keyed_like(fit.law, None)
    space, observed = Coordinates(fit.law), fit.law.known_from(fit.sample.known_from)
    amounts, weights = observed.quadrature(fit.sample.condensed.censored.values)
    weights = weights * fit.sample.share_within_limit(amounts)
    tails = observed.sf(amounts)

    def log_hazards(point: Floats) -> Floats:
        law = space.law_at(point)
        return law.logpdf(amounts) - law.logsf(amounts)

    with np.errstate(invalid="ignore"):
        scores = jacobian(log_hazards, space.origin)
    usable = np.isfinite(scores).all(axis=1) & (tails > _LAST_TAIL)
    scores, weights, tails = scores[usable], weights[usable], tails[usable]
    information = scores.T @ (scores * weights[:, None])
    far = tails < 100 * tails.min()
    settled = np.all(weights[far] @ scores[far] ** 2 < _NEGLIGIBLE * np.diag(information))
    if not settled or np.linalg.eigvalsh(information)[0] <= 0:
        return keyed_like(fit.law, None)
    slopes = jacobian(lambda point: flatten(space.law_at(point)), space.origin)
    return keyed_like(fit.law, delta_errors(slopes, fit.sample.count * information))
