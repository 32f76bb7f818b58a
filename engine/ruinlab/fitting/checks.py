"""Whether a severity can stand for a file's claims.

A check finds something only if it is both significant and material: on a large file every fit is
significantly wrong somewhere, and on a small one every fit is far off somewhere.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from ruinlab.fitting.fits import Fit, FitError, fit_severity
from ruinlab.fitting.sample import Sample
from ruinlab.fitting.thresholds import suggested_threshold
from ruinlab.model import GeneralisedPareto, Severity

# A heavy tail's sample mean is skewed, so a normal bound would be passed too often.
_MEAN_ERRORS, _MATERIAL_MEAN = 4.0, 0.05
_TAIL_LEVEL, _MATERIAL_SPREAD = 0.001, 0.1
_HEAVY_SHAPE, _MATERIAL_CAPITAL = 0.15, 0.25
_FEWEST_FOR_A_TAIL, _FEWEST_AT_A_LIMIT = 15, 5
RETURN_PERIOD = 200


@dataclass(frozen=True)
class MissedMean:
    observed: float
    modelled: float


@dataclass(frozen=True)
class MissedTail:
    amount: float
    observed: int
    expected: float
    """The claims from that amount up."""
    spread: float
    """The standard deviation of a year's claims under the severity, over that under the file."""


def missed_mean(sample: Sample, claims: Severity, limit: float = math.inf) -> MissedMean | None:
    """Both means are limited where the policy, or the censoring, ends what can be seen."""
    seen = claims.known_from(sample.seen_from)
    cap = min(limit, sample.amounts.values[-1]) if sample.censored.count else limit
    mean, second = (observed_moment(sample, order, cap) for order in (1, 2))
    modelled = seen.limited_moment(1, cap)
    variance = min(second - mean**2, seen.limited_moment(2, cap) - min(modelled, 1e150) ** 2)
    weights = -np.diff(sample.survival, prepend=1.0)
    error = math.sqrt(max(variance, 0.0) * np.sum(weights**2 / sample.exact.counts))
    missed = abs(modelled - mean) > max(_MEAN_ERRORS * error, _MATERIAL_MEAN * mean)
    return MissedMean(mean, modelled) if missed else None


def missed_tail(sample: Sample, claims: Severity, limit: float = math.inf) -> MissedTail | None:
    """Sets the 1, 3, 10 and 30 largest claims against the Poisson number expected so far out."""
    every, starts, seen = sample.amounts, sample.starts, claims.known_from(sample.seen_from)
    reached, largest = every.count_from(every.values), float(every.values[-1])
    ranks = [rank for rank in (1, 3, 10, 30) if rank <= every.count / 5]
    amounts = np.minimum([every.values[reached >= rank][-1] for rank in ranks], limit)
    observed, lows = every.count_from(amounts), np.nextafter(starts.values, 0)
    tails = seen.sf(np.maximum(np.nextafter(amounts, 0)[:, None], lows))
    expected = tails @ (starts.counts / np.maximum(seen.sf(lows), 1e-300))
    chances = special.gammainc(observed, expected)
    if not sample.censored.count:  # Censoring alone would leave too few.
        chances = np.minimum(chances, special.gammaincc(observed + 1, expected))
        largest = max(largest, float(seen.isf(1 / every.count)))
    if not (chances < _TAIL_LEVEL).any():
        return None
    cap, k = min(limit, largest), chances.argmin()
    spread = math.sqrt(seen.limited_moment(2, cap) / observed_moment(sample, 2, cap))
    found = MissedTail(float(amounts[k]), round(observed[k]), float(expected[k]), spread)
    return found if abs(spread - 1) > _MATERIAL_SPREAD else None


def likely_limit(sample: Sample) -> float | None:
    """The largest amount, if many more claims equal it than any of those just below."""
    if sample.censored.count or len(counts := sample.exact.counts) < 2:
        return None
    piled = counts[-1] >= max(_FEWEST_AT_A_LIMIT, 3 * counts[-10:-1].max())
    return float(sample.exact.values[-1]) if piled else None


def passed_limit(sample: Sample, claims: Severity) -> float | None:
    """A year's standard deviation under the severity, over that with the `likely_limit`."""
    if (top := likely_limit(sample)) is None:
        return None
    seen = claims.known_from(sample.seen_from)
    spread = math.sqrt(seen.limited_moment(2, math.inf) / seen.limited_moment(2, top))
    return spread if spread > 1 + _MATERIAL_SPREAD else None


def rare_claims(sample: Sample, rate: float, limit: float = math.inf) -> list[float]:
    """The claim of once in `RETURN_PERIOD` years by two GPDs; none if resampling can do without.

    It cannot where that claim differs from the largest by a good part of the capital that ordinary
    variation needs. The GPD that decides starts low, so that its shape is known well.
    """
    rare = 1 / (RETURN_PERIOD * rate)
    start, errors = suggested_threshold(sample, 10), 2
    if start is None and sample.count >= _FEWEST_FOR_A_TAIL:
        # A small file proves no tail heavy, and loses the most by resampling if it is.
        start, errors = float(sample.exact.values[0]), 1
    if (wide := _tail_fit(sample, start)) is None:
        return []
    shape, error = wide.parameters["shape"], wide.standard_errors["shape"]
    if error is None or shape < max(_HEAVY_SHAPE, errors * error):
        return []

    def claim(fit: Fit, chance: float) -> float:
        share = float(sample.survival_at(fit.sample.known_from))
        return min(float(fit.severity.isf(min(chance / share, 1))), limit)

    usual, largest = claim(wide, 1 / sample.count), min(sample.amounts.values[-1], limit)
    capital = 2.58 * math.sqrt(rate * observed_moment(sample, 2, usual))
    if max(claim(wide, rare) - usual, largest - claim(wide, rare)) < _MATERIAL_CAPITAL * capital:
        return []
    fits = filter(None, [wide, _tail_fit(sample, suggested_threshold(sample))])
    return sorted(claim(fit, rare) for fit in fits)


def _tail_fit(sample: Sample, threshold: float | None) -> Fit | None:
    with suppress(FitError):
        return fit_severity(GeneralisedPareto.name, sample, threshold) if threshold else None
    return None


def observed_moment(sample: Sample, order: int, cap: float) -> float:
    """What censoring leaves beyond the last exact claim is put at the largest amount."""
    values = np.append(sample.exact.values, sample.amounts.values[-1])
    weights = -np.diff(sample.survival, prepend=1.0, append=0.0)
    return float(weights @ np.minimum(values, cap) ** order)
