"""A line's exceedance curves, and the years of two lines side by side."""

import numpy as np

from ruinlab.analysis.company import Exceedance, JointYears
from ruinlab.exhibits.company import exceedance_remark, joint_remark
from ruinlab.formatting import with_unit
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import Axis, Chart, level, line, points, upright


def exceedance_chart(curves: Exceedance) -> Chart:
    periods = curves.return_periods
    layers = [
        line("By year (AEP)", periods, curves.by_year, True, color=theme.BLUE),
        line(
            "By event (OEP)", periods, curves.by_event, True, color=theme.ORANGE, line_dash="dashed"
        ),
        upright("1 in 200", 200, True),
    ]
    return Chart(
        f"{curves.line}: exceedance curves",
        exceedance_remark(curves),
        Axis("Return period, years", periods[0], periods[-1], log=True),
        Axis.around(with_unit("Gross loss", curves.unit), [0], curves.by_year, curves.by_event),
        layers,
    )


def joint_chart(years: JointYears) -> Chart:
    title = " and ".join(years.lines)
    first, second = years.losses[:, :1200]
    axes = [
        Axis.around(with_unit(f"{name}, over the mean", years.unit), losses)
        for name, losses in zip(years.lines, (first, second), strict=True)
    ]
    if years.together is None:
        return Chart(title, "", axes[0], axes[1], [], empty=joint_remark(years))
    bad = np.all([first > years.bad[0], second > years.bad[1]], axis=0)
    layers = [
        points("A year", first[~bad], second[~bad], True, color=theme.BLUE, size=4, alpha=0.35),
        points("Bad for both", first[bad], second[bad], True, color=theme.ORANGE, marker="diamond"),
        upright("Worst year in 10", years.bad[0], True),
        level("The same for the other", years.bad[1]),
    ]
    return Chart(title, joint_remark(years), axes[0], axes[1], layers)
