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
    counter_rows,
    one_exponential,
    one_gamma,
    one_uniform,
    uniform,
)
from ruinlab.numerics.compiled import in_place, inline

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

    @property
    def horizons(self) -> NDArray[np.int64]:
        """The places of the entries that are no claims."""
        return self.stops[: self.finished] - 1

    def by_entry(self, values: NDArray[Any], paths: range) -> NDArray[Any]:
        """From a value for each of `paths`, that of each entry's path."""
        own = values[self.first_path - paths.start :][: self.stops.size]
        return np.repeat(own, np.diff(self.stops, prepend=0))


class ArrivalTimes:
    """A renewal process starts just after a claim, or if `stationary` at a moment like any other.

    Only then does a year hold `rate` claims on average. The other processes have but one start.
    """

    def __init__(
        self, arrivals: Arrivals, horizon: float, keys: Counters, stationary: bool
    ) -> None:
        self._arrivals, self._horizon, self._keys = arrivals, horizon, keys
        self._wait = arrivals.wait
        self._first_wait = _equilibrium(self._wait) if stationary and self._wait else None

    def batches(self, paths: range, most_paths: int, rate: Floats) -> Iterator[Batch]:
        """`rate` holds each path's factor on the claim rate."""
        if self._wait is None:
            return self._poisson(paths, most_paths, rate)
        return self._renewal(self._wait, paths, most_paths, rate)

    def _poisson(self, paths: range, most_paths: int, rate: Floats) -> Iterator[Batch]:
        arrivals, path, carried = self._arrivals, paths.start, np.zeros(5)
        process = arrivals.rate, (arrivals.dispersion or 1.0) - 1, arrivals.zero_probability or 0.0
        while path < paths.stop:
            time, counters = np.empty(BATCH), np.empty(BATCH, np.uint64)
            stops = np.empty(min(most_paths, paths.stop - path), np.int64)
            setting = process, rate[path - paths.start :], self._horizon, self._keys
            begun, finished = _walk(*setting, path, carried, time, counters, stops)
            size = stops[begun - 1]
            yield Batch(path, stops[:begun], finished, time[:size], counters[:size])
            path += finished

    def _renewal(
        self, wait: Severity, paths: range, most_paths: int, rate: Floats
    ) -> Iterator[Batch]:
        """Draws a row of waits for each path, which nearly always reaches the horizon."""
        horizon = self._horizon
        expected = horizon / wait.mean
        spread = math.sqrt((expected + 1) * min(wait.variance / wait.mean**2, 25.0))
        width = int(min(expected + 3 * spread + 4, BATCH))
        rows = max(1, min(most_paths, BATCH // width))

        def arrival_times(first: int, count: int, drawn: int, since: float) -> Floats:
            counters = counter_rows(self._keys[Stream.WAITS], first, count, drawn, width)
            waits = wait.draw(counters.ravel()).reshape(count, width)
            if self._first_wait and not drawn:
                waits[:, 0] = np.interp(uniform(counters[:, 0].copy()), *self._first_wait)
            waits /= rate[first - paths.start :][:count, None]
            waits[:, 0] += since
            return np.cumsum(waits, axis=1, out=waits)

        for first in paths[::rows]:
            times = arrival_times(first, min(rows, paths.stop - first), 0, 0.0)
            path = first
            for piece in np.split(times, np.flatnonzero(times[:-1, -1] <= horizon) + 1):
                yield self._up_to_horizon(piece, path, 0)
                path, drawn = path + len(piece), 0
                while piece[-1, -1] <= horizon:
                    drawn += width
                    piece = arrival_times(path - 1, 1, drawn, piece[-1, -1])
                    yield self._up_to_horizon(piece, path - 1, drawn)

    def _up_to_horizon(self, times: Floats, first: int, drawn: int) -> Batch:
        (count, width), horizon = times.shape, self._horizon
        sizes = np.minimum(np.count_nonzero(times <= horizon, axis=1) + 1, width)
        kept = np.arange(width) < sizes[:, None]
        counters = counter_rows(self._keys[Stream.CLAIMS], first, count, drawn, width)[kept]
        finished = count - int(times[-1, -1] <= horizon)
        return Batch(first, np.cumsum(sizes), finished, np.minimum(times[kept], horizon), counters)


def _equilibrium(wait: Severity) -> tuple[Floats, Floats]:
    """P(the next claim comes within x) = E[W ∧ x]/E[W], and those x, so close that a straight
    line between them is good to a millionth.
    """
    quantiles = wait.isf(np.linspace(0, 1, 1025)[1:])
    waits = np.union1d(np.append(quantiles, 0.0), wait.mean * np.geomspace(1e-7, 1e12, 20_000))
    return np.maximum.accumulate(wait.limited_mean(waits)) / wait.mean, waits


@inline
def _intensity(process: tuple[float, float, float], counter: Any) -> float:
    """A year's: none if it is claim-free, and else gamma, or certain, with the mean kept."""
    rate, excess_dispersion, claim_free = process
    if one_uniform(counter) < claim_free:
        return 0.0
    rate /= 1 - claim_free
    if excess_dispersion > 0:
        return excess_dispersion * one_gamma(counter, rate / excess_dispersion)
    return rate


@in_place
def _walk(
    arrivals: tuple[float, float, float],
    rate: Floats,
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
        process = arrivals[0] * rate[slot], arrivals[1], arrivals[2]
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


@in_place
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


@in_place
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
