"""What ruins a company in the selected cells, and how its surplus spreads over the plan."""

import numpy as np

from ruinlab.analysis.ruin import Focus, causes_in, fan_at
from ruinlab.exhibits.causes import SOURCE_NAMES, chief_cause, mean_cell
from ruinlab.formatting import percent, with_unit
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import (
    Axis,
    Chart,
    Style,
    band,
    bars,
    level,
    line,
    points,
    upright,
)

_TITLE = "What ruins us here?"
_SOURCES: dict[str, Style] = {
    "attritional": {"color": theme.SKY},
    "claims": {"color": theme.ORANGE, "hatch_pattern": "/"},
    "reserves": {"color": theme.PURPLE, "hatch_pattern": "."},
}
_HATCH: Style = {"hatch_color": theme.PAPER, "hatch_alpha": 0.6, "hatch_scale": 8}
_NET_LOSS: Style = {"marker": "diamond", "size": 13, "color": theme.INK, "line_color": theme.PAPER}
_MOST_LINES = 8
_BANDS = ((0.05, 0.95, 0.16), (0.25, 0.75, 0.3))


def causes_chart(focus: Focus) -> Chart:
    """Each line's sources above their expected amounts, stacked, and its net loss up to ruin."""
    found, unit = causes_in(focus), focus.surface.unit
    if found is None:
        nothing = Axis("", 0, 1)
        return Chart(_TITLE, "", nothing, nothing, (), empty="Repeat this run to see its causes.")
    excess = np.nan_to_num(found.source_excess)
    # In the study's order, so that a brush moves no row.
    shown = np.sort(np.argsort(-np.abs(excess).sum(axis=1), kind="stable")[:_MOST_LINES])
    names, rows, excess = [found.lines[k] for k in shown], np.arange(shown.size), excess[shown]
    ends = np.where(excess > 0, excess.clip(0).cumsum(axis=1), excess.clip(None, 0).cumsum(axis=1))

    def tips(what: str, means: np.ndarray, errors: np.ndarray) -> list[str]:
        return [f"{found.lines[k]}, {what}: {mean_cell(means[k], errors[k]).text}" for k in shown]

    layers = [upright("zero", 0, line_dash="solid", line_width=1)]
    for k, source in enumerate(found.sources):
        what = f"{SOURCE_NAMES[source]} above expected"
        told = tips(what, found.source_excess[:, k], found.source_excess_se[:, k])
        look = {**_HATCH, **_SOURCES[source], "tips": told}
        used = not np.isnan(found.source_excess[:, k]).all()
        layers.append(bars(source, rows, ends[:, k] - excess[:, k], ends[:, k], used, **look))
    losses, told = found.line_loss[shown], tips("net loss", found.line_loss, found.line_loss_se)
    layers.append(points("net loss", losses, rows, True, tips=told, **_NET_LOSS))
    label = with_unit("Mean up to ruin; bars are above expected", unit)
    x, y = Axis.around(label, [0], ends, losses), Axis.named(names, downward=True)
    if not np.isfinite(losses).any():
        return Chart(_TITLE, "", x, y, layers, empty="No path was ruined here.")
    remark = chief_cause(found.lines, found.source_excess, unit)
    remark += f"; the {shown.size} chief lines" * (shown.size < len(found.lines))
    return Chart(_TITLE, remark, x, y, layers)


def fan_chart(focus: Focus) -> Chart:
    fan, surface = fan_at(focus), focus.surface
    at = dict(zip(fan.levels, fan.surplus, strict=True))
    layers = [
        band(f"{100 * low:g}–{percent(high)}", fan.times, at[low], at[high], True, alpha=alpha)
        for low, high, alpha in _BANDS
        if low in at
    ]
    layers += [line("median", fan.times, at[0.5], True)] if 0.5 in at else []
    if 0.005 in at:
        layers.append(line("0.5%", fan.times, at[0.005], True, line_dash="dotted"))
    layers.append(level("ruin level", surface.ruin_level, True, color=theme.ORANGE, line_width=2))
    y = Axis.around(with_unit("Surplus", surface.unit), fan.surplus, [surface.ruin_level])
    x = Axis("Time, years", 0, surface.horizon)
    remark = f"at {focus.place}, over {fan.paths:,} paths"
    return Chart("Surplus", remark, x, y, layers, empty="" if at else "Too few paths.")
