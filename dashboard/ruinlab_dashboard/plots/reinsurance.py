"""A programme's towers, and the frontier of cost against risk."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ruinlab.analysis.optimize import OBJECTIVES, Optimum, ProgrammeFacts, Slice, Trial
from ruinlab.exhibits.optimize import objective_label, objective_text
from ruinlab.formatting import number, percent, programme_text, treaty_text, with_unit
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import (
    Axis,
    Chart,
    Layer,
    band,
    boxes,
    level,
    line,
    points,
    words,
)

_TREATY_COLOURS = (theme.ORANGE, theme.AMBER, theme.PURPLE, theme.GREEN)
_THINNEST_LABELLED = 0.05
# A chip of paper behind each name keeps it readable on any colour, in either theme.
_CHIP: dict[str, Any] = {
    "color": theme.INK,
    "background_fill_color": theme.PAPER,
    "padding": (6, 1),
    "border_radius": 3,
}


def claim_tower_chart(facts: ProgrammeFacts) -> Chart:
    chart = _tower(facts, facts.claim_tower, "Who pays each claim", "Gross claim")
    amounts, names = [0.0], []
    for years, amount in facts.return_levels.items():
        if chart.y.share(amounts[-1]) + _THINNEST_LABELLED < chart.y.share(amount) < 0.97:
            amounts.append(amount)
            names.append("once a year" if years == 1 else f"1 in {years} years")
    marks = words("periods", 0.99, amounts[1:], names, text_align="right", **_CHIP)
    lines = level("return levels", amounts[1:], line_dash="dotted")
    return replace(chart, layers=[chart.layers[0], lines, marks, chart.layers[1]])


def year_tower_charts(facts: ProgrammeFacts) -> list[Chart]:
    return [
        _tower(facts, slices, "Who pays the year", "Year's total before the stop loss")
        if place is None
        else _tower(
            facts, slices, f"Who pays layer {place + 1}'s year", "Year's total in the layer"
        )
        for place, slices in facts.year_towers.items()
    ]


def frontier_chart(optimum: Optimum) -> Chart:
    problem, frontier = optimum.problem, optimum.frontier
    unit, kind = problem.resolved.study.unit, OBJECTIVES[problem.goal.objective].kind
    ranked = [trial for trial in optimum.tried if math.isfinite(trial.objective.value)]

    def marks(name: str, trials: Sequence[Trial], **style: Any) -> Layer:
        tips = [
            f"{programme_text(t.treaties)}\n{objective_text(problem, t.objective)}, "
            f"at a cost of {number(t.premium)}"
            for t in trials
        ]
        costs, risks = [t.profit_given_up for t in trials], [t.objective.value for t in trials]
        return points(
            name, costs, risks, True, **({"tips": tips} if name == "Frontier" else {}), **style
        )

    chosen = marks("Frontier", frontier, size=10)
    costs, risks = chosen.columns["x"], chosen.columns["y"]
    _, low, high = zip(*(trial.objective for trial in frontier), strict=True)
    framed = (chosen if len(frontier) > 1 else marks("", ranked)).columns
    barred = [trial for trial in ranked if problem.goal.broken_by(trial)]
    layers = [
        band("interval", costs, low, high),
        marks("Tried", [t for t in ranked if t not in barred], color=theme.GREY, size=4),
        marks("Breaks a constraint", barred, color=theme.ORANGE, marker="x", size=7),
        line("line", costs, risks),
        marks("Best", frontier[-1:], color=theme.GREEN, fill_alpha=0, size=20, line_width=2.5),
        chosen,
    ]
    # With room to see that dearer programmes do no better.
    across = Axis.around(with_unit("Expected profit given up a year", unit), framed["x"])
    label = with_unit(objective_label(problem), unit if kind == "money" else "")
    up = Axis.around(label, framed["y"], percent=kind in ("probability", "rate"))
    remark = "tap a point to adopt its programme"
    return Chart(
        "Cost against risk", remark, across.widened(0.03, 0.35), up.widened(0.1, 0.1), layers
    )


def _tower(facts: ProgrammeFacts, slices: Sequence[Slice], title: str, amount: str) -> Chart:
    treaties, top = facts.line.programme.treaties, max(s.top for s in slices)
    colours, tips, labels = [], [], []
    for one in slices:
        place, width = one.treaty, one.right - one.left
        name = "Kept" if place is None else f"{place + 1}: {treaty_text(treaties[place])}"
        colours.append(theme.BLUE if place is None else _TREATY_COLOURS[place % 4])
        end = "up" if one.top == top else f"to {number(one.top)}"
        tips.append(f"{name}\n{percent(width)} of the slice from {number(one.bottom)} {end}")
        # The longest of these that fits: the name, its first part, and its number.
        shorter = (name, name.partition(", ")[0], name.partition(":")[0])
        fitting = next((text for text in shorter if width > (len(text) + 2) / 55), "")
        if fitting and one.top - one.bottom > _THINNEST_LABELLED * top:
            labels.append(((one.left + one.right) / 2, (one.bottom + one.top) / 2, fitting))
    left, right, bottom, upper = zip(
        *((s.left, s.right, s.bottom, s.top) for s in slices), strict=True
    )
    x, y, texts = zip(*labels, strict=True) if labels else ((), (), ())
    layers = [
        boxes("slices", (left, right), (bottom, upper), color=colours, fill_alpha=0.45, tips=tips),
        words("names", x, y, texts, **_CHIP),
    ]
    across = Axis("Share of each slice", 0, 1, percent=True)
    return Chart(
        title, "", across, Axis(with_unit(amount, facts.resolved.study.unit), 0, top), layers
    )
