"""The tooltip of a surface's cell. It is worded in the browser, which is sent only numbers."""

from typing import Literal

from bokeh.models import ColumnDataSource, CustomJSHover, HoverTool

Reading = Literal["ruin", "survival", "solved", "share", "amount"]

# The digits follow `formatting.with_interval`: no more than the interval supports.
_READ = """
const scale = reading === "amount" ? 1 : 100, sign = reading === "amount" ? "" : "%"
const [middle, low, high] = ["value", "low", "high"].map((c) => scale * source.data[c][special_vars.index])
const short = (x, digits) => x.toLocaleString("en-US", {maximumSignificantDigits: digits})
const roundedUp = (x) => { const step = 10 ** Math.floor(Math.log10(x)); return Math.ceil(x / step) * step }
if (reading === "solved") {
  if (Number.isNaN(middle)) return "beyond the precision of the solver"
  return (middle < 1e-6 ? middle.toExponential(3) : short(middle, 6)) + `% ± ${((high - low) / 2).toExponential(0)}`
}
if (Number.isNaN(middle)) {
  if (reading === "ruin") return `below ${short(roundedUp(high), 1)}%: no path was ruined`
  if (reading === "survival") return `above ${short(100 - roundedUp(100 - low), 12)}%: no path was ruined`
  return reading === "amount" ? "no path was ruined" : "none"
}
if (!(high > low)) return short(middle, 3) + sign
const places = -Math.floor(Math.log10((high - low) / 4)), digits = Math.min(Math.max(places, 0), 20)
const fixed = (x) => (Math.round(x * 10 ** places) / 10 ** places)
  .toLocaleString("en-US", {minimumFractionDigits: digits, maximumFractionDigits: digits})
return `${fixed(middle)}${sign} (95% interval ${fixed(Math.max(low, 0))}–${fixed(high)})`
"""
_PLAIN = 'return (scale * value).toLocaleString("en-US", {maximumSignificantDigits: 6}) + sign'


def cell_hover(source: ColumnDataSource, name: str, reading: Reading) -> HoverTool:
    """For a source with the columns theta, u, value, low and high."""
    return HoverTool(
        tooltips=[("θ", "@theta{custom}"), ("u", "@u{custom}"), (name, "@value{custom}")],
        formatters={
            "@theta": CustomJSHover(code=_PLAIN, args={"scale": 100, "sign": "%"}),
            "@u": CustomJSHover(code=_PLAIN, args={"scale": 1, "sign": ""}),
            "@value": CustomJSHover(code=_READ, args={"source": source, "reading": reading}),
        },
        point_policy="follow_mouse",
    )
