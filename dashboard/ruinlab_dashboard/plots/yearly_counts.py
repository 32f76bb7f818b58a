"""The number of claims in each year, against a steady rate and against the fitted trend."""

import holoviews as hv
import numpy as np
from bokeh.models import BasicTicker, PrintfTickFormatter

from ruinlab.data import YearlyCounts
from ruinlab.fitting import CountAnalysis
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.style import number_ticks, styled


def yearly_counts_plot(yearly: YearlyCounts, analysis: CountAnalysis | None) -> hv.Overlay:
    """The lines are expected counts, so they dip where the file covers only part of a year."""
    years = yearly.years
    bars = hv.Rectangles(
        (years - 0.4, np.zeros(len(years)), years + 0.4, yearly.counts), label="claims"
    ).opts(color=theme.BLUE, alpha=0.6, line_color=None, show_legend=True)
    lines = []
    if analysis is not None:
        steady = hv.Curve((years, analysis.dispersion.expected), label="one steady rate")
        lines.append(steady.opts(color=theme.GREY, line_dash="dashed"))
        if analysis.trend is not None:
            trend = hv.Curve((years, analysis.trend.expected), label="fitted trend")
            lines.append(trend.opts(color=theme.ORANGE))
    return styled(
        hv.Overlay([bars, *lines]),
        xlabel="Year",
        ylabel="Claims",
        xlim=(years[0] - 0.6, years[-1] + 0.6),
        ylim=(0, 1.3 * yearly.counts.max()),
        xticks=BasicTicker(min_interval=1, num_minor_ticks=0, desired_num_ticks=10),
        xformatter=PrintfTickFormatter(format="%d"),
        yformatter=number_ticks(),
        legend_position="top_left",
        legend_opts={"orientation": "horizontal"},
    )
