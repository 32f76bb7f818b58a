"""One-year capital: the year's loss, diversification, and what lines and sources contribute."""

import numpy as np

from ruinlab.analysis.capital import CapitalSide
from ruinlab.exhibits.capital import SOURCE_NAMES, CapitalResult
from ruinlab.formatting import percent, with_unit
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots import chart
from ruinlab_dashboard.plots.chart import Axis, Chart, Layer, bars, words
from ruinlab_dashboard.plots.losses import risk_marks

_BINS = 70
_SOURCE_COLOURS = {"attritional": theme.SKY, "claims": theme.ORANGE, "reserves": theme.PURPLE}
_LONGEST_NAME = 18


def loss_chart(result: CapitalResult, side: CapitalSide) -> Chart:
    """The year's loss up to beyond its marks, and the other side's in outline."""
    net, gross = result.found.net, result.found.gross
    at_risk, beyond = side.value_at_risk.value, side.tail_value_at_risk.value
    low, high = np.quantile(side.sample, 0.0005), max(at_risk, beyond)
    edges = np.linspace(low, high + (0.25 * (high - low) or 1), _BINS + 1)

    def shares(of: CapitalSide) -> np.ndarray:
        return np.histogram(of.sample, edges)[0] / of.sample.size

    own, other = shares(side), gross if side is net else net
    # On a plain scale a heavy tail leaves one spike, and nothing under the marks.
    log = bool(own.max() > 0.12)
    y = Axis.around("Share of years", 0, own, shares(other), log=log, percent=True)
    heights = np.maximum(own, y.low)
    name = _side_name(result, side)
    look = {"color": theme.BLUE, "alpha": 0.6, "line_alpha": 0}
    layers = [
        chart.boxes(name, (edges[:-1], edges[1:]), (y.low, heights), result.reinsured, **look)
    ]
    if result.reinsured:
        steps = np.repeat(edges, 2)[1:-1], np.repeat(np.maximum(shares(other), y.low), 2)
        layers.append(chart.line(_side_name(result, other), *steps, True, color=theme.GREY))
    layers += risk_marks(dict(zip(result.labels, (at_risk, beyond), strict=True)))
    x = Axis(with_unit("Loss (a profit is negative)", result.unit), edges[0], edges[-1])
    off = float(np.mean(side.sample > edges[-1]))
    remark = f"{percent(off, 2)} of years lie further right" * (off > 0)
    return Chart("The year's loss", remark, x, y, layers)


def waterfall_chart(result: CapitalResult, side: CapitalSide) -> Chart:
    alone = np.array([line.stand_alone.value for line in side.lines])
    total, count = side.value_at_risk.value, len(alone)
    ends = np.append(np.cumsum(alone), [total, total])
    starts = np.append(np.append(0, ends[:count]), 0)
    colours = [*[theme.GREY] * count, theme.GREEN if side.diversification > 0 else theme.ORANGE]
    places, texts = np.arange(count + 2), _alike(ends - starts)
    layers = (
        bars("steps", places, starts, ends, color=[*colours, theme.BLUE]),
        chart.segments(
            "joins",
            (ends[:-1], ends[:-1]),
            (places[:-1] + 0.3, places[1:] - 0.3),
            color=theme.GREY,
            line_width=1,
        ),
        _labels("amounts", np.maximum(starts, ends), places, texts),
    )
    x = Axis.around(with_unit(result.labels[0], result.unit), 0, ends).widened(after=0.12)
    y = Axis.named([*_names(side), "Diversification", "Company"], downward=True)
    return Chart("From stand-alone to diversified capital", _remark(result, side), x, y, layers)


def contribution_chart(result: CapitalResult, side: CapitalSide) -> Chart:
    """Each line's share of the TVaR with its interval, and its expected profit over that."""
    sides = [result.found.net, result.found.gross] if result.reinsured else [side]
    width, layers, reach = 0.7 / len(sides), list[Layer](), [np.zeros(1)]
    for k, (one, colour) in enumerate(zip(sides, (theme.BLUE, theme.GREY), strict=False)):
        value, low, high = np.array([line.contribution for line in one.lines]).T
        places, name = np.arange(value.size) + width * (k + 0.5) - 0.35, _side_name(result, one)
        texts = [
            amount
            + f", earns {percent(line.return_on_capital, 2)}"
            * bool(np.isfinite(line.return_on_capital))
            for line, amount in zip(one.lines, _alike(value), strict=True)
        ]
        layers += [
            bars(name, places, 0, value, result.reinsured, width=0.9 * width, color=colour),
            chart.segments(f"{name} interval", (low, high), (places, places), color=theme.AMBER),
            _labels(f"{name} amounts", np.fmax(np.fmax(value, high), 0), places, texts),
        ]
        reach += [value, low, high]
    x = Axis.around(with_unit(f"Contribution to {result.labels[1]}", result.unit), *reach)
    y = Axis.named(_names(side), downward=True)
    return Chart("By line", "with what each earns on its share", x.widened(after=0.35), y, layers)


def source_chart(result: CapitalResult, side: CapitalSide) -> Chart:
    """How far each source stands above its expected amount in the years that make up the TVaR."""
    several = len(side.lines) > 1
    rows = [
        (f"{name}, {source.name}" if several else SOURCE_NAMES[source.name], source)
        for name, line in zip(_names(side), side.lines, strict=True)
        for source in line.sources
    ]
    above = np.array([source.contribution.value - source.expected for _, source in rows])
    places, colours = np.arange(len(rows)), [_SOURCE_COLOURS[source.name] for _, source in rows]
    layers = (
        bars("sources", places, 0, above, color=colours),
        _labels("amounts", np.maximum(above, 0), places, _alike(above)),
    )
    worst = percent(1 - result.found.plan.tail_level)
    label = with_unit(f"Above expected, in the worst {worst} of years", result.unit)
    x = Axis.around(label, 0, above).widened(after=0.12)
    y = Axis.named([name for name, _ in rows], downward=True, most=len(rows))
    return Chart("By source", _remark(result, side), x, y, layers)


def _alike(amounts: np.ndarray) -> list[str]:
    """To the last place of the largest one's three digits."""
    places = 2 - int(np.floor(np.log10(np.abs(amounts).max() or 1)))
    return [f"{round(amount, places) + 0.0:,.{max(places, 0)}f}" for amount in amounts]


def _labels(name: str, x: np.ndarray, y: np.ndarray, texts: list[str]) -> Layer:
    return words(name, x, y, texts, text_align="left", x_offset=5)


def _names(side: CapitalSide) -> list[str]:
    names = (line.name for line in side.lines)
    return [name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…" for name in names]


def _side_name(result: CapitalResult, side: CapitalSide) -> str:
    return "Net" if side is result.found.net else "Gross"


def _remark(result: CapitalResult, side: CapitalSide) -> str:
    return _side_name(result, side).lower() * result.reinsured
