"""The review's own plots: a study's trend, the waterfall and the tornado."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import accumulate
from typing import Any, Literal

import holoviews as hv
import numpy as np
from bokeh.models import HoverTool

from ruinlab.analysis.compare.waterfall import SAMPLING, Waterfall
from ruinlab.analysis.ruin.verdict import Verdict
from ruinlab.analysis.stress.shocks import Tornado
from ruinlab.formatting import percent, with_unit, years
from ruinlab.store import Run
from ruinlab.store.history import ruin_text, stamp
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.style import number_ticks, percent_ticks, styled

TORNADO_KEY = "orange: worse · blue: better · thin line: 95% interval"

_MARKS = {
    Verdict.WITHIN: ("circle", theme.GREEN),
    Verdict.TOO_CLOSE: ("diamond", theme.AMBER),
    Verdict.BREACHED: ("triangle", theme.ORANGE),
}
_HALF_BAR = 0.3
_LABEL = {"text_font_size": "12px", "text_color": theme.GREY, "text_align": "left"}
_DASHED = {"color": theme.GREY, "line_dash": "dashed", "line_width": 1.5}


def trend_plot(runs: Sequence[Run], height: int = 260) -> hv.Overlay:
    """The position's probability of ruin in each run, with its interval, against the target."""
    runs = sorted(runs, key=lambda run: run.created)
    times = [run.created.astimezone().replace(tzinfo=None) for run in runs]
    room = max((times[-1] - times[0]) / 20, timedelta(minutes=1))
    span = times[0] - room, times[-1] + room
    targets = [run.target for run in (runs[0], *runs, runs[-1])]
    ends = [run.psi_low for run in runs], [run.psi_high for run in runs]
    layers = [
        hv.Curve(([span[0], *times, span[1]], targets), "when", "psi", label="target").opts(
            interpolation="steps-post", **_DASHED
        ),
        hv.Curve((times, [run.psi for run in runs]), "when", "psi").opts(color=theme.BLUE),
        hv.Segments((times, ends[0], times, ends[1]), ["when", "psi", "until", "high"]).opts(
            color=theme.BLUE
        ),
    ]
    hover = [("run", "@run"), ("made", "@made"), ("ruin", "@ruin")]
    for verdict, (marker, colour) in _MARKS.items():
        rows = [
            (time, run.psi, run.id, stamp(run.created), ruin_text(run))
            for time, run in zip(times, runs, strict=True)
            if run.verdict is verdict
        ]
        if rows:
            dots = hv.Scatter(rows, "when", ["psi", "run", "made", "ruin"], label=verdict.value)
            look = {"marker": marker, "color": colour, "size": 11 if len(runs) < 60 else 6}
            layers.append(dots.opts(tools=[HoverTool(tooltips=hover)], **look))
    return styled(
        hv.Overlay(layers),
        height=height,
        xlabel="",
        ylabel="Ruin at the position",
        xlim=span,
        ylim=(0, 1.12 * max(*ends[1], *targets)),
        yformatter=percent_ticks(),
        legend_position="top",
        legend_opts={"orientation": "horizontal", "margin": 0, "padding": 2, "spacing": 12},
    )


def waterfall_plot(waterfall: Waterfall, labels: tuple[str, str], height: int = 300) -> hv.Overlay:
    """From the first run's probability of ruin, step by step, to the second's."""
    steps = waterfall.steps
    totals = list(accumulate((step.change.value for step in steps), initial=waterfall.start))
    bars = [(labels[0], 0.0, waterfall.start, theme.GREY, percent(waterfall.start))]
    for step, start, end in zip(steps, totals, totals[1:], strict=False):
        colour = theme.GREY if step.name == SAMPLING else _colour(end - start)
        bars.append((step.name, start, end, colour, step.figure))
    bars.append((labels[1], 0.0, waterfall.end, theme.GREY, percent(waterfall.end)))
    names, starts, ends, colours, texts = zip(*bars, strict=True)
    rows = np.arange(len(bars))
    low, high = min(0.0, *totals), max(totals) or 0.01
    gap = 0.012 * (high - low)
    layers = [
        hv.Segments((totals, rows[:-1], totals, rows[1:])).opts(color=theme.GREY, line_width=1),
        _bars(rows, starts, ends, colours),
        hv.Labels((np.maximum(starts, ends) + gap, rows, texts), ["x", "y"], "text").opts(**_LABEL),
    ]
    return _in_rows(
        layers,
        names,
        height=height,
        xlabel="Probability of ruin; steps in points",
        xlim=(low, high + 0.35 * (high - low)),
        xformatter=percent_ticks(),
    )


def tornado_plot(
    tornado: Tornado, quantity: Literal["psi", "capital"], height: int = 260
) -> hv.Overlay | None:
    """Each shock's bar from the unshocked value, with its interval. None without any value."""
    base = getattr(tornado.base, quantity).value
    limit = tornado.target if quantity == "psi" else tornado.u
    sides = [
        (row + shift, sign + swing.amount, *getattr(outcome, quantity))
        for row, swing in enumerate(tornado.swings)
        for shift, sign, outcome in ((-0.17, "−", swing.down), (0.17, "+", swing.up))
    ]
    if not sides or np.isnan(base):
        return None
    rows, texts, values, lows, highs = map(np.array, zip(*sides, strict=True))
    left, right = np.fmin(np.fmin(lows, values), base), np.fmax(np.fmax(highs, values), base)
    low, high = min(left.min(), limit), max(right.max(), limit)
    width = (high - low) or 1.0
    upright = [-0.5, len(tornado.swings) - 0.5]
    name = f"target, {percent(limit)}" if quantity == "psi" else "capital held"
    layers = [
        _bars(rows, [base] * len(rows), values, [_colour(v - base) for v in values], 0.15),
        hv.Segments((lows, rows, highs, rows)).opts(color=theme.GREY, line_width=1.5),
        hv.Curve(([base] * 2, upright), label="no shock").opts(color=theme.GREY, line_width=1.5),
        hv.Curve(([limit] * 2, upright), label=name).opts(**_DASHED),
        hv.Labels((right + 0.012 * width, rows, texts), ["x", "y"], "text").opts(**_LABEL),
    ]
    capital = with_unit(f"Capital for {percent(tornado.target)}", tornado.unit)
    return _in_rows(
        layers,
        [swing.name for swing in tornado.swings],
        height=height,
        xlabel=f"Ruin in {years(tornado.horizon)}" if quantity == "psi" else capital,
        xlim=(max(low - 0.04 * width, 0), high + 0.25 * width),
        xformatter=percent_ticks() if quantity == "psi" else number_ticks(),
        legend_position="top",
        legend_opts={"orientation": "horizontal", "margin": 0, "padding": 2, "spacing": 12},
    )


def _colour(change: float) -> str:
    return theme.ORANGE if change > 0 else theme.BLUE


def _bars(rows: Any, starts: Any, ends: Any, colours: Any, half: float = _HALF_BAR) -> hv.Element:
    sides = (np.fmin(starts, ends), rows - half, np.fmax(starts, ends), rows + half, list(colours))
    return hv.Rectangles(sides, vdims="colour").opts(
        color="colour", line_alpha=0, show_legend=False
    )


def _in_rows(layers: list[hv.Element], names: Sequence[str], **options: Any) -> hv.Overlay:
    return styled(
        hv.Overlay(layers),
        ylabel="",
        ylim=(-0.5, len(names) - 0.5),
        yticks=list(enumerate(names)),
        invert_yaxis=True,
        hooks=[_without_row_lines],
        **options,
    )


def _without_row_lines(plot: Any, _: hv.Overlay) -> None:
    plot.state.ygrid.visible = False
    plot.state.yaxis[0].update(major_tick_line_color=None, major_label_text_font_size="12px")
    plot.state.xaxis.ticker.desired_num_ticks = 5
