"""Two runs' surfaces on one scale, and their difference."""

from dataclasses import replace

import holoviews as hv
import numpy as np
import xarray as xr
from bokeh.models import ColumnDataSource, HoverTool
from numpy.typing import NDArray

from ruinlab.analysis.compare.comparison import Comparison
from ruinlab.analysis.compare.wording import points_with_interval
from ruinlab.formatting import years
from ruinlab.simulation import Interval
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.cell_hover import cell_hover
from ruinlab_dashboard.plots.chart import Axis, Chart, Layer, boxes
from ruinlab_dashboard.plots.focus import Focus, Plane
from ruinlab_dashboard.plots.surface import edges, surface_chart, without_seams
from ruinlab_dashboard.selection import Selection

_SIDES = ["left", "bottom", "right", "top"]


class ComparisonCharts:
    """The charts of one comparison, for any selection. Each run keeps its own grid."""

    def __init__(self, comparison: Comparison, labels: tuple[str, str]) -> None:
        cells, self._labels = comparison.cells, labels
        self._time = None if cells is None else float(cells["time"])
        self.planes = [Plane.of(run, {}, self._time) for run in comparison.scenarios]
        self._difference = () if cells is None else (_changes(cells), _noise_veil(cells))
        self._reach = 1.0 if cells is None else _reach(cells)

    def at(self, selection: Selection | None = None) -> tuple[Chart, Chart, Chart]:
        """The first run, the second, and the second less the first."""
        own = [surface_chart(Focus(plane, selection)) for plane in self.planes]
        shared = {n: _spanning(*(getattr(c, n) for c in own)) for n in ("x", "y", "colours")}
        before, after = (
            replace(chart, title=f"{label}: ruin {plane.when}", **shared)  # type: ignore[arg-type]
            for chart, label, plane in zip(own, self._labels, self.planes, strict=True)
        )
        return before, after, self._difference_chart(after)

    def _difference_chart(self, after: Chart) -> Chart:
        marks = after.layers[1:]
        if self._time is None:
            return Chart(
                "Difference", "", after.x, after.y, marks, empty="The grids do not overlap"
            )
        title = f"Difference, in points of ruin in {years(self._time)}"
        remark = "orange: rose · blue: fell · grey: within noise"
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
    grids = {"left": across[:-1, None], "right": across[1:, None], "bottom": up[:-1], "top": up[1:]}
    grids |= {"theta": cells["theta"].values[:, None], "u": cells["u"].values}
    columns = {n: np.broadcast_to(g, cells["moved"].shape).ravel() for n, g in grids.items()}
    readings = [
        points_with_interval(Interval(*ends)) + ("" if moved else ", within noise")
        for moved, *ends in zip(cells["moved"].values.ravel(), *change, strict=True)
    ]
    # HoloViews has its glyph read the colour from a column of this name.
    columns |= {"color": 100 * change[0], "reading": np.array(readings, dtype=object)}
    style = {
        "color": "color",
        "cmap": _palette(),
        "colorbar": True,
        "colorbar_opts": {"width": 12, "padding": 4},
        "hooks": [without_seams],
    }

    def element() -> hv.Rectangles:
        return hv.Rectangles({n: columns[n] for n in (*_SIDES, "color")}, _SIDES, "color")

    return Layer("difference", columns, element, style, hover=_hover)


def _noise_veil(cells: xr.Dataset) -> Layer:
    """Greys the cells within noise: a box for each run of them along u."""
    across, up = edges(cells["theta"].values), edges(cells["u"].values)
    turns = np.diff((cells["moved"].values == 0).astype(int), prepend=0, append=0)
    (column, first), (_, beyond) = np.nonzero(turns > 0), np.nonzero(turns < 0)
    sides = (across[column], across[column + 1]), (up[first], up[beyond])
    return boxes("within noise", *sides, color=theme.NO_RUIN, fill_alpha=0.85, line_alpha=0)


def _palette() -> list[str]:
    """Colour comes quickly near zero, as the changes that matter are in the small probabilities."""
    change: NDArray = np.linspace(-1, 1, 256)
    depth = np.sign(change) * (0.1 + 0.9 * np.sqrt(np.abs(change)))
    return [theme.DIVERGING[round((len(theme.DIVERGING) - 1) * (x + 1) / 2)] for x in depth]


def _hover(source: ColumnDataSource) -> HoverTool:
    """The surface's own tooltip, but with the reading that was worded here."""
    tool = cell_hover(source, "change", "share")
    tool.tooltips = tool.tooltips.replace("@left{custom}", "@reading")
    return tool
