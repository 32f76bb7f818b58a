"""A chart that follows a brush or a running job: drawn once, then sent only what has changed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.events import SelectionGeometry, Tap
from bokeh.models import BoxSelectTool, ColumnDataSource
from panel.viewable import Viewer

from ruinlab_dashboard.plots.chart import Chart, Columns, Layer
from ruinlab_dashboard.selection import Selection
from ruinlab_dashboard.widgets.figure_pane import figure_pane
from ruinlab_dashboard.widgets.layout import column


@dataclass
class _Drawing:
    figure: Any
    pane: pn.pane.Bokeh
    sources: list[ColumnDataSource]
    layers: tuple[Layer, ...]


class LiveChart(Viewer):
    """Fills its place. With `on_select`, a drag or a tap calls it with the Selection."""

    def __init__(
        self, on_select: Callable[[Selection], object] | None = None, **layout: Any
    ) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self._on_select, self._css_classes = on_select, layout.pop("css_classes", [])
        self._drawings: dict[tuple[Any, ...], _Drawing] = {}
        styles = {"min-height": "0"}
        self._place = column(**{"sizing_mode": "stretch_both", "styles": styles, **layout})

    def show(self, chart: Chart) -> None:
        if drawing := self._drawings.get(chart.frame):
            for source, old, new in zip(drawing.sources, drawing.layers, chart.drawn, strict=True):
                _send(source, old.columns, new.columns)
            drawing.layers = chart.drawn
            chart.fit(drawing.figure)
        else:
            drawing = self._drawings[chart.frame] = self._draw(chart)
        if self._place.objects != [drawing.pane]:
            self._place.objects = [drawing.pane]
        self.chart = chart

    def _draw(self, chart: Chart) -> _Drawing:
        figure = hv.render(chart.holoviews(height=None, titled=False), backend="bokeh")
        # With room kept for the widest ticks, new limits need no new layout.
        figure.update(min_border_left=68, min_border_top=6, min_border_right=12, title=None)
        if self._on_select:
            # With no renderers the tool reports the box, and not thousands of indices too.
            figure.add_tools(brush := BoxSelectTool(renderers=[]))
            figure.toolbar.active_drag = brush
            figure.on_event(SelectionGeometry, self._dragged)
            figure.on_event(Tap, self._tapped)
        figure.css_classes = self._css_classes
        sources = {renderer.name: renderer.data_source for renderer in figure.renderers}
        in_order = [sources[layer.name] for layer in chart.drawn]
        return _Drawing(figure, figure_pane(figure), in_order, chart.drawn)

    def _dragged(self, event: SelectionGeometry) -> None:
        box = event.geometry
        if event.final and self._on_select and box["type"] == "rect":
            (left, right), (low, high) = (sorted((box[f"{a}0"], box[f"{a}1"])) for a in "xy")
            self._on_select(Selection((left, right), (low, high)))

    def _tapped(self, event: Tap) -> None:
        if self.chart and self._on_select and None not in (event.x, event.y):
            x, y = self.chart.x, self.chart.y
            if x.low <= event.x <= x.high and y.low <= event.y <= y.high:
                self._on_select(Selection.point(event.x, event.y))

    def __panel__(self) -> pn.Column:
        return self._place


def _send(source: ColumnDataSource, old: Columns, new: Columns) -> None:
    changed = {name: values for name, values in new.items() if not _same(old[name], values)}
    if changed:
        source.data.update(changed)


def _same(old: np.ndarray, new: np.ndarray) -> bool:
    return old is new or np.array_equal(old, new, equal_nan=new.dtype.kind == "f")
