"""Renders what the engine has worded: a result's blocks, and its warnings."""

from collections.abc import Iterable
from functools import partial
from itertools import groupby
from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.exhibits import blocks
from ruinlab.model.warning import ModelWarning
from ruinlab_dashboard.messages import without_keys
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import button, card, column, row
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Notice, Text, Tiles


class Blocks(Viewer):
    """Tiles that follow each other share a row. A table has a card, and its figures as CSV."""

    def __init__(self, shown: Iterable[blocks.Block] = (), **layout: Any) -> None:
        super().__init__()
        self._view = column(**layout)
        self.show(shown)

    def show(self, shown: Iterable[blocks.Block]) -> None:
        self.blocks = tuple(shown)
        views: list[Any] = []
        for is_tile, alike in groupby(self.blocks, lambda block: isinstance(block, blocks.Tile)):
            group: list[Any] = list(alike)
            views += [Tiles(group)] if is_tile else map(_rendered, group)
        self._view.param.update(objects=list(map(pn.panel, views)), visible=bool(views))

    def __panel__(self) -> pn.Column:
        return self._view


def _rendered(block: blocks.Paragraph | blocks.Table) -> Any:
    if isinstance(block, blocks.Paragraph):
        return Text(
            block.text if block.look == "code" else without_keys(block.text),
            "muted" if block.look == "small" else block.look,
        )
    table = Table(f"{block.name}.csv")
    table.render(block)
    return card(block.caption, table)


class Warnings(Viewer):
    """Each warning, with a button that makes its changes in the draft. No room for none."""

    def __init__(self, session: Session, **layout: Any) -> None:
        super().__init__()
        self._session = session
        self.warnings: tuple[ModelWarning, ...] = ()
        self._view = column(visible=False, css_classes=["warnings"], **layout)

    def show(self, warnings: Iterable[ModelWarning]) -> None:
        if (new := tuple(warnings)) != self.warnings:
            self.warnings = new
            self._view.param.update(objects=list(map(self._row, new)), visible=bool(new))

    def mend(self, warning: ModelWarning) -> None:
        with self._session.reporting():
            self._session.change_draft(warning.changes)

    def _row(self, warning: ModelWarning) -> pn.Row:
        view = row(Notice(without_keys(warning.text, self._session.draft), "warning"))
        if warning.changes:
            look: dict[str, Any] = {"size": "small", "align": "center", "styles": {"flex": "none"}}
            view.append(button(warning.action or "Mend it", partial(self.mend, warning), **look))
        return view

    def __panel__(self) -> pn.Column:
        return self._view
