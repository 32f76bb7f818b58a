"""Plots of a valuation: link ratios, development curves, the methods, and the bootstrap."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import HoverTool

from ruinlab.exhibits.reserve import amount_format, factor_text
from ruinlab.reserving import METHODS, Valuation
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import Axis, Chart, Layer, boxes, line, points, words
from ruinlab_dashboard.plots.style import number_ticks, styled

_MOST_LABELS = 14
_LINES_OF_TEXT = 19
_COLOURS = theme.SERIES[:-1]
_LABEL = {"text_font_size": "12px", "text_color": theme.GREY}
_MARKED_LEVELS = (0.75, 0.995)


def link_ratio_map(valuation: Valuation, height: int = 320) -> hv.Overlay:
    """Each link ratio, coloured by how far it lies from its step's factor."""
    triangle = valuation.triangle
    down, across = np.nonzero(np.isfinite(triangle.link_ratios))
    ratios = triangle.link_ratios[down, across]
    columns = {
        "left": across - 0.5,
        "bottom": down - 0.5,
        "right": across + 0.5,
        "top": down + 0.5,
        "departure": valuation.departures[down, across],
        "origin": np.array(triangle.origins)[down],
        "ages": np.array(triangle.steps)[across],
        "ratio": [factor_text(ratio) for ratio in ratios],
    }
    hover = HoverTool(tooltips=[("Origin", "@origin"), ("Ages", "@ages"), ("Link ratio", "@ratio")])
    # The ends of the palette are too dark to write on.
    palette = list(theme.DIVERGING[40:-40])
    layers = [
        hv.Rectangles(columns, list(columns)[:4], list(columns)[4:]).opts(
            color="departure", cmap=palette, clim=(-1, 1), line_color=theme.PAPER, tools=[hover]
        )
    ]
    if max(triangle.cumulative.shape) <= _MOST_LABELS:
        texts = [f"{ratio:.3f}" if abs(ratio) < 10 else f"{ratio:.4g}" for ratio in ratios]
        ink = {"text_font_size": "11px", "text_color": theme.INK}
        layers.append(hv.Labels((across, down, texts), ["left", "bottom"], "text").opts(**ink))
    return styled(
        hv.Overlay(layers),
        hooks=[_hide_grid],
        height=height,
        invert_yaxis=True,
        padding=0,
        xlabel="From age",
        ylabel="Origin",
        xticks=_ticks(triangle.ages[:-1], 12),
        yticks=_ticks(triangle.origins[: down.max(initial=0) + 1]),
    )


def development_curves(valuation: Valuation, height: int = 320) -> hv.Overlay:
    """Each origin's cumulative amount: solid as far as it is known, dashed to its ultimate."""
    triangle, chosen = valuation.triangle, valuation.chosen
    places = np.arange(len(triangle.ages) + 1.0)
    whole = np.column_stack([chosen.completed, chosen.ultimates])
    ends = triangle.latest_ages[:, None]
    known, projected = (
        np.where(places <= ends, whole, np.nan),
        np.where(places >= ends, whole, np.nan),
    )
    layers = []
    for place, colour in enumerate(_COLOURS):
        rows = slice(place, None, len(_COLOURS))
        layers += [
            line(f"known {place}", *_joined(places, known[rows]), color=colour, line_width=1.8),
            line(
                f"projected {place}",
                *_joined(places, projected[rows]),
                color=colour,
                line_width=1.2,
                line_dash="dashed",
            ),
            points(f"latest {place}", ends[rows, 0], triangle.latest[rows], color=colour, size=6),
        ]
    ticks = (*_ticks(triangle.ages, 10), (len(triangle.ages), "Ult."))
    across = Axis("Age", -0.03 * places[-1], 1.13 * places[-1], names=ticks)
    up = Axis.around("Cumulative amount", whole, 0)
    layers += _end_labels(valuation, up)
    chart = Chart("Development", "", across, up, tuple(layers))
    return chart.holoviews(height, titled=False)


def method_bars(valuation: Valuation, height: int = 230) -> hv.Overlay:
    """The total reserve by each method that the inputs allow."""
    names = [METHODS[method] for method in valuation.projections]
    totals = np.array([projection.reserve for projection in valuation.projections.values()])
    places = np.arange(len(names))
    colours = [
        theme.BLUE if m == valuation.basis.method else theme.GREY for m in valuation.projections
    ]
    bars = hv.Rectangles((0 * totals, places - 0.3, totals, places + 0.3, colours), vdims="colour")
    texts = [f" {amount_format(valuation.triangle)(total)}" for total in totals]
    labels = hv.Labels((np.maximum(totals, 0), places, texts), ["x0", "y0"], "text")
    return styled(
        bars.opts(color="colour", line_alpha=0) * labels.opts(text_align="left", **_LABEL),
        height=height,
        invert_yaxis=True,
        xlim=(min(0, 1.05 * totals.min()), 1.25 * np.abs(totals).max() or 1),
        ylim=(-0.7, len(names) - 0.3),
        hooks=[_hide_grid],
        xlabel="Total reserve",
        ylabel="",
        xformatter=number_ticks(),
        yticks=_ticks(names),
    )


def bootstrap_histogram(valuation: Valuation, height: int = 230) -> hv.Overlay:
    """The total reserve's distribution between its 0.1% and 99.9% points."""
    bootstrap = valuation.bootstrap
    assert bootstrap is not None
    span = Axis.around("Total reserve", np.quantile(bootstrap.totals, (0.001, 0.999)))
    counts, edges = np.histogram(bootstrap.totals, 50, (span.low, span.high))
    shares = counts / len(bootstrap.totals)
    up = Axis("Replicates", 0, 1.15 * shares.max(), percent=True)
    sides = (edges[:-1], edges[1:])
    layers = [boxes("replicates", sides, (0, shares), color=theme.BLUE, alpha=0.6, line_alpha=0)]
    marks = {"Estimate": valuation.chosen.reserve}
    marks |= {f"{100 * level:g}%": bootstrap.quantile(level)[0] for level in _MARKED_LEVELS}
    for (name, at), colour, dash in zip(
        marks.items(), theme.SERIES[2:], theme.DASHES, strict=False
    ):
        layers.append(line(name, at, (0, up.high), True, color=colour, line_dash=dash))
    chart = Chart("Bootstrap", "", span, up, tuple(layers), legend="top_left")
    return chart.holoviews(height, titled=False)


def _end_labels(valuation: Valuation, up: Axis) -> list[Layer]:
    """Origins' names beside their ultimates, pushed apart so that none covers another."""
    names, ultimates = valuation.triangle.origins, valuation.chosen.ultimates
    named = np.array(sorted((place for place, _ in _ticks(names)), key=lambda i: -ultimates[i]))
    steps = (up.high - up.low) / _LINES_OF_TEXT * np.arange(len(named))
    heights = np.minimum.accumulate(ultimates[named] + steps) - steps
    heights = np.maximum(heights, up.low + steps[::-1])
    end, layers = len(valuation.triangle.ages), []
    for place, colour in enumerate(_COLOURS):
        own = named % len(_COLOURS) == place
        texts = [f" {names[i][:10]}" for i in named[own]]
        look = {**_LABEL, "text_color": colour, "text_align": "left"}
        layers.append(words(f"origins {place}", [end] * len(texts), heights[own], texts, **look))
    return layers


def _hide_grid(plot: Any, _: hv.Overlay) -> None:
    for grid in plot.state.grid:
        grid.visible = False


def _joined(x: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Many curves as one line with breaks, which draws far faster than a line each."""
    breaks = np.full((len(rows), 1), np.nan)
    return np.tile(np.append(x, np.nan), len(rows)), np.hstack([rows, breaks]).ravel()


def _ticks(labels: Sequence[str], most: int = _MOST_LABELS) -> list[tuple[int, str]]:
    # Bokeh would read a label with these signs as TeX.
    plain = [label.replace("$$", "$").replace("\\", "/")[:24] for label in labels]
    return list(enumerate(plain))[:: -(-len(labels) // most)]
