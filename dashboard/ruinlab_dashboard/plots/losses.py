"""A year's total, a claim's layers and limits, and premiums side by side."""

import math
from typing import Any

import numpy as np

from ruinlab.analysis.aggregate import METHOD_NAMES, Amounts, DrawnYear, Method
from ruinlab.analysis.price import DrawnClaim, PriceList
from ruinlab.exhibits.aggregate import year_marks
from ruinlab.formatting import number, percent, with_unit
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots import chart
from ruinlab_dashboard.plots.chart import Axis, Chart, Layer, band, line, points, upright

_METHOD_STYLES: dict[Method, dict[str, Any]] = {
    "fft": {"color": theme.BLUE, "line_width": 2.5},
    "panjer": {"color": theme.GREEN, "line_width": 2.5, "line_dash": "dashed"},
    "simulation": {"color": theme.SKY, "line_width": 1.5},
}
_MAIN = _METHOD_STYLES["fft"]
_MARK_STYLES = ((theme.ORANGE, "dashed"), (theme.PURPLE, "dotted"))
_LEAST_CHANCE = 5e-5


def density_chart(year: DrawnYear, amounts: Amounts) -> Chart:
    unit, edges = year.figures.line.unit, amounts.edges
    per = "unit of ln(total)" if amounts.logarithmic else unit or "unit of money"
    y = Axis.around(f"Chance per {per}", 0, *(each.density for each in year.curves.values()))
    lines = [
        _method_line(year, method, np.repeat(edges, 2)[1:-1], np.repeat(each.density, 2))
        if method == "simulation"
        else _method_line(year, method, (edges[1:] + edges[:-1]) / 2, each.density)
        for method, each in year.curves.items()
    ]
    x = _amount_axis("A year's total", amounts, unit)
    return Chart("Density", "of the years with a loss", x, y, (*lines, *_marks(year)))


def exceedance_chart(year: DrawnYear, amounts: Amounts) -> Chart:
    chances = {method: _positive(each.exceedance) for method, each in year.curves.items()}
    first = next(iter(chances.values()))
    y = Axis.around("Chance of a worse year", first[first > 1e-10], log=True, percent=True)
    lines = [_method_line(year, m, amounts.edges, values) for m, values in chances.items()]
    x = _amount_axis("A year's total", amounts, year.figures.line.unit)
    return Chart("Exceedance", "", x, y, (*lines, *_marks(year)))


def risk_marks(amounts: dict[str, float]) -> list[Layer]:
    """Upright lines at the VaR and the TVaR, by label."""
    return [
        upright(label, amount, True, color=colour, line_dash=dash, line_width=2)
        for (label, amount), (colour, dash) in zip(amounts.items(), _MARK_STYLES, strict=True)
    ]


def severity_chart(claim: DrawnClaim) -> Chart:
    edges, inside = claim.amounts.edges, _within_layer(claim)
    y = Axis("Chance of a larger claim", _LEAST_CHANCE, 1.3, log=True, percent=True)
    heights = np.maximum(claim.severity.sf(inside), y.low)
    layers = (
        band("layer", inside, y.low, heights, color=theme.ORANGE, alpha=0.35),
        line("severity", edges, _positive(claim.severity.sf(edges)), **_MAIN),
    )
    x = _amount_axis("Claim", claim.amounts, claim.unit)
    return Chart("Severity", "drag to choose a layer", x, y, layers)


def increased_limits_chart(claim: DrawnClaim) -> Chart:
    curves = claim.drawn
    limits, factors = curves.limits[1:], curves.increased_limit_factors[1:]
    layers = (
        line("factors", limits, factors, **_MAIN),
        points("basic limit", curves.basic_limit, 1, color=theme.BLUE, size=8),
    )
    x, y = _amount_axis("Limit", claim.amounts, claim.unit), Axis.around("Factor", 0, factors)
    return Chart("Increased limit factors", f"● basic {number(curves.basic_limit)}", x, y, layers)


def exposure_chart(claim: DrawnClaim) -> Chart:
    limits, shares, inside = claim.drawn.limits[1:], claim.drawn.exposure[1:], _within_layer(claim)
    layers = (
        line("exposure", limits, shares, **_MAIN),
        line("layer", inside, np.interp(inside, limits, shares), color=theme.ORANGE, line_width=6),
    )
    x = _amount_axis("Retention", claim.amounts, claim.unit)
    y = Axis("Share of expected claims below", 0, 1.03, percent=True)
    return Chart("Exposure curve", "", x, y, layers)


def premiums_chart(prices: PriceList) -> Chart:
    """A dot for each finite premium, labelled with its loading. The first is the pure premium."""
    shown = [quote for quote in prices.quotes if math.isfinite(quote.premium.value)]
    premiums, places = np.array([quote.premium.value for quote in shown]), np.arange(len(shown))
    label, pure = with_unit("Premium", prices.line.unit), premiums[0]
    x = Axis.around(label, premiums, log=bool(0 < 8 * premiums.min() < premiums.max()))
    texts = [f"{'+' * (quote.loading > 0)}{percent(quote.loading)}" for quote in shown]
    beside = np.maximum(premiums, pure)
    layers = (
        upright("pure", pure),
        chart.segments("loadings", (pure, premiums), (places, places), color=theme.BLUE),
        points("premiums", premiums, places, color=theme.BLUE, size=9),
        chart.words("labels", beside, places, texts, text_align="left", x_offset=9),
    )
    y = Axis.named([quote.principle for quote in shown], downward=True)
    return Chart("Premiums", "and their loadings", x.widened(after=0.15), y, layers)


def _amount_axis(name: str, amounts: Amounts, unit: str) -> Axis:
    low, high = amounts.edges[[0, -1]].tolist()
    return Axis(with_unit(name, unit), low, high, log=amounts.logarithmic)


def _method_line(year: DrawnYear, method: Method, x: np.ndarray, y: np.ndarray) -> Layer:
    several = len(year.curves) > 1
    return line(METHOD_NAMES[method], x, y, several, **_METHOD_STYLES[method] if several else _MAIN)


def _marks(year: DrawnYear) -> list[Layer]:
    return risk_marks({label: found.value or math.nan for label, found in year_marks(year).items()})


def _positive(chances: np.ndarray) -> np.ndarray:
    return np.where(chances > 0, chances, np.nan)


def _within_layer(claim: DrawnClaim) -> np.ndarray:
    if claim.figures is None:
        return np.empty(0)
    edges, layer = claim.amounts.edges, claim.figures.layer
    return np.unique(np.clip(edges, *np.clip([layer.retention, layer.top], edges[0], edges[-1])))
