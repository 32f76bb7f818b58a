"""The θ–u surface: a quantity in colour, the target's contour, the position and the selection."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from contourpy import contour_generator
from numpy.typing import NDArray

from ruinlab.formatting import percent, percent_with_interval, with_unit, years
from ruinlab.simulation.intervals import Z
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.cell_hover import CellHover, Reading
from ruinlab_dashboard.plots.chart import (
    THETA_LABEL,
    XY,
    Axis,
    Chart,
    Layer,
    Style,
    boxes,
    cells,
    line,
    points,
    words,
)
from ruinlab_dashboard.plots.focus import Focus, Plane

_ENOUGH_RUINS = 30


@dataclass(frozen=True, eq=False)
class _Field:
    """Values over θ × u, NaN where there are none. Hover gives `low` to `high` as the interval."""

    title: str
    values: NDArray
    low: NDArray
    high: NDArray
    scale: Axis
    blank: str
    reading: Reading


def _ruin(plane: Plane) -> _Field:
    psi, low, high = plane.psi
    least = max(psi[psi > 0].min(initial=1.0), 1e-12) if plane.is_ever else 1 / plane.paths
    scale = Axis("", min(least, plane.position.target / 2, 0.01), 1.0, log=True, percent=True)
    title = f"Probability of ruin {plane.when}"
    return _Field(
        title,
        np.where(psi > 0, psi, np.nan),
        low,
        high,
        scale,
        _no_ruin(plane),
        "solved" if plane.is_ever else "ruin",
    )


def _survival(plane: Plane) -> _Field:
    ruin = _ruin(plane)
    values = 1 - ruin.values
    scale = Axis("", min(np.nanmin(values, initial=1.0), 0.99), 1.0, percent=True)
    title = "Probability of surviving " + ("for ever" if plane.is_ever else years(plane.time))
    blank = _no_ruin(plane, surviving=True)
    return _Field(
        title,
        values,
        1 - ruin.high,
        1 - ruin.low,
        scale,
        blank,
        "solved" if plane.is_ever else "survival",
    )


def _width(plane: Plane) -> _Field:
    _, low, high = plane.psi
    width = np.where(high > low, high - low, np.nan)
    what = "the solver's error bounds" if plane.is_ever else "the 95% interval"
    scale = Axis.around("", width, log=True, percent=True)
    return _Field(
        f"Width of {what}, ruin {plane.when}", width, width, width, scale, "exact", "share"
    )


def _mean(variable: str, name: str) -> Callable[[Plane], _Field]:
    def field(plane: Plane) -> _Field:
        mean, error = plane.dataset[variable].values, plane.dataset[f"{variable}_se"].values
        unit = "years" if variable == "mean_ruin_time" else plane.unit
        title = f"{with_unit(name, unit)}, given ruin in {years(plane.horizon)}"
        # The means of a path or two would otherwise take up the whole scale.
        steady = mean[plane.values("ruin_count")[..., -1] >= _ENOUGH_RUINS]
        scale = Axis.around("", steady if steady.size else mean)
        return _Field(
            title, mean, mean - Z * error, mean + Z * error, scale, "no path ruined", "amount"
        )

    return field


QUANTITIES: Mapping[str, Callable[[Plane], _Field]] = {
    "ruin": _ruin,
    "survival": _survival,
    "mean_ruin_time": _mean("mean_ruin_time", "Mean time of ruin"),
    "mean_deficit": _mean("mean_deficit", "Mean deficit"),
    "interval_width": _width,
}


def _no_ruin(plane: Plane, surviving: bool = False) -> str:
    if plane.is_ever:
        return "too close to 0 to compute" if not surviving else "too close to 100% to compute"
    most = plane.unseen
    reading = (
        percent_with_interval(1, 1 - most, 1) if surviving else percent_with_interval(0, 0, most)
    )
    return f"no path ruined, {reading}"


def surface_chart(
    focus: Focus, quantity: str = "ruin", marks: Mapping[str, float] | None = None
) -> Chart:
    plane = focus.plane
    field, painted, contour = _painted(plane, quantity)
    across, up = edges(plane.thetas), edges(plane.us)
    x = _reaching(THETA_LABEL, across, [plane.position.theta, *(marks or {}).values()], False, True)
    y = _reaching(plane.capital_label, up, [plane.position.u], is_geometric(plane.us), False)
    layers = (
        painted,
        *_outlined(line, "target", *contour, line_width=2, line_dash="dashed"),
        *_marks(marks or {}, x, y),
        *_selection(focus, across, up),
        points("position", plane.position.theta, plane.position.u, on_top=True, **_POSITION),
    )
    keys = ["✚ position"]
    keys += [f"╌ target {percent(plane.position.target)}"] if len(contour[0]) else []
    keys += [f"grey: {field.blank}"] if np.isnan(field.values).any() else []
    return Chart(field.title, " · ".join(keys), x, y, layers, field.scale)


def edges(centres: NDArray) -> NDArray:
    """The borders of cells: half way between their centres, and as far beyond the outer ones."""
    if centres.size == 1:
        return centres[0] + np.array([-1, 1]) * (0.05 * abs(centres[0]) or 0.05)
    borders = np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])
    borders[0], borders[-1] = 2 * centres[0] - borders[1], 2 * centres[-1] - borders[-2]
    return borders


def _painted(plane: Plane, quantity: str) -> tuple[_Field, Layer, tuple[NDArray, NDArray]]:
    field = QUANTITIES[quantity](plane)
    across, up = edges(plane.thetas), edges(plane.us)
    painted = cells(
        quantity,
        across,
        up,
        field.values,
        theme.SEQUENTIAL[:: -1 if quantity == "survival" else 1],
        hover=CellHover(quantity.replace("_", " "), field.reading),
        theta=plane.thetas[:, None],
        u=plane.us,
        low=field.low,
        high=field.high,
    )
    return field, painted, _contour(plane)


def _contour(plane: Plane) -> tuple[NDArray, NDArray]:
    """Where ψ passes the target, between cells in the logarithm. Too few paths cannot show it."""
    psi, target = plane.psi[0], plane.position.target
    floor = 1e-300 if plane.is_ever else 0.5 / plane.paths
    if min(psi.shape) < 2 or (not plane.is_ever and target < plane.unseen):
        return np.empty(0), np.empty(0)
    heights = np.log(np.maximum(psi, floor)).T
    pieces: Any = contour_generator(plane.thetas, plane.us, heights).lines(math.log(target))
    joined = np.vstack([np.empty((0, 2)), *(np.vstack([p, [np.nan] * 2]) for p in pieces)])
    return joined[:, 0], joined[:, 1]


def is_geometric(us: NDArray) -> bool:
    if us.size < 4 or not (edges(us)[0] > 0 and us[-1] > 20 * us[0]):
        return False
    return bool(np.ptp(np.diff(np.log(us))) < 1e-6)


def _reaching(label: str, borders: NDArray, marked: list[float], log: bool, share: bool) -> Axis:
    """The grid's extent, widened for a mark that lies outside it."""
    outside = [m for m in marked if not borders[0] <= m <= borders[-1] and (m > 0 or not log)]
    room = Axis.around(label, borders, outside, log=log)
    low = room.low if any(m < borders[0] for m in outside) else borders[0]
    high = room.high if any(m > borders[-1] for m in outside) else borders[-1]
    only = float(borders.mean()) if borders.size == 2 and not outside else None
    return Axis(label, float(low), float(high), log, share, only)


def _outlined(make: Callable[..., Layer], name: str, *data: Any, **style: Any) -> list[Layer]:
    """Dark on a pale edge, which reads on every colour of the scale."""
    edge = {**style, "line_width": style["line_width"] + 2, "line_dash": "solid", "line_alpha": 0.7}
    return [
        make(f"{name} edge", *data, line_color=theme.PAPER, on_top=True, **edge),
        make(name, *data, line_color=theme.INK, on_top=True, **style),
    ]


def _selection(focus: Focus, across: NDArray, up: NDArray) -> list[Layer]:
    sides: Any = ([], []), ([], [])
    if focus.selection is not None:
        thetas, us = focus.region
        sides = (across[thetas.start], across[thetas.stop]), (up[us.start], up[us.stop])
    shown: XY = ([focus.cell.theta], [focus.cell.u]) if focus.selection else ([], [])
    return [
        *_outlined(boxes, "selection", *sides, line_width=1.5, fill_alpha=0),
        points("cell", *shown, on_top=True, **_CELL),
    ]


def _marks(marks: Mapping[str, float], x: Axis, y: Axis) -> list[Layer]:
    thetas = list(marks.values())
    uprights = np.repeat(thetas, 3), np.tile([y.low, y.high, np.nan], len(thetas))
    labels = [f" {label} " for label in marks]
    return [
        *_outlined(line, "marks", *uprights, line_width=1.5, line_dash="dotted"),
        words("mark labels", thetas, [y.high] * len(thetas), labels, on_top=True, **_MARK_LABEL),
    ]


_POSITION: Style = {"marker": "plus", "size": 17, "color": theme.INK, "line_color": theme.PAPER}
_CELL: Style = {"marker": "circle", "size": 8, "color": theme.PAPER, "line_color": theme.INK}
_MARK_LABEL: Style = {
    "angle": math.pi / 2,
    "text_align": "right",
    "text_baseline": "bottom",
    "text_color": theme.INK,
    "text_font_size": "12px",
    "background_fill_color": theme.PAPER,
    "background_fill_alpha": 0.8,
}
