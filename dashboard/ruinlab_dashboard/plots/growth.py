"""Wealth over time with and without cover, its rates of growth, and the best retentions."""

from collections.abc import Iterable

import holoviews as hv
import numpy as np

from ruinlab.analysis.growth import LEVELS, STRATEGY_NAMES, Growth, Strategy
from ruinlab.formatting import percent, with_unit
from ruinlab.model import Floats
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.style import number_ticks, percent_ticks, styled

_LOOKS: dict[Strategy, tuple[str, str]] = {
    "uninsured": (theme.ORANGE, "dashed"),
    "programme": (theme.BLUE, "solid"),
    "best": (theme.GREEN, "dotted"),
}
_LOG_AXIS_FROM = 20
_YEARS_DRAWN = 4


def fan_plot(growth: Growth, strategy: Strategy) -> hv.Overlay:
    """One strategy's wealth, on axes that all of them share."""
    fared, colour = growth.fortunes[strategy], _LOOKS[strategy][0]
    low, high, is_log = _wealth_range(growth)
    years = np.arange(growth.buyer.years + 1)
    by_level = dict(zip(LEVELS, np.maximum(fared.quantiles, low), strict=True))
    bands = [
        hv.Area((years, by_level[a], by_level[b]), "year", ["wealth", "high"], label=label).opts(
            color=colour, alpha=alpha, line_alpha=0
        )
        for a, b, label, alpha in ((0.05, 0.95, "5–95%", 0.16), (0.25, 0.75, "25–75%", 0.3))
    ]
    median = hv.Curve((years, by_level[0.5]), "year", "wealth", label="Median")
    mean = hv.Curve((years, np.maximum(fared.mean, low)), "year", "wealth", label="Mean")
    lines = [median.opts(color=colour), mean.opts(color=theme.GREY, line_dash="dashed")]
    return styled(
        hv.Overlay([*bands, *lines]),
        height=250,
        logy=is_log,
        ylim=(low, high),
        xlabel="Year",
        ylabel=with_unit("Wealth", growth.unit),
        yformatter=number_ticks(),
        show_legend=False,
        **({"yticks": _log_ticks(low, high)} if is_log else {}),
    )


def rates_plot(growth: Growth) -> hv.Overlay:
    """Each strategy's time average and ensemble average, with their 95% intervals."""
    rows = list(enumerate(growth.fortunes.values()))
    lost = [np.isinf(fared.time_average.value) for _, fared in rows]
    series = {
        ("Time", theme.BLUE, "circle"): [(k - 0.12, f.time_average) for k, f in rows],
        ("Time, survivors", theme.AMBER, "triangle"): [
            (k - 0.12, f.time_average_of_survivors) for k, f in rows if lost[k]
        ],
        ("Ensemble", theme.GREY, "square"): [(k + 0.12, f.ensemble_average) for k, f in rows],
    }
    layers = []
    for (label, colour, marker), rates in series.items():
        if known := [(place, rate) for place, rate in rates if np.isfinite(rate).all()]:
            bars = [[(rate.low, place), (rate.high, place)] for place, rate in known]
            dots = hv.Points([(r.value, p) for p, r in known], ["rate", "place"], label=label)
            layers.append(hv.Path(bars, ["rate", "place"]).opts(color=colour, line_width=2))
            layers.append(dots.opts(color=colour, marker=marker, size=10))
    return styled(
        hv.Overlay(layers or [hv.Points([], ["rate", "place"])]),
        height=250,
        invert_yaxis=True,
        ylim=(-0.5, len(rows) - 0.5),
        yticks=list(enumerate(STRATEGY_NAMES[name] for name in growth.fortunes)),
        xlabel="Log growth a year",
        ylabel="",
        xformatter=percent_ticks(),
        padding=(0.1, 0),
        legend_position="top",
    )


def ruin_plot(growth: Growth) -> hv.Overlay:
    years = np.arange(growth.buyer.years + 1)
    curves = [
        hv.Curve((years, fared.ruined), "year", "ruined", label=STRATEGY_NAMES[name]).opts(
            color=_LOOKS[name][0], line_dash=_LOOKS[name][1], line_width=2.5
        )
        for name, fared in growth.fortunes.items()
    ]
    most = max(*(fared.ruined[-1] for fared in growth.fortunes.values()), 4 / growth.paths)
    return styled(
        hv.Overlay(curves),
        height=250,
        ylim=(-0.03 * most, 1.1 * most),
        xlabel="Year",
        ylabel="Histories ruined",
        yformatter=percent_ticks(),
        legend_position="top_left",
    )


def retention_plot(growth: Growth) -> hv.Overlay:
    """The one-year optimum against wealth, a line for each loading."""
    labels = (f"Loading {percent(loading)}" for loading in growth.buyer.loadings)
    return _retention_lines(growth, zip(labels, growth.retentions, strict=True))


def policy_plot(growth: Growth) -> hv.Overlay:
    """The policy against wealth, in a few of the years."""
    table = growth.policy_table
    years = np.unique(np.linspace(0, len(table) - 1, _YEARS_DRAWN).round().astype(int))
    return _retention_lines(growth, ((f"Year {year + 1}", table[year]) for year in years))


def _retention_lines(growth: Growth, lines: Iterable[tuple[str, Floats]]) -> hv.Overlay:
    buyer, layers = growth.buyer, []
    for place, (label, retentions) in enumerate(lines):
        data = buyer.wealths, np.where(np.isfinite(retentions), retentions, np.nan)
        colour, dash = (looks[place % len(looks)] for looks in (theme.SERIES, theme.DASHES))
        layers.append(
            hv.Curve(data, "wealth", "kept", label=label).opts(color=colour, line_dash=dash)
        )
        layers.append(hv.Scatter(data, "wealth", "kept", label=label).opts(color=colour, size=4))
    return styled(
        hv.Overlay(layers),
        height=280,
        xlabel=with_unit("Wealth", growth.unit),
        ylabel="Retention, of wealth" if buyer.fractions else with_unit("Retention", growth.unit),
        xformatter=number_ticks(),
        yformatter=percent_ticks() if buyer.fractions else number_ticks(),
        legend_position="right",
    )


def _log_ticks(low: float, high: float) -> list[float]:
    """Bokeh spaces ticks evenly in the amount where a log axis spans under two decades or so."""
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    ticks = np.outer(powers, (1, 3)).ravel() if powers.size < 5 else powers[:: powers.size // 7 + 1]
    return [tick for tick in ticks.tolist() if low <= tick <= high]


def _wealth_range(growth: Growth) -> tuple[float, float, bool]:
    drawn = np.vstack([[*f.quantiles, f.mean] for f in growth.fortunes.values()])
    start, high = growth.buyer.wealth, 1.05 * float(drawn.max())
    if high < _LOG_AXIS_FROM * start:
        return 0.0, high, False
    return 0.8 * max(float(drawn.min()), start / 100), high, True
