"""How a page is put together: a side of inputs, and cards of results."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab_dashboard.widgets.text import Heading

GAP = "8px"
SIDE_WIDTH = 320
INPUTS = "inputs"
_CARD = {
    "background": "var(--mui-palette-background-paper)",
    "border": "1px solid var(--mui-palette-divider)",
    "border-radius": "8px",
    "padding": "8px 12px",
}
_SCROLLING = {"overflow": "hidden auto", "min-height": "0", "scrollbar-width": "thin"}
# The sign of a description shows only under the pointer. Its words are read out with the focus.
_DESCRIBED = """
:host(:not(:hover)) :is(label, legend) svg:has(+ span[aria-label]),
:host(:not(:hover, :focus-within)) :is(label, legend) span[aria-label]:empty { display: none; }
"""
# A label stays above its field, to leave room for the default in grey.
_FIELD = """
label { transform: translate(14px, -9px) scale(0.8) !important; max-width: 116% !important;
  pointer-events: auto !important; }
legend { max-width: 100% !important; font-size: 0.8em !important; }
input, [role=combobox] { padding-block: 6.5px !important; }
label[data-shrink] + div.MuiInputBase-root input.MuiInputBase-input::placeholder
  { opacity: 0.5 !important; }
"""
# Panel ends each column with an unseen button, which would get a gap of its own.
_NO_SCROLL_BUTTON = ".scroll-button { display: none; }"
COMPACT_TABS = {"minHeight": 34, "& .MuiTab-root": {"minHeight": 34, "minWidth": 0, "py": 0}}


def column(*items: Any, **layout: Any) -> pn.Column:
    """Items one above another, with the common gap."""
    sheets = [_NO_SCROLL_BUTTON, *layout.pop("stylesheets", ())]
    return pn.Column(*items, stylesheets=sheets, **_spaced(layout))


def row(*items: Any, **layout: Any) -> pn.Row:
    """Items side by side; those that stretch share the width equally."""
    return pn.Row(*items, **_spaced(layout))


def card(title: str, *items: Any, **layout: Any) -> pn.Column:
    """A framed group, under a title unless that is empty."""
    styles = {**_CARD, **layout.pop("styles", {})}
    return column(*([Heading(title)] if title else []), *items, styles=styles, **layout)


def scrolling(*items: Any, **layout: Any) -> pn.Column:
    """A column that fills its place and scrolls within it."""
    styles = {**_SCROLLING, **layout.pop("styles", {})}
    keep_heights = ":host > * { flex-shrink: 0 !important; max-height: none !important; }"
    return column(
        *items, sizing_mode="stretch_both", styles=styles, stylesheets=[keep_heights], **layout
    )


def workspace(side: list[Any], main: list[Any], actions: list[Any] | None = None) -> pn.Row:
    """A whole page: inputs on the left, above `actions` that stay in view; results on the right."""
    parts = [inputs(side, actions), scrolling(*main)] if side else [scrolling(*main)]
    return row(*parts, sizing_mode="stretch_both", styles={"min-height": "0"})


def inputs(side: list[Any], actions: list[Any] | None = None) -> pn.Column:
    return card(
        "",
        scrolling(*side, styles={"padding": "8px 12px"}, css_classes=[INPUTS]),
        *([column(*actions, styles={"padding": "0 12px 10px"})] if actions else []),
        width=SIDE_WIDTH,
        sizing_mode="stretch_height",
        styles={"padding": "0", "flex": "none", "min-height": "0"},
    )


def button(label: str, action: Callable[[], object], primary: bool = False, **more: Any) -> Any:
    """A button that calls `action()`. A page has one primary button."""
    options = {"variant": "contained" if primary else "outlined", "margin": 0, **more}
    return pmui.Button(label=label, on_click=lambda _: action(), **options)


def select(label: str, options: Any, **more: Any) -> pmui.Select:
    """A drop-down list of the same size as a form's fields."""
    layout = {} if "width" in more else {"sizing_mode": "stretch_width"}
    settings = {"size": "small", "margin": (6, 0, 0, 0), **layout, **more}
    return pmui.Select(label=label, options=options, stylesheets=[_FIELD, _DESCRIBED], **settings)


def text_input(label: str, **more: Any) -> pmui.TextInput:
    """A line of text of the same size as a form's fields."""
    layout = {} if "width" in more else {"sizing_mode": "stretch_width"}
    settings = {"size": "small", "margin": (6, 0, 0, 0), **layout, **more}
    return pmui.TextInput(label=label, stylesheets=[_FIELD, _DESCRIBED], **settings)


def checkbox(label: str, **more: Any) -> pmui.Checkbox:
    return pmui.Checkbox(label=label, size="small", margin=0, stylesheets=[_DESCRIBED], **more)


class Views(Viewer):
    """Tabs whose contents are built when first chosen, and drawn only while chosen."""

    def __init__(self, builders: Mapping[str, Callable[[], Any]], **layout: Any) -> None:
        super().__init__()
        self._builders = dict(builders)
        self._built: dict[str, Any] = {}
        self.menu = pmui.TabMenu(items=list(builders), active=0, margin=0, sx=COMPACT_TABS)
        self.body = column(**layout)
        self.menu.param.watch(lambda _: self._draw(), "active")
        self._draw()

    @property
    def current(self) -> str:
        return list(self._builders)[self.menu.active]

    def choose(self, name: str) -> None:
        self.menu.active = list(self._builders).index(name)

    def _draw(self) -> None:
        if self.current not in self._built:
            self._built[self.current] = pn.panel(self._builders[self.current]())
        self.body.objects = [self._built[self.current]]

    def __panel__(self) -> pn.Column:
        return column(self.menu, self.body, sizing_mode=self.body.sizing_mode)


def _spaced(layout: dict[str, Any]) -> dict[str, Any]:
    styles = {"gap": GAP, "min-width": "0", **layout.get("styles", {})}
    sizing = {} if "width" in layout else {"sizing_mode": "stretch_width"}
    if not {"sizing_mode", "height", "max_height"} & set(layout):
        # Bokeh holds it to the window's height, and what follows would be drawn over the rest.
        styles.setdefault("max-height", "none")
    return {"margin": 0, **sizing, **layout, "styles": styles}
