"""The stored runs, a page at a time, and what can be done with the chosen one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.ruin import Verdict
from ruinlab.cluster.estimate import JobSize
from ruinlab.formatting import duration
from ruinlab.store import Run
from ruinlab.store.history import ruin_text, stamp
from ruinlab_dashboard import services
from ruinlab_dashboard.pages import FIRST_PAGE
from ruinlab_dashboard.run_downloads import AGAINST
from ruinlab_dashboard.session import OpenRun, Session
from ruinlab_dashboard.widgets.layout import button, card, row, text_input
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text
from ruinlab_dashboard.widgets.work import Work

VERDICTS = {
    Verdict.WITHIN: "✓ within",
    Verdict.BREACHED: "✕ breached",
    Verdict.TOO_CLOSE: "? too close to call",
}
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
            job = jobs.submit(run.resolved, session.visitor, fresh=True)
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
            services.store().pin(self.chosen.id, not self.chosen.pinned)
            self._withdraw()
            self.refresh()

    def delete(self) -> None:
        assert self.chosen is not None
        run = self.chosen
        notes = f" and its {_notes(run)}" * bool(run.notes)
        question = f"Delete run {run.id} of {run.name}{notes}? This cannot be undone."
        self._ask(question, "Delete for good", partial(self._remove, run.id))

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
        services.store().delete(run_id)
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
        frame = pd.DataFrame(_row(run) for run in shown)
        self.table.show(frame, selected=shown.index(chosen) if chosen in shown else -1)
        place = f"{self._first + 1:,}–{self._first + len(shown):,} of {len(found):,}"
        self._count.show(f"{place}. Chosen: {chosen.id}" if chosen else "No run matches.")
        self._newer.disabled = self._first == 0
        self._older.disabled = self._first + ROWS_A_PAGE >= len(found)
        self._actions.visible = chosen is not None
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
            css_classes=["run-list"],
        )


def _row(run: Run) -> dict[str, object]:
    marks = {
        "pinned": run.pinned,
        "scheduled": run.scheduled,
        f"worst of {run.scenarios} scenarios": run.scenarios > 1,
        _notes(run): run.notes,
        "✕ file missing": not run.path.exists(),
    }
    return {
        "Run": run.id,
        "Study": run.name,
        "Made": stamp(run.created),
        "By": run.author,
        "Verdict": VERDICTS[run.verdict],
        "Ruin": ruin_text(run),
        "Paths": run.paths,
        "Remarks": ", ".join(mark for mark, applies in marks.items() if applies),
    }


def _notes(run: Run) -> str:
    return f"{run.notes} note{'s' * (run.notes != 1)}"
