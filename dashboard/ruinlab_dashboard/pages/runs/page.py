"""Arranges the Runs page, and keeps it in step with the store and the address."""

import time
from collections.abc import Callable
from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab_dashboard import services
from ruinlab_dashboard.pages.runs.compare_view import CompareView
from ruinlab_dashboard.pages.runs.overview import Overview, breach_lines, failure_lines
from ruinlab_dashboard.pages.runs.record import DeletedView, RecordView
from ruinlab_dashboard.pages.runs.stress_view import StressView
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import Views, column, workspace
from ruinlab_dashboard.widgets.text import Notice

PAGE = "Runs"
_VIEW = "view"
_POLL_SECONDS = 1
_SECONDS_BETWEEN_AGES = 60


class RunsPage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._seen: tuple[float, ...] | None = None
        self.breaches = Notice(css_classes=["breach-banner"])
        self.failures = Notice(css_classes=["schedule-failures"])
        self.overview = Overview(session)
        self.built: dict[str, Any] = {}
        self.views = Views(
            {
                "Overview": lambda: column(self.failures, self.overview),
                "Compare": self._lazily("Compare", CompareView),
                "Stress": self._lazily("Stress", StressView),
                "Record": self._lazily("Record", RecordView),
                "Deleted": self._lazily("Deleted", DeletedView),
            }
        )
        self.views.menu.param.watch(lambda _: self._view_chosen(), "active")
        self.poll()
        session.follow(PAGE, ["run", "address", "swept"], self._refresh)
        session.every(_POLL_SECONDS, self.poll, page=PAGE)

    def poll(self) -> None:
        """Reads the catalogue again if any process has changed it, or the ages are out of date."""
        store = services.store()
        recorded = store.audit.size() if self.views.current == "Record" else 0
        now = store.revision(), recorded, time.monotonic() // _SECONDS_BETWEEN_AGES
        if now == self._seen:
            return
        self._seen = now
        runs, schedule = store.runs(), store.schedule.entries()
        with pn.io.hold():
            self.breaches.show(breach_lines(runs), "failed")
            self.failures.show(failure_lines(schedule, store.damaged()), "warning")
            self.overview.show(runs, schedule)
            if view := self.built.get(self.views.current):
                view.refresh()

    def _lazily(self, name: str, make: Callable[[Session], Any]) -> Callable[[], Any]:
        return lambda: self.built.setdefault(name, make(self._session))

    def _view_chosen(self) -> None:
        name = self.views.current
        self._session.remember(_VIEW, None if name == "Overview" else name.lower())

    def _refresh(self) -> None:
        name = self._session.address.get(_VIEW, "").capitalize()
        self.views.choose(name if name in self.views.menu.items else "Overview")
        if view := self.built.get(self.views.current):
            view.refresh()

    def __panel__(self) -> pn.Row:
        return workspace([], [self.breaches, self.views])
