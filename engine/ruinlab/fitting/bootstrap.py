"""The bootstrap: fit again to claims drawn from the claims, and see how far the answers move."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ruinlab.fitting.coordinates import flatten, keyed_like
from ruinlab.fitting.estimators import estimate_again
from ruinlab.fitting.fits import Fit
from ruinlab.model import Floats
from ruinlab.parallel import ParallelMap, serial_map

DEFAULT_REPLICATES = 400
_REPLICATES_A_TASK = 5

Replicate = Callable[[np.random.Generator], Floats | None]
"""Figures from one resample; None where they cannot be had."""


@dataclass(frozen=True)
class ParameterIntervals:
    """95% percentile intervals, keyed as the parameters are. `failed` resamples are left out."""

    low: dict[str, Any]
    high: dict[str, Any]
    replicates: int
    failed: int


def parameter_intervals(
    fit: Fit,
    replicates: int = DEFAULT_REPLICATES,
    seed: int = 1,
    parallel_map: ParallelMap = serial_map,
) -> ParameterIntervals:
    rows = replicate(partial(_parameters, condensed(fit)), replicates, seed, parallel_map)
    low, high = percentile_interval(rows) if rows else (None, None)
    return ParameterIntervals(
        keyed_like(fit.severity, low),
        keyed_like(fit.severity, high),
        replicates,
        replicates - len(rows),
    )


def replicate(
    one: Replicate, replicates: int, seed: int, parallel_map: ParallelMap
) -> list[Floats]:
    """Each replicate has its own stream, so any number of workers gives the same figures."""
    numbers = range(replicates)
    tasks = [numbers[first:][:_REPLICATES_A_TASK] for first in numbers[::_REPLICATES_A_TASK]]
    batches = parallel_map(partial(_run, one, seed), tasks)
    return [row for batch in batches for row in batch if row is not None]


def percentile_interval(rows: Sequence[Floats] | Floats) -> tuple[Floats, Floats]:
    """Order statistics (n + 1)·2.5% from each end, not interpolated: a figure may be infinite."""
    ordered = np.sort(rows, axis=0)
    outside = max((len(rows) + 1) // 40 - 1, 0)
    return ordered[outside], ordered[-1 - outside]


def condensed(fit: Fit) -> Fit:
    """The fit with its claims condensed, to be sent to workers and resampled there."""
    return replace(fit, sample=fit.sample.condensed, body=fit.body and fit.body.condensed)


def refit(fit: Fit, rng: np.random.Generator) -> Fit | None:
    """The same family fitted to a resample; None if the resample cannot tell.

    The search starts from the fit, whose start is held. Errors and likelihood are the old ones.
    """
    body = fit.body and fit.body.resampled(rng)
    sample = body.above(fit.sample.known_from) if body else fit.sample.resampled(rng)
    if len(sample.exact.values) < min(fit.estimated, 2):
        return None
    try:
        severity = estimate_again(fit.severity, sample)
    except (ArithmeticError, ValueError):
        return None
    return replace(fit, severity=severity, sample=sample, body=body)


def _parameters(fit: Fit, rng: np.random.Generator) -> Floats | None:
    again = refit(fit, rng)
    return None if again is None else flatten(again.severity)


def _run(one: Replicate, seed: int, numbers: range) -> list[Floats | None]:
    return [one(np.random.default_rng([seed, number])) for number in numbers]
