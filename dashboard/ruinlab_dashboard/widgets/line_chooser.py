"""Chooses the line of business that a page works on. A one-line study never sees it."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab_dashboard import drafts
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import column, select


class LineChooser(Viewer):
    def __init__(self, session: Session, page: str, **layout: Any) -> None:
        super().__init__()
        self._session = session
        self._view = column(visible=False, **layout)
        session.follow(page, ["draft", "line"], self._refresh)

    def _refresh(self) -> None:
        names, chosen = drafts.line_names(self._session.draft), self._session.line_name
        if names and not self._view.objects:
            self._view.append(select("Line of business", names, value=chosen))
            self._view[0].param.watch(self._chosen, "value")
        if names:
            self._view[0].param.update(options=names, value=chosen)
        self._view.visible = bool(names)

    def _chosen(self, event: Any) -> None:
        if event.new != self._session.line_name:
            self._session.line = event.new

    def __panel__(self) -> pn.Column:
        return self._view
