"""The tooltip of a surface's cell. It is worded in the browser, which is sent only numbers."""

from pathlib import Path
from typing import Literal, NamedTuple

from bokeh.models import ColumnDataSource, CustomJSHover, HoverTool

from ruinlab_dashboard.theme import INK

Reading = Literal["ruin", "survival", "solved", "share", "amount"]

_READ = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
_PLAIN = 'return (scale * value).toLocaleString("en-US", {maximumSignificantDigits: 6}) + sign'


class CellHover(NamedTuple):
    name: str
    reading: Reading

    def __call__(self, source: ColumnDataSource) -> HoverTool:
        """For a source with the columns theta, u, left, value, low and high."""
        read = {"source": source, "reading": self.reading}
        return HoverTool(
            tooltips=f'<div style="font: 13px/1.4 Roboto, sans-serif; color: {INK}">'
            f"θ = @theta{{custom}}, u = @u{{custom}}<br>{self.name} <b>@left{{custom}}</b></div>",
            limit=1,
            formatters={
                "@theta": CustomJSHover(code=_PLAIN, args={"scale": 100, "sign": "%"}),
                "@u": CustomJSHover(code=_PLAIN, args={"scale": 1, "sign": ""}),
                # Not on `value`: for a NaN, Bokeh prints "NaN" and never calls the formatter.
                "@left": CustomJSHover(code=_READ, args=read),
            },
            point_policy="follow_mouse",
        )
