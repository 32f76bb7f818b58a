"""The part of the θ–u plane that a visitor has chosen."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Span = tuple[float, float]


@dataclass(frozen=True)
class Selection:
    """Closed ranges of θ and u. They are values, not places, so they outlive a change of grid."""

    theta: Span
    u: Span

    @classmethod
    def point(cls, theta: float, u: float) -> "Selection":
        return cls((theta, theta), (u, u))

    def places(self, thetas: NDArray, us: NDArray) -> tuple[slice, slice]:
        """The cells that it touches on these rising axes: at least the nearest one."""
        return _touched(thetas, self.theta), _touched(us, self.u)

    def snapped(self, thetas: NDArray, us: NDArray) -> "Selection":
        """The same cells, named by their own θ and u."""
        across, up = self.places(thetas, us)
        return Selection(_ends(thetas[across]), _ends(us[up]))


def nearest(axis: NDArray, value: float) -> int:
    """The place of the axis's value that is closest to this one."""
    return int(np.abs(axis - np.clip(value, axis.min(), axis.max())).argmin())


def _touched(axis: NDArray, span: Span) -> slice:
    return slice(nearest(axis, min(span)), nearest(axis, max(span)) + 1)


def _ends(values: NDArray) -> Span:
    return float(values[0]), float(values[-1])


def swept_dimensions(dataset: xr.Dataset) -> list[str]:
    return [str(name) for name in dataset["psi"].dims[:-3]]


def scenario_of(dataset: xr.Dataset, swept: Mapping[str, float]) -> xr.Dataset:
    """One scenario of a sweep: the nearest to these values, and the first where none is given."""
    names = swept_dimensions(dataset)
    places = {name: nearest(dataset[name].values, swept[name]) for name in names if name in swept}
    return dataset.isel(dict.fromkeys(names, 0) | places) if names else dataset
