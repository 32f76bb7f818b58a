"""The θ–u surface: a quantity in colour, the target's contour, the position and the selection."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from contourpy import contour_generator
from numpy.typing import NDArray

from ruinlab.analysis.ruin import Focus, Surface
from ruinlab.exhibits.ruin import NEGLIGIBLE
from ruinlab.formatting import percent, percent_with_interval, with_unit, years
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.cell_hover import CellHover, Reading
from ruinlab_dashboard.plots.chart import (
    THETA_LABEL,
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

_ENOUGH_RUINS = 30
# A brush changes no cell.
_PAINTED: WeakKeyDictionary[Surface, dict[str, Any]] = WeakKeyDictionary()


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


def _ruin(surface: Surface) -> _Field:
    psi, low, high = surface.psi
    # A solver's value that is less than its own error is no more known than a simulation's zero.
    known = (low > 0) & (psi >= NEGLIGIBLE) if surface.is_computed else psi > 0
    least = psi[known].min(initial=1.0) if surface.is_computed else 1 / surface.paths
    scale = Axis("", min(least, surface.position.target / 2, 0.01), 1.0, log=True, percent=True)
    title = "Ultimate ruin" if surface.is_ultimate else f"Probability of ruin {surface.when}"
    return _Field(
        title,
        np.where(known, psi, np.nan),
        low,
        high,
        scale,
        _no_ruin(surface),
        "solved" if surface.is_computed else "ruin",
    )


def _survival(surface: Surface) -> _Field:
    ruin = _ruin(surface)
    values = 1 - ruin.values
    scale = Axis("", min(np.nanmin(values, initial=1.0), 0.99), 1.0, percent=True)
    title = "Probability of surviving " + (
        "for ever" if surface.is_ultimate else years(surface.time)
    )
    blank = _no_ruin(surface, surviving=True)
    return _Field(
        title,
        values,
        1 - ruin.high,
        1 - ruin.low,
        scale,
        blank,
        "solved" if surface.is_computed else "survival",
    )


def _width(surface: Surface) -> _Field:
    _, low, high = surface.psi
    width = np.where(high > low, high - low, np.nan)
    what = "the solver's error bounds" if surface.is_computed else "the 95% interval"
    scale = Axis.around("", width, log=True, percent=True)
    return _Field(
        f"Width of {what}, ruin {surface.when}", width, width, width, scale, "exact", "share"
    )


def _mean(variable: str, name: str) -> Callable[[Surface], _Field]:
    def field(surface: Surface) -> _Field:
        mean, low, high = surface.mean(variable)
        unit = "years" if variable == "mean_ruin_time" else surface.unit
        title = f"{with_unit(name, unit)}, given ruin in {years(surface.horizon)}"
        # The means of a path or two would otherwise take up the whole scale.
        steady = mean[surface.values("ruin_count")[..., -1] >= _ENOUGH_RUINS]
        scale = Axis.around("", steady if steady.size else mean)
        return _Field(title, mean, low, high, scale, "no path ruined", "amount")

    return field


GIVEN_RUIN = ("mean_ruin_time", "mean_deficit")
"""These are known only from a run, and at its horizon."""
QUANTITIES: Mapping[str, Callable[[Surface], _Field]] = {
    "ruin": _ruin,
    "survival": _survival,
    "mean_ruin_time": _mean("mean_ruin_time", "Mean time of ruin"),
    "mean_deficit": _mean("mean_deficit", "Mean deficit"),
    "interval_width": _width,
}


def _no_ruin(surface: Surface, surviving: bool = False) -> str:
    if surface.is_computed:
        return f"too close to {'100%' if surviving else '0'} to tell"
    most = surface.unseen
    reading = (
        percent_with_interval(1, 1 - most, 1) if surviving else percent_with_interval(0, 0, most)
    )
    return f"no path ruined, {reading}"


def surface_chart(
    focus: Focus, quantity: str = "ruin", marks: Mapping[str, float] | None = None
) -> Chart:
    surface = focus.surface
    kept = _PAINTED.setdefault(surface, {})
    field, painted, contour = kept[quantity] = kept.get(quantity) or _painted(surface, quantity)
    across, up = edges(surface.thetas), edges(surface.us)
    position = ([], []) if surface.assumed else ([surface.position.theta], [surface.position.u])
    x = _reaching(THETA_LABEL, across, [*position[0], *(marks or {}).values()], False, True)
    y = _reaching(surface.capital_label, up, position[1], is_geometric(surface.us), False)
    layers = (
        painted,
        *_outlined(line, "target", *contour, line_width=2, line_dash="dashed"),
        *_marks(marks or {}, x, y),
        *_selection(focus, across, up),
        points("position", *position, on_top=True, **_POSITION),
    )
    keys = [] if surface.assumed else ["✚ position"]
    keys += [f"╌ target {percent(surface.position.target)}"] if len(contour[0]) else []
    keys += [f"grey: {field.blank}"] if np.isnan(field.values).any() else []
    return Chart(field.title, " · ".join(keys), x, y, layers, field.scale)


def edges(centres: NDArray) -> NDArray:
    """The borders of cells: half way between their centres, and as far beyond the outer ones."""
    if centres.size == 1:
        return centres[0] + np.array([-1, 1]) * (0.05 * abs(centres[0]) or 0.05)
    borders = np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])
    borders[0], borders[-1] = 2 * centres[0] - borders[1], 2 * centres[-1] - borders[-2]
    return borders


def _painted(surface: Surface, quantity: str) -> tuple[_Field, Layer, tuple[NDArray, NDArray]]:
    field = QUANTITIES[quantity](surface)
    across, up = edges(surface.thetas), edges(surface.us)
    painted = cells(
        quantity,
        across,
        up,
        field.values,
        theme.SEQUENTIAL[:: -1 if quantity == "survival" else 1],
        hover=CellHover(quantity.replace("_", " "), field.reading),
        theta=surface.thetas[:, None],
        u=surface.us,
        low=field.low,
        high=field.high,
    )
    return field, painted, _contour(surface)


def _contour(surface: Surface) -> tuple[NDArray, NDArray]:
    """Where ψ passes the target, between cells in the logarithm. Too few paths cannot show it."""
    psi, target = surface.psi[0], surface.position.target
    floor = 1e-300 if surface.is_computed else 0.5 / surface.paths
    if min(psi.shape) < 2 or (not surface.is_computed and target < surface.unseen):
        return np.empty(0), np.empty(0)
    heights = np.log(np.maximum(psi, floor)).T
    pieces: Any = contour_generator(surface.thetas, surface.us, heights).lines(math.log(target))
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
    shown: Any = focus.point if focus.selection else ([], [])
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
