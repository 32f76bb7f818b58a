"""Draws a chart with Bokeh: the one way, for the page, the report and a notebook."""

import math
from typing import Any

from bokeh import models
from bokeh.plotting import figure as blank_figure

from ruinlab_dashboard import theme
from ruinlab_dashboard.plots.chart import Axis, Chart, Layer

_PERCENT_TICKS = """
const percent = Number((100 * tick).toPrecision(6))
if (percent != 0 && Math.abs(percent) < 1e-6) return percent.toExponential() + "%"
return percent.toLocaleString("en-US", {maximumFractionDigits: 6}) + "%"
"""
_NUMBER_TICKS = """
const size = Math.abs(tick)
if (size != 0 && (size < 1e-4 || size >= 1e15)) return Number(tick.toPrecision(6)).toExponential()
const notation = Math.max(...ticks.map(Math.abs)) >= 1e6 ? "compact" : "standard"
return tick.toLocaleString("en-US", {notation, maximumSignificantDigits: 6})
"""
_WRAPPING_LEGEND = """
:host { width: max-content; max-width: calc(100cqw - 16px); }
.bk-grid { display: flex; flex-wrap: wrap; width: auto; min-height: 16px; gap: 0 10px !important; }
.bk-label { font-size: 12px !important; }
"""
_TIP = f'<div style="font: 13px/1.4 Roboto, sans-serif; white-space: pre-line; color: {theme.INK}">'
_UNUSED_GLYPHS = dict.fromkeys(("selection_glyph", "nonselection_glyph", "muted_glyph"))
_NOT_OF_THE_GLYPH = ("tips", "hover", "palette", "on_top")


def figure(chart: Chart, **options: Any) -> Any:
    """The chart, without its title, on a new Bokeh figure of these options."""
    scales = {
        f"{side}_axis_type": "log" if axis.log else "datetime" if axis.kind == "date" else "linear"
        for side, axis in (("x", chart.x), ("y", chart.y))
    }
    limits = {"x_range": models.Range1d(), "y_range": models.Range1d()}
    drawn = blank_figure(tools=[], toolbar_location=None, title=None, **scales, **limits, **options)
    draw_on(drawn, chart)
    return drawn


def draw_on(drawn: Any, chart: Chart) -> None:
    """Replaces whatever the figure shows."""
    # Each of Bokeh's models costs the server and the browser a millisecond or two.
    shared = models.AllIndices(), models.UnionRenderers()
    renderers = [_renderer(layer, chart, *shared) for layer in chart.drawn]
    pairs = list(zip(chart.drawn, renderers, strict=True))
    listed = [models.LegendItem(label=x.name, renderers=[r]) for x, r in pairs if x.in_legend]
    drawn.update(
        renderers=renderers,
        above=[_legend(listed)] if listed else [],
        right=[],
        outline_line_color=None,
        styles={"container-type": "inline-size"},
        # WebGL is slower at these sizes, and much slower on a machine with no graphics card.
        output_backend="canvas",
    )
    for layer, renderer in pairs:
        if hover := _tips if "tips" in layer.columns else layer.style.get("hover"):
            drawn.add_tools(tool := hover(renderer.data_source))
            tool.renderers = [renderer]
        if "palette" in layer.style and chart.colours and not chart.colours.names:
            mapper, ticks = renderer.glyph.fill_color.transform, _formatter(chart.colours)
            drawn.right = [
                models.ColorBar(color_mapper=mapper, formatter=ticks, width=12, padding=6)
            ]
    sides = (chart.x, drawn.below[0], drawn.xgrid[0]), (chart.y, drawn.left[0], drawn.ygrid[0])
    for axis, ruler, grid in sides:
        _dress(ruler, axis, 4 if axis is chart.y and not chart.colours else 6)
        grid.update(grid_line_color="rgba(135, 145, 160, 0.2)", visible=not axis.names)
    fit(drawn, chart)


def fit(drawn: Any, chart: Chart) -> None:
    """Sets what a drawn figure needs besides columns: its limits, ticks, names and legend."""
    sides = (chart.x, drawn.x_range, drawn.below[0]), (chart.y, drawn.y_range, drawn.left[0])
    for axis, limits, ruler in sides:
        limits.update(start=axis.low, end=axis.high)
        ruler.axis_label = _plain(axis.label)
        if ticks := _fixed_ticks(axis):
            ruler.ticker.ticks = ticks
            ruler.major_label_overrides = {at: _plain(name) for at, name in axis.names}
    present = {layer.name for layer in chart.layers if not layer.is_empty}
    for item in (item for legend in drawn.above for item in legend.items):
        item.visible = item.renderers[0].name in present
    for layer, renderer in zip(chart.layers, drawn.renderers, strict=False):
        if "palette" in layer.style and chart.colours:
            mapper = renderer.glyph.fill_color.transform
            mapper.update(low=chart.colours.low, high=chart.colours.high)


def _renderer(layer: Layer, chart: Chart, every: Any, policy: Any) -> Any:
    kind = getattr(models, layer.glyph)
    known = kind.properties()
    fields = {key: {"field": key} for key in layer.columns if key in (*known, "color", "alpha")}
    given = {"color": theme.BLUE, **layer.style, **fields}
    parts = ("text",) if layer.glyph == "Text" else ("line", "fill")
    both = {key: given.pop(key) for key in ("color", "alpha") if key in given}
    look = {f"{p}_{k}": v for k, v in both.items() for p in parts if f"{p}_{k}" in known}
    if layer.glyph == "Text":
        look["text_font"] = {"value": "Roboto, Arial, sans-serif"}
    if palette := given.get("palette"):
        log = chart.colours and chart.colours.log
        mapper = models.LogColorMapper if log else models.LinearColorMapper
        paint = {"field": "value", "transform": mapper(palette=palette, nan_color=theme.NO_RUIN)}
        # An outline in the cell's own colour hides the seams.
        look = {"fill_color": paint, "line_color": paint}
    look |= {key: value for key, value in given.items() if key not in _NOT_OF_THE_GLYPH}
    return models.GlyphRenderer(
        name=layer.name,
        glyph=kind(**look),
        data_source=models.ColumnDataSource(dict(layer.columns), selection_policy=policy),
        view=models.CDSView(filter=every),
        # Bokeh keeps this level on a canvas of its own: a new brush then repaints no cells.
        level="overlay" if given.get("on_top") else "glyph",
        **_UNUSED_GLYPHS,
    )


def _tips(_source: Any) -> Any:
    return models.HoverTool(tooltips=f"{_TIP}@tips</div>", limit=1, point_policy="follow_mouse")


def _legend(items: list[Any]) -> Any:
    return models.Legend(
        items=items,
        orientation="horizontal",
        location="top_right",
        label_height=14,
        glyph_height=14,
        margin=0,
        border_line_color=None,
        background_fill_alpha=0,
        stylesheets=[_WRAPPING_LEGEND],
    )


def _dress(ruler: Any, axis: Axis, ticks: int) -> None:
    ruler.update(axis_label_text_font_style="normal", major_tick_out=2, minor_tick_out=0)
    ruler.update(axis_label_standoff=2, major_label_standoff=3)
    if _fixed_ticks(axis):
        ruler.ticker = models.FixedTicker()
    else:
        ruler.ticker.update(desired_num_ticks=ticks, num_minor_ticks=0)
        if axis.kind == "whole":
            ruler.ticker.min_interval = 1
    if axis.names:
        ruler.major_label_text_font_size = "12px"
    else:
        ruler.major_label_policy = models.NoOverlap(min_distance=6)
    if axis.kind != "date":
        ruler.formatter = _formatter(axis)


def _fixed_ticks(axis: Axis) -> list[float]:
    """Bokeh's own are even in the amount where a log axis is short, and crowd at one end."""
    if axis.names or axis.only is not None or not axis.log:
        return [at for at, _ in axis.names] or ([] if axis.only is None else [axis.only])
    low, high = sorted((axis.low, axis.high))
    decades = math.log10(high / low)
    steps = (1,) if decades > 3 else (1, 3) if decades > 1.5 else (1, 2, 5)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = [s * 10.0**p for p in powers if p % math.ceil(decades / 6 or 1) == 0 for s in steps]
    inside = [tick for tick in ticks if low <= tick <= high]
    return inside if len(inside) > 1 else [float(f"{axis.at(s):.2g}") for s in (0.1, 0.5, 0.9)]


def _formatter(axis: Axis) -> Any:
    code = _PERCENT_TICKS if axis.percent else _NUMBER_TICKS
    return models.CustomJSTickFormatter(code="return `${tick}`" if axis.kind == "whole" else code)


def _plain(text: str) -> str:
    """Bokeh would read words between these signs as TeX."""
    return text.replace("$$", "$\u200b$").replace("\\", "\\\u200b")
