"""A surface in words: the answers at its position, and what lies in the cells selected."""

from collections.abc import Callable

import numpy as np

from ruinlab.analysis.ruin import PositionResult
from ruinlab.analysis.ruin.focus import Focus, Surface
from ruinlab.exhibits.blocks import Tile
from ruinlab.exhibits.ruin import position_tiles, small_percent, ultimate_tile
from ruinlab.formatting import percent_with_interval, with_known_ends, years
from ruinlab.simulation import Interval, IntervalMethod

_SCALES = ((1e9, ", in billions"), (1e6, ", in millions"), (1e3, ", in thousands"))


def answer_tiles(surface: Surface, running: bool = False) -> list[Tile]:
    """At the surface's own time, and ultimately where that is solved."""
    tiles = position_tiles(PositionResult.of(surface.dataset, step=surface.step), running)
    return [*tiles, ultimate_tile(surface.dataset)] if surface.is_solved else tiles


def selection_sentence(focus: Focus, method: IntervalMethod = "wilson") -> str:
    surface, selection = focus.surface, focus.selection
    if selection is None:
        ours = "" if surface.assumed else "Our position, "
        hint = "Drag a region on the surface, or tap a cell, to look elsewhere."
        return f"{ours}{focus.place}: {_cell_reading(focus, method)}. {hint}"
    if focus.cell_count == 1:
        return f"{focus.place}: {_cell_reading(focus, method)}."
    where = selection.snapped(surface.thetas, surface.us).text(surface.unit)
    within = np.count_nonzero(surface.psi[2][focus.region] <= surface.position.target)
    return (
        f"{focus.cell_count:,} cells, {where}: ruin {surface.when} {_range(focus, method)}. "
        f"Cells within the target: {within:,}. The marked cell ○ is {focus.place}."
    )


def _cell_reading(focus: Focus, method: IntervalMethod) -> str:
    surface, step = focus.surface, focus.surface.step
    if surface.is_simulated:
        cell = focus.cell
        psi = percent_with_interval(*cell.psi(method, step))
        reading = f"{psi}, {cell.ruin_count[step]:,} of {cell.paths:,} paths"
    else:
        value, _, high = (float(part[step]) for part in focus.by_time)
        reading = f"{_computed(value, high)}, by theory"
    if focus.ultimate is not None:
        reading += f"; ultimate ruin, by theory, {small_percent(focus.ultimate)}"
    return f"ruin in {years(surface.time)} {reading}"


def _computed(value: float, high: float) -> str:
    """With no more digits than its error bound supports."""
    error = high - value
    if error >= value > 0 or error > value == 0:
        return f"below {small_percent(high, 1).removeprefix('below ')}"
    if error > 0.002 * value:
        return percent_with_interval(value, value - error, high)
    return small_percent(value)


def _range(focus: Focus, method: IntervalMethod) -> str:
    if focus.surface.is_computed:
        psi, _, most = (part[focus.region].ravel() for part in focus.surface.psi)
        low, high = (_computed(psi[at], most[at]) for at in (psi.argmin(), psi.argmax()))
    else:
        low, high = (percent_with_interval(*end) for end in focus.extremes(method))
    return low if low == high else f"from {low} to {high}"


def given_ruin_text(
    focus: Focus, mean: Callable[[], Interval], quantile: Callable[[float], Interval]
) -> str:
    """What a histogram of the ruins shows; for one cell, with its mean and two quantiles."""
    given = f"given ruin in {years(focus.surface.horizon)}"
    if focus.cell_count > 1:
        return f"{given}, pooled over {focus.cell_count:,} cells"
    if not focus.cell.ruined:
        return given
    figures = {"mean": mean(), "median": quantile(0.5), "95% under": quantile(0.95)}
    # Nine amounts written in full would not fit above the plot.
    size, scale = next((pair for pair in _SCALES if figures["median"].value >= pair[0]), (1, ""))
    told = (
        f"{name} {with_known_ends(value / size, low / size, high / size)}"
        for name, (value, low, high) in figures.items()
    )
    return f"{given}{scale}: {', '.join(told)}"
