"""Ultimate ruin beside its approximations, and the adjustment coefficient's equation."""

import numpy as np

from ruinlab.analysis.ruin import AdjustmentEquation, TheorySummary
from ruinlab.exhibits.ruin import NEGLIGIBLE
from ruinlab.formatting import number, percent, with_unit
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import Axis, Chart, level, line, points

# Colour and dash, here and over the simulation, whose own line is blue.
APPROXIMATION_LOOKS = {
    "lundberg": (theme.PURPLE, "dashdot"),
    "cramer_lundberg": (theme.AMBER, "dashed"),
    "de_vylder": (theme.SKY, "dotdash"),
    "diffusion": (theme.ORANGE, "dotted"),
    "heavy_tail": (theme.PURPLE, "dashdot"),  # never beside Lundberg's bound
}


def theory_curves(summary: TheorySummary, log: bool = True, unit: str = "") -> Chart | None:
    """Ultimate ruin and each approximation that holds, against u; None if there is none."""
    curves = [
        (one.name, one.values, *APPROXIMATION_LOOKS[one.key], 2.0)
        for one in summary.approximations
        if one.values is not None
    ]
    if ultimate := summary.ultimate:
        known = np.where(ultimate.curve >= ultimate.curve_errors, ultimate.curve, 0)
        curves.insert(0, ("Exact", known, theme.GREEN, "solid", 3.5))
    if not curves:
        return None
    # The first curve sets the range: an approximation may be wrong by many orders of magnitude.
    least = max(min(curves[0][1].min(), summary.target) / 3, NEGLIGIBLE) if log else 0
    us, label = summary.us, "Probability of ultimate ruin"
    layers = [
        line(name, us, np.maximum(psi, least / 100), True, color=c, line_dash=dash, line_width=w)
        for name, psi, c, dash, w in curves
    ]
    return Chart(
        "Ultimate ruin, against capital",
        f"at θ = {percent(summary.theta, 4)}",
        Axis(with_unit("Initial capital u", unit), 0, us[-1]),
        Axis(label, least, 1.3 if log else 1.02, log, percent=True),
        [*layers, level("Target", summary.target, True)],
    )


def adjustment_plot(equation: AdjustmentEquation, unit: str = "") -> Chart:
    """The two sides of the equation, crossing at R."""
    r, height = equation.r, np.interp(equation.root, equation.r, equation.premium)
    return Chart(
        "",
        equation.text,
        Axis.around(with_unit("r", unit and f"per {unit}"), r),
        Axis.around("Each side, less 1 + r·E[X]", equation.claims, equation.premium),
        [
            line(equation.claims_label, r, equation.claims, True, color=theme.ORANGE),
            line(
                equation.premium_label,
                r,
                equation.premium,
                True,
                color=theme.BLUE,
                line_dash="dashed",
            ),
            points(
                f"R = {number(equation.root)}",
                equation.root,
                height,
                True,
                color=theme.GREEN,
                size=10,
            ),
        ],
    )
