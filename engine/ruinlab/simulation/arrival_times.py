"""The times of a range of paths' claims, a cache-sized batch at a time."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Arrivals, ClaimLaw, Floats
from ruinlab.model.compiled import inline, kernel
from ruinlab.model.draws import (
    STEP,
    Stream,
    Tickets,
    one_exponential,
    one_gamma,
    one_uniform,
    ticket_at,
)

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
    tickets: Tickets
    """For drawing each entry's amount."""


def batches(
    arrivals: Arrivals, horizon: float, keys: Tickets, paths: range, most_paths: int
) -> Iterator[Batch]:
    wait = arrivals.wait
    if wait is None:
        return _poisson_batches(arrivals, horizon, keys, paths, most_paths)
    return _renewal_batches(wait, horizon, keys, paths, most_paths)


def _poisson_batches(
    arrivals: Arrivals, horizon: float, keys: Tickets, paths: range, most_paths: int
) -> Iterator[Batch]:
    process = (arrivals.rate, (arrivals.dispersion or 1.0) - 1, arrivals.zero_probability or 0.0)
    path, carried = paths.start, np.zeros(5)
    while path < paths.stop:
        time, tickets = np.empty(BATCH), np.empty(BATCH, np.uint64)
        stops = np.empty(min(most_paths, paths.stop - path), np.int64)
        begun, finished = _walk(process, horizon, keys, path, carried, time, tickets, stops)
        size = stops[begun - 1]
        yield Batch(path, stops[:begun], finished, time[:size], tickets[:size])
        path += finished


@inline
def _intensity(process: tuple[float, float, float], ticket: Any) -> float:
    rate, excess_dispersion, silent = process
    if excess_dispersion > 0:
        return excess_dispersion * one_gamma(ticket, rate / excess_dispersion)
    return 0.0 if one_uniform(ticket) < silent else rate / (1 - silent)


@kernel
def _walk(
    process: tuple[float, float, float],
    horizon: float,
    keys: Tickets,
    first_path: int,
    carried: Floats,
    time: Floats,
    tickets: Tickets,
    stops: NDArray[np.int64],
) -> tuple[int, int]:
    """A unit Poisson process, run at each year's intensity. `carried` is an unfinished path."""
    steady = process[1] == 0 and process[2] == 0
    size, room = np.uint64(0), np.uint64(time.size)
    for slot in range(stops.size):
        path = first_path + slot
        drawn, elapsed, years, year_start, year_end = carried
        carried[:] = 0.0
        if steady:
            origin, pace, year_end = 0.0, 1 / process[0], np.inf
        else:
            origin, pace = years - 1, 1 / (year_end - year_start)
        wait = ticket_at(keys[Stream.WAITS.value], path, drawn)
        claim = ticket_at(keys[Stream.CLAIMS.value], path, drawn)
        begin, now = size, 0.0
        while now <= horizon and size < room:
            elapsed += one_exponential(wait)
            while elapsed >= year_end:
                ticket = ticket_at(keys[Stream.INTENSITIES.value], path, years)
                origin, years, year_start = years, years + 1, year_end
                year_end = year_start + _intensity(process, ticket)
                pace = 1 / (year_end - year_start)
                if origin > horizon:
                    pace, year_end = 0.0, np.inf
            now = origin + (elapsed - year_start) * pace
            time[size], tickets[size] = now, claim
            size, wait, claim = size + np.uint64(1), wait + STEP, claim + STEP
        stops[slot] = size
        if now <= horizon:
            carried[0], carried[1], carried[2] = drawn + (size - begin), elapsed, years
            carried[3], carried[4] = year_start, year_end
            return slot + 1, slot
        time[size - np.uint64(1)] = horizon
        if size == room:
            return slot + 1, slot + 1
    return stops.size, stops.size


def _renewal_batches(
    wait: ClaimLaw, horizon: float, keys: Tickets, paths: range, most_paths: int
) -> Iterator[Batch]:
    """Draws a row of waits for each path, which nearly always reaches the horizon."""
    expected = horizon / wait.mean
    spread = math.sqrt((expected + 1) * min(wait.variance / wait.mean**2, 25.0))
    width = int(min(expected + 3 * spread + 4, BATCH))
    rows = max(1, min(most_paths, BATCH // width))

    def arrival_times(first: int, count: int, drawn: int, since: float) -> Floats:
        tickets = _ticket_rows(keys[Stream.WAITS], first, count, drawn, width)
        waits = wait.draw(tickets.ravel()).reshape(count, width)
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


def _up_to_horizon(times: Floats, horizon: float, keys: Tickets, first: int, drawn: int) -> Batch:
    count, width = times.shape
    sizes = np.minimum(np.count_nonzero(times <= horizon, axis=1) + 1, width)
    kept = np.arange(width) < sizes[:, None]
    tickets = _ticket_rows(keys[Stream.CLAIMS], first, count, drawn, width)
    finished = count - int(times[-1, -1] <= horizon)
    return Batch(first, np.cumsum(sizes), finished, np.minimum(times[kept], horizon), tickets[kept])


@kernel
def _ticket_rows(key: Any, first_path: int, count: int, drawn: int, width: int) -> Tickets:
    tickets = np.empty((count, width), np.uint64)
    for row in range(count):
        for column in range(width):
            tickets[row, column] = ticket_at(key, first_path + row, drawn + column)
    return tickets
