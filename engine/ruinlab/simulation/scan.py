"""The kernels: one pass over a stretch of paths serves every θ, u and time.

With L = Σ amount − c·clock, a path is ruined at (θ, u) once the running maximum of L passes u.
A new maximum at one net premium c is one at every lower c too. So the claims are scanned once, at
the lowest c, and each higher c only thins the list of records that the last one left.

Indices are unsigned, which spares Numba's check for negative ones.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats
from ruinlab.model.compiled import inline, kernel
from ruinlab.simulation.source import Stretch

_ONE = np.uint64(1)
_BITS_OF_ONE = np.float64(1.0).view(np.uint64)
_QUEUE = 4096
_BUCKETS = 8192


class Frame(NamedTuple):
    """What the kernels know of the grid. A row is one θ."""

    premium: Floats
    """The net premium of each row."""
    rows: NDArray[np.int64]
    """The rows, by ascending net premium."""
    u: Floats
    """Ascending, and then infinity."""
    below: NDArray[np.uint16]
    """For each of many even buckets of L, a number of capitals that it surely passes."""
    buckets_per_unit: float
    steps: int
    steps_per_year: float
    deficit_bins: tuple[float, int, int]
    loss_bins: tuple[float, int, int]
    marks: NDArray[np.int64]
    """The path numbers that start each further segment of the convergence counts."""


class Counters(NamedTuple):
    """What the kernels write. A path's depth in a row is the number of capitals that it ruins."""

    cells: NDArray[np.int32]
    """By row and u: the ruins in each time step, and then in each deficit bin."""
    sums: Floats
    """By row and u: of the ruin time, its square, the deficit and its square."""
    losses: NDArray[np.int32]
    """By row: the paths whose greatest loss is none, and then in each bin."""
    depths: NDArray[np.int32]
    """By segment, row and depth: the paths."""
    examples: NDArray[np.int32]
    """By row and depth: the first few paths."""
    found: NDArray[np.uint8]
    """By row and depth: how many examples there are."""
    open_total: Floats
    """The claims so far of a path that goes on in the next stretch."""
    open_peak: Floats
    open_depth: NDArray[np.uint32]


def capital_lookup(u: Floats) -> tuple[NDArray[np.uint16], float]:
    """`Frame.below` and `Frame.buckets_per_unit` for these ascending capitals."""
    per_unit = (_BUCKETS - 2) / max(u[-1], 1e-290)
    buckets = (u * per_unit).astype(np.int64)
    return np.searchsorted(buckets, np.arange(_BUCKETS)).astype(np.uint16), per_unit


@inline
def _bin(amount: float, bins: tuple[float, int, int]) -> Any:
    per_unit, precision, count = bins
    bits = np.float64(1.0 + amount * per_unit).view(np.uint64)
    return min((bits - _BITS_OF_ONE) >> np.uint64(52 - precision), np.uint64(count - 1))


@inline
def _step(time: float, frame: Frame) -> Any:
    return np.uint64(min(int(time * frame.steps_per_year), frame.steps - 1))


@inline
def _ruin(cells: Any, sums: Any, k: Any, step: Any, bin_: Any, time: float, deficit: float) -> None:
    cells[k, step] += 1
    cells[k, bin_] += 1
    sums[k, 0] += time
    sums[k, 1] += time * time
    sums[k, 2] += deficit
    sums[k, 3] += deficit * deficit


@kernel
def scan(paths: Stretch, frame: Frame, counters: Counters) -> None:
    slots = paths.stops.size
    peak, depth = np.empty(slots), np.empty(slots, np.uint32)
    segment = np.searchsorted(frame.marks, paths.first_path + np.arange(slots), side="right")
    rising = frame.rows[frame.premium[frame.rows] >= 0]
    records, keys, live = np.empty((0, 4)), np.empty((0, 2), np.uint32), np.empty(0, np.uint32)
    total = 0.0
    if rising.size:
        lowest = rising[0]
        records, keys, total = _records(
            paths, frame, frame.premium[lowest], counters.open_total[0], counters.open_peak[lowest]
        )
        live = np.arange(len(records)).astype(np.uint32)
    queue = np.zeros(_QUEUE + frame.u.size, np.uint32)
    losses, offsets = np.empty(len(records)), np.empty(len(records), np.uint32)
    for row in frame.rows:
        peak[:], depth[:] = 0.0, 0
        peak[0], depth[0] = counters.open_peak[row], counters.open_depth[row]
        cells, sums, premium = counters.cells[row], counters.sums[row], frame.premium[row]
        if premium < 0:
            total = _drift(paths, frame, premium, counters.open_total[0], peak, depth, cells, sums)
        else:
            work = (queue, losses, offsets)
            live = _thin(records, keys, live, work, frame, premium, peak, depth, cells, sums)
        _close(paths, frame, counters, row, segment, peak, depth)
    counters.open_total[0] = total if paths.finished < slots else 0.0


@kernel
def _records(
    paths: Stretch, frame: Frame, premium: float, total: float, peak: float
) -> tuple[Floats, NDArray[np.uint32], float]:
    """The entries that set a new maximum: (claims so far, clock, time, growth), (slot, step)."""
    amount, clock = paths.amount, paths.clock
    records, keys = np.empty((amount.size, 4)), np.empty((amount.size, 2), np.uint32)
    count = start = np.uint64(0)
    for slot in range(paths.stops.size):
        if slot:
            total = peak = 0.0
        stop = np.uint64(paths.stops[slot])
        for i in range(start, stop):
            total += amount[i]
            loss = total - premium * clock[i]
            if loss > peak:
                peak = loss
                records[count, 0], keys[count, 0], keys[count, 1] = total, slot, i
                count += _ONE
        start = stop
    for record in range(count):
        i = keys[record, 1]
        records[record, 1], records[record, 2] = clock[i], paths.time[i]
        records[record, 3] = paths.growth[i] if paths.growth.size else 1.0
        keys[record, 1] = _step(paths.time[i], frame)
    return records[:count], keys[:count], total


@kernel
def _thin(
    records: Floats,
    keys: NDArray[np.uint32],
    live: NDArray[np.uint32],
    work: tuple[NDArray[np.uint32], Floats, NDArray[np.uint32]],
    frame: Frame,
    premium: float,
    peak: Floats,
    depth: NDArray[np.uint32],
    cells: NDArray[np.int32],
    sums: Floats,
) -> NDArray[np.uint32]:
    """Keeps the records that hold at this premium, and counts the ruins that they bring.

    A record ruins a run of capitals whose length no branch predictor can guess. So the runs are
    laid end to end in a queue, each marked at its start, and counted in one even loop.
    """
    queue, losses, offsets = work
    u, below, per_unit, bins = frame.u, frame.below, frame.buckets_per_unit, frame.deficit_bins
    first_bin = np.uint64(frame.steps)
    kept = seen = np.uint64(0)
    while seen < np.uint64(live.size):
        queued = np.uint64(0)
        while seen < np.uint64(live.size) and queued < np.uint64(_QUEUE):
            record = live[seen]
            seen += _ONE
            slot, loss = keys[record, 0], records[record, 0] - premium * records[record, 1]
            if loss > peak[slot]:
                before = np.uint64(depth[slot])
                after = np.uint64(below[np.uint32(min(loss * per_unit, _BUCKETS - 1.0))])
                while loss > u[after]:
                    after += _ONE
                peak[slot], depth[slot], live[kept] = loss, after, record
                queue[queued], losses[record], offsets[record] = record, loss, before - queued
                kept, queued = kept + _ONE, queued + after - before
        record = np.uint32(0)
        for place in range(queued):
            record = max(record, queue[place])
            queue[place] = 0
            k = np.uint32(offsets[record] + place)
            deficit = (losses[record] - u[k]) * records[record, 3]
            step, time = keys[record, 1], records[record, 2]
            _ruin(cells, sums, k, step, first_bin + _bin(deficit, bins), time, deficit)
        queue[queued] = 0
    return live[:kept]


@kernel
def crossing_time(time: float, overshoot: float, force: float) -> float:
    """When the surplus drifted through zero, if it is now `overshoot` years of premium below."""
    gain = force * overshoot
    return max(time - (math.log1p(max(gain, 1e-16 - 1)) / force if force else overshoot), 0.0)


@kernel
def _drift(
    paths: Stretch,
    frame: Frame,
    premium: float,
    total: float,
    peak: Floats,
    depth: NDArray[np.uint32],
    cells: NDArray[np.int32],
    sums: Floats,
) -> float:
    """A negative net premium: L only rises, and passes capitals between claims too."""
    u, start = frame.u, 0
    for slot in range(paths.stops.size):
        if slot:
            total = 0.0
        k = np.int64(depth[slot])
        for i in range(start, paths.stops[slot]):
            paid = -premium * paths.clock[i]
            before, total = total + paid, total + paths.amount[i]
            while total + paid > u[k]:
                time, deficit = paths.time[i], 0.0
                growth, force = (
                    (paths.growth[i], paths.force[i]) if paths.force.size else (1.0, 0.0)
                )
                if before > u[k]:
                    time = crossing_time(time, (u[k] - before) * growth / premium, force)
                else:
                    deficit = (total + paid - u[k]) * growth
                bin_ = np.uint64(frame.steps) + _bin(deficit, frame.deficit_bins)
                _ruin(cells, sums, k, _step(time, frame), bin_, time, deficit)
                k += 1
        start = paths.stops[slot]
        peak[slot], depth[slot] = total - premium * paths.clock[start - 1], k
    return total


@kernel
def _close(
    paths: Stretch,
    frame: Frame,
    counters: Counters,
    row: int,
    segment: NDArray[np.int64],
    peak: Floats,
    depth: NDArray[np.uint32],
) -> None:
    """Counts the paths that have reached the horizon, and keeps the one that has not."""
    losses, examples, found = counters.losses[row], counters.examples[row], counters.found[row]
    depths, bins = counters.depths, frame.loss_bins
    for slot in range(paths.finished):
        k = depth[slot]
        losses[_bin(peak[slot], bins) + np.uint64(peak[slot] > 0)] += 1
        depths[np.uint64(segment[slot]), np.uint64(row), k] += 1
        if found[k] < examples.shape[1]:
            examples[k, found[k]] = paths.first_path + slot
            found[k] += 1
    goes_on = paths.finished < peak.size
    counters.open_peak[row] = peak[-1] if goes_on else 0.0
    counters.open_depth[row] = depth[-1] if goes_on else 0
