"""A plot as a plain value: its axes, and layers of columns. `drawing` puts it on a figure.

Two charts with the same `frame` differ only in their columns, limits and names, so the page can
send just those, in a small part of a redraw's time.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ruinlab_dashboard import theme

Columns = Mapping[str, NDArray]
Style = dict[str, Any]
XY = tuple[ArrayLike, ArrayLike]

THETA_LABEL = "Safety loading θ"

_RATIO_FOR_LOG = 100


@dataclass(frozen=True)
class Axis:
    """It runs backwards where `low` is above `high`."""

    label: str
    low: float
    high: float
    log: bool = False
    percent: bool = False
    only: float | None = None
    """The one tick of an axis that holds one value: others would claim a range."""
    names: tuple[tuple[float, str], ...] = ()
    """Ticks that are words, each with its place."""
    kind: Literal["number", "whole", "date"] = "number"
    """Years are "whole". A date is in milliseconds since 1970."""

    @classmethod
    def around(
        cls, label: str, *values: ArrayLike, log: bool | Literal["auto"] = False, **more: Any
    ) -> "Axis":
        """An axis that holds every value which it can show, with a little room.

        With "auto" it is logarithmic where the values are positive and span two decades.
        """
        shown = _finite(values)
        if log == "auto":
            log = bool(shown.size and 0 < _RATIO_FOR_LOG * shown.min() < shown.max())
        shown = np.log10(shown[shown > 0]) if log else shown
        low, high = (float(shown.min()), float(shown.max())) if shown.size else (0.0, 0.0)
        room = 0.04 * (high - low) or (0.5 if log else 0.1 * abs(high) or 1.0)
        if log:
            return cls(label, 10 ** (low - room), 10 ** (high + room), log, **more)
        return cls(label, low - room if low else 0.0, high + room, log, **more)

    @classmethod
    def named(
        cls, names: Sequence[str], label: str = "", downward: bool = False, most: int = 40
    ) -> "Axis":
        """Categories at 0, 1, 2, …, of which at `most` so many are written."""
        ticks = tuple(enumerate(names))[:: max(1, math.ceil(len(names) / most))]
        ends = -0.5, max(len(names), 1) - 0.5
        return cls(label, ends[downward], ends[not downward], names=ticks)

    def widened(self, before: float = 0, after: float = 0) -> "Axis":
        """With these shares of its length added, such as for labels."""
        return replace(self, low=self.at(-before), high=self.at(1 + after))

    def at(self, share: float) -> float:
        """The value so far along the axis."""
        if self.log:
            return self.low * (self.high / self.low) ** share
        return self.low + share * (self.high - self.low)

    def share(self, values: ArrayLike) -> NDArray:
        """How far along the axis these lie."""
        with np.errstate(divide="ignore", invalid="ignore"):
            scaled: Any = np.log if self.log else np.asarray
            return (scaled(values) - scaled(self.low)) / (scaled(self.high) - scaled(self.low))


@dataclass(frozen=True, eq=False)
class Layer:
    """A Bokeh glyph's `columns`, and the `style` that all its marks share.

    The functions below take Bokeh's own style names, and `color` and `alpha` for line, fill and
    text alike. A list or array gives each mark its own. `tips` gives each mark a tooltip.
    """

    name: str
    glyph: str
    columns: Columns
    style: Mapping[str, Any]
    in_legend: bool = False

    @property
    def is_empty(self) -> bool:
        return not len(next(iter(self.columns.values())))


def line(name: str, x: ArrayLike, y: ArrayLike, in_legend: bool = False, **style: Any) -> Layer:
    """A line, broken wherever a value is NaN."""
    return _layer(name, "Line", {"x": x, "y": y}, in_legend, {"line_width": 2, **style})


def points(name: str, x: ArrayLike, y: ArrayLike, in_legend: bool = False, **style: Any) -> Layer:
    return _layer(name, "Scatter", {"x": x, "y": y}, in_legend, {"size": 6, **style})


def band(
    name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, in_legend: bool = False, **style: Any
) -> Layer:
    """The area between two lines, where both are finite."""
    ends = np.array(np.broadcast_arrays(x, low, high), dtype=float)
    along, lower, upper = ends[:, np.isfinite(ends).all(axis=0)]
    outline = {"x": np.append(along, along[::-1]), "y": np.append(lower, upper[::-1])}
    return _layer(name, "Patch", outline, in_legend, {"line_alpha": 0, "alpha": 0.22, **style})


def boxes(name: str, across: XY, up: XY, in_legend: bool = False, **style: Any) -> Layer:
    """Rectangles from `across` = (left, right) and `up` = (bottom, top)."""
    sides = {"left": across[0], "bottom": up[0], "right": across[1], "top": up[1]}
    return _layer(name, "Quad", sides, in_legend, style)


def bars(
    name: str,
    places: ArrayLike,
    start: ArrayLike,
    end: ArrayLike,
    in_legend: bool = False,
    *,
    upright: bool = False,
    width: float = 0.6,
    **style: Any,
) -> Layer:
    """Bars at these places of a named axis. A waterfall's each start where the last one ended."""
    breadth = np.subtract(places, width / 2), np.add(places, width / 2)
    length = np.minimum(start, end), np.maximum(start, end)
    across, up = (breadth, length) if upright else (length, breadth)
    return boxes(name, across, up, in_legend, **{"line_alpha": 0, **style})


def segments(name: str, across: XY, up: XY, in_legend: bool = False, **style: Any) -> Layer:
    """Straight lines from `across` = (x0, x1) and `up` = (y0, y1): intervals and connectors."""
    ends = {"x0": across[0], "x1": across[1], "y0": up[0], "y1": up[1]}
    return _layer(name, "Segment", ends, in_legend, {"line_width": 1.5, **style})


def upright(name: str, x: ArrayLike, in_legend: bool = False, **style: Any) -> Layer:
    """Lines of reference from foot to top."""
    return _layer(name, "VSpan", {"x": x}, in_legend, {**_REFERENCE, **style})


def level(name: str, y: ArrayLike, in_legend: bool = False, **style: Any) -> Layer:
    """Lines of reference from side to side."""
    return _layer(name, "HSpan", {"y": y}, in_legend, {**_REFERENCE, **style})


def words(name: str, x: ArrayLike, y: ArrayLike, texts: Sequence[str], **style: Any) -> Layer:
    look = {"text_font_size": "12px", "text_align": "center", "text_baseline": "middle"}
    style = {"color": theme.GREY, **look, "text": list(texts), **style}
    return _layer(name, "Text", {"x": x, "y": y}, False, style)


def cells(
    name: str,
    across: NDArray,
    up: NDArray,
    values: NDArray,
    palette: Sequence[str] = theme.SEQUENTIAL,
    **more: Any,
) -> Layer:
    """A heat map of `values[x, y]` between these borders, on the chart's `colours`. NaN is grey.

    `more` may give `tips` and further columns, each of a shape that spreads to the values'.
    """
    sides = {"left": across[:-1, None], "right": across[1:, None], "bottom": up[:-1], "top": up[1:]}
    style = {"palette": tuple(palette), "hover": more.pop("hover", None)}
    grids = {**sides, "value": values, **more}
    columns = {key: np.broadcast_to(_column(g), values.shape).ravel() for key, g in grids.items()}
    return Layer(name, "Quad", columns, style)


def run_off(x: ArrayLike, y: ArrayLike, across: Axis, up: Axis, **style: Any) -> Layer:
    """An arrowhead at the frame for each point that lies beyond it."""
    right, high = across.share(np.atleast_1d(x)), up.share(np.atleast_1d(y))
    sides = [high > 1, right < 0, high < 0, right > 1]
    out = np.any(sides, axis=0)
    turns = np.select(sides, np.arange(4) * np.pi / 2)[out]
    inside = (
        [axis.at(share) for share in np.clip(shares[out], 0.02, 0.98)]
        for axis, shares in ((across, right), (up, high))
    )
    own = {key: _column(v)[out] for key, v in style.items() if isinstance(v, list | np.ndarray)}
    look = {"color": theme.ORANGE, "marker": "triangle", "size": 10, "angle": turns, **style, **own}
    return points("off the scale", next(inside), next(inside), True, **look)


def joined(curves: Iterable[XY]) -> tuple[NDArray, NDArray]:
    """Many curves as one line with breaks, which draws far faster than a line each."""
    parts = [np.c_[np.array(curve, dtype=float), [np.nan] * 2] for curve in curves]
    x, y = np.hstack([np.empty((2, 0)), *parts])
    return x, y


_REFERENCE: Style = {"color": theme.GREY, "line_width": 1.3, "line_dash": "dashed"}


def _layer(name: str, glyph: str, places: Mapping[str, Any], legend: bool, style: Style) -> Layer:
    own = {k: _column(v) for k, v in style.items() if isinstance(v, list | np.ndarray)}
    columns = {key: np.atleast_1d(value).astype(float) for key, value in places.items()} | own
    spread = dict(zip(columns, map(np.array, np.broadcast_arrays(*columns.values())), strict=True))
    return Layer(name, glyph, spread, {k: v for k, v in style.items() if k not in own}, legend)


def _column(values: ArrayLike) -> NDArray:
    column = np.asarray(values)
    return column.astype(object) if column.dtype.kind == "U" else column


def _finite(parts: Iterable[ArrayLike]) -> NDArray:
    values = np.concatenate([[], *map(np.ravel, parts)]).astype(float)
    return values[np.isfinite(values)]


@dataclass(frozen=True, eq=False)
class Chart:
    """Its legend stands above the frame, and so never on a line."""

    title: str
    remark: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    colours: Axis | None = None
    """The scale of its `cells`, shown as a bar unless it has `names`."""
    empty: str = field(default="", kw_only=True)
    """Why there is nothing to see, where that is so. It is written across the plot."""

    @property
    def frame(self) -> tuple[Any, ...]:
        scales = [
            axis and (axis.log, axis.percent, axis.only, axis.kind, bool(axis.names))
            for axis in (self.x, self.y, self.colours)
        ]
        looks = [(x.name, x.glyph, x.in_legend, *x.columns, *x.style.items()) for x in self.layers]
        return (*scales, *looks)

    @property
    def drawn(self) -> tuple[Layer, ...]:
        texts = [self.empty] if self.empty else []
        reason = words("reason", self.x.at(0.5), self.y.at(0.5), texts, text_font_size="13px")
        return (*self.layers, reason)

    def __getitem__(self, name: str) -> Columns:
        return {layer.name: layer.columns for layer in self.layers}[name]

    def nearest(self, name: str, x: float, y: float) -> int | None:
        """The place in that layer of the point nearest to this one, unless all are far."""
        if (marks := {layer.name: layer.columns for layer in self.layers}.get(name)) is None:
            return None
        across = self.x.share(marks["x"]) - self.x.share(x)
        far = np.nan_to_num(np.hypot(across, self.y.share(marks["y"]) - self.y.share(y)), nan=1)
        return int(far.argmin()) if far.min(initial=1) < 0.1 else None

    def holoviews(self, height: int | None = 320, titled: bool = True) -> Any:
        """For a notebook. HoloViews is slow to import, and the page has no need of it."""
        from ruinlab_dashboard.plots.notebook import overlay

        return overlay(self, height, titled)
