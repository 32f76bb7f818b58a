"""From sections of blocks to one HTML file, with Bokeh's own script inside it.

Panel's `save` is of no use here: once the Material widgets are imported, its files draw nothing
without a network.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import groupby
from typing import Any

from bokeh.embed import json_item
from bokeh.models import ColorBar
from bokeh.resources import Resources
from jinja2 import Environment, PackageLoader, StrictUndefined

from ruinlab.exhibits import blocks
from ruinlab.exhibits.files import in_labels
from ruinlab.store import Run
from ruinlab.store.history import stamp
from ruinlab_dashboard.plots import drawing
from ruinlab_dashboard.plots.chart import Chart

# In CSS pixels: the text block of A4 with margins of 17 mm. Nothing is laid out anew for print.
_PAGE_WIDTH, _PAGE_HEIGHT = 664, 955
_GUTTER = 16

_TEMPLATES = Environment(
    loader=PackageLoader("ruinlab_dashboard.report", "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
# Bokeh's JSON defines each model where it first names it, so the keys must keep their order.
_TEMPLATES.policies["json.dumps_kwargs"] = {"sort_keys": False, "separators": (",", ":")}


@dataclass(frozen=True)
class Quotation:
    text: str
    source: str


@dataclass(frozen=True, eq=False)
class Figure:
    """Two that are not `wide` stand side by side."""

    chart: Chart
    height: int = 230
    wide: bool = False


Block = blocks.Block | Quotation | Figure
"""A tile is set as a boxed finding. The template escapes all words."""


def small_print(*sentences: str) -> blocks.Paragraph:
    return blocks.Paragraph(" ".join(sentences), "small")


def typeset(run: Run, sections: Mapping[str, list[Block]]) -> str:
    """A section without blocks is left out."""
    figures = [b for section in sections.values() for b in section if isinstance(b, Figure)]
    return _TEMPLATES.get_template("report.html").render(
        run=run,
        made=stamp(run.created),
        written=stamp(datetime.now(UTC)),
        sections={title: _in_rows(section) for title, section in sections.items() if section},
        figures=figures,
        drawings=[_drawing(figure) for figure in figures],
        bokeh=Resources("inline", components=["bokeh"], log_level="warn").js_raw,
        width=_PAGE_WIDTH,
        height=_PAGE_HEIGHT,
        gutter=_GUTTER,
    )


def _in_rows(section: list[Block]) -> list[tuple[str, Any]]:
    """Each block with its kind, but figures as the rows that a page break may not split."""
    rows: list[tuple[str, Any]] = []
    section = [
        replace(b, text=in_labels(b.text))
        if isinstance(b, blocks.Paragraph) and b.look != "code"
        else b
        for b in section
    ]
    for kind, run in groupby(section, lambda b: (type(b).__name__, getattr(b, "wide", False))):
        alike = list(run)
        if kind[0] == Figure.__name__:
            size = 1 if kind[1] else 2
            rows += [(kind[0], alike[k : k + size]) for k in range(0, len(alike), size)]
        else:
            rows += [(kind[0], block) for block in alike]
    return rows


def _drawing(figure: Figure) -> Any:
    width = _PAGE_WIDTH if figure.wide else (_PAGE_WIDTH - _GUTTER) // 2
    drawn = drawing.figure(figure.chart, width=width, height=figure.height)
    # A canvas would print at the resolution of the screen.
    drawn.output_backend = "svg"
    for axis in drawn.axis:
        axis.update(axis_label_text_font_size="11px", major_label_text_font_size="10px")
    for legend in drawn.legend:
        legend.update(label_text_font_size="10px", click_policy="none")
    for bar in drawn.select(ColorBar):
        bar.major_label_text_font_size = "10px"
    return json_item(drawn)
