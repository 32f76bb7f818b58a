"""Fitted laws against the claims: QQ, PP, density, tail, mean excess and Hill's estimates.

Where a plot takes several fits, the first is the chosen one and the others are its rivals.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import NoOverlap

from ruinlab.fitting import Fit, Sample, diagnostics
from ruinlab.fitting.diagnostics import Series
from ruinlab.formatting import with_unit
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.style import number_ticks, percent_ticks, styled

_HEIGHT = 280
# Above the plot: no corner is free of data for every file.
_LEGEND: dict[str, Any] = {
    "legend_position": "top",
    "legend_cols": 2,
    "legend_opts": {"label_text_font_size": "11px", "padding": 0, "spacing": 2, "margin": 2},
}


def quantile_plot(fit: Fit, unit: str = "") -> hv.Overlay:
    pairs = diagnostics.quantile_pairs(fit)
    wide = bool(pairs.y.max() > 100 * pairs.y.min())
    return _small(
        _against_the_diagonal(pairs),
        xlabel=with_unit("Fitted quantile", unit),
        ylabel=with_unit("Claim", unit),
        logx=wide,
        logy=wide,
        xformatter=number_ticks(),
        yformatter=number_ticks(),
    )


def probability_plot(fit: Fit) -> hv.Overlay:
    return _small(
        _against_the_diagonal(diagnostics.probability_pairs(fit)),
        xlabel="Fitted probability",
        ylabel="Observed probability",
        xformatter=percent_ticks(),
        yformatter=percent_ticks(),
    )


def density_plot(sample: Sample, fits: Sequence[Fit], unit: str = "") -> hv.Overlay:
    bins = diagnostics.observed_density(sample)
    bars = hv.Histogram((bins.x, bins.y), vdims="y", label="claims").opts(
        color=theme.GREY, alpha=0.45, line_color=None
    )
    return _small(
        hv.Overlay([bars, *_curves(diagnostics.fitted_density, fits, sample)]),
        ylabel="Density of ln(claim)",
        ylim=(0, 1.3 * bins.y.max() or 1),
        **_amount_axis("Claim", unit),
        **_LEGEND,
    )


def tail_plot(sample: Sample, fits: Sequence[Fit], unit: str = "") -> hv.Overlay:
    observed = diagnostics.observed_tail(sample)
    least = observed.y.min(initial=0.5) / 10
    curves = _curves(diagnostics.fitted_tail, fits, sample, least=least / 100)
    return _small(
        hv.Overlay([_points(observed, "claims"), *curves]),
        ylabel="Share of claims above",
        logy=True,
        ylim=(least, 1.5),
        yformatter=percent_ticks(),
        **_amount_axis("Claim", unit),
        **_LEGEND,
    )


def mean_excess_plot(sample: Sample, fits: Sequence[Fit], unit: str = "") -> hv.Overlay | None:
    """None where there are too few claims."""
    observed = diagnostics.observed_mean_excess(sample)
    if len(observed.x) < 2:
        return None
    curves = _curves(diagnostics.fitted_mean_excess, fits, sample)
    return _small(
        hv.Overlay([_points(observed, "claims"), *curves]),
        xlabel=with_unit("Threshold", unit),
        ylabel=with_unit("Mean excess", unit),
        xlim=(0, 1.05 * observed.x[-1]),
        ylim=(0, 1.4 * observed.y.max()),
        xformatter=number_ticks(),
        yformatter=number_ticks(),
        **_LEGEND,
    )


def hill_plot(sample: Sample, fits: Sequence[Fit], unit: str = "") -> hv.Overlay | None:
    """With a level line for each fit whose tail is a power. None where there are too few claims."""
    hill = diagnostics.hill_estimates(sample)
    if len(hill.x) < 2:
        return None
    band = hv.Area((hill.x, hill.low, hill.high), "x", ["y", "high"]).opts(
        color=theme.GREY, alpha=0.25, line_color=None
    )
    estimates = hv.Curve((hill.x, hill.y), "x", "y", label="claims").opts(color=theme.GREY)

    def level(fit: Fit, _: Sample) -> Series:
        ends = hill.x[[0, -1]] if math.isfinite(fit.law.tail_index) else np.empty(0)
        return Series(ends, np.full(len(ends), 1 / fit.law.tail_index))

    return _small(
        hv.Overlay([band, estimates, *_curves(level, fits, sample)]),
        ylabel="Tail shape ξ = 1/α",
        ylim=(0, 2.2 * float(np.median(hill.y))),
        **_amount_axis("Threshold", unit),
        **_LEGEND,
    )


def _small(plot: hv.Overlay, **options: Any) -> hv.Overlay:
    """Three of these share a row, so amounts along the axis give way to one another."""

    def thin_labels(drawn: Any, _element: hv.Overlay) -> None:
        drawn.state.xaxis.major_label_policy = NoOverlap(min_distance=8)

    return styled(plot, height=_HEIGHT, hooks=[thin_labels], **options)


def _against_the_diagonal(pairs: Series) -> hv.Overlay:
    ends = [min(pairs.x.min(), pairs.y.min()), max(pairs.x.max(), pairs.y.max())]
    diagonal = hv.Curve((ends, ends), "x", "y").opts(color=theme.GREY, line_dash="dashed")
    return (diagonal * _points(pairs).opts(color=theme.BLUE)).opts(padding=0.04)


def _points(series: Series, label: str = "") -> hv.Scatter:
    return hv.Scatter((series.x, series.y), "x", "y", label=label).opts(
        color=theme.GREY, size=4, alpha=0.7, line_color=None
    )


def _curves(
    figures: Callable[[Fit, Sample], Series], fits: Sequence[Fit], sample: Sample, least: float = 0
) -> list[hv.Curve]:
    curves = []
    for place, fit in enumerate(fits):
        series = figures(fit, sample)
        if (drawn := np.isfinite(series.y) & (series.y >= least)).any():
            curve = hv.Curve((series.x[drawn], series.y[drawn]), "x", "y", label=fit.name)
            look = {"color": theme.SERIES[place], "line_dash": theme.DASHES[place]}
            curves.append(curve.opts(line_width=1.5 if place else 2.5, **look))
    return curves


def _amount_axis(name: str, unit: str) -> dict[str, Any]:
    return {"xlabel": with_unit(name, unit), "logx": True, "xformatter": number_ticks()}
