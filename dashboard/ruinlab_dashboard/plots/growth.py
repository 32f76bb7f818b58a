"""Wealth over time with and without cover, its rates of growth, and the best retentions."""

from collections.abc import Mapping

import numpy as np

from ruinlab.analysis.growth import Growth, Strategy
from ruinlab.exhibits.growth import STRATEGY_NAMES
from ruinlab.formatting import number, percent, with_unit
from ruinlab.model import Floats
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import Axis, Chart, band, line, points, segments

_LOOKS: dict[Strategy, dict] = {
    "uninsured": {"color": theme.ORANGE, "line_dash": "dashed"},
    "programme": {"color": theme.BLUE, "line_dash": "solid"},
    "best": {"color": theme.GREEN, "line_dash": "dotted"},
}
_LOG_AXIS_FROM = 20
_YEARS_DRAWN = 4


def fan_chart(growth: Growth, strategy: Strategy) -> Chart:
    """One strategy's wealth, on axes that all of them share."""
    drawn = np.vstack([[*one.quantiles, one.mean] for one in growth.strategies.values()])
    start, high = growth.buyer.wealth, 1.05 * float(drawn.max())
    is_log = high >= _LOG_AXIS_FROM * start
    low = 0.8 * max(float(drawn.min()), start / 100) * is_log
    wealth, colour = growth.strategies[strategy], _LOOKS[strategy]["color"]
    years = np.arange(growth.buyer.years + 1)
    lowest, lower, median, higher, highest = np.maximum(wealth.quantiles, low)
    layers = [
        band("5–95%", years, lowest, highest, True, color=colour, alpha=0.16),
        band("25–75%", years, lower, higher, True, color=colour, alpha=0.35),
        line("Median", years, median, True, color=colour),
        line(
            "Mean", years, np.maximum(wealth.mean, low), True, color=theme.GREY, line_dash="dashed"
        ),
    ]
    up = Axis(with_unit("Wealth", growth.resolved.study.unit), low, high, is_log)
    return Chart(STRATEGY_NAMES[strategy], "", _years(growth), up, layers)


def rates_chart(growth: Growth) -> Chart:
    """Each strategy's time average and ensemble average, with their 95% intervals."""
    rows = list(growth.strategies.values())
    time = np.array([row.time_average for row in rows])
    survivors = np.where(np.isinf(time), [row.time_average_of_survivors for row in rows], np.nan)
    series = (
        ("Time", time, -0.12, theme.BLUE, "circle"),
        ("Time, survivors", survivors, -0.12, theme.AMBER, "triangle"),
        ("Ensemble", np.array([row.ensemble_average for row in rows]), 0.12, theme.GREY, "square"),
    )
    layers = []
    for name, rates, shift, colour, marker in series:
        (known,) = np.isfinite(rates).all(axis=1).nonzero()
        (value, low, high), places = rates[known].T, known + shift
        layers.append(segments(f"{name} interval", (low, high), (places, places), color=colour))
        layers.append(points(name, value, places, True, color=colour, marker=marker, size=10))
    across = Axis.around("Log growth a year", *(one[1] for one in series), percent=True)
    up = Axis.named([STRATEGY_NAMES[name] for name in growth.strategies], downward=True)
    remark = "of one history, and of the mean"
    return Chart("Time and ensemble averages", remark, across, up, layers)


def ruin_chart(growth: Growth) -> Chart:
    shares = {name: wealth.ruined for name, wealth in growth.strategies.items()}
    layers = [
        line(STRATEGY_NAMES[name], np.arange(ruined.size), ruined, True, **_LOOKS[name])
        for name, ruined in shares.items()
    ]
    up = Axis.around("Histories ruined", *shares.values(), 4 / growth.paths, percent=True)
    remark = f"wealth at or below {number(growth.buyer.floor)}"
    return Chart("Ruin", remark, _years(growth), up.widened(0.03), layers)


def retention_chart(growth: Growth) -> Chart:
    labels = (f"Loading {percent(loading)}" for loading in growth.buyer.loadings)
    lines = dict(zip(labels, growth.retentions, strict=True))
    return _against_wealth(growth, "The best retention for one year", lines)


def policy_chart(growth: Growth) -> Chart:
    table = growth.policy_table
    years = np.linspace(0, len(table) - 1, _YEARS_DRAWN).round().astype(int)
    return _against_wealth(growth, "The policy", {f"Year {k + 1}": table[k] for k in years})


def _years(growth: Growth) -> Axis:
    return Axis("Year", 0, growth.buyer.years, kind="whole")


def _against_wealth(growth: Growth, title: str, lines: Mapping[str, Floats]) -> Chart:
    buyer, unit, layers = growth.buyer, growth.resolved.study.unit, []
    for place, (label, retentions) in enumerate(lines.items()):
        kept = np.where(np.isfinite(retentions), retentions, np.nan)
        colour, dash = (looks[place % len(looks)] for looks in (theme.SERIES, theme.DASHES))
        layers.append(line(label, buyer.wealths, kept, True, color=colour, line_dash=dash))
        layers.append(points(f"{label} points", buyer.wealths, kept, color=colour, size=4))
    uncovered = np.isinf(list(lines.values()))
    label = "Retention, of wealth" if buyer.fractions else with_unit("Retention", unit)
    return Chart(
        title,
        "a gap is no cover" if uncovered.any() else "",
        Axis.around(with_unit("Wealth", unit), buyer.wealths),
        Axis.around(label, *lines.values(), percent=buyer.fractions),
        layers,
        empty="No cover is worth its price at any of these wealths." if uncovered.all() else "",
    )
