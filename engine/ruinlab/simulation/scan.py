"""The kernels: one pass over a batch of paths serves every θ, u and time.

With L = Σ amount − c·clock, a path is ruined at (θ, u) once the running maximum of L passes u.
A new maximum at one net premium c is one at every lower c too. So the rows are tried in the order
of c until one sets no record, and most claims cost a single comparison.

Indices are unsigned, which spares Numba's check for negative ones.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats
from ruinlab.numerics.compiled import inline, kernel
from ruinlab.simulation.source import CashFlows
from ruinlab.simulation.vectors import LANES, add_moments, queue_ruins

_ONE = np.uint64(1)
_BITS_OF_ONE = np.float64(1.0).view(np.uint64)
_BUCKETS = 8192


class Axes(NamedTuple):
    """What the kernels know of the grid. A row is one θ, and a cell is row·len(u) + place in u."""

    premium: Floats
    """The net premium of each row, ascending."""
    u: Floats
    """Ascending, and then `LANES` infinities."""
    below: NDArray[np.uint16]
    """For each of many even buckets of L, a number of capitals that it surely passes."""
    buckets_per_unit: float
    steps: int
    steps_per_year: float
    deficit_bins: tuple[float, int, int]
    loss_bins: tuple[float, int, int]
    marks: NDArray[np.int64]
    """The path numbers that start each further segment of the convergence counts."""
    expected: Floats
    """By row and account: a year's premium of a line, or the expected losses of a source."""


class Counts(NamedTuple):
    """What the kernels write. A path's depth in a row is the number of capitals that it ruins."""

    by_time: NDArray[np.int32]
    """By time step and cell: the ruins. One record's cells share their step, and so cache lines."""
    by_deficit: NDArray[np.int32]
    """By cell and deficit bin: the ruins."""
    sums: Floats
    """Four for each cell: of the ruin time, its square, the deficit and its square."""
    line_sums: Floats
    """By row, depth, power and account: sums of the losses up to ruin above `Axes.expected`.

    A record serves a run of capitals, so each depth holds only what it adds to those above it.
    """
    losses: NDArray[np.int32]
    """By row: the paths whose greatest loss is none, and then in each bin."""
    depths: NDArray[np.int32]
    """By segment, row and depth: the paths."""
    examples: NDArray[np.int32]
    """By row and depth: the first few paths."""
    found: NDArray[np.uint8]
    """By row and depth: how many examples there are."""
    total: Floats
    """The claims so far of the path in hand: discounted, and as they were paid."""
    peak: Floats
    """By row: its greatest loss so far."""
    depth: NDArray[np.uint32]
    """By row: its depth so far."""


def loss_to_pass(u: Any, premium: float) -> Any:
    """What L must pass. Without premium it can equal u, as 3 × 0.1 does 0.3: no ruin."""
    return u * (1 + 1e-13) if premium == 0 else u


def capital_lookup(u: Floats) -> tuple[Floats, NDArray[np.uint16], float]:
    """`Axes.u`, `below` and `buckets_per_unit` for these ascending capitals."""
    per_unit = (_BUCKETS - 2) / max(u[-1], 1e-290)
    below = np.searchsorted((u * per_unit).astype(np.int64), np.arange(_BUCKETS))
    return np.append(u, np.full(LANES, np.inf)), below.astype(np.uint16), float(per_unit)


@inline
def bin_of(amount: float, bins: tuple[float, int, int]) -> Any:
    per_unit, precision, count = bins
    bits = np.float64(1.0 + amount * per_unit).view(np.uint64)
    return min((bits - _BITS_OF_ONE) >> np.uint64(52 - precision), np.uint64(count - 1))


@inline
def _step(time: float, steps: int, steps_per_year: float) -> Any:
    return np.uint64(min(int(time * steps_per_year), steps - 1))


@inline
def attribute(sums: Floats, row: Any, first: Any, stop: Any, account: Any, loss: float) -> None:
    """Adds a loss to `Counts.line_sums`, for the capitals from `first` to before `stop`."""
    sums[row, stop, 0, account] += loss
    sums[row, stop, 1, account] += loss * loss
    sums[row, first, 0, account] -= loss
    sums[row, first, 1, account] -= loss * loss


@inline
def _undiscounted(paths: CashFlows, start: Any, stop: Any, so_far: float) -> float:
    for i in range(start, stop):
        so_far += paths.amount[i] * paths.growth[i]
    return so_far


@kernel
def scan(paths: CashFlows, axes: Axes, counts: Counts) -> None:
    """For rows whose net premium is not negative.

    A record ruins a run of capitals in each row, of a length that no branch predictor can guess.
    So the runs are written end to end into a queue, `LANES` at a time, and counted in one loop.
    """
    amount, clock, premium, u = paths.amount, paths.clock, axes.premium, axes.u
    by_time, by_deficit, sums = counts.by_time, counts.by_deficit, counts.sums
    peak, depth, reached = counts.peak, counts.depth, np.empty_like(counts.depth)
    peaks = np.empty((premium.size, paths.finished))
    depths, line_sums = np.empty(peaks.shape, np.uint32), counts.line_sums
    size, capitals = len(by_deficit) + LANES, np.uint64(u.size - LANES)
    queue = ruined, deficits, bins = (
        np.empty(size, np.uint32),
        np.empty(size),
        np.empty(size, np.uint32),
    )
    total, spent, i, added = counts.total[0], counts.total[1], np.uint64(0), np.uint64(0)
    for slot in range(paths.stops.size):
        stop = np.uint64(paths.stops[slot])
        while True:
            i, total = _next_record(amount, clock, i, stop, total, premium[0], peak[0])
            if i == stop:
                break
            time, paid = paths.time[i], clock[i]
            growth = paths.growth[i] if paths.growth.size else 1.0
            rows = _raise_peaks(total, paid, axes, peak, reached)
            if line_sums.size:
                spent, added = _undiscounted(paths, added, i + _ONE, spent), i + _ONE
                for row in range(rows):
                    attribute(
                        line_sums, row, depth[row], reached[row], 0, spent - premium[row] * time
                    )
            queued = np.uint64(0)
            for row in range(rows):
                k = np.uint64(depth[row])
                depth[row], end = reached[row], queued + reached[row] - k
                while True:
                    queue_ruins(
                        queue,
                        queued,
                        row * capitals + k,
                        u,
                        k,
                        peak[row],
                        growth,
                        axes.deficit_bins,
                    )
                    queued, k = queued + np.uint64(LANES), k + np.uint64(LANES)
                    if queued >= end:
                        break
                queued = end
            step = _step(time, axes.steps, axes.steps_per_year)
            for place in range(queued):
                cell = np.uint64(ruined[place])
                by_time[step, cell] += 1
                by_deficit[cell, bins[place]] += 1
                add_moments(sums, np.uint64(4) * cell, time, deficits[place])
            i += _ONE
        if slot < paths.finished:
            for row in range(premium.size):
                peaks[row, slot], depths[row, slot], peak[row], depth[row] = (
                    peak[row],
                    depth[row],
                    0.0,
                    0,
                )
            total, spent, added = 0.0, 0.0, stop
    counts.total[:] = total, _undiscounted(paths, added, i, spent) if line_sums.size else 0.0
    close_paths(paths.first_path, peaks, depths, axes, counts)


@kernel
def _next_record(
    amount: Floats, clock: Floats, i: Any, stop: Any, total: float, premium: float, peak: float
) -> tuple[Any, float]:
    while i < stop:
        total += amount[i]
        if total - premium * clock[i] > peak:
            break
        i += _ONE
    return i, total


@kernel
def _raise_peaks(
    total: float, paid: float, axes: Axes, peak: Floats, reached: NDArray[np.uint32]
) -> Any:
    """Returns how many rows set a record, and puts the depth of each in `reached`."""
    premium, u, below, row = axes.premium, axes.u, axes.below, np.uint64(0)
    while row < np.uint64(premium.size):
        loss = total - premium[row] * paid
        if loss <= peak[row]:
            break
        depth = np.uint64(below[np.uint32(min(loss * axes.buckets_per_unit, _BUCKETS - 1.0))])
        while loss > u[depth]:
            depth += _ONE
        peak[row], reached[row] = loss, depth
        row += _ONE
    return row


@kernel
def scan_falling(paths: CashFlows, axes: Axes, counts: Counts) -> None:
    """For rows whose net premium is negative: L only rises, and passes capitals between claims."""
    u, peaks = axes.u, np.empty((axes.premium.size, paths.finished))
    depths, line_sums = np.empty(peaks.shape, np.uint32), counts.line_sums
    for row in range(axes.premium.size):
        premium, k, start = axes.premium[row], int(counts.depth[row]), 0
        total, spent = counts.total
        for slot, stop in enumerate(paths.stops):
            for i in range(start, stop):
                paid, growth = -premium * paths.clock[i], paths.growth[i] if line_sums.size else 1.0
                before, total = total + paid, total + paths.amount[i]
                earlier, spent = spent, spent + paths.amount[i] * growth
                while total + paid > u[k]:
                    time, deficit, claims = paths.time[i], (total + paid - u[k]) * growth, spent
                    if before > u[k]:
                        force = paths.force[i] if line_sums.size else 0.0
                        time = crossing_time(time, (u[k] - before) * growth / premium, force)
                        deficit, claims = 0.0, earlier
                    cell = row * (u.size - LANES) + k
                    counts.by_time[_step(time, axes.steps, axes.steps_per_year), cell] += 1
                    counts.by_deficit[cell, bin_of(deficit, axes.deficit_bins)] += 1
                    add_moments(counts.sums, 4 * cell, time, deficit)
                    if line_sums.size:
                        attribute(line_sums, row, k, k + 1, 0, claims - premium * time)
                    k += 1
            if slot < paths.finished:
                peaks[row, slot], depths[row, slot] = total - premium * paths.clock[stop - 1], k
                total, spent, k = 0.0, 0.0, 0
            start = stop
        counts.depth[row] = k
    counts.total[:] = total, spent
    close_paths(paths.first_path, peaks, depths, axes, counts)


@kernel
def crossing_time(time: float, overshoot: float, force: float) -> float:
    """When the surplus drifted through zero, if it is now `overshoot` years of premium below."""
    gain = force * overshoot
    return max(time - (math.log1p(max(gain, 1e-16 - 1)) / force if force else overshoot), 0.0)


@kernel
def close_paths(
    first_path: int, peaks: Floats, depths: NDArray[np.uint32], axes: Axes, counts: Counts
) -> None:
    """Counts paths that have reached the horizon, from their peak and depth by row and path."""
    losses, by_depth, examples, found = counts.losses, counts.depths, counts.examples, counts.found
    segments = np.searchsorted(axes.marks, first_path + np.arange(peaks.shape[1]), side="right")
    segments = segments.astype(np.uint32)
    for row in range(np.uint64(len(peaks))):
        for slot in range(np.uint64(segments.size)):
            peak, k = peaks[row, slot], depths[row, slot]
            losses[row, bin_of(peak, axes.loss_bins) + np.uint64(peak > 0)] += 1
            by_depth[segments[slot], row, k] += 1
            if found[row, k] < examples.shape[2]:
                examples[row, k, found[row, k]] = first_path + np.int64(slot)
                found[row, k] += 1
