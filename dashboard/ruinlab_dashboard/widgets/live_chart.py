"""A chart that follows a brush or a running job: drawn once, then sent only what has changed."""

from collections.abc import Callable
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.events import SelectionGeometry, Tap
from bokeh.models import BoxSelectTool, ColumnDataSource
from panel.viewable import Viewer

from ruinlab_dashboard.plots.chart import Chart, Columns
from ruinlab_dashboard.selection import Selection


class LiveChart(Viewer):
    """Fills its place. With `on_select`, a drag or a tap calls it with the Selection."""

    def __init__(
        self, on_select: Callable[[Selection], object] | None = None, **layout: Any
    ) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self._on_select = on_select
        self._sources: list[ColumnDataSource] = []
        self.pane = pn.pane.Bokeh(**{"margin": 0, "sizing_mode": "stretch_both", **layout})

    def show(self, chart: Chart) -> None:
        last, self.chart = self.chart, None
        if last is None or last.frame != chart.frame:
            self._draw(chart)
        else:
            for source, old, new in zip(self._sources, last.drawn, chart.drawn, strict=True):
                _send(source, old.columns, new.columns)
            chart.fit(self.pane.object)
        self.chart = chart

    def _draw(self, chart: Chart) -> None:
        figure = hv.render(chart.holoviews(height=None, titled=False), backend="bokeh")
        # With room kept for the widest ticks, new limits need no new layout.
        figure.update(min_border_left=66, min_border_top=4, min_border_right=12, title=None)
        self._sources = [figure.select_one({"name": x.name}).data_source for x in chart.drawn]
        if self._on_select:
            # With no renderers the tool reports the box, and not thousands of indices too.
            figure.add_tools(brush := BoxSelectTool(renderers=[]))
            figure.toolbar.active_drag = brush
            figure.on_event(SelectionGeometry, self._dragged)
            figure.on_event(Tap, self._tapped)
        self.pane.object = figure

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

    def __panel__(self) -> pn.pane.Bokeh:
        return self.pane


def _send(source: ColumnDataSource, old: Columns, new: Columns) -> None:
    changed = {name: column for name, column in new.items() if not _same(old[name], column)}
    if changed:
        source.data.update(changed)


def _same(old: np.ndarray, new: np.ndarray) -> bool:
    return old is new or np.array_equal(old, new, equal_nan=new.dtype.kind == "f")
