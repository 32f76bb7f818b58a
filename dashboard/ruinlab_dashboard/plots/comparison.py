"""Two runs' surfaces on one scale, and their difference."""

from dataclasses import replace
from itertools import product

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ruinlab.analysis.compare import Comparison
from ruinlab.analysis.ruin import Focus, Selection, Surface
from ruinlab.exhibits.compare import points_with_interval
from ruinlab.formatting import number, percent, years
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import Axis, Chart, Layer, boxes
from ruinlab_dashboard.plots.chart import cells as heat_map
from ruinlab_dashboard.plots.surface import edges, surface_chart


class ComparisonCharts:
    """The charts of one comparison, for any selection. Each run keeps its own grid."""

    def __init__(self, comparison: Comparison, labels: tuple[str, str]) -> None:
        cells, self._labels = comparison.cells, labels
        self._time = None if cells is None else float(cells["time"])
        self.surfaces = [Surface.of(run, {}, self._time) for run in comparison.scenarios]
        self._difference = () if cells is None else (_changes(cells), _veil(cells))
        self._reach = 1.0 if cells is None else _reach(cells)

    def at(self, selection: Selection | None = None) -> tuple[Chart, Chart, Chart]:
        """The first run, the second, and the second less the first."""
        own = [surface_chart(Focus(surface, selection)) for surface in self.surfaces]
        shared = {n: _spanning(*(getattr(c, n) for c in own)) for n in ("x", "y", "colours")}
        before, after = (
            replace(chart, title=f"{label}: ruin {surface.when}", **shared)  # type: ignore[arg-type]
            for chart, label, surface in zip(own, self._labels, self.surfaces, strict=True)
        )
        return before, after, self._difference_chart(after)

    def _difference_chart(self, after: Chart) -> Chart:
        marks = after.layers[1:]
        if self._time is None:
            return Chart(
                "Difference", "", after.x, after.y, marks, empty="The grids do not overlap"
            )
        title = f"Difference, in points of ruin in {years(self._time)}"
        remark = "orange: rose · blue: fell · grey: no sure change"
        scale = Axis("", -self._reach, self._reach)
        return Chart(title, remark, after.x, after.y, (*self._difference, *marks), scale)


def _spanning(one: Axis, other: Axis) -> Axis:
    low, high = min(one.low, other.low), max(one.high, other.high)
    only = one.only if one.only == other.only else None
    return replace(other, low=low, high=high, log=one.log and other.log, only=only)


def _reach(cells: xr.Dataset) -> float:
    return 100 * float(np.abs(cells["difference"]).max()) or 1.0


def _changes(cells: xr.Dataset) -> Layer:
    across, up = edges(cells["theta"].values), edges(cells["u"].values)
    change = [cells[f"difference{end}"].values.ravel() for end in ("", "_low", "_high")]
    readings = [
        f"θ = {percent(theta, 4)}, u = {number(u)}\nchange {points_with_interval(ends)}"
        + ("" if moved else ", within sampling error")
        for (theta, u), moved, *ends in zip(
            product(cells["theta"].values, cells["u"].values),
            cells["moved"].values.ravel(),
            *change,
            strict=True,
        )
    ]
    values = 100 * cells["difference"].values
    tips = np.reshape(readings, values.shape)
    return heat_map("difference", across, up, values, _palette(), tips=tips)


def _veil(cells: xr.Dataset) -> Layer:
    """Greys the cells within sampling error: a box for each run of them along u."""
    across, up = edges(cells["theta"].values), edges(cells["u"].values)
    turns = np.diff((cells["moved"].values == 0).astype(int), prepend=0, append=0)
    (column, first), (_, beyond) = np.nonzero(turns > 0), np.nonzero(turns < 0)
    sides = (across[column], across[column + 1]), (up[first], up[beyond])
    return boxes(
        "within sampling error", *sides, color=theme.NO_RUIN, fill_alpha=0.85, line_alpha=0
    )


def _palette() -> list[str]:
    """Colour comes quickly near zero, as the changes that matter are in the small probabilities."""
    change: NDArray = np.linspace(-1, 1, 256)
    depth = np.sign(change) * (0.1 + 0.9 * np.sqrt(np.abs(change)))
    return [theme.DIVERGING[round((len(theme.DIVERGING) - 1) * (x + 1) / 2)] for x in depth]
