"""A valuation's plots: its link ratios, its development, the methods, and the bootstrap."""

from dataclasses import replace

import numpy as np

from ruinlab.analysis.reserve import METHODS, Valuation
from ruinlab.exhibits.reserve import amount_format, factor_text
from ruinlab.formatting import percent
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots import chart
from ruinlab_dashboard.plots.chart import Axis, Chart, Layer, joined, line, words

_MOST_LABELS = 14
_LINES_OF_TEXT = 19
_COLOURS = theme.SERIES[:-1]
_MARKED_LEVELS = (0.75, 0.995)


def link_ratio_map(valuation: Valuation) -> Chart:
    """Each link ratio, coloured by how far it lies from its step's factor."""
    triangle = valuation.triangle
    down, across = np.nonzero(np.isfinite(triangle.link_ratios))
    ratios = triangle.link_ratios[down, across]
    # The ends of the palette are too dark to write on.
    palette = np.array(theme.DIVERGING[40:-40])
    shades = np.rint((np.nan_to_num(valuation.departures) + 1) / 2 * (palette.size - 1)).astype(int)
    tips = [
        f"{triangle.origins[i]}, {triangle.steps[j]}: {factor_text(ratio)}"
        for i, j, ratio in zip(down, across, ratios, strict=True)
    ]
    sides = (across - 0.5, across + 0.5), (down - 0.5, down + 0.5)
    colours = palette[shades[down, across]]
    layers = [chart.boxes("ratios", *sides, fill_color=colours, line_color=theme.PAPER, tips=tips)]
    if max(triangle.cumulative.shape) <= _MOST_LABELS:
        texts = [f"{ratio:.3f}" if abs(ratio) < 10 else f"{ratio:.4g}" for ratio in ratios]
        layers.append(words("values", across, down, texts, text_font_size="11px", color=theme.INK))
    x = Axis.named(triangle.ages[:-1], "From age", most=12)
    y = Axis.named(triangle.origins[: down.max(initial=0) + 1], "Origin", True, _MOST_LABELS)
    return Chart("Link ratios", "orange above the factor, blue below", x, y, layers)


def development_curves(valuation: Valuation) -> Chart:
    """Each origin's cumulative amount: solid as far as it is known, dashed to its ultimate."""
    triangle, chosen = valuation.triangle, valuation.chosen
    places, ends = np.arange(len(triangle.ages) + 1.0), triangle.latest_ages
    whole = np.column_stack([chosen.completed, chosen.ultimates])
    layers = []
    for k, colour in enumerate(_COLOURS):
        rows = range(k, len(ends), len(_COLOURS))
        known = joined((places[: ends[i] + 1], whole[i, : ends[i] + 1]) for i in rows)
        future = joined((places[ends[i] :], whole[i, ends[i] :]) for i in rows)
        layers += [
            line(f"known {k}", *known, color=colour, line_width=1.8),
            line(f"projected {k}", *future, color=colour, line_width=1.2, line_dash="dashed"),
        ]
    colours = np.resize(_COLOURS, len(ends))
    up = Axis.around("Cumulative amount", whole, 0)
    layers += [chart.points("latest", ends, triangle.latest, color=colours), _names(valuation, up)]
    x = Axis.named(triangle.ages, "Age", most=10)
    x = replace(x, high=1.15 * places[-1], names=(*x.names, (places[-1], "Ult.")))
    return Chart("Development", "known, then projected in dashes", x, up, layers)


def method_bars(valuation: Valuation) -> Chart:
    """The total reserve by each method that the inputs allow."""
    chosen = [method == valuation.basis.method for method in valuation.projections]
    totals = np.array([projection.reserve for projection in valuation.projections.values()])
    places, write = np.arange(len(totals)), amount_format(valuation.triangle)
    texts = [f" {write(total)}{', chosen' * c}" for total, c in zip(totals, chosen, strict=True)]
    layers = (
        chart.bars("reserves", places, 0, totals, color=np.where(chosen, theme.BLUE, theme.GREY)),
        words("totals", np.maximum(totals, 0), places, texts, text_align="left"),
    )
    x = Axis.around("Total reserve", 0, totals).widened(after=0.5)
    y = Axis.named([METHODS[method] for method in valuation.projections], downward=True)
    more = "more need premiums and an expected loss ratio" * (len(totals) < len(METHODS))
    return Chart("Methods", more, x, y, layers)


def bootstrap_histogram(valuation: Valuation) -> Chart:
    """The total reserve's distribution between its 0.1% and 99.9% points."""
    bootstrap = valuation.bootstrap
    assert bootstrap is not None
    span = Axis.around("Total reserve", np.quantile(bootstrap.totals, (0.001, 0.999)))
    counts, edges = np.histogram(bootstrap.totals, 50, (span.low, span.high))
    shares, sides = counts / len(bootstrap.totals), (edges[:-1], edges[1:])
    layers = [chart.boxes("shares", sides, (0, shares), color=theme.BLUE, alpha=0.6, line_alpha=0)]
    marks = {"Estimate": valuation.chosen.reserve}
    marks |= {percent(level): bootstrap.quantile(level).value for level in _MARKED_LEVELS}
    for name, colour, dash in zip(marks, theme.SERIES[2:], theme.DASHES, strict=False):
        layers.append(chart.upright(name, marks[name], True, color=colour, line_dash=dash))
    remark = f"over-dispersed Poisson, {len(bootstrap.reserves):,} replicates"
    return Chart(
        "Bootstrap", remark, span, Axis.around("Replicates", 0, shares, percent=True), layers
    )


def _names(valuation: Valuation, up: Axis) -> Layer:
    """Origins' names beside their ultimates, pushed apart so that none covers another."""
    names, ultimates = valuation.triangle.origins, valuation.chosen.ultimates
    named = np.arange(0, len(names), -(-len(names) // _MOST_LABELS))
    named = named[np.argsort(-ultimates[named])]
    step = (up.high - up.low) / _LINES_OF_TEXT
    steps = step * np.arange(len(named))
    heights = np.minimum.accumulate(ultimates[named] + steps) - steps
    heights = np.maximum(heights, up.low + step / 2 + steps[::-1])
    texts, colours = [f" {names[i][:10]}" for i in named], np.take(_COLOURS, named, mode="wrap")
    end = len(valuation.triangle.ages)
    return words("origins", end, heights, texts, color=colours, text_align="left")
