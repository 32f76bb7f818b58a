"""What has happened in the store: who did what, and the deleted runs that can be brought back."""

import panel as pn
from panel.viewable import Viewer

from ruinlab.store import Run
from ruinlab.store.audit import Event
from ruinlab.store.history import audit_table, deleted_table
from ruinlab.store.store import DAYS_TO_UNDELETE
from ruinlab_dashboard import services
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import button, card, row, text_input
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text

_MOST_SHOWN = 200


class RecordView(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.search = text_input("Search the record", width=280, placeholder="user, action or run")
        self.table, self._count = Table(), Text(look="muted", align="center")
        self._events: list[Event] = []
        self.search.param.watch(lambda _: self._draw(), "value_input")
        self.refresh()

    def refresh(self) -> None:
        self._events = services.store().audit.events()[::-1]
        self._draw()

    def _draw(self) -> None:
        words = self.search.value_input.casefold().split()
        found = [
            event
            for event in self._events
            if all(word in f"{event.user} {event.action} {event.run}".casefold() for word in words)
        ]
        self.table.render(audit_table(found[:_MOST_SHOWN]))
        more = f"The newest {_MOST_SHOWN} of {len(found):,}. Search to find older ones."
        self._count.show(more if len(found) > _MOST_SHOWN else "" if found else "Nothing found.")

    def __panel__(self) -> pn.Column:
        heading = Heading("Record", "newest first", sizing_mode=None, align="center")
        return card("", row(heading, self.search, self._count, styles={"gap": "16px"}), self.table)


class DeletedView(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._runs: list[Run] = []
        self._chosen = ""
        self.table, self.notice = Table(on_select=self._choose), Notice()
        self._empty = Notice()
        self._undelete = button("Bring back", self.undelete, primary=True, size="small")
        self.refresh()

    def refresh(self) -> None:
        store = services.store()
        self._runs = store.deleted()
        ids = [run.id for run in self._runs]
        self._chosen = self._chosen if self._chosen in ids else next(iter(ids), "")
        table = deleted_table(self._runs, store.audit.events() if ids else ())
        self.table.render(table, ids.index(self._chosen) if ids else -1)
        self._undelete.visible = bool(ids)
        self._empty.show("" if ids else "There is no deleted run to bring back.", "empty")

    def undelete(self) -> None:
        with self._session.reporting(self.notice.show):
            run = services.store().undelete(self._chosen, self._session.visitor.user())
            self.notice.show(f"Run {run.id} of {run.name} is back.", "done")
            self.refresh()

    def _choose(self, place: int) -> None:
        self._chosen = self._runs[place].id
        self.notice.clear()

    def __panel__(self) -> pn.Column:
        kept = f"kept with their notes for {DAYS_TO_UNDELETE} days"
        heading = row(Heading("Deleted runs", kept, align="center"), self._undelete)
        return card("", heading, self.notice, self._empty, self.table)
