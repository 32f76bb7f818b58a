"""Where two grids overlap, and a run's ruin probability there."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Axis = NDArray[np.float64]
AXES = ("theta", "u", "time")


@dataclass(frozen=True)
class Reading:
    """A run at the compared cells, each array over (theta, u).

    Between grid points ψ is interpolated. It is monotone along each axis, so the run's own count
    there lies between the `fewest` and `most` ruins of the surrounding cells, and `low` and `high`
    are the widest interval among them. On a grid point these are the cell's own.
    """

    psi: Axis
    low: Axis
    high: Axis
    fewest: Axis
    most: Axis


def common_axis(before: Axis, after: Axis) -> Axis:
    """The values to compare at: those both axes have, if they are half of the coarser one's.

    Otherwise, as when a default grid has followed the claims to a new scale, those of `after`
    that `before` surrounds.
    """
    before, after = np.unique(before), np.unique(after)
    shared = after[on_axis(after, before)]
    inside = _inside(after, before)
    coarser = min(inside.size, _inside(before, after).size)
    if shared.size and 2 * shared.size >= coarser:
        return shared
    return inside if inside.size else _inside(before, after)


def common_time(before: Axis, after: Axis) -> float | None:
    """The latest time that both runs tallied, or else the latest that both cover."""
    shared = after[on_axis(after, before)]
    covered = np.concatenate([_inside(after, before), _inside(before, after)])
    candidates = shared if shared.size else covered
    return float(candidates.max()) if candidates.size else None


def on_axis(values: Axis, axis: Axis) -> NDArray[np.bool_]:
    """Which of the values the axis has, but for rounding: 0.1 + 0.2 is on an axis with 0.3."""
    ordered = np.sort(axis)
    above = np.searchsorted(ordered, values).clip(0, ordered.size - 1)
    below = (above - 1).clip(0)
    gap = np.minimum(np.abs(ordered[above] - values), np.abs(ordered[below] - values))
    return gap <= 1e-12 * np.abs(ordered).max()


def read_at(run: xr.Dataset, theta: Axis, u: Axis, time: float) -> Reading:
    """The run at these cells, which its grid must surround."""
    places = [
        _neighbours(run[name].values, values)
        for name, values in zip(AXES, (theta, u, np.array([time])), strict=True)
    ]

    def gather(variable: str, combine: np.ufunc | None) -> Axis:
        cube = run[variable].transpose(*AXES).values
        for axis, (below, above, weight) in reversed(list(enumerate(places))):
            left, right = cube.take(below, axis), cube.take(above, axis)
            share = weight.reshape(-1, *[1] * (2 - axis))
            cube = combine(left, right) if combine else left + share * (right - left)
        return cube[:, :, 0]

    return Reading(
        psi=gather("psi", None),
        low=gather("psi_low", np.minimum),
        high=gather("psi_high", np.maximum),
        fewest=gather("ruin_count", np.minimum),
        most=gather("ruin_count", np.maximum),
    )


def _inside(values: Axis, axis: Axis) -> Axis:
    return values[((values > axis.min()) & (values < axis.max())) | on_axis(values, axis)]


def _neighbours(axis: Axis, values: Axis) -> tuple[NDArray[np.intp], NDArray[np.intp], Axis]:
    order = np.argsort(axis)
    place = np.interp(values, axis[order], np.arange(axis.size))
    place = np.where(on_axis(values, axis), np.round(place), place)
    below, above = np.floor(place).astype(np.intp), np.ceil(place).astype(np.intp)
    return order[below], order[above], place - below
