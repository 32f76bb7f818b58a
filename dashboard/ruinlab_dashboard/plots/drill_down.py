"""What lies behind the selected cells: their paths, times of ruin, deficits and convergence."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ruinlab.formatting import percent, with_known_ends, with_unit, years
from ruinlab.simulation import Interval, Pooled, SurplusPath, pooled, replay, replays_faithfully
from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import (
    Axis,
    Chart,
    Layer,
    Style,
    band,
    boxes,
    line,
    points,
    words,
)
from ruinlab_dashboard.plots.focus import Focus

_OTHER_PATHS = 8
_CLAIMS_REPLAYED = 5_000_000  # at most, unless two paths alone have more
_DEFICITS_SHOWN = 0.975  # a heavy tail would otherwise squeeze the rest into one bar
_SCALES = ((1e9, ", in billions"), (1e6, ", in millions"), (1e3, ", in thousands"))


def claims_a_path(focus: Focus) -> float:
    model = focus.plane.model
    return model.arrivals.rate * focus.plane.horizon if model else 0.0


def paths_chart(focus: Focus) -> Chart:
    plane, cell = focus.plane, focus.cell
    paths, trouble = _replayed(focus)
    ruined, surviving = ([p for p in paths if p.ruined is fate] for fate in (True, False))
    ends = [p.time[-1] for p in ruined], [p.surplus[-1] for p in ruined]
    lost, kept = _joined(ruined), _joined(surviving)
    # Survivors that earn interest would leave the ruined paths flat along the axis.
    ceiling = 4 * np.nanmax(np.abs(lost[1]), initial=0) or np.inf
    y = Axis.around(with_unit("Surplus", plane.unit), [0], lost[1], np.minimum(kept[1], ceiling))
    layers = (
        line("zero", [0, plane.horizon], [0, 0], color=theme.GREY, line_width=1),
        line("surviving", *kept, True, color=theme.BLUE, line_width=1, alpha=0.7),
        line("ruined ✕", *lost, True, color=theme.ORANGE, line_width=1.3),
        points("ruin", *ends, marker="x", size=10, color=theme.ORANGE, line_width=2.5),
    )
    shown = f"{len(ruined)} of the {cell.ruined:,} ruined, {len(surviving)} others"
    remark = f"at {focus.place}: {shown if cell.ruined else 'none was ruined'}"
    x = Axis("Time, years", 0, plane.horizon)
    return Chart("Paths", remark, x, y, layers, legend="top_left", empty=trouble)


def _replayed(focus: Focus) -> tuple[list[SurplusPath], str]:
    """The run's first ruined paths and its first others, or why they cannot be shown."""
    plane, cell = focus.plane, focus.cell
    if plane.model is None:
        return [], "Paths are drawn again from the claims file,\nwhich was not found."
    if not replays_faithfully(plane.model, plane.dataset):
        return [], "This version no longer draws the paths of this run.\nRepeat it to see them."
    most = max(1, int(_CLAIMS_REPLAYED / 2 / max(claims_a_path(focus), 1)))
    first = range(min(plane.paths, _OTHER_PATHS + len(cell.ruined_paths)))
    others = [path for path in first if path not in cell.ruined_paths][:_OTHER_PATHS]
    numbers = [*cell.ruined_paths[:most], *others[:most]]
    return replay(plane.model, plane.dataset, cell.theta, cell.u, numbers, points=200), ""


def _joined(paths: Sequence[SurplusPath]) -> tuple[NDArray, NDArray]:
    gap = [np.nan]
    return (
        np.concatenate([[], *(part for path in paths for part in (path.time, gap))]),
        np.concatenate([[], *(part for path in paths for part in (path.surplus, gap))]),
    )


def ruin_time_chart(focus: Focus) -> Chart:
    plane, cell = focus.plane, focus.cell
    shape = pooled(np.diff(focus.counts("ruin_count"), prepend=0))
    edges = np.append(0.0, cell.times)
    layers = _histogram(focus, edges, shape, np.ones(len(cell.times)), plane.step + 1)
    remark = _figures(focus, cell.ruin_time_mean, cell.ruin_time_quantile)
    y = Axis.around("Share of ruins", [0], shape.share, shape.high, percent=True)
    x = Axis("Time of ruin, years", 0, plane.horizon)
    return Chart("Time of ruin", remark, x, y, layers, empty=_unless_ruined(focus, shape))


def deficit_chart(focus: Focus) -> Chart:
    plane, cell = focus.plane, focus.cell
    shape = pooled(focus.counts("deficit_count"))
    closed = len(cell.deficit_edges) - 1
    bars = int(np.clip(np.searchsorted(np.cumsum(shape.share), _DEFICITS_SHOWN) + 1, 8, closed))
    edges = cell.deficit_edges[: bars + 1]
    widths = np.diff(edges)
    x = Axis(with_unit("Deficit at ruin", plane.unit), 0, float(edges[-1]))
    y = Axis.around("Density", [0], shape.share[:bars] / widths, shape.high[:bars] / widths)
    beyond = [f"{percent(rest, 2)} are deeper →"] if (rest := shape.share[bars:].sum()) else []
    corner = [x.high] * len(beyond), [0.2 * y.high] * len(beyond)
    layers = (
        *_histogram(focus, edges, shape, widths, bars),
        words("beyond", *corner, beyond, text_align="right", **_REMARK),
    )
    remark = _figures(focus, cell.deficit_mean, cell.deficit_quantile)
    return Chart("Deficit", remark, x, y, layers, empty=_unless_ruined(focus, shape))


_REMARK: Style = {"text_color": theme.GREY, "text_font_size": "11px"}


def _histogram(
    focus: Focus, edges: NDArray, shape: Pooled, widths: NDArray, vivid: int
) -> tuple[Layer, ...]:
    """Bars, pale after the first `vivid`; for a region, with the spread between its cells."""
    share, low, high = (
        part[: len(widths)] / widths for part in (shape.share, shape.low, shape.high)
    )
    left, right = edges[:-1], edges[1:]
    spread = slice(None if focus.cell_count > 1 and share.any() else 0)
    whiskers = (
        np.repeat((left + right)[spread] / 2, 3),
        np.c_[low, high, low * np.nan][spread].ravel(),
    )
    look: Style = {"color": theme.ORANGE, "line_color": theme.ORANGE, "line_width": 0.5}
    return (
        boxes("ruins", (left[:vivid], right[:vivid]), (0, share[:vivid]), fill_alpha=0.6, **look),
        boxes("later", (left[vivid:], right[vivid:]), (0, share[vivid:]), fill_alpha=0.1, **look),
        line("10–90% of cells", *whiskers, True, color=theme.BLUE, line_width=1.3),
    )


def _figures(
    focus: Focus, mean: Callable[[], Interval], quantile: Callable[[float], Interval]
) -> str:
    given = f"given ruin in {years(focus.plane.horizon)}"
    if focus.cell_count > 1:
        return f"{given}, pooled over {focus.cell_count:,} cells"
    if not focus.cell.ruined:
        return given
    figures = {"mean": mean(), "median": quantile(0.5), "95% under": quantile(0.95)}
    # Nine amounts written in full would not fit above the plot.
    size, scale = next((pair for pair in _SCALES if figures["median"].value >= pair[0]), (1, ""))
    told = (
        f"{name} {with_known_ends(value / size, low / size, high / size)}"
        for name, (value, low, high) in figures.items()
    )
    return f"{given}{scale}: {', '.join(told)}"


def _unless_ruined(focus: Focus, shape: Pooled) -> str:
    return "" if shape.share.any() else "No path was ruined here.\nChoose less capital or loading."


def convergence_chart(focus: Focus) -> Chart:
    cell, target = focus.cell, focus.plane.position.target
    seen, (psi, low, high) = cell.paths_seen, cell.convergence()
    # The first few paths allow almost anything, and would set the scale.
    settled = seen >= seen[-1] / 100
    # Over less than two decades, Bokeh gives a log axis even ticks, which crowd at one end.
    x = Axis("Paths", seen[-1] / 101, float(seen[-1]), log=True)
    y = Axis.around("Estimate", low[settled], high[settled], percent=True)
    aim = ([x.low, x.high], [target] * 2) if y.low <= target <= y.high else ([], [])
    layers = (
        band("interval", seen, low, high, color=theme.BLUE),
        line("estimate", seen, psi, color=theme.BLUE, line_width=2),
        line("target", *aim, True, color=theme.GREY, line_dash="dotted", line_width=1.3),
    )
    remark = f"ruin in {years(focus.plane.horizon)} at {focus.place}"
    return Chart("Convergence", remark, x, y, layers)
