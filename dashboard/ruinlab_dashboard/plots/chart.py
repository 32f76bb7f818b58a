"""A plot as a plain value: its axes, and layers of columns.

`Chart.holoviews()` draws it. Two charts with the same `frame` differ only in their columns,
limits and axis names, so the page can send just those, in a small part of a redraw's time.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import holoviews as hv
import numpy as np
from bokeh.models import ColorBar, ColumnDataSource, FixedTicker, HoverTool
from numpy.typing import ArrayLike, NDArray

from ruinlab_dashboard.plots.style import number_ticks, percent_ticks, plain_label, styled

Columns = Mapping[str, NDArray]
Style = dict[str, Any]
XY = tuple[ArrayLike, ArrayLike]

_UNUSED_GLYPHS = ("selection_glyph", "nonselection_glyph", "muted_glyph", "hover_glyph")


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    log: bool = False
    percent: bool = False
    only: float | None = None
    """The one tick of an axis that holds one value: others would claim a range."""

    @classmethod
    def around(cls, label: str, *values: ArrayLike, log: bool = False, **more: Any) -> "Axis":
        """An axis that holds every value which it can show, with a little room."""
        shown = np.concatenate([np.ravel(part) for part in values]).astype(float)
        shown = shown[np.isfinite(shown) & ((shown > 0) | (not log))]
        shown = (np.log10(shown) if log else shown) if shown.size else np.zeros(1)
        low, high = float(shown.min()), float(shown.max())
        room = 0.04 * (high - low) or (0.5 if log else 0.1 * abs(high) or 1.0)
        if log:
            return cls(label, 10 ** (low - room), 10 ** (high + room), log, **more)
        return cls(label, low - room if low else 0.0, high + room, log, **more)

    def ticks(self) -> Any:
        return percent_ticks() if self.percent else number_ticks()


@dataclass(frozen=True, eq=False)
class Layer:
    """`columns` are as Bokeh's glyph reads them; `element` makes the same in HoloViews.

    Layers of one name must have one style: a name is all that a chart's frame knows of them.
    """

    name: str
    columns: Columns
    element: Callable[[], hv.Element]
    style: Mapping[str, Any]
    in_legend: bool = False
    hover: Callable[[ColumnDataSource], HoverTool] | None = None

    @property
    def is_empty(self) -> bool:
        return not len(next(iter(self.columns.values())))


def line(name: str, x: ArrayLike, y: ArrayLike, in_legend: bool = False, **style: Any) -> Layer:
    """A line, broken wherever a value is NaN."""
    columns = _floats(x=x, y=y)
    return Layer(name, columns, lambda: hv.Curve(columns, "x", "y"), style, in_legend)


def points(name: str, x: ArrayLike, y: ArrayLike, in_legend: bool = False, **style: Any) -> Layer:
    columns = _floats(x=x, y=y)
    return Layer(name, columns, lambda: hv.Scatter(columns, "x", "y"), style, in_legend)


def band(
    name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, in_legend: bool = False, **style: Any
) -> Layer:
    """The area between two lines, where both are finite."""
    ends = np.array([x, low, high], dtype=float)
    along, lower, upper = ends[:, np.isfinite(ends).all(axis=0)]
    outline = {"x": np.append(along, along[::-1]), "y": np.append(lower, upper[::-1])}
    style = {"line_alpha": 0, "fill_alpha": 0.22, **style}
    return Layer(
        name, outline, lambda: hv.Area((along, lower, upper), "x", ["y", "y2"]), style, in_legend
    )


def boxes(
    name: str, across: tuple[Any, Any], up: tuple[Any, Any], in_legend: bool = False, **style: Any
) -> Layer:
    """Rectangles from `across` = (left, right) and `up` = (bottom, top)."""
    columns = _floats(left=across[0], bottom=up[0], right=across[1], top=up[1])
    sides = tuple(columns.values())
    return Layer(name, columns, lambda: hv.Rectangles(sides), style, in_legend)


def words(name: str, x: ArrayLike, y: ArrayLike, texts: list[str], **style: Any) -> Layer:
    columns = {**_floats(x=x, y=y), "text": np.array(texts, dtype=object)}
    return Layer(name, columns, lambda: hv.Labels(columns, ["x", "y"], "text"), style)


def _floats(**values: ArrayLike) -> dict[str, NDArray]:
    arrays = np.broadcast_arrays(*(np.atleast_1d(value) for value in values.values()))
    return {name: array.astype(float) for name, array in zip(values, arrays, strict=True)}


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    remark: str
    x: Axis
    y: Axis
    layers: tuple[Layer, ...]
    colours: Axis | None = None
    legend: Literal["top_left", "top_right", "bottom_left", "bottom_right", "top"] = "top_right"
    empty: str = field(default="", kw_only=True)
    """Why there is nothing to see, where that is so. It is written across the plot."""

    @property
    def frame(self) -> tuple[Any, ...]:
        scales = [
            axis and (axis.log, axis.percent, axis.only) for axis in (self.x, self.y, self.colours)
        ]
        return (*scales, self.legend, *(layer.name for layer in self.layers))

    @property
    def drawn(self) -> tuple[Layer, ...]:
        texts = [self.empty] if self.empty else []
        x, y = ([_middle(axis)] * len(texts) for axis in (self.x, self.y))
        reason = words("reason", x, y, texts, text_color="#8791a0", text_font_size="13px")
        return (*self.layers, reason)

    def holoviews(self, height: int | None = 320, titled: bool = True) -> hv.Overlay:
        overlay = hv.Overlay([_element(layer) for layer in self.drawn])
        title = f"{self.title}: {self.remark}" if self.remark else self.title
        return styled(
            overlay,
            height=height,
            title=title.replace("{", "(").replace("}", ")") if titled else "",
            xlabel=self.x.label,
            ylabel=self.y.label,
            xlim=(self.x.low, self.x.high),
            ylim=(self.y.low, self.y.high),
            logx=self.x.log,
            logy=self.y.log,
            xformatter=self.x.ticks(),
            yformatter=self.y.ticks(),
            legend_position=self.legend,
            default_tools=[],
            hooks=[self._finish],
        )

    def _finish(self, plot: Any, _: hv.Overlay) -> None:
        figure = plot.state
        for layer, part in zip(self.drawn, plot.subplots.values(), strict=True):
            renderer = part.handles["glyph_renderer"]
            renderer.update(name=layer.name, **dict.fromkeys(_UNUSED_GLYPHS))
            renderer.data_source.data = dict(layer.columns)
            if layer.hover:
                figure.add_tools(tool := layer.hover(renderer.data_source))
                tool.renderers = [renderer]
        for legend in figure.legend:
            legend.update(click_policy="none", margin=2, padding=2, label_height=12)
            legend.ncols = 2 if len(legend.items) > 1 else 1
        for axis, ticks in ((figure.below[0], 6), (figure.left[0], 6 if self.colours else 4)):
            axis.ticker.update(desired_num_ticks=ticks, num_minor_ticks=0)
        for axis, only in ((figure.below[0], self.x.only), (figure.left[0], self.y.only)):
            if only is not None:
                axis.ticker = FixedTicker(ticks=[only])
        if self.colours:
            figure.select_one(ColorBar).update(formatter=self.colours.ticks(), title=None)
        self.fit(figure)

    def fit(self, figure: Any) -> None:
        """Sets what a drawn figure needs besides columns: its limits, axis names and legend."""
        sides = (self.x, figure.x_range, figure.below[0]), (self.y, figure.y_range, figure.left[0])
        for axis, limits, drawn in sides:
            limits.update(start=axis.low, end=axis.high)
            drawn.axis_label = plain_label(axis.label)
        present = {layer.name for layer in self.layers if not layer.is_empty}
        for item in (item for legend in figure.legend for item in legend.items):
            item.visible = item.renderers[0].name in present
        if self.colours:
            mapper = figure.renderers[0].glyph.fill_color.transform
            mapper.update(low=self.colours.low, high=self.colours.high)


def _element(layer: Layer) -> hv.Element:
    element = layer.element().relabel(layer.name)
    return element.opts(show_legend=layer.in_legend, default_tools=[], **layer.style)


def _middle(axis: Axis) -> float:
    return math.sqrt(axis.low * axis.high) if axis.log else (axis.low + axis.high) / 2
