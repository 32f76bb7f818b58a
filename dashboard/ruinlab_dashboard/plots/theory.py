"""Ultimate ruin beside its approximations, and the adjustment coefficient's equation."""

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from ruinlab.analysis.ruin import AdjustmentEquation, TheorySummary
from ruinlab.formatting import number, with_unit
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.style import number_ticks, percent_ticks, styled

# Colour and dash, here and over the simulation, whose own line is blue.
APPROXIMATION_LOOKS = {
    "lundberg": (theme.PURPLE, "dashdot"),
    "cramer_lundberg": (theme.AMBER, "dashed"),
    "de_vylder": (theme.SKY, "dotdash"),
    "diffusion": (theme.ORANGE, "dotted"),
    "heavy_tail": (theme.PURPLE, "dashdot"),  # never beside Lundberg's bound
}
_LEAST_SHOWN = 1e-12


def theory_curves(summary: TheorySummary, log: bool = True, unit: str = "") -> hv.Overlay | None:
    """Ultimate ruin and each approximation that holds, against u; None if there is none."""
    lines = [
        (one.name, one.values, *APPROXIMATION_LOOKS[one.key], 2.0)
        for one in summary.approximations
        if one.values is not None
    ]
    if ultimate := summary.ultimate:
        known = np.where(ultimate.curve >= ultimate.curve_errors, ultimate.curve, 0)
        lines.insert(0, ("Exact", known, theme.GREEN, "solid", 3.5))
    if not lines:
        return None
    # The first line sets the range: an approximation may be wrong by many orders of magnitude.
    least = max(min(lines[0][1].min(), summary.target) / 3, _LEAST_SHOWN)
    curves = [
        _curve(summary.us, np.maximum(psi, least / 100) if log else psi, name).opts(
            color=colour, line_dash=dash, line_width=width
        )
        for name, psi, colour, dash, width in lines
    ]
    target = _curve(summary.us[[0, -1]], np.full(2, summary.target), "Target")
    return styled(
        hv.Overlay([*curves, target.opts(color=theme.GREY, line_width=1.3, line_dash="dotted")]),
        xlabel=with_unit("Initial capital u", unit),
        ylabel="Probability of ultimate ruin",
        xformatter=number_ticks(),
        yformatter=percent_ticks(),
        logy=log,
        ylim=(least, 1.3) if log else (0, 1.02),
        legend_position="right",
    )


def adjustment_plot(equation: AdjustmentEquation, unit: str = "") -> hv.Overlay:
    """The two sides of the equation, crossing at R."""
    axes = "r", "side"
    height = float(np.interp(equation.root, equation.r, equation.premium))
    claims = hv.Curve((equation.r, equation.claims), *axes, label=equation.claims_label)
    premium = hv.Curve((equation.r, equation.premium), *axes, label=equation.premium_label)
    root = hv.Scatter([(equation.root, height)], *axes, label=f"R = {number(equation.root, 6)}")
    return styled(
        claims.opts(color=theme.ORANGE, line_width=2)
        * premium.opts(color=theme.BLUE, line_width=2, line_dash="dashed")
        * root.opts(color=theme.GREEN, size=10),
        xlabel=with_unit("r", unit and f"per {unit}"),
        ylabel="Each side, less 1 + r·E[X]",
        xformatter=number_ticks(),
        yformatter=number_ticks(),
        legend_position="top_left",
    )


def _curve(us: NDArray, psi: NDArray, label: str) -> hv.Curve:
    return hv.Curve((us, psi), "u", "psi", label=label)
