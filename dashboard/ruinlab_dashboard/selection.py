"""The part of the θ–u plane that a visitor has chosen."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ruinlab.analysis.ruin.scenarios import choose_scenario, swept_dimensions
from ruinlab.formatting import number, percent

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

    def text(self, unit: str) -> str:
        """Such as "θ = 10%, u from 40 to 80 EUR m"."""
        theta = _span_text(*(percent(end, 4) for end in self.theta))
        return f"θ {theta}, u {_span_text(*map(number, self.u))} {unit}".rstrip()


def nearest(axis: NDArray, value: float) -> int:
    """The place of the axis's value that is closest to this one."""
    return int(np.abs(axis - np.clip(value, axis.min(), axis.max())).argmin())


def _touched(axis: NDArray, span: Span) -> slice:
    return slice(nearest(axis, min(span)), nearest(axis, max(span)) + 1)


def _span_text(low: str, high: str) -> str:
    return f"= {low}" if low == high else f"from {low} to {high}"


def _ends(values: NDArray) -> Span:
    return float(values[0]), float(values[-1])


def scenario_of(dataset: xr.Dataset, swept: Mapping[str, float]) -> xr.Dataset:
    """One scenario of a sweep: the nearest to these values, and else the one with most ruin."""
    axes = {name: dataset[name].values for name in swept_dimensions(dataset)}
    wanted = {
        name: axis[nearest(axis, swept[name])] for name, axis in axes.items() if name in swept
    }
    return dataset.sel(choose_scenario(dataset, wanted)) if axes else dataset
