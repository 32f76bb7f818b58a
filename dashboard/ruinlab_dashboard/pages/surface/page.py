"""Arranges the Surface page, and keeps the view that is open in step with the session."""

import json
from collections.abc import Callable
from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.ruin.checks import self_checks
from ruinlab.analysis.ruin.scenarios import swept_dimensions
from ruinlab.formatting import number
from ruinlab_dashboard import drafts, services
from ruinlab_dashboard.answers import answer_tiles, checks_tile
from ruinlab_dashboard.notes_panel import NotesPanel
from ruinlab_dashboard.pages import FIRST_PAGE
from ruinlab_dashboard.pages.surface.cards import ChartCard, strip
from ruinlab_dashboard.pages.surface.explorer import Explorer
from ruinlab_dashboard.pages.surface.running import RunControls
from ruinlab_dashboard.plots import claim_law
from ruinlab_dashboard.plots.chart import Chart
from ruinlab_dashboard.plots.focus import Focus, Plane
from ruinlab_dashboard.run_downloads import RunDownloads
from ruinlab_dashboard.session import OpenRun, Session
from ruinlab_dashboard.study_form.form import StudyForm
from ruinlab_dashboard.theory_panel import TheoryPanel
from ruinlab_dashboard.widgets.layout import Views, column, row, scrolling, select, workspace
from ruinlab_dashboard.widgets.text import Notice, Text, Tiles
from ruinlab_dashboard.widgets.work import Work

_RUIN, _CLAIMS, _THEORY = "Ruin", "Claim law", "Theory"


class SurfacePage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._plane: Plane | None = None
        self._plane_of: tuple[Any, ...] = ()
        self._checks: Any = None
        self._checking = Work(session)
        self._laws: list[ChartCard] = []
        self.form = StudyForm(session, FIRST_PAGE)
        self.controls = RunControls(session, self.form.flag)
        self.explorer = Explorer(session)
        self.tiles, self.waiting = Tiles(), Notice()
        self.caption = Text(look="muted", align="center", styles={"text-align": "right"})
        self.sweep = row(sizing_mode=None, styles={"flex": "none"})
        builders = {_RUIN: lambda: self.explorer, _CLAIMS: self._claim_law, _THEORY: self._theory}
        self.views = Views(builders, sizing_mode="stretch_both", styles={"min-height": "0"})
        self._bar = row(
            self.views.menu, self.caption, self.sweep, margin=(-6, 0, -4, 0), **strip(40)
        )
        self._results = column(self.waiting, sizing_mode="stretch_both")
        if session.tab in builders:
            self.views.choose(session.tab)
        self.views.menu.param.watch(self._tab_chosen, "active")
        session.follow(FIRST_PAGE, "run", self._check)
        watched = ["run", "preview", "job", "selection", "horizon", "swept", "marks", "tab"]
        session.follow(FIRST_PAGE, watched, self._refresh)
        if self._is_first_visit():
            self.controls.run()

    def _tab_chosen(self, _: object) -> None:
        self._session.tab = "" if self.views.current == _RUIN else self.views.current

    def _is_first_visit(self) -> bool:
        session = self._session
        untouched = not (session.run or session.job) and session.draft == drafts.first_demo()
        return untouched and services.store().latest() is None

    def _refresh(self) -> None:
        session = self._session
        run = session.preview or session.run
        if run is None:
            self._show_nothing()
            return
        with pn.io.hold():
            if self._plane is None or self._plane_of != (run, session.swept, session.horizon):
                self._plane_of = run, session.swept, session.horizon
                self._plane = Plane.of(run.dataset, session.swept, session.horizon, run.resolved)
                self._show_answers()
                self._show_sweep(run)
            focus = Focus(self._plane, session.selection)
            if self.views.current == _RUIN:
                self.explorer.show(focus)
            for law in self._laws if self.views.current == _CLAIMS else ():
                law.show(focus)
            if self.waiting.text:
                self.waiting.clear()
            if len(self._results) == 1:
                self._results.objects = [self.tiles, self._bar, self.views.body]

    def _show_nothing(self) -> None:
        if self._session.job:
            self.waiting.show("Simulating. The surface appears with the first paths.", "running")
        else:
            self.waiting.show("No run is open. Press Run, or open one on the Runs page.", "empty")
        self._results.objects = [self.waiting]

    def _show_answers(self) -> None:
        if plane := self._plane:
            running = self._session.preview is not None
            checks = checks_tile(None if running else self._checks)
            self.tiles.show([*answer_tiles(plane, running), checks])
            run = "so far" if running else f"in run {self._session.run.id}"
            self.caption.show(f"{plane.dataset.attrs['name']} · {plane.paths:,} paths {run}")

    def _check(self) -> None:
        def checked(checks: Any) -> None:
            self._checks = checks
            self._show_answers()

        self._checks = None
        if run := self._session.run:
            self._checking.start("", lambda: self_checks(run.dataset, run.resolved), checked)

    def _show_sweep(self, run: OpenRun) -> None:
        assert self._plane is not None
        axes = [run.dataset[name] for name in swept_dimensions(run.dataset)]
        wanted = [(a.attrs["long_name"], {number(v, 6): float(v) for v in a.values}) for a in axes]
        if wanted != [(widget.label, widget.options) for widget in self.sweep]:
            self.sweep.objects = [select(label, options, width=180) for label, options in wanted]
            for axis, widget in zip(axes, self.sweep, strict=True):
                widget.param.watch(lambda e, name=axis.name: self._sweep_to(name, e.new), "value")
        for axis, widget in zip(axes, self.sweep, strict=True):
            widget.value = float(self._plane.dataset[axis.name])

    def _sweep_to(self, name: str, value: float) -> None:
        if self._plane and value != float(self._plane.dataset[name]):
            names = (self._session.preview or self._session.run).resolved.sweep
            self._session.swept = {n: float(self._plane.dataset[n]) for n in names} | {name: value}

    def _claim_law(self) -> pn.Column:
        self._laws = [
            ChartCard(self._session, _of_the_model(claim_law.density_chart), "claim-density", 2),
            ChartCard(self._session, _of_the_model(claim_law.tail_chart), "claim-tail", 2),
        ]
        notes = Notice()

        def show_notes() -> None:
            run = self._session.run
            notes.show(json.loads(run.dataset.attrs["notes"]) if run else "")

        self._session.follow(FIRST_PAGE, "run", show_notes)
        return column(row(*self._laws, height=460), notes)

    def _theory(self) -> pn.Column:

        return scrolling(TheoryPanel(self._session, f"{FIRST_PAGE}/{_THEORY}"))

    def _notes(self) -> pn.Column:

        return column(NotesPanel(self._session), RunDownloads(self._session))

    def __panel__(self) -> pn.Row:
        side = Views({"Study": lambda: self.form, "Notes and report": self._notes})
        return workspace([side], [self._results], [self.controls])


def _of_the_model(make: Callable[..., Chart]) -> Callable[[Focus], Chart]:
    return lambda focus: make(focus.plane.model, focus.plane.unit)
