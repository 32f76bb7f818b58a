"""Where the search for each family's likeliest severity begins."""

import math
from contextlib import suppress

import numpy as np

from ruinlab.errors import DataError
from ruinlab.fitting.coordinates import free_parameters
from ruinlab.fitting.exponential_mixture import likeliest_mixtures
from ruinlab.fitting.likelihood import Likeliest, closed_form, log_likelihood, maximise
from ruinlab.fitting.sample import Sample
from ruinlab.model import Hyperexponential, Severity

# A further exponential that adds less than this to the log-likelihood is not there.
_LEAST_GAIN = 1e-4


def estimate(family: type[Severity], sample: Sample, threshold: float | None = None) -> Likeliest:
    """The likeliest severity of a family whose parameters are plain numbers."""
    free = free_parameters(family)
    _require_amounts(sample, len(free))
    unit = sample.amounts.median
    log_mean, log_sd = sample.condensed.in_units_of(unit).amounts.log_moments()
    held = _held_start(family, sample, threshold)
    middles = {name: _inside(*bounds) for name, bounds in free.items()}
    guess = {**middles, **family.starting_guess(log_mean, log_sd or 1.0), **dict.fromkeys(held, 1)}
    start = family.model_validate(guess).scaled(unit).model_copy(update=held)
    return maximise(_within_reach(start, sample), sample, unit)


def estimate_mixture(sample: Sample, exponentials: int) -> Likeliest:
    """The likeliest mixture of this many exponentials, or of fewer where more add nothing.

    EM finds the neighbourhood, where it then crawls; Newton's method finishes.
    """
    _require_amounts(sample, 1)
    unit, claims = sample.amounts.median, sample.condensed
    best: Likeliest | None = None
    reached = -math.inf
    for parts in range(1, min(exponentials, (len(sample.exact.values) + 1) // 2) + 1):
        with np.errstate(all="ignore"):
            found = likeliest_mixtures(claims.in_units_of(unit), parts)
        for parameters in found:
            start = Hyperexponential.model_validate(parameters).scaled(unit)
            with suppress(ValueError):  # a part ran off to a rate of 0 or infinity
                candidate = maximise(start, sample, unit)
                value = log_likelihood(candidate.severity, claims)
                if candidate.standard_errors is not None and value > reached + _LEAST_GAIN:
                    best, reached = candidate, value
    if best is None:
        raise DataError("no mixture of exponentials has a finite likelihood for these claims")
    return _smallest_claims_first(best)


def estimate_again(severity: Severity, sample: Sample) -> Severity:
    """The likeliest severity of this one's family, for claims much like its own."""
    if (formula := closed_form(severity, sample)) is not None:
        return formula
    return _smallest_claims_first(maximise(severity, sample, sample.amounts.median)).severity


def _require_amounts(sample: Sample, parameters: int) -> None:
    distinct = len(sample.exact.values)
    if distinct < parameters:
        which = " that are not censored" if sample.censored.count else ""
        raise DataError(
            f"it needs at least {parameters} different amounts{which}, and has {distinct}"
        )
    if sample.amounts.values[-1] <= sample.known_from:
        raise DataError("no claim is above known_from")


def _held_start(
    family: type[Severity], sample: Sample, threshold: float | None
) -> dict[str, float]:
    """A required start is where the claims start; an optional one is the threshold."""
    key = family.start_parameter
    if key is None:
        return {}
    field = family.model_fields[key]
    if not field.is_required():
        return {key: field.default if threshold is None else threshold}
    start = sample.known_from or float(sample.exact.values[0])
    if sample.amounts.values[-1] <= start:
        raise DataError("it needs at least 2 different amounts, and has 1")
    return {key: start}


def _inside(low: float, high: float) -> float:
    if low < 1 < high:
        return 1.0
    return (low + high) / 2 if math.isfinite(high - low) else min(low + 1, high - 1, key=abs)


def _within_reach(severity: Severity, sample: Sample) -> Severity:
    """The guess, stretched for as long as that makes the claims likelier.

    One far-out claim can leave a light-tailed guess so unlikely that no slope can be read there.
    """
    if severity.start_parameter:
        return severity
    value = log_likelihood(severity, sample.condensed)
    for _ in range(200):
        wider = severity.scaled(4.0)
        reached = log_likelihood(wider, sample.condensed)
        if reached < value + 0.1 * sample.count and math.isfinite(value):
            break
        severity, value = wider, reached
    return severity


def _smallest_claims_first(found: Likeliest) -> Likeliest:
    """A mixture's parts in a fixed order, so that two fits can be compared part by part."""
    if not isinstance(found.severity, Hyperexponential):
        return found
    weights, rates = np.array(found.severity.weights), np.array(found.severity.rates)
    order, errors = np.argsort(-rates), found.standard_errors
    severity = Hyperexponential(weights=weights[order].tolist(), rates=rates[order].tolist())
    return Likeliest(severity, None if errors is None else errors.reshape(2, -1)[:, order].ravel())
