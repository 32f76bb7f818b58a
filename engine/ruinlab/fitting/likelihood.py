"""The likelihood of claims that are truncated on the left and censored on the right."""

import math
from dataclasses import dataclass

import numpy as np

from ruinlab.fitting.closed_forms import closed_form
from ruinlab.fitting.coordinates import Coordinates, flatten
from ruinlab.fitting.newton import climb, jacobian
from ruinlab.fitting.sample import Sample
from ruinlab.model import Floats, Severity

# A law must leave at least this, e^−200, of its probability above `known_from`: the rest of the
# engine divides by it, and needs digits left for the tail.
_LEAST_LOG_SHARE = -200.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """The likeliest law found. `standard_errors` is None where that is not a true maximum."""

    law: Severity
    standard_errors: Floats | None


def log_likelihood(law: Severity, sample: Sample) -> float:
    """Σ ln f(x) over exact claims + Σ ln S(x) over censored ones − n·ln S(known_from)."""
    total = sample.exact.sum(law.logpdf(sample.exact.values))
    if sample.censored.count:
        total += sample.censored.sum(law.logsf(sample.censored.values))
    if sample.known_from:
        log_share = float(law.logsf(sample.known_from))
        total -= sample.count * log_share if log_share > _LEAST_LOG_SHARE else math.inf
    return total if total < math.inf else -math.inf


def maximise(start: Severity, sample: Sample, unit: float) -> Estimate:
    """The likeliest law of the family of `start`, found from there.

    The climb is made in `unit`s of money, so that its every step is the same in any currency.
    The errors are from the observed Fisher information, minus the Hessian at the maximum.
    """
    formula = closed_form(start, sample)
    space = Coordinates((formula or start).scaled(1 / unit))
    claims = sample.condensed.in_units_of(unit)
    held = {key: getattr(start, key) for key in [start.start_parameter] if key}
    held_in_units = {key: value / unit for key, value in held.items()}

    def mean_log_likelihood(point: Floats) -> float:
        try:
            law = space.law_at(point).model_copy(update=held_in_units)
            return log_likelihood(law, claims) / claims.count
        except (ArithmeticError, ValueError):  # far out, a parameter rounds to 0 or to infinity
            return -math.inf

    def in_money(point: Floats) -> Severity:
        return space.law_at(point).scaled(unit).model_copy(update=held)

    with np.errstate(all="ignore"):
        summit = climb(mean_log_likelihood, space.origin)
    law = formula or in_money(summit.point)
    if summit.curvature is None:
        return Estimate(law, None)
    slopes = jacobian(lambda point: flatten(in_money(point)), summit.point)
    return Estimate(law, delta_errors(slopes, sample.count * summit.curvature))


def delta_errors(slopes: Floats, information: Floats) -> Floats:
    """The standard errors of quantities with these slopes in the coordinates: the delta method."""
    sizes = np.maximum(np.abs(slopes).max(axis=1), np.finfo(float).tiny)
    directions = slopes / sizes[:, None]
    return sizes * np.sqrt(np.diag(directions @ np.linalg.solve(information, directions.T)))
