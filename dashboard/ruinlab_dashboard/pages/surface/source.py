"""Chooses what the page shows: a job's paths so far, the open run, or the draft's exact surface."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from ruinlab.analysis.ruin import exact_surface, warnings_of
from ruinlab.errors import NoSolverError
from ruinlab.model.warning import ModelWarning
from ruinlab.study import ResolvedStudy
from ruinlab_dashboard import drafts
from ruinlab_dashboard.session import OpenRun, Session
from ruinlab_dashboard.widgets.text import State
from ruinlab_dashboard.widgets.work import Work

Kind = Literal["run", "running", "coarse", "exact", "outdated"]

# Full accuracy can take seconds, and cannot be stopped, so it waits for the typing to end.
_SECONDS_BEFORE_REFINING = 1.5
_OF_A_COMPANY = "A company of several lines has no exact surface."


class Shown(NamedTuple):
    """What is "outdated" is a stored run of a study that has been edited since."""

    kind: Kind
    run: OpenRun


class _Drafted(NamedTuple):
    resolved: ResolvedStudy
    exact: OpenRun | None
    why_not: str = ""


class Source:
    """Calls `changed()` when it has something else to show."""

    def __init__(self, session: Session, changed: Callable[[], object]) -> None:
        self._session, self._changed = session, changed
        # Its bar stands by Run, where a Cancel would be taken for the simulation's.
        self.work = Work(session, "draft", stoppable=False)
        self._refining = Work(session, self.work)
        self._worked_on: drafts.Draft | None = None
        self.work.notice.pane.param.watch(lambda _: self.work.notice.text and changed(), "object")
        session.param.watch(lambda _: self._refine_soon(), "job")

    @property
    def shown(self) -> Shown | None:
        session, drafted = self._session, self.work.result
        if session.preview:
            return Shown("running", session.preview)
        if not self._edited:
            return Shown("run", session.run)
        if fine := self._refining.result:
            return Shown("exact", fine)
        if drafted and drafted.exact:
            return Shown("coarse", drafted.exact)
        return Shown("outdated", session.run) if session.run else None

    @property
    def redrawing(self) -> bool:
        return self._edited and self.work.busy and not self._session.preview

    @property
    def resolved(self) -> ResolvedStudy | None:
        """The study that the figures should be of, even where there is no surface of it."""
        if (shown := self.shown) and shown.kind != "outdated":
            return shown.run.resolved
        return self.work.result and self.work.result.resolved

    @property
    def warnings(self) -> tuple[ModelWarning, ...]:
        if (shown := self.shown) and shown.kind != "outdated":
            return warnings_of(shown.run.dataset)
        return self.resolved.warnings if self.resolved else ()

    @property
    def notice(self) -> tuple[str, State]:
        """Why the study as typed has no surface."""
        session, shown = self._session, self.shown
        if session.preview and session.preview.draft not in ({}, session.draft):
            return "This simulation is of the study before your changes.", "stale"
        if shown and shown.kind != "outdated":
            return "", "info"
        before = f"The plots are of run {shown.run.id}, before your changes. " if shown else ""
        if self.work.notice.text:
            return f"{before}\n{self.work.notice.text}".strip(), "failed"
        if session.job:
            return f"{before}Simulating: the surface appears with the first paths.", "running"
        if self.work.result:
            return f"{before}Press Run to simulate. {self.work.result.why_not}", "stale"
        return "", "info"

    @property
    def _edited(self) -> bool:
        return not self._session.run or self._session.run.draft != self._session.draft

    def follow(self) -> None:
        """Starts on the draft, unless the open run is of it."""
        draft = self._session.draft
        if not self._edited:
            self._worked_on = None
            self.work.clear()
        elif draft != self._worked_on or not (self.work.busy or self.work.current):
            self._worked_on = draft
            self.work.start("Solving the study", lambda: _draft(draft), self._drafted)

    def _drafted(self, _: _Drafted) -> None:
        self._changed()
        self._refine_soon()

    def _refine_soon(self) -> None:
        drafted = self.work.result
        self._session.later(lambda: self._refine(drafted), _SECONDS_BEFORE_REFINING)

    def _refine(self, drafted: _Drafted | None) -> None:
        """A simulation comes first; one that is cancelled leaves the surface to be refined."""
        begun = self._refining.busy or self._refining.result
        wanted = drafted is self.work.result and self._edited and not (self._session.job or begun)
        if wanted and drafted and drafted.exact:
            resolved = drafted.resolved
            self._refining.start("", lambda: _exact(resolved), lambda _: self._changed())


def _draft(draft: drafts.Draft) -> _Drafted:
    resolved = drafts.resolved(draft)
    resolved.warnings  # noqa: B018 (they may take a fit, so not on the event loop)
    try:
        return _Drafted(resolved, _exact(resolved, coarse=True))
    except NoSolverError as refusal:
        several = len(resolved.line_names) > 1
        return _Drafted(resolved, None, _OF_A_COMPANY if several else str(refusal))


def _exact(resolved: ResolvedStudy, coarse: bool = False) -> OpenRun:
    return OpenRun("", exact_surface(resolved, coarse), resolved, {})
