"""Fits against the claims, the claims by year, and the capital that each severity asks for.

Where a plot takes several fits, the first is the chosen one and the others are its rivals.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ruinlab.analysis.fit import (
    Assessment,
    Fit,
    RuinInterval,
    Sample,
    SeverityComparison,
    diagnostics,
)
from ruinlab.exhibits.severity_comparison import capital_label
from ruinlab.formatting import number, with_unit
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots import chart
from ruinlab_dashboard.plots.chart import Axis, Chart, Layer

_TOO_FEW = "Too few different amounts."
Series = diagnostics.Series


def tail_plot(sample: Sample, fits: Sequence[Fit], unit: str = "") -> Chart:
    seen = diagnostics.observed_tail(sample)
    least = seen.y.min(initial=0.5) / 10
    x = Axis.around(with_unit("Claim", unit), seen.x, 3 * seen.x, log=True)
    y = Axis("Share of claims above", least, 1.5, log=True, percent=True)
    curves = _curves(lambda fit: diagnostics.fitted_tail(fit, sample), fits, least / 100)
    return Chart("Tail", "a straight line is a power", x, y, [_claims(seen), *curves])


def density_plot(sample: Sample, fits: Sequence[Fit], unit: str = "") -> Chart:
    bins = diagnostics.observed_density(sample)
    look = {"color": theme.GREY, "alpha": 0.45, "line_alpha": 0}
    bars = chart.boxes("claims", (bins.x[:-1], bins.x[1:]), (0, bins.y), True, **look)
    x = Axis.around(with_unit("Claim", unit), bins.x, log=True)
    y = Axis("Density of ln(claim)", 0, 1.3 * bins.y.max() or 1)
    curves = _curves(lambda fit: diagnostics.fitted_density(fit, sample), fits)
    return Chart("Density", "", x, y, [bars, *curves])


def mean_excess_plot(sample: Sample, fits: Sequence[Fit], unit: str = "") -> Chart:
    seen = diagnostics.observed_mean_excess(sample)
    x = Axis.around(with_unit("Threshold", unit), 0, seen.x)
    y = Axis.around(with_unit("Mean excess", unit), 0, 1.3 * seen.y)
    curves = _curves(lambda fit: diagnostics.fitted_mean_excess(fit, sample), fits)
    empty = _TOO_FEW * (len(seen.x) < 2)
    return Chart("Mean excess", "a GPD is straight", x, y, [_claims(seen), *curves], empty=empty)


def quantile_plot(fit: Fit, unit: str = "") -> Chart:
    pairs = diagnostics.quantile_pairs(fit)
    names = (with_unit(name, unit) for name in ("Fitted quantile", "Claim"))
    x, y = (Axis.around(name, pairs.x, pairs.y, log="auto") for name in names)
    return _against_the_diagonal("QQ", fit, pairs, x, y)


def probability_plot(fit: Fit) -> Chart:
    x, y = (Axis(f"{kind} probability", 0, 1, percent=True) for kind in ("Fitted", "Observed"))
    return _against_the_diagonal("PP", fit, diagnostics.probability_pairs(fit), x, y)


def hill_plot(sample: Sample, fits: Sequence[Fit], unit: str = "") -> Chart:
    """With a level line for each fit whose tail is a power."""
    hill = diagnostics.hill_estimates(sample)
    layers = [
        chart.band("interval", hill.x, hill.low, hill.high, color=theme.GREY),
        chart.line("claims", hill.x, hill.y, True, color=theme.GREY),
        *_curves(lambda fit: Series(hill.x, 0 * hill.x + 1 / fit.severity.tail_index), fits, 1e-9),
    ]
    x = Axis.around(with_unit("Threshold", unit), hill.x, log=True)
    y = Axis("Tail shape ξ = 1/α", 0, 2.2 * float(np.median(hill.y)) if len(hill.y) else 1)
    return Chart("Hill", "level for a power", x, y, layers, empty=_TOO_FEW * (len(hill.x) < 2))


def yearly_counts_plot(found: Assessment) -> Chart:
    """The lines are expected counts, so they dip where the file covers only part of a year."""
    yearly, counts = found.data.yearly_counts, found.counts
    assert yearly is not None
    years, steady = yearly.years, {"color": theme.GREY, "line_dash": "dashed"}
    layers = [chart.bars("claims", years, 0, yearly.counts, True, upright=True, color=theme.BLUE)]
    if counts:
        layers += [chart.line("one steady rate", years, counts.dispersion.expected, True, **steady)]
    if counts and counts.trend:
        layers += [chart.line("trend", years, counts.trend.expected, True, color=theme.ORANGE)]
    x = Axis("Year", years[0] - 0.6, years[-1] + 0.6, kind="whole")
    moved = found.experience.moved
    remark = f"some years list no claims below {number(moved[0])}" if moved else ""
    y = Axis("Claims", 0, 1.15 * yearly.counts.max())
    return Chart("Claims by year", remark, x, y, layers)


def capital_plot(comparison: SeverityComparison, interval: RuinInterval | None) -> Chart:
    """The study's own severity is on top. What is infinite runs off to the right."""
    resolved, rows = comparison.resolved, comparison.rows
    key = "capital_horizon" if comparison.by_horizon else "capital"
    held = [] if resolved.written.position.u is None else [resolved.position.u]
    ends = [] if interval is None else [getattr(end, key) for end in (interval.low, interval.high)]
    needed, places = np.array(comparison.capitals), np.arange(len(rows))
    label = with_unit(capital_label(comparison), resolved.study.unit)
    x = Axis.around(label, needed, held, ends, log=True).widened(0.05, 0.15)
    needed, beyond = np.maximum(needed, x.low), places[np.isinf(needed)]
    layers = [
        chart.line(
            "95% bootstrap", np.clip(ends, x.low, x.high), 0, True, color=theme.PURPLE, line_width=5
        ),
        chart.upright("capital held", np.maximum(held, x.low), True),
        chart.points("needed", needed, places, True, color=theme.GREEN, size=10),
        chart.points(
            "none suffices", x.at(0.97), beyond, True, color=theme.ORANGE, marker="x", size=11
        ),
    ]
    y = Axis.named([row.law for row in rows], downward=True)
    empty = "No severity gives a finite capital." * (not any(map(math.isfinite, needed)))
    return Chart("Capital needed under each severity", "", x, y, layers, empty=empty)


def _against_the_diagonal(title: str, fit: Fit, pairs: Series, x: Axis, y: Axis) -> Chart:
    ends = (x.low, x.high)
    diagonal = chart.line("diagonal", ends, ends, color=theme.GREY, line_dash="dashed")
    return Chart(title, fit.name, x, y, [diagonal, _claims(pairs, theme.BLUE, in_legend=False)])


def _claims(series: Series, colour: str = theme.GREY, in_legend: bool = True) -> Layer:
    look = {"color": colour, "size": 4, "alpha": 0.7, "line_alpha": 0}
    return chart.points("claims", series.x, series.y, in_legend, **look)


def _curves(figures: Callable[[Fit], Series], fits: Sequence[Fit], least: float = 0) -> list[Layer]:
    curves = []
    for place, fit in enumerate(fits):
        series = figures(fit)
        drawn = np.isfinite(series.y) & (series.y >= least)
        look = {"color": theme.SERIES[place], "line_dash": theme.DASHES[place]}
        x, y = series.x[drawn], series.y[drawn]
        curves.append(chart.line(fit.name, x, y, True, line_width=1.5 if place else 2.5, **look))
    return curves
