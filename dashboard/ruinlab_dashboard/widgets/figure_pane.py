"""A Bokeh figure that is laid out apart from the page around it."""

from typing import Any

import panel as pn
from bokeh.models import Column, Pane


def figure_pane(figure: Any) -> pn.pane.Bokeh:
    """As wide as its place, and as high too unless the figure has a height of its own.

    Bokeh lays out and repaints all figures under one layout whenever anything in it is shown,
    hidden or resized, which takes a second. A `Pane` is no layout, so that stops at it.
    """
    # Out of the flow, the figure follows its place and never props it open.
    apart = Pane(elements=[figure], styles={"position": "absolute", "inset": "0"})
    fills = figure.sizing_mode == "stretch_both"
    size = {"sizing_mode": figure.sizing_mode, "height": None if fills else figure.height}
    place = Column(children=[apart], styles={"position": "relative"}, **size)
    figure.sizing_mode = "stretch_both"
    return pn.pane.Bokeh(place, margin=0, **size)
