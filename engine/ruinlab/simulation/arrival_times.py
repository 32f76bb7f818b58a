"""The times of a range of paths' claims, a cache-sized batch at a time."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Arrivals, Floats, Severity
from ruinlab.model.draws import (
    STEP,
    Counters,
    Stream,
    counter_at,
    one_exponential,
    one_gamma,
    one_uniform,
)
from ruinlab.numerics.compiled import inline, kernel

BATCH = 32_000
"""The most entries in hand at once, however long a path is."""


class Batch(NamedTuple):
    """Consecutive paths, end to end. A path's last entry is no claim: it marks the horizon.

    The first path may have begun in an earlier batch, and the last may go on in the next.
    """

    first_path: int
    stops: NDArray[np.int64]
    """Where each path's entries end."""
    finished: int
    """How many of the paths reach the horizon here."""
    time: Floats
    counters: Counters
    """For drawing each entry's amount."""


def batches(
    arrivals: Arrivals, horizon: float, keys: Counters, paths: range, most_paths: int
) -> Iterator[Batch]:
    wait = arrivals.wait
    if wait is None:
        return _poisson_batches(arrivals, horizon, keys, paths, most_paths)
    return _renewal_batches(wait, horizon, keys, paths, most_paths)


def _poisson_batches(
    arrivals: Arrivals, horizon: float, keys: Counters, paths: range, most_paths: int
) -> Iterator[Batch]:
    process = (arrivals.rate, (arrivals.dispersion or 1.0) - 1, arrivals.zero_probability or 0.0)
    path, carried = paths.start, np.zeros(5)
    while path < paths.stop:
        time, counters = np.empty(BATCH), np.empty(BATCH, np.uint64)
        stops = np.empty(min(most_paths, paths.stop - path), np.int64)
        begun, finished = _walk(process, horizon, keys, path, carried, time, counters, stops)
        size = stops[begun - 1]
        yield Batch(path, stops[:begun], finished, time[:size], counters[:size])
        path += finished


@inline
def _intensity(process: tuple[float, float, float], counter: Any) -> float:
    rate, excess_dispersion, claim_free = process
    if excess_dispersion > 0:
        return excess_dispersion * one_gamma(counter, rate / excess_dispersion)
    return 0.0 if one_uniform(counter) < claim_free else rate / (1 - claim_free)


@kernel
def _walk(
    process: tuple[float, float, float],
    horizon: float,
    keys: Counters,
    first_path: int,
    carried: Floats,
    time: Floats,
    counters: Counters,
    stops: NDArray[np.int64],
) -> tuple[int, int]:
    """Returns the paths begun and finished. `carried` holds an unfinished one, its count first."""
    size = 0
    for slot in range(stops.size):
        path, drawn = first_path + slot, int(carried[0])
        wait = counter_at(keys[Stream.WAITS.value], path, drawn)
        if process[1] == 0 and process[2] == 0:
            count = _steady_times(1 / process[0], horizon, wait, carried, time[size:])
        else:
            year = counter_at(keys[Stream.INTENSITIES.value], path, 0)
            count = _yearly_times(process, horizon, wait, year, carried, time[size:])
        claim, claims = counter_at(keys[Stream.CLAIMS.value], path, drawn), counters[size:]
        for i in range(count):
            claims[i] = claim + np.uint64(i) * STEP
        size += count
        stops[slot] = size
        if time[size - 1] <= horizon:
            carried[0] += count
            return slot + 1, slot
        time[size - 1], carried[:] = horizon, 0.0
        if size == time.size:
            return slot + 1, slot + 1
    return stops.size, stops.size


@kernel
def _steady_times(pace: float, horizon: float, wait: Any, carried: Floats, time: Floats) -> int:
    """Fills `time` up to the first that is past the horizon, and returns how many that is."""
    elapsed = carried[1]
    for i in range(time.size):
        elapsed += one_exponential(wait)
        time[i], wait = elapsed * pace, wait + STEP
        if time[i] > horizon:
            return i + 1
    carried[1] = elapsed
    return time.size


@kernel
def _yearly_times(
    process: tuple[float, float, float],
    horizon: float,
    wait: Any,
    year: Any,
    carried: Floats,
    time: Floats,
) -> int:
    """The same for a unit Poisson process that runs at a new intensity each year."""
    _, elapsed, years, year_start, year_end = carried
    pace = 1 / (year_end - year_start)
    for i in range(time.size):
        elapsed += one_exponential(wait)
        while elapsed >= year_end:
            if years > horizon:
                time[i] = years
                return i + 1
            intensity = _intensity(process, year + np.uint64(years) * STEP)
            years, year_start, year_end = years + 1, year_end, year_end + intensity
            pace = 1 / (year_end - year_start)
        time[i], wait = years - 1 + (elapsed - year_start) * pace, wait + STEP
        if time[i] > horizon:
            return i + 1
    carried[1], carried[2], carried[3], carried[4] = elapsed, years, year_start, year_end
    return time.size


def _renewal_batches(
    wait: Severity, horizon: float, keys: Counters, paths: range, most_paths: int
) -> Iterator[Batch]:
    """Draws a row of waits for each path, which nearly always reaches the horizon."""
    expected = horizon / wait.mean
    spread = math.sqrt((expected + 1) * min(wait.variance / wait.mean**2, 25.0))
    width = int(min(expected + 3 * spread + 4, BATCH))
    rows = max(1, min(most_paths, BATCH // width))

    def arrival_times(first: int, count: int, drawn: int, since: float) -> Floats:
        counters = _counter_rows(keys[Stream.WAITS], first, count, drawn, width)
        waits = wait.draw(counters.ravel()).reshape(count, width)
        waits[:, 0] += since
        return np.cumsum(waits, axis=1, out=waits)

    for first in paths[::rows]:
        times = arrival_times(first, min(rows, paths.stop - first), 0, 0.0)
        path = first
        for piece in np.split(times, np.flatnonzero(times[:-1, -1] <= horizon) + 1):
            yield _up_to_horizon(piece, horizon, keys, path, 0)
            path, drawn = path + len(piece), 0
            while piece[-1, -1] <= horizon:
                drawn += width
                piece = arrival_times(path - 1, 1, drawn, piece[-1, -1])
                yield _up_to_horizon(piece, horizon, keys, path - 1, drawn)


def _up_to_horizon(times: Floats, horizon: float, keys: Counters, first: int, drawn: int) -> Batch:
    count, width = times.shape
    sizes = np.minimum(np.count_nonzero(times <= horizon, axis=1) + 1, width)
    kept = np.arange(width) < sizes[:, None]
    counters = _counter_rows(keys[Stream.CLAIMS], first, count, drawn, width)
    finished = count - int(times[-1, -1] <= horizon)
    return Batch(
        first, np.cumsum(sizes), finished, np.minimum(times[kept], horizon), counters[kept]
    )


@kernel
def _counter_rows(key: Any, first_path: int, count: int, drawn: int, width: int) -> Counters:
    counters = np.empty((count, width), np.uint64)
    for row in range(count):
        for column in range(width):
            counters[row, column] = counter_at(key, first_path + row, drawn + column)
    return counters
