"""Words on the page. Whatever these are given stays text: none of it is read as markup."""

import re
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any, Literal

import panel as pn
from panel.viewable import Viewer

from ruinlab.exhibits.blocks import Tile as Tile

State = Literal["info", "empty", "running", "stale", "warning", "failed", "done"]

_STYLE = Path(__file__).with_name("text.css").read_text(encoding="utf-8")
_SIGNS = {
    "info": "i",
    "empty": "○",
    "running": "…",
    "stale": "↻",
    "warning": "!",
    "failed": "✕",
    "done": "✓",
}


class _Words(Viewer):
    def __init__(self, **layout: Any) -> None:
        super().__init__()
        layout = {"sizing_mode": "stretch_width", "margin": 0, **layout}
        self.pane = pn.pane.HTML("", stylesheets=[_STYLE], disable_math=True, **layout)

    def __panel__(self) -> pn.pane.HTML:
        return self.pane


class Text(_Words):
    """A paragraph; line breaks are kept. `text` holds what it says."""

    def __init__(
        self, text: str = "", look: Literal["plain", "muted", "code"] = "plain", **layout: Any
    ) -> None:
        super().__init__(**layout)
        self._look = look
        self.show(text)

    def show(self, text: str) -> None:
        self.text = text
        self.pane.object = f'<p class="{self._look}">{escape(text)}</p>'


class Heading(_Words):
    """A title, with a quieter remark after it."""

    def __init__(self, title: str = "", remark: str = "", **layout: Any) -> None:
        super().__init__(**layout)
        self.show(title, remark)

    def show(self, title: str, remark: str = "") -> None:
        self.text = f"{title} {remark}".strip()
        after = f' <span class="muted">{escape(remark)}</span>' if remark else ""
        self.pane.object = f'<h2 class="heading">{escape(title)}{after}</h2>'


class Notice(_Words):
    """Says what state something is in and what to do about it. Takes no room while silent."""

    def __init__(self, text: str = "", state: State = "info", **layout: Any) -> None:
        super().__init__(**layout)
        self.show(text, state)

    def show(self, text: str | Iterable[str], state: State = "info") -> None:
        """One sentence, or several that each get a line."""
        self.text = text if isinstance(text, str) else "\n".join(text)
        self.state = state
        role = "alert" if state == "failed" else "status"
        self.pane.param.update(
            visible=bool(self.text),
            object=f'<div class="notice {state}" role="{role}">'
            f'<b aria-hidden="true">{_SIGNS[state]}</b><p>{escape(self.text)}</p></div>',
        )

    def clear(self) -> None:
        self.show("")


class Bar(_Words):
    """Words over a bar of progress, which is dashed where the fraction is not known."""

    text = ""

    def show(self, text: str, fraction: float | None = None) -> None:
        self.text = text
        done = "" if fraction is None else f' value="{fraction:.2f}"'
        self.pane.object = f'<label class="muted">{escape(text)}<progress{done}></progress></label>'


class Tiles(_Words):
    """The row of answers that heads a page. A closing "(low–high)" in a value is set smaller."""

    def __init__(self, tiles: Iterable[Tile] = (), **layout: Any) -> None:
        super().__init__(**layout)
        self.show(tiles)

    def show(self, tiles: Iterable[Tile]) -> None:
        self.tiles = tuple(tiles)
        self.pane.param.update(
            visible=bool(self.tiles),
            object=f'<div class="tiles">{"".join(map(_tile_html, self.tiles))}</div>',
        )


def _tile_html(tile: Tile) -> str:
    value = re.sub(r"\([^()]*\)$", r"<span>\g<0></span>", escape(tile.value))
    return (
        f'<div class="tile {tile.tone}"><p class="muted label">{escape(tile.label)}</p>'
        f'<p class="value">{value}</p><p class="muted">{escape(tile.remark)}</p></div>'
    )
