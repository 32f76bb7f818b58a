"""What the kernels read of the grid, and what they write.

A row is one θ, and a cell is row·len(u) + place in u. A path's depth in a row is the number of
capitals that it has ruined. Indices are unsigned, which spares Numba's check for negative ones.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats
from ruinlab.numerics.compiled import in_place, inline
from ruinlab.simulation.vectors import LANES, add_four, move_excess

_HIGH_BITS_OF_ONE = np.uint32(0x3FF00000)
_BUCKETS = 8192


class Axes(NamedTuple):
    premium: Floats
    """The net premium of each row, ascending."""
    u: Floats
    """Ascending, and then `LANES` infinities."""
    below: NDArray[np.uint16]
    """For each of many even buckets of the loss, a number of capitals that it surely passes."""
    buckets_per_unit: float
    steps: tuple[float, float, int]
    """The time steps to a year, the part of one that still counts as the one before, and all."""
    deficit_bins: tuple[float, int, int]
    loss_bins: tuple[float, int, int]
    marks: NDArray[np.int64]
    """The path numbers that start each further segment of the convergence counts."""
    expected: Floats
    """By row, line and account: a year's expected losses of a source, or the line's premium."""


class Counts(NamedTuple):
    by_time: NDArray[np.int32]
    """By time step and cell: the ruins. One record's cells share their step, and so cache lines."""
    by_deficit: NDArray[np.int32]
    """By cell and deficit bin, flat: the ruins."""
    sums: Floats
    """By cell: the sums of the ruin time, its square, the deficit and its square. For one line that
    earns interest also of the claims above their expected amount, their square, and them × time.
    """
    line_sums: Floats
    """A company's, by row, depth, line, power and account: of the losses above `Axes.expected`.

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
    peak: Floats
    """By row: the greatest loss so far of the path in hand."""
    depth: NDArray[np.uint32]
    """By row: its depth so far."""


def capital_lookup(u: Floats) -> tuple[Floats, NDArray[np.uint16], float]:
    """`Axes.u`, `below` and `buckets_per_unit` for these ascending capitals."""
    per_unit = (_BUCKETS - 2) / max(u[-1], 1e-290)
    below = np.searchsorted((u * per_unit).astype(np.int64), np.arange(_BUCKETS))
    return np.append(u, np.full(LANES, np.inf)), below.astype(np.uint16), float(per_unit)


@inline
def depth_of(loss: float, axes: Axes) -> Any:
    bucket = loss * axes.buckets_per_unit
    depth = np.uint64(axes.below[np.uint32(bucket if bucket < _BUCKETS - 1 else _BUCKETS - 1.0)])
    while loss > axes.u[depth]:
        depth += np.uint64(1)
    return depth


@inline
def bin_of(amount: float, bins: tuple[float, int, int]) -> Any:
    """In 32 bits throughout, so that the compiler can do eight at once."""
    per_unit, precision, count = bins
    high = np.uint32(np.float64(1.0 + amount * per_unit).view(np.uint64) >> np.uint64(32))
    found = np.uint32(np.uint32(high - _HIGH_BITS_OF_ONE) >> np.uint32((20 - precision) & 31))
    return min(found, np.uint32(count - 1))


@inline
def step_of(time: float, axes: Axes) -> Any:
    per_year, border, count = axes.steps
    return np.uint64(min(int(time * per_year - border), count - 1))


@inline
def count_ruin(axes: Axes, counts: Counts, row: Any, k: Any, time: float, deficit: float) -> None:
    cell, bins = row * np.uint64(axes.u.size - LANES) + k, axes.deficit_bins
    counts.by_time[step_of(time, axes), cell] += 1
    counts.by_deficit[cell * np.uint64(bins[2]) + bin_of(deficit, bins)] += 1
    add_four(counts.sums[cell], 0, (time, time * time, deficit, deficit * deficit))


@inline
def count_claims(counts: Counts, cell: Any, time: float, excess: float) -> None:
    add_four(counts.sums[cell], 4, (excess, excess * excess, excess * time, 0.0))


@inline
def count_losses(
    axes: Axes, counts: Counts, row: Any, first: Any, stop: Any, accounts: Floats, earned: float
) -> None:
    """For the capitals from `first` to before `stop`, which are ruined at one moment."""
    sums = counts.line_sums[row]
    for line in range(np.uint64(len(accounts))):
        expected = axes.expected[row, line]
        move_excess(sums[stop, line], sums[first, line], accounts[line], expected, earned)


@in_place
def close_path(path: int, axes: Axes, counts: Counts, loss_bins: NDArray[np.uint16]) -> None:
    """Counts a path that has reached the horizon, and clears its state for the next."""
    peak, depth, found, most = counts.peak, counts.depth, counts.found, counts.examples.shape[2]
    segment = axes.marks.size
    while segment and path < axes.marks[segment - 1]:
        segment -= 1
    depths = counts.depths[segment]
    for row in range(np.uint64(peak.size)):
        loss_bins[row], peak[row] = (
            bin_of(peak[row], axes.loss_bins) + np.uint32(peak[row] > 0),
            0.0,
        )
    for row in range(np.uint64(peak.size)):
        k, depth[row] = depth[row], 0
        depths[row, k] += 1
        if depths[row, k] <= most and found[row, k] < most:
            counts.examples[row, k, found[row, k]] = path
            found[row, k] += 1


@in_place
def count_greatest_losses(loss_bins: NDArray[np.uint16], losses: NDArray[np.int32]) -> None:
    """Row by row after all of a batch's paths, so that these histograms stay out of the cache."""
    for row in range(np.uint64(loss_bins.shape[1])):
        for slot in range(np.uint64(len(loss_bins))):
            losses[row, loss_bins[slot, row]] += 1
