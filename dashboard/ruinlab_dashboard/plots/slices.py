"""Cuts through the surface, with the theory that applies drawn beside the simulation."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ruinlab.analysis.ruin import Focus, Surface, classical
from ruinlab.exhibits.ruin import NEGLIGIBLE
from ruinlab.formatting import money, percent, with_unit, years
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import (
    THETA_LABEL,
    XY,
    Axis,
    Chart,
    Layer,
    Style,
    band,
    level,
    line,
    points,
)
from ruinlab_dashboard.plots.surface import is_geometric
from ruinlab_dashboard.plots.theory import APPROXIMATION_LOOKS

_NOTHING: tuple[NDArray, NDArray] = np.empty(0), np.empty(0)
_ULTIMATE: Style = {"color": theme.GREEN, "line_dash": "dashed"}
_EXACT: Style = {"color": theme.GREEN, "fill_alpha": 0, "line_width": 1.3}
_CELL: Style = {"color": theme.PAPER, "line_color": theme.BLUE, "line_width": 2, "size": 8}
_POSITION: Style = {"color": theme.ORANGE, "marker": "plus", "size": 13}
_RINGS = 16


def ruin_by_capital_chart(focus: Focus, log: bool = True, approximate: bool = False) -> Chart:
    """At the marked cell's θ. Of the classical formulas, only the bound unless `approximate`."""
    surface, row = focus.surface, focus.marked[0]
    theta, us = float(surface.thetas[row]), surface.us
    psi, low, high = surface.by_horizon((row, ..., surface.step))
    ultimate: XY = (us, surface.values("psi_ultimate")[row]) if surface.is_solved else _NOTHING
    y = _probability_axis(surface, log, psi, high, ultimate[1])
    layers = (
        *_estimate(surface, us, psi, low, high, y),
        *_exact(us, surface.exact_beside((row, ..., surface.step)), y),
        line("ultimate", *_drawable(*ultimate, y), True, **_ULTIMATE),
        *_approximations(surface, theta, y, approximate),
        level("target", surface.position.target, True, line_dash="dotted"),
        points("cell", *_drawable(focus.point[1], focus.by_time[0][surface.step], y), **_CELL),
    )
    near = "at" if theta == focus.point[0] else "grid's"
    remark = f"in {years(surface.time)}, {near} θ = {percent(theta, 4)}"
    x = Axis.around(surface.capital_label, us, log=is_geometric(us))
    return Chart("Ruin by capital", remark, x, y, layers)


def ruin_by_time_chart(focus: Focus, log: bool = False) -> Chart:
    surface, ultimate = focus.surface, [] if focus.ultimate is None else [focus.ultimate]
    times, (psi, low, high) = surface.values("time"), focus.by_time
    y = _probability_axis(surface, log, psi, high, ultimate)
    layers = (
        *_estimate(surface, times, psi, low, high, y),
        *_exact(times, surface.exact_beside(*focus.address), y),
        level("ultimate", _drawable([], ultimate, y)[1], True, line_width=2, **_ULTIMATE),
        level("target", surface.position.target, True, line_dash="dotted"),
        points("cell", *_drawable(surface.time, psi[surface.step], y), **_CELL),
    )
    x = Axis.around("Time, years", [0, surface.horizon])
    return Chart("Ruin by time", f"at {focus.place}", x, y, layers)


def capital_chart(focus: Focus) -> Chart:
    """The capital that meets the target at each loading."""
    surface, position, thetas = focus.surface, focus.surface.position, focus.surface.thetas
    if surface.is_simulated:
        capital, low, high = (surface.values(f"capital{end}") for end in ("", "_low", "_high"))
        time = surface.horizon
    else:
        capital = low = high = surface.values("capital_horizon")[:, surface.step]
        time = surface.time
    ultimate = (thetas, surface.values("capital_ultimate")) if surface.is_solved else _NOTHING
    held = ([], []) if surface.assumed else ([position.theta], [position.u])
    # Towards θ = 0 the capital against ultimate ruin has no bound.
    ceiling = 3 * np.nanmax([position.u, *capital]) or np.inf
    shown = [0], held[1], capital, high, np.minimum(ultimate[1], ceiling)
    layers = (
        band("interval", thetas, low, high),
        line(_method(surface), thetas, capital, True),
        line("ultimate", *ultimate, True, **_ULTIMATE),
        *_lone(thetas, capital=(capital, theme.BLUE), ultimate=(ultimate[1], theme.GREEN)),
        points("position", *held, True, **_POSITION),
    )
    remark = f"for {percent(position.target)} in {years(time)}"
    remark += "" if surface.assumed else f"; we hold {money(position.u, surface.unit)}"
    x = Axis.around(THETA_LABEL, thetas, held[0], percent=True)
    y = Axis.around(with_unit("Capital", surface.unit), *shown)
    empty = "" if np.isfinite(capital).any() else "It cannot be told at this target."
    return Chart("Capital by loading", remark, x, y, layers, empty=empty)


def _method(surface: Surface) -> str:
    return "simulated" if surface.is_simulated else "exact"


def _lone(x: NDArray, **curves: tuple[NDArray, str]) -> list[Layer]:
    """Dots for the curves of an axis with one value, whose lines have no length."""
    return [
        points(f"lone {name}", x[: y.size], y, color=colour, size=8)
        for name, (y, colour) in curves.items()
        if x.size == 1
    ]


def _probability_axis(surface: Surface, log: bool, psi: NDArray, *above: ArrayLike) -> Axis:
    least = 1 / surface.paths if surface.is_simulated else NEGLIGIBLE
    floor = [max(psi.min(), least), surface.position.target] if log else [0]
    tops = [np.asarray(part).max(initial=0) for part in above]
    return replace(Axis.around("Ruin", floor, np.maximum(tops, min(floor)), log=log), percent=True)


def _estimate(
    surface: Surface, x: NDArray, psi: NDArray, low: NDArray, high: NDArray, y: Axis
) -> list[Layer]:
    """Where no path was ruined a log axis has no line, and the band runs off its foot."""
    return [
        band("interval", x, np.maximum(low, y.low), np.maximum(high, y.low)),
        line(_method(surface), *_drawable(x, psi, y), True),
    ]


def _drawable(x: ArrayLike, psi: ArrayLike, y: Axis) -> tuple[NDArray, NDArray]:
    values = np.asarray(psi, float)
    return np.asarray(x), np.where(values > 0, values, np.nan) if y.log else values


def _exact(along: NDArray, psi: NDArray | None, y: Axis) -> list[Layer]:
    if psi is None:
        return []
    some = slice((along.size - 1) % (step := max(1, along.size // _RINGS)), None, step)
    return [points("exact", *_drawable(along[some], psi[some], y), True, **_EXACT)]


def _approximations(surface: Surface, theta: float, y: Axis, every: bool) -> list[Layer]:
    return [
        line(
            name,
            *(_NOTHING if values is None else _drawable(surface.us, values, y)),
            True,
            color=APPROXIMATION_LOOKS[key][0],
            line_width=1.3,
            line_dash=APPROXIMATION_LOOKS[key][1],
        )
        for key, name, values in classical(surface, theta)
        if every or key == "lundberg"
    ]
