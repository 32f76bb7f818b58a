"""What lies behind the selected cells: their paths, times of ruin, deficits and convergence."""

import numpy as np
from numpy.typing import NDArray

from ruinlab.analysis.ruin import Focus, example_paths
from ruinlab.errors import RuinlabError
from ruinlab.exhibits.selection import given_ruin_text
from ruinlab.formatting import money, number, percent, rounded, with_unit, years
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import (
    Axis,
    Chart,
    Layer,
    Style,
    band,
    boxes,
    joined,
    level,
    line,
    points,
    run_off,
    segments,
    words,
)

_DEFICITS_SHOWN = 0.975
_HEAVY_BINS = 400  # the last bin's edge over the first's, where a linear axis would show one spike
_DEEPEST_SHOWN = 0.5  # of the highest surplus drawn
_BARS: Style = {"color": theme.ORANGE, "line_width": 0.5}
_NONE_RUINED = "No path was ruined here.\nChoose less capital or loading."


def paths_chart(focus: Focus, chosen: int | None = None) -> Chart:
    """The path of the `chosen` number stands out."""
    surface, cell, trouble = focus.surface, focus.cell, ""
    try:
        paths = example_paths(focus)
    except RuinlabError as error:
        paths, trouble = [], str(error)
    ruined, surviving = ([p for p in paths if p.ruined is fate] for fate in (True, False))
    lost, kept = (joined((p.time, p.surplus) for p in some) for some in (ruined, surviving))
    picked = joined((p.time, p.surplus) for p in ruined if p.number == chosen)
    when, ends = np.reshape([(p.time[-1], p.surplus[-1]) for p in ruined], (-1, 2)).T
    # Neither survivors that earn interest nor one huge deficit may flatten the other paths.
    ceiling = 4 * np.nanmax(lost[1], initial=0) or np.inf
    top = max(np.nanmax(lost[1], initial=cell.u), min(np.nanmax(kept[1], initial=0), ceiling))
    floor = surface.ruin_level
    foot = max(ends.min(initial=floor), floor - (_DEEPEST_SHOWN * (top - floor) or np.inf))
    x = Axis("Time, years", 0, surface.horizon)
    y = Axis.around(with_unit("Surplus", surface.unit), [floor, top, foot])
    tips = [
        f"{money(end, surface.unit)} after {years(rounded(time, 3))}"
        for time, end in zip(when, ends, strict=True)
    ]
    layers = (
        level("ruin level", floor, floor != 0, line_width=1, line_dash="solid"),
        line("surviving", *kept, True, line_width=1, alpha=0.7),
        line("ruined", *lost, True, color=theme.ORANGE, line_width=1.3),
        points(
            "ruin", when, ends, marker="x", size=10, color=theme.ORANGE, line_width=2.5, tips=tips
        ),
        line("chosen", *picked, color=theme.PURPLE, line_width=3),
        run_off(when, ends, x, y, tips=tips),
    )
    shown = f"{len(ruined)} of the {cell.ruined:,} ruined, {len(surviving)} others"
    remark = f"at {focus.place}: {shown if cell.ruined else 'none was ruined'}"
    return Chart("Paths", remark, x, y, layers, empty=trouble)


def ruin_time_chart(focus: Focus) -> Chart:
    surface, cell, shape = focus.surface, focus.cell, focus.ruin_times()
    heights = np.array([shape.share, shape.low, shape.high])
    layers = _histogram(focus, np.append(0.0, cell.times), heights, surface.step + 1)
    remark = given_ruin_text(focus, cell.ruin_time_mean, cell.ruin_time_quantile)
    y = Axis.around("Share of ruins", [0], heights, percent=True)
    x = Axis("Time of ruin, years", 0, surface.horizon)
    return Chart("Time of ruin", remark, x, y, layers, empty=_NONE_RUINED * (not heights.any()))


def deficit_chart(focus: Focus) -> Chart:
    """A density; for a heavy tail, on a log axis, the share of ruins in each doubling."""
    surface, cell, edges = focus.surface, focus.cell, focus.cell.deficit_edges
    log = bool(edges[-1] > _HEAVY_BINS * edges[1])
    starts = np.arange(edges.size)
    if log:
        half_doublings = np.floor(2 * np.log2(edges[1:]))
        starts = np.append(0, 1 + np.unique(half_doublings, return_index=True)[1])
    shape, edges, first = focus.deficits(starts), edges[starts], int(log)
    below = np.cumsum(shape.share)
    last = int(np.clip(np.searchsorted(below, 0.999 if log else _DEFICITS_SHOWN) + 1, 8, None))
    last = min(last, len(edges) - 1)
    edges = edges[first : last + 1]
    widths = np.diff(np.log2(edges) if log else edges)
    heights = np.array([shape.share, shape.low, shape.high])[:, first:last] / widths
    x = Axis(with_unit("Deficit at ruin", surface.unit), edges[0], edges[-1], log)
    y = Axis.around("Share per doubling" if log else "Density", [0], heights, percent=log)
    y = y.widened(after=0.25)
    under = f"← {{}} under {number(rounded(edges[0], 2))}"
    rest = {under: shape.share[:first].sum(), "{} deeper →": shape.share[last:].sum()}
    told = [text.format(percent(share, 2)) if share else "" for text, share in rest.items()]
    sides: Style = {"text_align": ["left", "right"], "text_baseline": "top"}
    layers = (
        *_histogram(focus, edges, heights, len(widths)),
        words("beyond", [x.at(0.01), x.high], y.high, told, **sides),
    )
    remark = given_ruin_text(focus, cell.deficit_mean, cell.deficit_quantile)
    return Chart("Deficit", remark, x, y, layers, empty=_NONE_RUINED * (not below[-1]))


def _histogram(focus: Focus, edges: NDArray, heights: NDArray, vivid: int) -> tuple[Layer, ...]:
    """Bars, pale after the first `vivid`; for a region, with the spread between its cells."""
    (share, low, high), left, right = heights, edges[:-1], edges[1:]
    spread = slice(None if focus.cell_count > 1 and share.any() else 0)
    middle = (left + right)[spread] / 2
    strength = np.where(np.arange(share.size) < vivid, 0.6, 0.1)
    return (
        boxes("ruins", (left, right), (0, share), fill_alpha=strength, **_BARS),
        segments("10–90% of cells", (middle, middle), (low[spread], high[spread]), True),
    )


def convergence_chart(focus: Focus) -> Chart:
    cell, target = focus.cell, focus.surface.position.target
    seen, (psi, low, high) = cell.paths_seen, cell.convergence()
    # The first few paths allow almost anything, and would set the scale.
    settled = seen >= seen[-1] / 100
    x = Axis("Paths", seen[-1] / 101, float(seen[-1]), log=True)
    y = Axis.around("Estimate", low[settled], high[settled], percent=True)
    layers = (
        band("interval", seen, low, high),
        line("estimate", seen, psi, True),
        level("target", [target] * int(y.low <= target <= y.high), True, line_dash="dotted"),
    )
    remark = f"of ruin in {years(focus.surface.horizon)} at {focus.place}"
    return Chart("Convergence", remark, x, y, layers)
