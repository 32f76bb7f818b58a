"""What all plots have in common: their frame, their axis names and their ticks."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
from bokeh.models import CustomJSTickFormatter, PlainText

hv.Store.set_current_backend("bokeh")

_PERCENT_TICKS = """
const percent = Number((100 * tick).toPrecision(6))
if (percent != 0 && Math.abs(percent) < 1e-4) return percent.toExponential() + "%"
return percent.toLocaleString("en-US", {maximumFractionDigits: 6}) + "%"
"""
_NUMBER_TICKS = """
const size = Math.abs(tick)
if (size != 0 && (size < 1e-4 || size >= 1e15)) return Number(tick.toPrecision(6)).toExponential()
const notation = Math.max(...ticks.map(Math.abs)) >= 1e6 ? "compact" : "standard"
return tick.toLocaleString("en-US", {notation, maximumSignificantDigits: 6})
"""


def percent_ticks() -> CustomJSTickFormatter:
    """Shares as percentages, on a linear or a log axis: `xformatter=percent_ticks()`."""
    return CustomJSTickFormatter(code=_PERCENT_TICKS)


def number_ticks() -> CustomJSTickFormatter:
    """Numbers with grouped thousands, and as 2.5M from a million up."""
    return CustomJSTickFormatter(code=_NUMBER_TICKS)


def plain_label(text: str) -> str | PlainText:
    """Bokeh would read a unit between dollar signs as TeX."""
    return PlainText(text) if "$$" in text or "\\" in text else text


def styled(plot: hv.core.Dimensioned, *, height: int | None = 300, **options: Any) -> Any:
    """An element or overlay in the common frame, as wide as its place.

    With `height=None` it is as high as its place too. Other options go to HoloViews.
    """
    frame = {
        "responsive": True,
        "show_grid": True,
        "toolbar": None,
        "active_tools": [],
        "shared_axes": False,
        "title": "",
        **({} if height is None else {"height": height}),
        **options,
        "hooks": [_finish, *options.get("hooks", ())],
    }
    return plot.opts(**frame)


def _finish(plot: Any, _element: hv.core.Dimensioned) -> None:
    figure = plot.state
    # WebGL is slower at these sizes, and much slower on a machine with no graphics card.
    figure.update(outline_line_color=None, output_backend="canvas")
    for legend in figure.legend:
        legend.styles = {"font-size": "12.5px"}
    # A plot without a toolbar offers no way back from a pan or a zoom.
    if figure.toolbar_location is None:
        figure.toolbar.active_drag = figure.toolbar.active_scroll = None
    for grid in figure.grid:
        grid.grid_line_color = "rgba(135, 145, 160, 0.2)"
    for axis in figure.axis:
        axis.update(axis_label_text_font_style="normal", major_tick_out=2, minor_tick_out=0)
        if isinstance(axis.axis_label, str):
            axis.axis_label = plain_label(axis.axis_label)
