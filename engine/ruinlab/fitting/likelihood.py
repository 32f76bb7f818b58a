"""The likelihood of claims that are truncated on the left and censored on the right."""

import math
from dataclasses import dataclass

import numpy as np

from ruinlab.fitting.coordinates import Coordinates, flatten
from ruinlab.fitting.newton import climb, jacobian
from ruinlab.fitting.sample import Sample
from ruinlab.model import Exponential, Floats, Lognormal, Pareto, Severity

# A fit must leave at least this, e^−200, of its probability above `known_from`: the rest of the
# engine divides by it, and needs digits left for the tail.
_LEAST_LOG_SHARE = -200.0


@dataclass(frozen=True, eq=False)
class Likeliest:
    """The likeliest severity found. `standard_errors` is None where that is not a true maximum."""

    severity: Severity
    standard_errors: Floats | None


def log_likelihood(severity: Severity, sample: Sample) -> float:
    """Σ ln f(x) over exact claims + Σ ln S(x) over censored ones − Σ ln S(d) over all claims.

    d is the amount from which a claim's year lists claims.
    """
    total = sample.exact.sum(severity.logpdf(sample.exact.values))
    if sample.censored.count:
        total += sample.censored.sum(severity.logsf(sample.censored.values))
    if sample.known_from:
        log_shares = severity.logsf(sample.starts.values)
        total -= sample.starts.sum(log_shares) if log_shares[-1] > _LEAST_LOG_SHARE else math.inf
    return total if total < math.inf else -math.inf


def closed_form(severity: Severity, sample: Sample) -> Severity | None:
    """The likeliest severity of this one's family, where a formula gives it."""
    every, exact, starts = sample.amounts, sample.exact, sample.starts
    if type(severity) is Exponential:
        excess, unlisted = (x.sum(x.values - sample.known_from) for x in (every, starts))
        return Exponential(mean=(excess - unlisted) / exact.count)
    if type(severity) is Pareto:
        least = severity.minimum
        logs, unlisted = (x.sum(np.log(np.maximum(x.values / least, 1.0))) for x in (every, starts))
        return Pareto(shape=exact.count / (logs - unlisted), minimum=least)
    if type(severity) is Lognormal and not sample.known_from and not sample.censored.count:
        mu, sigma = exact.log_moments()
        return Lognormal(mu=mu, sigma=sigma)
    return None


def maximise(start: Severity, sample: Sample, unit: float) -> Likeliest:
    """The likeliest severity of the family of `start`, found from there.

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
            severity = space.severity_at(point).model_copy(update=held_in_units)
            return log_likelihood(severity, claims) / claims.count
        except (ArithmeticError, ValueError):  # far out, a parameter rounds to 0 or to infinity
            return -math.inf

    def in_money(point: Floats) -> Severity:
        return space.severity_at(point).scaled(unit).model_copy(update=held)

    with np.errstate(all="ignore"):
        maximum = climb(mean_log_likelihood, space.origin)
    severity = formula or in_money(maximum.point)
    if maximum.curvature is None:
        return Likeliest(severity, None)
    slopes = jacobian(lambda point: flatten(in_money(point)), maximum.point)
    return Likeliest(severity, delta_errors(slopes, sample.count * maximum.curvature))


def delta_errors(slopes: Floats, information: Floats) -> Floats:
    """The standard errors of quantities with these slopes in the coordinates: the delta method."""
    sizes = np.maximum(np.abs(slopes).max(axis=1), np.finfo(float).tiny)
    directions = slopes / sizes[:, None]
    return sizes * np.sqrt(np.diag(directions @ np.linalg.solve(information, directions.T)))
