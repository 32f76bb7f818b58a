"""A year's total, a claim's layers and limits, and premiums side by side."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np

from ruinlab.compound import METHOD_NAMES, Method
from ruinlab.compound.curves import Amounts, Curves
from ruinlab.formatting import number, percent, with_unit
from ruinlab.model import Severity
from ruinlab.pricing import Layer, LimitCurves, Quote
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots import chart
from ruinlab_dashboard.plots.chart import Axis, Chart, band, line, points
from ruinlab_dashboard.plots.style import number_ticks, styled

_METHOD_STYLES: dict[Method, dict[str, Any]] = {
    "fft": {"color": theme.BLUE, "line_width": 2.5},
    "panjer": {"color": theme.GREEN, "line_width": 2.5, "line_dash": "dashed"},
    "simulation": {"color": theme.SKY, "line_width": 1.5},
}
_MARK_STYLES: tuple[dict[str, Any], ...] = (
    {"color": theme.ORANGE, "line_width": 1.5, "line_dash": "dashed"},
    {"color": theme.PURPLE, "line_width": 2, "line_dash": "dotted"},
)
_LAYER: dict[str, Any] = {"color": theme.ORANGE, "fill_alpha": 0.35}
_LEAST_CHANCE = 5e-5


def density_chart(
    amounts: Amounts, curves: Mapping[Method, Curves], marks: Mapping[str, float], unit: str
) -> Chart:
    """`marks` are the VaR and the TVaR, by label."""
    per = "unit of ln(total)" if amounts.logarithmic else unit or "unit of money"
    peak = max(float(each.density.max()) for each in curves.values())
    # The room above the peak is the legend's.
    y = Axis.around(f"Chance per {per}", 0, 1.15 * peak)
    steps = np.repeat(amounts.edges, 2)[1:-1]
    lines = [
        _method_line(method, steps, np.repeat(each.density, 2), len(curves))
        if method == "simulation"
        else _method_line(method, _middles(amounts), each.density, len(curves))
        for method, each in curves.items()
    ]
    x = _amount_axis("A year's total", amounts, unit)
    return Chart("Density", "of the years with a loss", x, y, (*lines, *_uprights(marks, 0, peak)))


def exceedance_chart(
    amounts: Amounts, curves: Mapping[Method, Curves], marks: Mapping[str, float], unit: str
) -> Chart:
    chances = {method: _positive(each.exceedance) for method, each in curves.items()}
    first = next(iter(chances.values()))
    y = Axis.around("Chance of a worse year", first[first > 1e-10], log=True, percent=True)
    lines = [_method_line(m, amounts.edges, values, len(curves)) for m, values in chances.items()]
    x = _amount_axis("A year's total", amounts, unit)
    below_the_legend = y.low * (y.high / y.low) ** 0.8
    return Chart("Exceedance", "", x, y, (*lines, *_uprights(marks, y.low, below_the_legend)))


def severity_chart(claims: Severity, amounts: Amounts, layer: Layer | None, unit: str) -> Chart:
    x = _amount_axis("Claim", amounts, unit)
    y = Axis("Chance of a larger claim", _LEAST_CHANCE, 1.3, log=True, percent=True)
    inside = np.empty(0) if layer is None else _within(amounts, layer)
    heights = np.maximum(claims.sf(inside), y.low)
    layers = (
        band("layer", inside, np.full(inside.size, y.low), heights, **_LAYER),
        line(
            "severity", amounts.edges, _positive(claims.sf(amounts.edges)), **_METHOD_STYLES["fft"]
        ),
    )
    return Chart("Severity", "drag across it to choose a layer", x, y, layers)


def increased_limits_chart(curves: LimitCurves, amounts: Amounts, unit: str) -> Chart:
    """`curves` has the basic limit first, and then those to draw."""
    limits, factors = curves.limits[1:], curves.increased_limit_factors[1:]
    layers = (
        line("factors", limits, factors, **_METHOD_STYLES["fft"]),
        points("basic limit", curves.basic_limit, 1, color=theme.BLUE, size=8),
    )
    x, y = _amount_axis("Limit", amounts, unit), Axis.around("Factor", 0, factors)
    return Chart("Increased limit factors", f"● basic {number(curves.basic_limit)}", x, y, layers)


def exposure_chart(curves: LimitCurves, amounts: Amounts, layer: Layer | None, unit: str) -> Chart:
    limits, shares = curves.limits[1:], curves.exposure[1:]
    inside = np.empty(0) if layer is None else _within(amounts, layer)
    layers = (
        line("exposure", limits, shares, **_METHOD_STYLES["fft"]),
        line("layer", inside, np.interp(inside, limits, shares), color=theme.ORANGE, line_width=6),
    )
    y = Axis("Share of expected claims below", 0, 1.03, percent=True)
    return Chart("Exposure curve", "", _amount_axis("Retention", amounts, unit), y, layers)


def premiums_plot(quotes: Sequence[Quote], unit: str) -> hv.Overlay:
    """A dot for each finite premium, labelled with its loading. The first is the pure premium."""
    shown = [quote for quote in quotes if math.isfinite(quote.premium.value)]
    premiums = np.array([quote.premium.value for quote in shown])
    places = -np.arange(len(shown))
    wide = premiums.min() > 0 and premiums.max() > 8 * premiums.min()
    x = Axis.around("", premiums, log=bool(wide))
    right = x.high * (x.high / x.low) ** 0.2 if wide else x.high + 0.2 * (x.high - x.low)
    starts = np.full(premiums.size, premiums[0])
    labels = [f"{'+' * (quote.loading > 0)}{percent(quote.loading)}" for quote in shown]
    parts = [
        hv.VLine(premiums[0]).opts(color=theme.GREY, line_width=1, line_dash="dashed"),
        hv.Segments((starts, places, premiums, places)).opts(color=theme.BLUE, line_width=2),
        hv.Scatter((premiums, places)).opts(color=theme.BLUE, size=9),
        hv.Labels((np.maximum(premiums, starts), places, labels)).opts(
            text_align="left", text_color=theme.GREY, text_font_size="12px", hooks=[_beside]
        ),
    ]
    return styled(
        hv.Overlay(parts),
        height=345,
        xlabel=with_unit("Premium", unit),
        ylabel="",
        logx=bool(wide),
        xlim=(x.low, right),
        ylim=(0.4 - len(shown), 0.6),
        xformatter=number_ticks(),
        yticks=[(int(place), quote.principle) for place, quote in zip(places, shown, strict=True)],
        show_legend=False,
    )


def _beside(plot: Any, _: hv.Element) -> None:
    plot.handles["glyph"].x_offset = 9


def _amount_axis(name: str, amounts: Amounts, unit: str) -> Axis:
    low, high = amounts.edges[[0, -1]].tolist()
    return Axis(with_unit(name, unit), low, high, log=amounts.logarithmic)


def _method_line(method: Method, x: np.ndarray, y: np.ndarray, methods: int) -> chart.Layer:
    style = _METHOD_STYLES[method if methods > 1 else "fft"]
    return line(METHOD_NAMES[method], x, y, in_legend=methods > 1, **style)


def _uprights(marks: Mapping[str, float], low: float, high: float) -> list[chart.Layer]:
    return [
        line(label, [amount, amount], [low, high], in_legend=True, **style)
        for (label, amount), style in zip(marks.items(), _MARK_STYLES, strict=True)
        if amount > 0
    ]


def _middles(amounts: Amounts) -> np.ndarray:
    return (amounts.edges[1:] + amounts.edges[:-1]) / 2


def _positive(chances: np.ndarray) -> np.ndarray:
    return np.where(chances > 0, chances, np.nan)


def _within(amounts: Amounts, layer: Layer) -> np.ndarray:
    low, high = amounts.edges[[0, -1]]
    return np.unique(np.clip(amounts.edges, *np.clip([layer.retention, layer.top], low, high)))
