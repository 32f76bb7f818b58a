"""Cuts through the surface, with the theory that applies drawn beside the simulation."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ruinlab.formatting import money, percent, with_unit, years
from ruinlab.simulation import wilson
from ruinlab.theory import approximations, finite_time_ruin, why_no_finite_time
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import (
    THETA_LABEL,
    XY,
    Axis,
    Chart,
    Layer,
    Style,
    band,
    line,
    points,
)
from ruinlab_dashboard.plots.focus import Focus, Plane
from ruinlab_dashboard.plots.surface import is_geometric
from ruinlab_dashboard.plots.theory import APPROXIMATION_LOOKS

_NOTHING: tuple[NDArray, NDArray] = np.empty(0), np.empty(0)
_SIMULATED: Style = {"color": theme.BLUE, "line_width": 2}
_EVER: Style = {"color": theme.GREEN, "line_width": 2, "line_dash": "dashed"}
_EXACT: Style = {
    "color": theme.GREEN,
    "marker": "circle",
    "size": 6,
    "fill_alpha": 0,
    "line_width": 1.3,
}
_TARGET: Style = {"color": theme.GREY, "line_width": 1.3, "line_dash": "dotted"}
_RINGS = 16


def ruin_by_capital_chart(focus: Focus, log: bool = True, approximate: bool = False) -> Chart:
    """At the marked cell's θ. Of the classical formulas, only the bound unless `approximate`."""
    plane, row = focus.plane, focus.marked[0]
    theta, us = float(plane.thetas[row]), plane.us
    psi, low, high = (part[row] for part in plane.simulated)
    ever: XY = (us, plane.values("psi_ultimate")[row]) if plane.is_solved else _NOTHING
    y = _probability_axis(plane, log, psi, high, ever[1])
    rings = us[:: max(1, len(us) // _RINGS)]
    cell = focus.cell
    layers = (
        *_estimate(us, psi, low, high, y),
        points("exact", *_exact(plane, theta, rings, plane.time, rings), True, **_EXACT),
        line("ever", *_drawable(*ever, y), True, **_EVER),
        *_approximations(plane, theta, y, approximate),
        line("target", us[[0, -1]], [plane.position.target] * 2, True, **_TARGET),
        points("cell", *_drawable([cell.u], [cell.psi(step=plane.step).value], y), **_CELL),
    )
    remark = f"ruin in {years(plane.time)} at θ = {percent(theta, 4)}"
    remark += "" if theta == cell.theta else ", the nearest on the grid"
    x = Axis.around(plane.capital_label, us, log=is_geometric(us))
    return Chart(
        "ψ against u", remark, x, y, layers, legend="bottom_left" if x.log else "top_right"
    )


def ruin_by_time_chart(focus: Focus, log: bool = False) -> Chart:
    plane, cell, ever = focus.plane, focus.cell, focus.ultimate
    times, psi = cell.times, cell.ruin_count / cell.paths
    low, high = wilson(cell.ruin_count, cell.paths)
    level = _NOTHING if ever is None else (np.array([0, plane.horizon]), np.full(2, ever))
    y = _probability_axis(plane, log, psi, high, level[1])
    rings = times[:: -max(1, len(times) // _RINGS)]
    layers = (
        *_estimate(times, psi, low, high, y),
        points("exact", *_exact(plane, cell.theta, cell.u, rings, rings), True, **_EXACT),
        line("ever", *_drawable(*level, y), True, **_EVER),
        line("target", [0, plane.horizon], [plane.position.target] * 2, True, **_TARGET),
        points("cell", *_drawable([plane.time], [psi[plane.step]], y), **_CELL),
    )
    x = Axis.around("Time, years", [0, plane.horizon])
    return Chart("ψ against time", f"at {focus.place}", x, y, layers, legend="bottom_right")


def capital_chart(focus: Focus) -> Chart:
    """The capital that meets the target at each loading."""
    plane, position = focus.plane, focus.plane.position
    capital, low, high = (plane.values(f"capital{end}") for end in ("", "_low", "_high"))
    ever = (plane.thetas, plane.values("capital_ultimate")) if plane.is_solved else _NOTHING
    # Towards θ = 0 the capital for ever has no bound.
    ceiling = 3 * np.nanmax([position.u, *capital]) or np.inf
    y = Axis.around(
        with_unit("Capital", plane.unit),
        [0, position.u],
        capital,
        high,
        np.minimum(ever[1], ceiling),
    )
    layers = (
        band("interval", plane.thetas, low, high, color=theme.BLUE),
        line("simulated", plane.thetas, capital, True, **_SIMULATED),
        line("ever", *ever, True, **_EVER),
        *_lone(plane.thetas, simulated=(capital, theme.BLUE), ever=(ever[1], theme.GREEN)),
        points("position", position.theta, position.u, True, marker="plus", size=13, **_POSITION),
    )
    remark = f"for {percent(position.target)} in {years(plane.horizon)}; "
    remark += f"we hold {money(position.u, plane.unit)}"
    x = Axis.around(THETA_LABEL, plane.thetas, [position.theta], percent=True)
    empty = "" if np.isfinite(capital).any() else "Too few paths to tell at this target."
    return Chart("Capital against loading", remark, x, y, layers, empty=empty)


_CELL: Style = {"color": theme.PAPER, "line_color": theme.BLUE, "line_width": 2, "size": 8}
_POSITION: Style = {"color": theme.ORANGE, "line_color": theme.ORANGE}


def _lone(x: NDArray, **curves: tuple[NDArray, str]) -> list[Layer]:
    """Dots for the curves of an axis with one value, whose lines have no length."""
    if x.size > 1:
        return []
    return [
        points(f"lone {name}", x[: y.size], y, color=colour, size=8)
        for name, (y, colour) in curves.items()
    ]


def _probability_axis(plane: Plane, log: bool, psi: NDArray, *above: ArrayLike) -> Axis:
    floor = [max(psi.min(), 1 / plane.paths), plane.position.target] if log else [0]
    tops = [np.asarray(part).max(initial=0) for part in above]
    axis = Axis.around("Ruin ψ", floor, np.maximum(tops, min(floor)), log=log)
    return Axis(axis.label, axis.low, axis.high, log, percent=True)


def _estimate(x: NDArray, psi: NDArray, low: NDArray, high: NDArray, y: Axis) -> list[Layer]:
    """Where no path was ruined a log axis has no line, and the band runs off its foot."""
    return [
        band("interval", x, np.maximum(low, y.low), high, color=theme.BLUE),
        line("simulated", *_drawable(x, psi, y), True, **_SIMULATED),
    ]


def _drawable(x: ArrayLike, psi: ArrayLike, y: Axis) -> tuple[NDArray, NDArray]:
    values = np.asarray(psi, float)
    return np.asarray(x), np.where(values > 0, values, np.nan) if y.log else values


def _exact(
    plane: Plane, theta: float, us: ArrayLike, times: ArrayLike, along: NDArray
) -> tuple[NDArray, NDArray]:
    if plane.model is None or why_no_finite_time(plane.model):
        return _NOTHING
    psi = finite_time_ruin(plane.model, theta, us, times).ravel()
    return along[psi > 0], psi[psi > 0]


def _approximations(plane: Plane, theta: float, y: Axis, every: bool) -> list[Layer]:
    found = approximations(plane.model, theta, plane.us) if plane.model else ()
    return [
        line(
            one.name,
            *(_NOTHING if one.values is None else _drawable(plane.us, one.values, y)),
            True,
            color=APPROXIMATION_LOOKS[one.key][0],
            line_width=1.3,
            line_dash=APPROXIMATION_LOOKS[one.key][1],
        )
        for one in found
        if every or one.key == "lundberg"
    ]
