"""The kernels: one set of paths serves every θ, u and time.

With L the discounted losses less premiums, a path is ruined at (θ, u) once the running maximum of
L passes u. A new maximum at one net premium is one at every lower net premium too. So the rows are
tried in that order until one sets no record, and most claims cost a single comparison.

Each kernel leaves in `loss_bins`, by finished path and row, the bin of the greatest loss.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats
from ruinlab.numerics.compiled import in_place, inline, kernel
from ruinlab.simulation.counts import (
    Axes,
    Counts,
    bin_of,
    close_path,
    count_claims,
    count_losses,
    count_ruin,
    depth_of,
    step_of,
)
from ruinlab.simulation.moments import CLAIMS, Moments
from ruinlab.simulation.source import CashFlows
from ruinlab.simulation.vectors import LANES, add_four, queue_ruins

_ZERO, _ONE, _LANES = np.uint64(0), np.uint64(1), np.uint64(LANES)
_AT_ONCE = 8
"""The compiler finds so many bins at once. A loop over a multiple of it has no rest to do."""


class Queue(NamedTuple):
    """Work arrays for one record."""

    cells: NDArray[np.uint32]
    """Those that it ruins."""
    deficits: Floats
    places: NDArray[np.uint32]
    """In `Counts.by_deficit`."""
    reached: NDArray[np.uint32]
    """By row: the depth that it takes the path to."""

    @classmethod
    def of(cls, rows: int, capitals: int) -> "Queue":
        size = rows * capitals + _AT_ONCE
        cells, places = np.zeros((2, size), np.uint32)
        return cls(cells, np.zeros(size), places, np.zeros(rows, np.uint32))


def loss_to_pass(u: Any, premium: float) -> Any:
    """What L must pass. Without premium it can equal u, as 3 × 0.1 does 0.3: no ruin."""
    return u * (1 + 1e-13) if premium == 0 else u


@in_place
def scan(
    paths: Moments, axes: Axes, counts: Counts, loss_bins: NDArray[np.uint16], queue: Queue
) -> None:
    """For rows in which ruin can come only at these moments."""
    i, size = _ZERO, np.uint64(len(paths.at))
    for slot in range(paths.finished + 1):
        while i < size and paths.at[i].slot == slot:
            moment = paths.at[i]
            rows = _raise_peaks(moment.loss, moment.clock, axes, counts.peak, queue.reached)
            for row in range(rows if counts.line_sums.size else _ZERO):
                first, stop = counts.depth[row], queue.reached[row]
                if stop > first:
                    count_losses(axes, counts, row, first, stop, paths.accounts[i], moment.earned)
            _count_queue(moment, axes, counts, queue, _fill_queue(axes.u, counts, queue, rows))
            i += _ONE
        if slot < paths.finished:
            close_path(paths.first_path + slot, axes, counts, loss_bins[slot])


@inline
def _raise_peaks(
    total: float, clock: float, axes: Axes, peak: Floats, reached: NDArray[np.uint32]
) -> Any:
    """Returns how many rows set a record."""
    row = _ZERO
    while row < np.uint64(peak.size):
        loss = total - axes.premium[row] * clock
        if loss <= peak[row]:
            break
        peak[row], reached[row] = loss, depth_of(loss, axes)
        row += _ONE
    return row


@inline
def _fill_queue(u: Floats, counts: Counts, queue: Queue, rows: Any) -> Any:
    """A record ruins a run of capitals in each row, of a length that no processor can guess.
    So the runs are written end to end, `LANES` at a time. Returns their whole length.
    """
    capitals, size = np.uint64(u.size - LANES), _ZERO
    for row in range(rows):
        k, stop, loss = np.uint64(counts.depth[row]), queue.reached[row], counts.peak[row]
        counts.depth[row], start = stop, size - k
        while True:
            cell = np.uint32(row * capitals + k)
            queue_ruins(queue.cells, queue.deficits, start + k, cell, u, k, loss)
            k += _LANES
            if k >= stop:
                break
        size = start + stop
    return size


@inline
def _count_queue(moment: Any, axes: Axes, counts: Counts, queue: Queue, size: Any) -> None:
    cells, deficits, places = queue.cells, queue.deficits, queue.places
    time, growth, bins = moment.time, moment.growth, axes.deficit_bins
    by_time, whole = counts.by_time[step_of(time, axes)], np.uint64(_AT_ONCE)
    for place in range((size + whole - _ONE) // whole * whole):
        deficits[place] *= growth
        places[place] = cells[place] * np.uint32(bins[2]) + bin_of(deficits[place], bins)
    for place in range(size):
        cell, deficit = np.uint64(cells[place]), deficits[place]
        counts.by_deficit[places[place]] += 1
        by_time[cell] += 1
        add_four(counts.sums[cell], 0, (time, time * time, deficit, deficit * deficit))
    if counts.sums.shape[1] > 4:
        excess = moment.spent - axes.expected[0, 0, CLAIMS] * time
        for place in range(size):
            count_claims(counts, cells[place], time, excess)


@in_place
def scan_falling(
    flows: CashFlows,
    axes: Axes,
    counts: Counts,
    loss_bins: NDArray[np.uint16],
    carried: Floats,
) -> None:
    """For one line's rows of a negative net premium: L only rises, also between claims.

    `carried` holds the claims so far of an unfinished path: discounted, and as they were paid.
    """
    u, invested, start = axes.u, flows.growth.size > 0, 0
    for slot, stop in enumerate(flows.stops):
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
                        cell = row * np.uint64(u.size - LANES) + k
                        count_claims(
                            counts, cell, time, claims - axes.expected[0, 0, CLAIMS] * time
                        )
                    k += _ONE
            counts.peak[row], counts.depth[row] = total - premium * flows.clock[stop - 1], k
        carried[0], carried[1], start = total, spent, stop
        if slot < flows.finished:
            carried[:] = 0.0
            close_path(flows.first_path + slot, axes, counts, loss_bins[slot])


@kernel
def crossing_time(time: float, overshoot: float, force: float) -> float:
    """When the surplus drifted through zero, if it is now `overshoot` years of premium below."""
    gain = force * overshoot
    return max(time - (math.log1p(max(gain, 1e-16 - 1)) / force if force else overshoot), 0.0)
