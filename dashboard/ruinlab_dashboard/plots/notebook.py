"""A chart as a HoloViews object: its elements hold the data, and `drawing` draws them."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # Registers the backend that options are checked against.
import numpy as np

from ruinlab_dashboard.plots.chart import Chart, Layer
from ruinlab_dashboard.plots.drawing import draw_on

_ELEMENTS = {
    "Line": (hv.Curve, ["x"], ["y"]),
    "Patch": (hv.Polygons, ["x", "y"], []),
    "Scatter": (hv.Scatter, ["x"], ["y"]),
    "Quad": (hv.Rectangles, ["left", "bottom", "right", "top"], []),
    "Segment": (hv.Segments, ["x0", "y0", "x1", "y1"], []),
    "VSpan": (hv.VLines, ["x"], []),
    "HSpan": (hv.HLines, ["y"], []),
    "Text": (hv.Labels, ["x", "y"], ["text"]),
}


def overlay(chart: Chart, height: int | None, titled: bool) -> hv.Overlay:
    def redraw(plot: Any, _: hv.Overlay) -> None:
        draw_on(plot.state, chart)
        plot.state.toolbar.active_drag = plot.state.toolbar.active_scroll = None

    title = f"{chart.title}: {chart.remark}" if chart.remark else chart.title
    return hv.Overlay([_element(layer) for layer in chart.drawn]).opts(
        backend="bokeh",
        title=title.replace("{", "(").replace("}", ")") if titled else "",
        xlim=(chart.x.low, chart.x.high),
        ylim=(chart.y.low, chart.y.high),
        logx=chart.x.log,
        logy=chart.y.log,
        responsive=True,
        toolbar=None,
        shared_axes=False,
        show_legend=False,
        hooks=[redraw],
        **({} if height is None else {"height": height}),
    )


def _element(layer: Layer) -> hv.Element:
    """Styled too, for an overlay with the user's own elements, which HoloViews draws itself."""
    columns = layer.columns
    if "palette" in layer.style:
        across, up = (
            np.union1d(columns[a], columns[b]) for a, b in (("left", "right"), ("bottom", "top"))
        )
        grid = columns["value"].reshape(across.size - 1, up.size - 1)
        element = hv.QuadMesh((across, up, grid.T), ["x", "y"], "value", label=layer.name)
        return element.opts(backend="bokeh", cmap=list(layer.style["palette"]))
    kind, keys, values = _ELEMENTS[layer.glyph]
    data = {key: columns[key] for key in (*keys, *values)}
    element = kind([data] if kind is hv.Polygons else data, keys, values, label=layer.name)
    allowed = hv.Store.options("bokeh")[kind.__name__].groups["style"].allowed_keywords
    style = {key: value for key, value in layer.style.items() if key in allowed}
    return element.opts(backend="bokeh", show_legend=layer.in_legend, **style)
