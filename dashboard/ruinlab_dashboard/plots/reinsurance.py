"""A programme's tower, and the frontier of cost against risk."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import HoverTool

from ruinlab.analysis.optimize import Optimum, Trial
from ruinlab.analysis.optimize.constraints import broken
from ruinlab.analysis.optimize.objectives import OBJECTIVES
from ruinlab.analysis.optimize.tower import Block
from ruinlab.analysis.optimize.wording import (
    objective_label,
    objective_text,
    programme_text,
    treaty_text,
)
from ruinlab.formatting import number, percent, with_unit
from ruinlab.model import Treaty
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.style import number_ticks, percent_ticks, styled

_TREATY_COLOURS = (theme.ORANGE, theme.AMBER, theme.PURPLE, theme.GREEN)
_THINNEST_LABELLED = 0.05
_MARK = {"text_color": theme.INK, "text_font_size": "11px", "text_align": "right"}
_AXES = ["cost", "risk"]
_TOLD = ("name", "share", "slice")


def tower_plot(
    blocks: Sequence[Block],
    treaties: Sequence[Treaty],
    amount: str,
    unit: str = "",
    return_levels: Mapping[int, float] | None = None,
) -> hv.Overlay:
    """Who pays each slice of an `amount`, such as "Gross claim"."""
    top = max(block.top for block in blocks)
    rows = [_block_row(block, treaties, top) for block in blocks]
    hover = HoverTool(tooltips=[("Paid by", "@name"), ("Share", "@share"), ("Slice", "@slice")])
    boxes = hv.Rectangles(rows, ["across", "up", "across_to", "up_to"], ["colour", *_TOLD]).opts(
        color="colour", fill_alpha=0.45, line_color="colour", line_width=1.5, tools=[hover]
    )
    names = [
        ((b.left + b.right) / 2, (b.bottom + b.top) / 2, _fitting(b, treaties))
        for b in blocks
        if b.top - b.bottom > _THINNEST_LABELLED * top
    ]
    # A chip of paper behind each name keeps it readable on any colour, in either theme.
    chip = {"background_fill_color": theme.PAPER, "padding": (6, 1), "border_radius": 3}
    labels = hv.Labels([n for n in names if n[2]], ["across", "up"], "text").opts(
        text_color=theme.INK, text_font_size="12px", hooks=[_glyph_with(chip)]
    )
    return styled(
        hv.Overlay([boxes, *_return_marks(return_levels or {}, top), labels]),
        height=400,
        xlim=(0, 1),
        ylim=(0, top),
        xticks=[0, 0.25, 0.5, 0.75, 1],
        xlabel="Share of each slice",
        ylabel=with_unit(amount, unit),
        xformatter=percent_ticks(),
        yformatter=number_ticks(),
        show_grid=False,
        show_legend=False,
    )


def frontier_plot(optimum: Optimum, on_tap: Callable[[int], object]) -> hv.Overlay:
    """`on_tap` gets the place in `optimum.frontier` of a point that is tapped."""
    problem, goal = optimum.problem, optimum.problem.goal
    unit, kind = problem.resolved.study.unit, OBJECTIVES[goal.objective].kind
    others = [t for t in optimum.tried if math.isfinite(t.objective.value)]
    barred = [trial for trial in others if broken(trial, goal)]
    allowed = [trial for trial in others if trial not in barred]
    hover = HoverTool(
        tooltips=[("Programme", "@name"), ("Result", "@result"), ("Premium", "@paid")]
    )
    frontier = _points(optimum, optimum.frontier, "Frontier")
    band = [(t.profit_given_up, t.objective.low, t.objective.high) for t in optimum.frontier]
    layers = [
        hv.Area(band, "cost", ["risk", "high"]).opts(color=theme.BLUE, alpha=0.15, line_alpha=0),
        _points(optimum, allowed, "Tried").opts(color=theme.GREY, size=4, alpha=0.7),
        _points(optimum, barred, "Breaks a constraint").opts(
            color=theme.ORANGE, marker="x", size=7
        ),
        hv.Curve(frontier.data, *_AXES).opts(color=theme.BLUE, line_width=2),
        _points(optimum, optimum.frontier[-1:], "Best").opts(
            line_color=theme.GREEN, fill_alpha=0, size=20, line_width=2.5
        ),
        frontier.opts(color=theme.BLUE, size=10, tools=[hover, "tap"], hooks=[_on_select(on_tap)]),
    ]
    return styled(
        hv.Overlay([layer for layer in layers if len(layer)]),
        height=380,
        **_window(optimum.frontier if len(optimum.frontier) > 1 else others),
        xlabel=with_unit("Expected profit given up a year", unit),
        ylabel=with_unit(objective_label(problem), unit if kind == "money" else ""),
        xformatter=number_ticks(),
        yformatter=percent_ticks() if kind in ("probability", "rate") else number_ticks(),
        legend_position="top_right"
        if OBJECTIVES[goal.objective].aim == "least"
        else "bottom_right",
        active_tools=["tap"],
    )


def _block_row(block: Block, treaties: Sequence[Treaty], top: float) -> tuple[Any, ...]:
    place = block.treaty
    colour = theme.BLUE if place is None else _TREATY_COLOURS[place % len(_TREATY_COLOURS)]
    end = "up" if block.top == top else f"to {number(block.top)}"
    told = percent(block.right - block.left), f"from {number(block.bottom)} {end}"
    return block.left, block.bottom, block.right, block.top, colour, _name(block, treaties), *told


def _name(block: Block, treaties: Sequence[Treaty]) -> str:
    place = block.treaty
    return "Kept" if place is None else f"{place + 1}: {treaty_text(treaties[place])}"


def _fitting(block: Block, treaties: Sequence[Treaty]) -> str:
    """The name, or just its number in a block too narrow for it."""
    name, width = _name(block, treaties), block.right - block.left
    return name if width > len(name) / 70 else name.partition(":")[0] * (width > 0.06)


def _return_marks(levels: Mapping[int, float], top: float) -> list[hv.Element]:
    marks: list[tuple[float, float, str]] = []
    for years, amount in levels.items():
        last = marks[-1][1] if marks else 0.0
        if last + _THINNEST_LABELLED * top < amount < 0.97 * top:
            marks.append((0.98, amount, "once a year" if years == 1 else f"1 in {years} years"))
    if not marks:
        return []
    lines = hv.Path([[(0, amount), (1, amount)] for _, amount, _ in marks], ["across", "up"])
    words = hv.Labels(marks, ["across", "up"], "text")
    return [
        lines.opts(color=theme.GREY, line_dash="dotted", line_width=1.5),
        words.opts(**_MARK, hooks=[_glyph_with({"background_fill_color": theme.PAPER})]),
    ]


def _points(optimum: Optimum, trials: Sequence[Trial], label: str) -> hv.Scatter:
    rows = [
        (
            trial.profit_given_up,
            trial.objective.value,
            programme_text(trial.treaties),
            objective_text(optimum.problem, trial.objective),
            number(trial.premium),
        )
        for trial in trials
    ]
    return hv.Scatter(rows, "cost", ["risk", "name", "result", "paid"], label=label)


def _window(trials: Sequence[Trial]) -> dict[str, tuple[float, float]]:
    """Around these, with room to see that dearer programmes do no better."""
    points = np.array([(t.profit_given_up, t.objective.value) for t in trials]).reshape(-1, 2)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return {}
    low, high = points.min(axis=0), points.max(axis=0)
    span = np.where(high > low, high - low, np.abs(high) / 10 + 1e-9)
    return {
        "xlim": (low[0] - 0.04 * span[0], high[0] + 0.4 * span[0]),
        "ylim": (low[1] - 0.15 * span[1], high[1] + 0.15 * span[1]),
    }


def _glyph_with(properties: Mapping[str, Any]) -> Callable[[Any, Any], None]:
    return lambda plot, _: plot.handles["glyph"].update(**properties)


def _on_select(on_tap: Callable[[int], object]) -> Callable[[Any, Any], None]:
    def watch(plot: Any, _: hv.Element) -> None:
        selected = plot.handles["source"].selected

        def tapped(attr: str, old: list[int], new: list[int]) -> None:
            if new:
                # Let go at once, or a second tap on this point would change nothing.
                selected.indices = []
                on_tap(new[0])

        selected.on_change("indices", tapped)

    return watch
