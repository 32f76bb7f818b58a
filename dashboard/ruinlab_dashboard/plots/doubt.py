"""The capital that each fitted law asks for, beside the estimation error of the chosen one."""

import math
from collections.abc import Sequence

import holoviews as hv

from ruinlab.analysis.fit.uncertainty import RuinInterval, RuinUnderLaw
from ruinlab.formatting import with_unit
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.style import number_ticks, styled


def capital_by_law_plot(
    laws: Sequence[RuinUnderLaw], held: float, interval: RuinInterval | None, unit: str = ""
) -> hv.Overlay | None:
    """The first law is on top. What is infinite runs off to the right; None if all is."""
    places = list(range(len(laws), 0, -1))
    ends = [] if interval is None else [interval.capital_low, interval.capital_high]
    if not any(0 < law.capital < math.inf for law in laws):
        return None
    drawn = [x for x in [held, *ends, *(law.capital for law in laws)] if 0 < x < math.inf]
    left, right = min(drawn) / 2, max(drawn) * 3
    capitals = [(law.capital, place) for law, place in zip(laws, places, strict=True)]
    layers = [
        hv.Curve(
            [(max(held, left), 0), (max(held, left), len(laws) + 1)], label="capital held"
        ).opts(color=theme.GREY, line_dash="dashed"),
        hv.Scatter(
            [(max(x, left), y) for x, y in capitals if math.isfinite(x)], label="needed"
        ).opts(color=theme.GREEN, size=10),
    ]
    if beyond := [(right / 1.15, y) for x, y in capitals if math.isinf(x)]:
        marks = hv.Scatter(beyond, label="none suffices")
        layers.append(marks.opts(color=theme.ORANGE, marker="x", size=11, line_width=2.5))
    if ends:
        bar = hv.Curve([(min(max(x, left), right), places[0]) for x in ends], label="95% bootstrap")
        layers.insert(0, bar.opts(color=theme.PURPLE, line_width=6, alpha=0.6))
    return styled(
        hv.Overlay(layers),
        height=95 + 28 * len(laws),
        xlabel=with_unit("Capital", unit),
        ylabel="",
        logx=True,
        xlim=(left, right),
        ylim=(0.4, len(laws) + 0.6),
        xformatter=number_ticks(),
        yticks=[(place, law.law) for law, place in zip(laws, places, strict=True)],
        legend_position="top",
        legend_opts={"label_text_font_size": "11px", "padding": 0, "margin": 2, "spacing": 8},
    )
