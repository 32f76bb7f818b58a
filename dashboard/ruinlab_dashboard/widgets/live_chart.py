"""A chart on the page: drawn once, then sent only what has changed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import panel as pn
from bokeh.events import PanEnd, PanStart, SelectionGeometry, Tap
from bokeh.models import BoxSelectTool, Column, ColumnDataSource, CustomJS, Pane
from panel.viewable import Viewer

from ruinlab.analysis.ruin import Selection
from ruinlab_dashboard.plots import drawing
from ruinlab_dashboard.plots.chart import Chart, Columns, Layer
from ruinlab_dashboard.widgets.layout import column

OnSelect = Callable[[Selection], object]
OnPick = tuple[str, Callable[[int], object]]

_FRAMES_KEPT = 4
_LONGEST_LIST = 64
# It would cover the box, and is placed anew at each repaint, which holds up the linked plots.
# Switched off and no more, it would stay on the page with the cell where the drag began.
_NO_TOOLTIP_WHILE_DRAGGING = """
for (const hover of cb_obj.origin.toolbar.inspectors) {
  hover.active = cb_obj.event_name === "panend"
  cb_context.index.find_one(hover)?._move_exit()
}
"""


@dataclass
class _Drawing:
    figure: Any
    pane: pn.pane.Bokeh
    layers: tuple[Layer, ...]


class LiveChart(Viewer):
    """Fills its place. With `on_select`, a drag or a tap calls it with the Selection.

    With `on_pick` = (a layer's name, a function), a tap calls that with the nearest point's place.
    """

    def __init__(
        self, on_select: OnSelect | None = None, on_pick: OnPick | None = None, **layout: Any
    ) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self._on_select, self._on_pick = on_select, on_pick
        self._css_classes = layout.pop("css_classes", [])
        self._drawings: dict[tuple[Any, ...], _Drawing] = {}
        styles = {"min-height": "0"}
        self._place = column(**{"sizing_mode": "stretch_both", "styles": styles, **layout})

    def show(self, chart: Chart) -> None:
        frame, layers = chart.frame, chart.drawn
        if drawn := self._drawings.pop(frame, None):
            for renderer, old, new in zip(
                drawn.figure.renderers, drawn.layers, layers, strict=True
            ):
                _send(renderer.data_source, old.columns, new.columns)
            drawn.layers = layers
            drawing.fit(drawn.figure, chart)
        drawn = drawn or self._draw(chart)
        self._drawings = dict([*self._drawings.items(), (frame, drawn)][-_FRAMES_KEPT:])
        if self._place.objects != [drawn.pane]:
            self._place.objects = [drawn.pane]
        self.chart = chart

    def _draw(self, chart: Chart) -> _Drawing:
        # With room kept for the widest ticks, new limits need no new layout.
        figure = drawing.figure(
            chart,
            sizing_mode="stretch_both",
            css_classes=self._css_classes,
            min_border_left=68,
            min_border_top=6,
            min_border_right=12,
        )
        if self._on_select:
            # With no renderers the tool reports the box, and not thousands of indices too.
            figure.add_tools(brush := BoxSelectTool(renderers=[]))
            figure.toolbar.active_drag = brush
            figure.on_event(SelectionGeometry, self._dragged)
            quiet = CustomJS(code=_NO_TOOLTIP_WHILE_DRAGGING)
            for event in (PanStart, PanEnd):
                figure.js_on_event(event, quiet)
        if self._on_select or self._on_pick:
            figure.on_event(Tap, self._tapped)
        return _Drawing(figure, _apart(figure), chart.drawn)

    def _dragged(self, event: SelectionGeometry) -> None:
        box = event.geometry
        if event.final and self._on_select and box["type"] == "rect":
            (left, right), (low, high) = (sorted((box[f"{a}0"], box[f"{a}1"])) for a in "xy")
            self._on_select(Selection((left, right), (low, high)))

    def _tapped(self, event: Tap) -> None:
        chart, x, y = self.chart, event.x, event.y
        if not chart or x is None or y is None:
            return
        if self._on_select and 0 <= chart.x.share(x) <= 1 and 0 <= chart.y.share(y) <= 1:
            self._on_select(Selection.point(x, y))
        if self._on_pick and (place := chart.nearest(self._on_pick[0], x, y)) is not None:
            self._on_pick[1](place)

    def __panel__(self) -> pn.Column:
        return self._place


def _apart(figure: Any) -> pn.pane.Bokeh:
    """A figure that fills its place, and is laid out apart from the page around it.

    Bokeh lays out and repaints all figures under one layout whenever anything in it is shown,
    hidden or resized, which takes a second. A `Pane` is no layout, so that stops at it.
    """
    # Out of the flow, the figure follows its place and never props it open.
    apart = Pane(elements=[figure], styles={"position": "absolute", "inset": "0"})
    size = {"sizing_mode": "stretch_both"}
    place = Column(children=[apart], styles={"position": "relative"}, **size)
    return pn.pane.Bokeh(place, margin=0, **size)


def _send(source: ColumnDataSource, old: Columns, new: Columns) -> None:
    changed = {
        # An array takes two frames of the socket, which cost more than a short list does.
        name: values.tolist() if values.size <= _LONGEST_LIST else values
        for name, values in new.items()
        if not _same(old[name], values)
    }
    if changed:
        source.data.update(changed)


def _same(old: np.ndarray, new: np.ndarray) -> bool:
    floats = old.dtype.kind == new.dtype.kind == "f"
    return old is new or np.array_equal(old, new, equal_nan=floats)
