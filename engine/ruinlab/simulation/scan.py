"""The kernels: one set of paths serves every θ, u and time.

With L the discounted losses less premiums, a path is ruined at (θ, u) once the running maximum of
L passes u. A new maximum at one net premium is one at every lower net premium too. So the rows are
taken in that order, and each looks only at the records of the one before.

A row is done for a whole batch of paths, which keeps its counts in the fastest cache, and in
short loops whose branches do not depend on the draws, since no processor can guess those.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats
from ruinlab.numerics.compiled import in_place, kernel
from ruinlab.simulation.counts import (
    Axes,
    Counts,
    bin_of,
    bucket_of,
    close_path,
    count_claims,
    count_losses,
    count_ruin,
    count_sums,
    depth_in,
    segment_of,
    step_of,
)
from ruinlab.simulation.moments import CLAIMS, Moments
from ruinlab.simulation.source import CashFlows
from ruinlab.simulation.vectors import LANES, queue_ruins

_ZERO, _ONE, _LANES = np.uint64(0), np.uint64(1), np.uint64(LANES)
_QUEUED = np.uint64(1024)
_KEPT_PEAK = np.array([0.0, np.inf])
"""The most that is kept of the peak: in a new path, and in the same. A choice would be a branch."""


class Work(NamedTuple):
    """Work arrays for one row."""

    records: NDArray[np.uint32]
    """The moments that are its records."""
    losses: Floats
    depths: NDArray[np.uint32]
    peaks: Floats
    """By path: its last record's loss."""
    last_depths: NDArray[np.uint32]
    segments: NDArray[np.uint32]
    capitals: NDArray[np.uint32]
    """By ruin, as are the rest: a queue of those that are yet to be counted."""
    times: Floats
    deficits: Floats
    time_places: NDArray[np.uint32]
    deficit_places: NDArray[np.uint32]

    @classmethod
    def of(cls, size: int, capitals: int) -> "Work":
        """For batches of fewer moments and paths than `size`."""
        queue = int(_QUEUED) + capitals + 2 * LANES
        by_record: Any = (np.zeros(size, kind) for kind in ("u4", "f8", "u4", "f8", "u4", "u4"))
        by_ruin: Any = (np.zeros(queue, kind) for kind in ("u4", "f8", "f8", "u4", "u4"))
        return cls(*by_record, *by_ruin)


def loss_to_pass(u: Any, premium: float) -> Any:
    """What L must pass. Without premium it can equal u, as 3 × 0.1 does 0.3: no ruin."""
    return u * (1 + 1e-13) if premium == 0 else u


@in_place
def scan(paths: Moments, axes: Axes, counts: Counts, work: Work) -> None:
    """For rows in which ruin can come only at these moments."""
    size, finished = np.uint64(len(paths.at)), np.uint64(paths.finished)
    peaks, depths = work.peaks, work.last_depths
    for i in range(size):
        work.records[i] = i
    for slot in range(paths.finished):
        work.segments[slot] = segment_of(paths.first_path + slot, axes)
    for row in range(np.uint64(axes.premium.size)):
        peaks[: finished + _ONE], depths[: finished + _ONE] = 0.0, 0
        peaks[0], depths[0] = counts.peak[row], counts.depth[row]
        size = _keep_records(paths.at, axes.premium[row], work, size)
        _find_depths(axes, work, size)
        if counts.line_sums.size or counts.sums.shape[2] > 4:
            _count_causes(paths, axes, counts, row, work, size)
        start = _ZERO
        while start < size:
            start, queued = _queue(paths.at, axes.u, work, start, size)
            _count_queue(axes, counts.cells[row], counts.sums[row], work, queued)
        for slot in range(finished):
            path, peak, depth = paths.first_path + np.int64(slot), peaks[slot], depths[slot]
            close_path(path, work.segments[slot], axes, counts, row, peak, depth)
        counts.peak[row], counts.depth[row] = peaks[finished], depths[finished]


@in_place
def _keep_records(at: NDArray[Any], premium: float, work: Work, size: Any) -> Any:
    kept, slot, peak = _ZERO, np.uint32(0), work.peaks[0]
    for place in range(size):
        i = work.records[place]
        loss, most = at[i].loss - premium * at[i].clock, _KEPT_PEAK[np.uint8(at[i].slot == slot)]
        peak, slot = peak if peak < most else most, at[i].slot
        work.records[kept], work.losses[kept] = i, loss
        kept += np.uint64(loss > peak)
        peak = loss if loss > peak else peak
    return kept


@in_place
def _find_depths(axes: Axes, work: Work, size: Any) -> None:
    for place in range(size):
        work.depths[place] = bucket_of(work.losses[place], axes)
    for place in range(size):
        work.depths[place] = depth_in(work.depths[place], work.losses[place], axes)


@in_place
def _count_causes(
    paths: Moments, axes: Axes, counts: Counts, row: Any, work: Work, size: Any
) -> None:
    slot, first = np.uint32(0), counts.depth[row]
    for place in range(size):
        i, stop = work.records[place], work.depths[place]
        moment = paths.at[i]
        first, slot = np.uint32(first * (moment.slot == slot)), moment.slot
        if counts.line_sums.size and stop > first:
            count_losses(axes, counts, row, first, stop, paths.accounts[i], moment.earned)
        elif not counts.line_sums.size:
            excess = moment.spent - axes.expected[0, 0, CLAIMS] * moment.time
            for k in range(first, stop):
                count_claims(counts.sums[row, k], moment.time, excess)
        first = stop


@in_place
def _queue(at: NDArray[Any], u: Floats, work: Work, start: Any, stop: Any) -> Any:
    """Each record ruins a run of capitals. The runs are written end to end, `LANES` at a time.

    Returns the first record for which there was no room, and the length of the queue.
    """
    slot, queue = at[work.records[start]].slot, (work.capitals, work.times, work.deficits)
    place, queued, k = start, _ZERO, np.uint64(work.last_depths[slot])
    while place < stop and queued < _QUEUED:
        moment, loss, reached = at[work.records[place]], work.losses[place], work.depths[place]
        k, slot = k & np.uint64(-np.int64(moment.slot == slot)), moment.slot
        work.peaks[slot], work.last_depths[slot], offset = loss, reached, queued - k
        while True:
            queue_ruins(*queue, offset + k, u, k, (moment.time, loss, moment.growth))
            k += _LANES
            if k >= reached:
                break
        place, queued, k = place + _ONE, offset + reached, np.uint64(reached)
    return place, queued


@in_place
def _count_queue(axes: Axes, cells: NDArray[np.int32], sums: Floats, work: Work, size: Any) -> None:
    capitals, times, deficits = work.capitals, work.times, work.deficits
    steps, bins = np.uint32(axes.steps[2]), axes.deficit_bins
    width = np.uint32(steps + bins[2])
    for place in range((size + _LANES - _ONE) // _LANES * _LANES):  # whole vectors, and no rest
        cell = np.uint32(capitals[place] * width)
        work.time_places[place] = cell + step_of(times[place], axes)
        work.deficit_places[place] = cell + steps + bin_of(deficits[place], bins)
    for place in range(size):
        cells[work.time_places[place]] += 1
        cells[work.deficit_places[place]] += 1
        count_sums(sums[capitals[place]], times[place], deficits[place])


@in_place
def scan_falling(flows: CashFlows, axes: Axes, counts: Counts, carried: Floats) -> None:
    """For one line's rows of a negative net premium: L only rises, also between claims.

    `carried` holds the claims so far of an unfinished path: discounted, and as they were paid.
    """
    u, invested, start = axes.u, flows.growth.size > 0, 0
    for slot, stop in enumerate(flows.stops):
        path = flows.first_path + slot
        segment = segment_of(path, axes)
        for row in range(np.uint64(axes.premium.size)):
            premium, k = axes.premium[row], np.uint64(counts.depth[row])
            total, spent = carried[0], carried[1]
            for i in range(np.uint64(start), np.uint64(stop)):
                paid, growth = -premium * flows.clock[i], flows.growth[i] if invested else 1.0
                before, total = total + paid, total + flows.amount[i]
                earlier, spent = spent, spent + flows.amount[i] * growth
                while total + paid > u[k]:
                    time, deficit, claims = flows.time[i], (total + paid - u[k]) * growth, spent
                    if before > u[k]:
                        force = flows.force[i] if invested else 0.0
                        time = crossing_time(time, (u[k] - before) * growth / premium, force)
                        deficit, claims = 0.0, earlier
                    count_ruin(axes, counts, row, k, time, deficit)
                    if invested:
                        excess = claims - axes.expected[0, 0, CLAIMS] * time
                        count_claims(counts.sums[row, k], time, excess)
                    k += _ONE
            if slot < flows.finished:
                peak = total - premium * flows.clock[stop - 1]
                close_path(path, segment, axes, counts, row, peak, k)
            counts.depth[row] = k if slot == flows.finished else 0
        carried[0], carried[1], start = total, spent, stop
        if slot < flows.finished:
            carried[:] = 0.0


@kernel
def crossing_time(time: float, overshoot: float, force: float) -> float:
    """When the surplus drifted through zero, if it is now `overshoot` years of premium below."""
    gain = force * overshoot
    return max(time - (math.log1p(max(gain, 1e-16 - 1)) / force if force else overshoot), 0.0)
