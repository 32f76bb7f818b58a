"""The tooltip of a surface's cell. It is worded in the browser, which is sent only numbers."""

from pathlib import Path
from typing import Literal

from bokeh.models import ColumnDataSource, CustomJSHover, HoverTool

from ruinlab_dashboard.theme import INK

Reading = Literal["ruin", "survival", "solved", "share", "amount"]

_READ = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
_PLAIN = 'return (scale * value).toLocaleString("en-US", {maximumSignificantDigits: 6}) + sign'


def cell_hover(source: ColumnDataSource, name: str, reading: Reading) -> HoverTool:
    """For a source with the columns theta, u, left, value, low and high."""
    return HoverTool(
        tooltips=f'<div style="font: 13px/1.4 Roboto, sans-serif; color: {INK}">'
        f"θ = @theta{{custom}}, u = @u{{custom}}<br>{name} <b>@left{{custom}}</b></div>",
        limit=1,
        formatters={
            "@theta": CustomJSHover(code=_PLAIN, args={"scale": 100, "sign": "%"}),
            "@u": CustomJSHover(code=_PLAIN, args={"scale": 1, "sign": ""}),
            # Not on `value`: for a NaN, Bokeh prints "NaN" and never calls the formatter.
            "@left": CustomJSHover(code=_READ, args={"source": source, "reading": reading}),
        },
        point_policy="follow_mouse",
    )
