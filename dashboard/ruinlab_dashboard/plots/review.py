"""The review's own plots: a study's trend, the waterfall and the tornado."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from ruinlab.analysis.compare import SAMPLING, Waterfall
from ruinlab.analysis.ruin import Verdict
from ruinlab.analysis.stress import Stresses
from ruinlab.exhibits.compare import LABELS, step_text
from ruinlab.exhibits.stress import move_text, shock_name
from ruinlab.formatting import percent, with_unit, years
from ruinlab.store import Run
from ruinlab.store.history import ruin_text, stamp
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import Axis, Chart, bars, line, points, segments, upright, words

_WARNED = "within, with a warning"
_MARKS = {
    Verdict.WITHIN.value: ("circle", theme.GREEN),
    _WARNED: ("square", theme.AMBER),
    Verdict.TOO_CLOSE.value: ("diamond", theme.AMBER),
    Verdict.BREACHED.value: ("triangle", theme.ORANGE),
}
_BESIDE: dict[str, Any] = {"text_align": "left", "x_offset": 5}
_MINUTE = 60_000


def trend_chart(runs: Sequence[Run]) -> Chart:
    """The position's probability of ruin in each run, with its interval, against the target."""
    runs = sorted(runs, key=lambda run: run.created)
    local = [run.created.astimezone().replace(tzinfo=None) for run in runs]
    times = np.array(local, "datetime64[ms]").astype(float)
    room = max(np.ptp(times) / 20, _MINUTE)
    across = Axis("", times[0] - room, times[-1] + room, kind="date")
    figures = [(run.psi, run.psi_low, run.psi_high, run.target) for run in runs]
    psi, low, high, targets = np.array(figures).T
    stairs = [across.low, *np.repeat(times[1:], 2), across.high], np.repeat(targets, 2)
    layers = [
        line("target", *stairs, True, color=theme.GREY, line_dash="dashed"),
        line("ruin", times, psi, color=theme.BLUE),
        segments("interval", (times, times), (low, high), color=theme.BLUE),
    ]
    kinds = [
        _WARNED if run.warnings and run.verdict is Verdict.WITHIN else run.verdict.value
        for run in runs
    ]
    for kind, (marker, colour) in _MARKS.items():
        if own := [place for place, found in enumerate(kinds) if found == kind]:
            tips = [f"{runs[k].id}\n{stamp(runs[k].created)}\n{ruin_text(runs[k])}" for k in own]
            look = {"marker": marker, "color": colour, "size": 11 if len(runs) < 60 else 6}
            layers.append(points(kind, times[own], psi[own], True, tips=tips, **look))
    up = Axis.around("Ruin at the position", 0, high, targets, percent=True)
    return Chart("Trend", "", across, up, layers)


def waterfall_chart(waterfall: Waterfall) -> Chart:
    """From the first run's probability of ruin, step by step, to the second's."""
    steps = [step for step in waterfall.steps if step.input_changed]
    totals = list(accumulate((step.change.value for step in steps), initial=waterfall.start))
    rows = [(LABELS[0], 0.0, waterfall.start, theme.GREY, percent(waterfall.start))]
    for step, start, end in zip(steps, totals, totals[1:], strict=False):
        colour = theme.GREY if step.name == SAMPLING else _colour(end - start)
        rows.append((step.name, start, end, colour, step_text(step).split()[0]))
    rows.append((LABELS[1], 0.0, waterfall.end, theme.GREY, percent(waterfall.end)))
    names, starts, ends, colours, texts = zip(*rows, strict=True)
    places = np.arange(len(rows))
    layers = [
        segments("links", (totals, totals), (places[:-1], places[1:]), color=theme.GREY),
        bars("steps", places, starts, ends, color=list(colours)),
        words("figures", np.maximum(starts, ends), places, texts, **_BESIDE),
    ]
    across = Axis.around("Probability of ruin", 0, totals, percent=True).widened(after=0.3)
    up = Axis.named(names, downward=True)
    return Chart("Why ruin at the position moved", "steps in points", across, up, layers)


def tornado_chart(found: Stresses, quantity: str) -> Chart:
    """Each shock's bar from the unshocked "psi" or "capital", with its interval."""
    position, study = found.resolved.position, found.resolved.study
    base, target = getattr(found.base, quantity).value, percent(position.target)
    title, label = "Probability of ruin", f"Ruin in {years(study.grid.horizon)}"
    limit, name = position.target, f"target, {target}"
    if quantity == "capital":
        title, label = "Required capital", with_unit(f"Capital for {target}", study.unit)
        limit, name = position.u, "capital held"
    up = Axis.named([shock_name(swing.shock) for swing in found.swings], downward=True)
    sides = [
        (
            row + np.copysign(0.2, move) * (len(swing.outcomes) > 1),
            move_text(swing, move),
            getattr(swing.base, quantity).value,
            *getattr(outcome, quantity),
        )
        for row, swing in enumerate(found.swings)
        for move, outcome in swing.outcomes.items()
    ]
    assumed = found.base.assumed
    if not sides or np.isnan(base) or (assumed and quantity == "psi"):
        why = "Too few paths for the target" if np.isnan(base) else "The position is assumed"
        why = why if sides else "No shock was applied"
        return Chart(title, "", Axis.around(label), up, (), empty=why)
    limits = [] if assumed else [limit]
    rows, texts, bases, values, lows, highs = map(np.array, zip(*sides, strict=True))
    layers = [
        bars("shocks", rows, bases, values, width=0.36, color=[*map(_colour, values - bases)]),
        segments("95% interval", (lows, highs), (rows, rows), True, color=theme.GREY),
        upright("no shock", base, True, line_dash="solid"),
        upright(name, limits, not assumed),
        words("moves", np.fmax(np.fmax(highs, values), bases), rows, list(texts), **_BESIDE),
    ]
    across = Axis.around(label, lows, values, highs, base, limits, percent=quantity == "psi")
    return Chart(title, "orange: worse · blue: better", across.widened(after=0.35), up, layers)


def rows_height(chart: Chart, row: int = 34) -> int:
    """In pixels, for a chart with a row for each name."""
    return max(200, 90 + row * len(chart.y.names))


def _colour(change: float) -> str:
    return theme.ORANGE if change > 0 else theme.BLUE
