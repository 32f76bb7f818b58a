"""The cells where two runs' grids overlap, and which of them really moved."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ruinlab.analysis.compare.sampling_error import chance_of_rise, difference_interval, significant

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


def compared_cells(before: xr.Dataset, after: xr.Dataset) -> xr.Dataset | None:
    """Over (theta, u) at one `time`; None where the grids do not overlap.

    It has `before`, `after` and `difference`, each with `_low` and `_high`, and `moved`: 1 up,
    −1 down, 0 within sampling error. Its attribute `interpolated` says whether a run was.
    """
    theta, u = (_common_axis(before[n].values, after[n].values) for n in ("theta", "u"))
    time = _common_time(before["time"].values, after["time"].values)
    if not (theta.size and u.size and time):
        return None
    axes = theta, u, np.array([time])
    old, new = (_read_at(run, axes) for run in (before, after))
    paths_before, paths_after = int(before.attrs["paths"]), int(after.attrs["paths"])
    rise = chance_of_rise(old.most, paths_before, new.fewest, paths_after)
    fall = chance_of_rise(new.most, paths_after, old.fewest, paths_before)
    moved = significant(np.minimum(rise, fall)) * np.where(rise < fall, 1, -1)
    sides = {"before": (old.psi, old.low, old.high), "after": (new.psi, new.low, new.high)}
    sides["difference"] = (new.psi - old.psi, *difference_interval(*sides.values()))
    variables = {
        name + end: (("theta", "u"), values)
        for name, estimate in sides.items()
        for end, values in zip(("", "_low", "_high"), estimate, strict=True)
    }
    variables["moved"] = (("theta", "u"), moved.astype(np.int8))
    on_both = all(
        _on_axis(values, run[name].values).all()
        for run in (before, after)
        for name, values in zip(AXES, axes, strict=True)
    )
    coordinates = {"theta": theta, "u": u, "time": time}
    return xr.Dataset(variables, coordinates, {"interpolated": not on_both})


def _common_axis(before: Axis, after: Axis) -> Axis:
    """The values to compare at: those both axes have, if they are half of the coarser one's.

    Otherwise, as when a default grid has followed the claims to a new scale, those of `after`
    that `before` surrounds.
    """
    before, after = np.unique(before), np.unique(after)
    shared = after[_on_axis(after, before)]
    inside = _inside(after, before)
    coarser = min(inside.size, _inside(before, after).size)
    if shared.size and 2 * shared.size >= coarser:
        return shared
    return inside if inside.size else _inside(before, after)


def _common_time(before: Axis, after: Axis) -> float | None:
    """The latest time that both runs tallied, or else the latest that both cover."""
    shared = after[_on_axis(after, before)]
    covered = np.concatenate([_inside(after, before), _inside(before, after)])
    candidates = shared if shared.size else covered
    return float(candidates.max()) if candidates.size else None


def _on_axis(values: Axis, axis: Axis) -> NDArray[np.bool_]:
    """Which of the values the axis has, but for rounding: 0.1 + 0.2 is on an axis with 0.3."""
    ordered = np.sort(axis)
    above = np.searchsorted(ordered, values).clip(0, ordered.size - 1)
    below = (above - 1).clip(0)
    gap = np.minimum(np.abs(ordered[above] - values), np.abs(ordered[below] - values))
    return gap <= 1e-12 * np.abs(ordered).max()


def _read_at(run: xr.Dataset, axes: tuple[Axis, Axis, Axis]) -> Reading:
    """The run at these cells, which its grid must surround."""
    places = [_neighbours(run[n].values, values) for n, values in zip(AXES, axes, strict=True)]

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
    return values[((values > axis.min()) & (values < axis.max())) | _on_axis(values, axis)]


def _neighbours(axis: Axis, values: Axis) -> tuple[NDArray[np.intp], NDArray[np.intp], Axis]:
    order = np.argsort(axis)
    place = np.interp(values, axis[order], np.arange(axis.size))
    place = np.where(_on_axis(values, axis), np.round(place), place)
    below, above = np.floor(place).astype(np.intp), np.ceil(place).astype(np.intp)
    return order[below], order[above], place - below
