"""The severity: its density and its tail, gross and net of per-claim treaties."""

import numpy as np

from ruinlab.formatting import money, percent, with_unit
from ruinlab.model import RiskModel, Severity
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import Axis, Chart, boxes, line

_BARS = 80
_BODY, _RAREST = 0.99, 1e-6


def density_chart(model: RiskModel, unit: str) -> Chart:
    """The probability of each bar over its width, so that a severity with atoms has one too."""
    severity = model.claims
    edges = np.linspace(0, 1.02 * max(float(severity.quantile(_BODY)), severity.mean), _BARS + 1)
    density = np.diff(np.append(0, severity.cdf(edges[1:]))) / np.diff(edges)
    bars = boxes(
        "density", (edges[:-1], edges[1:]), (0, density), color=theme.BLUE, alpha=0.6, line_width=0
    )
    spread = money(severity.variance**0.5, unit)
    remark = f"mean {money(severity.mean, unit)}, standard deviation {spread}; "
    remark += f"{percent(float(severity.sf(edges[-1])), 2)} of claims lie beyond the axis"
    x = Axis(with_unit("Claim", unit), 0, float(edges[-1]))
    return Chart("Density", remark, x, Axis.around("Density", [0], density), (bars,))


def tail_chart(model: RiskModel, unit: str) -> Chart:
    severity = model.claims
    top = float(severity.isf(_RAREST))
    amounts = np.geomspace(
        max(float(severity.quantile(0.05)), severity.mean / 100) / 2, 1.05 * top, 400
    )
    whole = model.programme and model.occurrences == model.arrivals
    net = model.occurrence_severity("net") if whole else None
    gross, kept = _tail(severity, amounts), _tail(net, amounts)
    layers = (
        line("gross", *gross, True, color=theme.BLUE, line_width=2),
        line("net", *kept, True, color=theme.GREEN, line_width=2, line_dash="dashed"),
    )
    x = Axis.around(with_unit("Claim", unit), amounts, log=True)
    y = Axis.around("Probability of a larger claim", [1], gross[1], log=True, percent=True)
    remark = "on these axes a Pareto tail is a straight line, and a lighter one bends down"
    return Chart("Tail", remark, x, y, layers)


def _tail(severity: Severity | None, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    tail = np.zeros_like(amounts) if severity is None else severity.sf(amounts)
    return amounts[tail > 0], tail[tail > 0]
