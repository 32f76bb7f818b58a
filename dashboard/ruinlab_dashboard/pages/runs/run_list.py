"""The stored runs, a page at a time, and what can be done with the chosen one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.cluster.estimate import JobSize
from ruinlab.formatting import counted, duration
from ruinlab.store import Run
from ruinlab.store.history import runs_table
from ruinlab.store.store import DAYS_TO_UNDELETE
from ruinlab_dashboard import services
from ruinlab_dashboard.messages import without_keys
from ruinlab_dashboard.pages import FIRST_PAGE
from ruinlab_dashboard.run_downloads import AGAINST
from ruinlab_dashboard.session import OpenRun, Session
from ruinlab_dashboard.widgets.layout import button, card, row, text_input
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text
from ruinlab_dashboard.widgets.work import Work

ROWS_A_PAGE = 10
_SMALL: dict[str, Any] = {"size": "small", "align": "center"}


class RunList(Viewer):
    """Calls `on_choice(run)` whenever it has drawn the list with that run chosen."""

    def __init__(self, session: Session, on_choice: Callable[[Run], object]) -> None:
        super().__init__()
        self._session, self._on_choice = session, on_choice
        self._found: list[Run] = []
        self._first = 0
        self._confirmed: Callable[[], object] = lambda: None
        self.chosen: Run | None = None
        self.search = text_input("Search", width=280, placeholder="study, author, id, file or note")
        self.table = Table(on_select=lambda place: self.choose(self._found[self._first + place]))
        self.work, self.notice, self._question = Work(session), Notice(), Notice()
        self.warnings = Notice()
        self._count = Text(look="muted", align="center")
        self._pin = button("Pin", self.toggle_pin, **_SMALL)
        self._delete = button("Delete", self.delete, **_SMALL)
        self._yes = button("Yes", self.confirm, primary=True, **_SMALL)
        no = button("No", self._withdraw, **_SMALL)
        self._asking = row(self._question, self._yes, no, visible=False)
        self._newer = button("Newer", partial(self.turn, -1), variant="text", **_SMALL)
        self._older = button("Older", partial(self.turn, 1), variant="text", **_SMALL)
        self._actions = row(
            button("Open", self.open, primary=True, **_SMALL),
            button("Compare", partial(self.open, "compare"), **_SMALL),
            button("Stress", partial(self.open, "stress"), **_SMALL),
            button("Repeat", self.repeat, **_SMALL),
            self._pin,
            self._delete,
            sizing_mode=None,
            align="center",
        )
        self.search.param.watch(lambda _: self._searched(), "value_input")

    def refresh(self) -> None:
        """Keeps the chosen run while it is found; else takes the open one, or the newest."""
        self._found = services.store().runs(self.search.value_input)
        wanted = self.chosen or self._session.run
        by_id = {run.id: run for run in self._found}
        chosen = by_id.get(wanted.id) if wanted else None
        if chosen is None:
            self._withdraw()
        self.chosen = chosen or next(iter(self._found), None)
        self._draw()

    def choose(self, run: Run) -> None:
        if run not in self._found:
            self.search.value = ""
        self.chosen = run
        if run in self._found:
            self._first = self._found.index(run) // ROWS_A_PAGE * ROWS_A_PAGE
        self._withdraw()
        self._draw()

    def turn(self, pages: int) -> None:
        self._first += pages * ROWS_A_PAGE
        self._draw()

    def open(self, view: str = "") -> None:
        """On the Surface page, or in that view of this one."""
        session, run_id = self._session, self._chosen_id

        def show(_: OpenRun) -> None:
            address = {k: v for k, v in session.address.items() if k not in (AGAINST, "view")}
            place = {"address": {**address, "view": view}} if view else {"page": FIRST_PAGE}
            session.open_run(run_id, **{"address": address, **place})

        self.work.start("Opening the run", lambda: OpenRun.load(run_id), show)

    def repeat(self) -> None:
        run_id, session, jobs = self._chosen_id, self._session, services.jobs()

        def plan() -> tuple[OpenRun, JobSize]:
            run = OpenRun.load(run_id)
            return run, jobs.estimate(run.resolved, fresh=True)

        def submit(run: OpenRun) -> None:
            job = jobs.submit(run.resolved, session.visitor, fresh=True, origin=run_id)
            session.open_run(run_id, page=FIRST_PAGE, job=job)

        def planned(found: tuple[OpenRun, JobSize]) -> None:
            run, estimate = found
            if estimate.long:
                question = f"Repeating run {run_id} will take about {duration(estimate.seconds)}."
                self._ask(question, "Start", partial(submit, run))
            else:
                submit(run)

        self.work.start("Reading the run's study", plan, planned)

    def toggle_pin(self) -> None:
        assert self.chosen is not None
        with self._session.reporting(self.notice.show):
            services.store().pin(
                self.chosen.id, not self.chosen.pinned, self._session.visitor.user()
            )
            self._withdraw()
            self.refresh()

    def delete(self) -> None:
        assert self.chosen is not None
        run = self.chosen
        notes = f" and its {counted(run.notes, 'note')}" * bool(run.notes)
        question = (
            f"Delete run {run.id} of {run.name}{notes}? "
            f"It can be brought back for {DAYS_TO_UNDELETE} days, under Deleted."
        )
        with self._session.reporting(self.notice.show):
            self._session.visitor.user().check_may("delete", vars(run))
            self._ask(question, "Yes, delete", partial(self._remove, run.id))

    def confirm(self) -> None:
        action = self._confirmed
        self._withdraw()
        with self._session.reporting(self.notice.show):
            action()

    @property
    def _chosen_id(self) -> str:
        assert self.chosen is not None
        return self.chosen.id

    def _remove(self, run_id: str) -> None:
        services.store().delete(run_id, self._session.visitor.user())
        if self._session.run and self._session.run.id == run_id:
            self._session.run = None
        if self._session.address.get(AGAINST) == run_id:
            self._session.remember(AGAINST, None)
        self.refresh()

    def _ask(self, question: str, yes: str, action: Callable[[], object]) -> None:
        self._question.show(question, "warning")
        self._confirmed, self._yes.label, self._asking.visible = action, yes, True

    def _withdraw(self) -> None:
        self._confirmed, self._asking.visible = lambda: None, False
        self.notice.clear()

    def _searched(self) -> None:
        self._first = 0
        with self._session.reporting(self.notice.show):
            self.refresh()

    def _draw(self) -> None:
        found, chosen = self._found, self.chosen
        self._first = max(0, min(self._first, (len(found) - 1) // ROWS_A_PAGE * ROWS_A_PAGE))
        shown = found[self._first : self._first + ROWS_A_PAGE]
        self.table.render(
            runs_table(services.store(), shown), shown.index(chosen) if chosen in shown else -1
        )
        place = f"{self._first + 1:,}–{self._first + len(shown):,} of {len(found):,}"
        self._count.show(f"{place}. Chosen: {chosen.id}" if chosen else "No run matches.")
        self._newer.disabled = self._first == 0
        self._older.disabled = self._first + ROWS_A_PAGE >= len(found)
        self._actions.visible = chosen is not None
        warned = chosen.warnings if chosen else ()
        self.warnings.show([without_keys(one.text) for one in warned], "warning")
        if chosen:
            self._pin.label = "Unpin" if chosen.pinned else "Pin"
            self._delete.disabled = chosen.pinned
            self._on_choice(chosen)

    def __panel__(self) -> pn.Column:
        heading = Heading("Runs", sizing_mode=None, align="center")
        return card(
            "",
            row(heading, self.search, pn.HSpacer(), self._actions, styles={"gap": "16px"}),
            *(self._asking, self.work, self.notice, self.table),
            row(self._count, self._newer, self._older),
            self.warnings,
            css_classes=["run-list"],
        )
