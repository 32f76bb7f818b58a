"""Run, More paths and Cancel: starts a job, and hands its surfaces to the session as they come."""

from collections.abc import Callable

import panel as pn
from panel.viewable import Viewer

from ruinlab.cluster.estimate import JobSize
from ruinlab.cluster.job import Job, JobState
from ruinlab.errors import RuinlabError
from ruinlab.formatting import duration, number, percent
from ruinlab_dashboard import drafts, services
from ruinlab_dashboard.session import OpenRun, Session
from ruinlab_dashboard.widgets.entries import read_entry
from ruinlab_dashboard.widgets.layout import button, column, row, text_input
from ruinlab_dashboard.widgets.text import Notice
from ruinlab_dashboard.widgets.work import Progress, Work

_POLL_SECONDS = 0.05
Plan = tuple[JobSize, Callable[[], Job]]


class RunControls(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._submitted: drafts.Draft | None = None
        self._waiting: Callable[[], Job] | None = None
        self._stop_watching: Callable[[], object] = lambda: None
        self._version = -1
        self.work, self.progress = Work(session), Progress(self.cancel)
        self.notice = Notice()
        self.half_width = text_input("Interval wanted, ±", description="Such as 0.02%")
        self._extending = row(
            self.half_width, button("Extend", self.extend, align="end"), visible=False
        )
        self._question = row(
            button("Start", self.start, primary=True), button("Not now", self._reset), visible=False
        )
        self._more = button("More paths", self.offer_more_paths, disabled=not session.run)
        self._buttons = row(
            button("Run", self.run, primary=True, sizing_mode="stretch_width"), self._more
        )
        session.param.watch(lambda _: self.run(), "run_asked")
        session.param.watch(lambda _: self._watch_job(), "job")
        session.param.watch(lambda event: self._more.param.update(disabled=not event.new), "run")
        session.param.watch(self._edited, "draft")
        self._watch_job()

    def run(self) -> None:
        draft, visitor = self._session.draft, self._session.visitor
        origin = self._session.run.id if self._session.run else ""

        def plan() -> Plan:
            resolved = drafts.resolved(draft)
            jobs = services.jobs()
            return jobs.estimate(resolved), lambda: jobs.submit(resolved, visitor, origin=origin)

        self._submitted = draft
        self._prepare("Checking the study", plan)

    def offer_more_paths(self) -> None:
        if run := self._session.run:
            self._reset()
            width = run.dataset["position_psi_high"] - run.dataset["position_psi_low"]
            halved = percent(float(width.isel(time=-1).max()) / 4, 1)
            self.half_width.value = halved
            self._extending.visible = True

    def extend(self) -> None:
        run_id, visitor, typed = self._session.run.id, self._session.visitor, self.half_width.value

        def plan() -> Plan:
            jobs, half_width = services.jobs(), _half_width(typed)
            estimate = jobs.estimate_extension(run_id, half_width)
            return estimate, lambda: jobs.extend(run_id, half_width, visitor)

        self._submitted = None
        self._prepare("Counting the paths needed", plan)

    def start(self) -> None:
        submit = self._waiting
        self._reset()
        if submit:
            with self._session.reporting(self.notice.show):
                self.cancel()
                self._session.job = submit()

    def cancel(self) -> None:
        if job := self._session.job:
            self._session.job = None
            if job.may_be_cancelled_by(self._session.visitor):
                job.cancel()
                self.notice.show("Cancelled. Nothing was stored.", "stale")
            else:
                self.notice.show(f"That run is by {job.visitor.name}, and goes on.", "stale")

    def _prepare(self, caption: str, plan: Callable[[], Plan]) -> None:
        self.notice.clear()
        self._question.visible = False
        self.work.start(caption, plan, self._planned)

    def _planned(self, plan: Plan) -> None:
        self.work.clear()  # or its bar would stand over the job's, with a Cancel of its own
        estimate, self._waiting = plan
        if not estimate.long:
            self.start()
            return
        self._extending.visible, self._question.visible = False, True
        self.notice.show(
            f"This will take about {duration(estimate.seconds)}, for "
            f"{number(estimate.claims / 1e6, 2)} million claims.",
            "warning",
        )

    def _edited(self, _: object) -> None:
        """Neither a refusal nor an estimate holds for another study."""
        self.work.notice.clear()
        if self._waiting:
            self._reset()

    def _reset(self) -> None:
        self._waiting = None
        self._extending.visible = self._question.visible = False
        self.notice.clear()

    def _watch_job(self) -> None:
        self._stop_watching()
        self._version = -1
        self._buttons.visible = self._session.job is None
        if self._session.job is None:
            self.progress.hide()
            self._session.preview = None
        else:
            self.notice.clear()
            self.progress.show("Starting", 0)
            self._stop_watching = self._session.every(_POLL_SECONDS, self.poll)

    def poll(self) -> None:
        job = self._session.job
        state = job.state
        if state.finished:
            self._stop_watching()
            self._finished(state)
            return
        self.progress.show(_caption(state), state.fraction)
        # A sweep has a surface only once each of its scenarios has a path.
        if state.version != self._version and state.dataset and state.dataset.attrs["paths"]:
            self._version = state.version
            self._session.preview = OpenRun("", state.dataset, job.resolved, self._submitted or {})

    def _finished(self, state: JobState) -> None:
        if state.run is not None:
            run_id = state.run.id
            self.progress.hide()
            self.work.start(
                "Opening the run",
                lambda: OpenRun.load(run_id),
                lambda run: self._open(run, state.reused),
                lambda: self._session.param.update(job=None),
            )
            return
        self._session.job = None
        if state.phase == "cancelled":
            self.notice.show("Cancelled. Nothing was stored.", "stale")
            return
        self.notice.show(state.error, "failed")
        if not services.cluster().status().workers:
            self._stop_watching = self._session.every(1, self._await_cluster)

    def _await_cluster(self) -> None:
        if services.cluster().status().workers:
            self._stop_watching()
            self.notice.show("The cluster is back. Press Run to go on.", "done")

    def _open(self, run: OpenRun, reused: bool) -> None:
        session, last = self._session, self._session.run
        changes: dict[str, object] = {"run": run, "job": None, "preview": None}
        # What was typed while the job ran is not thrown away.
        if session.draft in ({}, self._submitted, last and last.draft):
            changes["draft"] = run.draft
        if last and last.resolved.grid != run.resolved.grid:
            changes |= {"selection": None, "horizon": None}
        session.param.update(changes)
        if reused:
            self.notice.show("The store already had this very run, so here it is.", "done")

    def __panel__(self) -> pn.Column:
        messages = (self.work, self.notice, self._extending, self._question)
        return column(*messages, self.progress, self._buttons)


def _caption(state: JobState) -> str:
    if state.phase == "starting":
        return "Starting" if services.cluster().status().workers else "Waiting for the workers"
    left = "" if state.seconds_left is None else f", about {duration(state.seconds_left)} left"
    return f"Simulating: {state.fraction:.0%}{left}"


def _half_width(text: str) -> float:
    value = read_entry(text.lstrip("± "))
    if not isinstance(value, float) or not 0 < value < 0.5:
        raise RuinlabError("Give the interval as a small probability, such as 0.02% or 0.0002.")
    return value
