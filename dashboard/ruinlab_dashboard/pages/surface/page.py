"""Arranges the Surface page, and keeps the view that is open in step with the session."""

from functools import cached_property
from typing import Any

import panel as pn
import xarray as xr
from panel.viewable import Viewer

from ruinlab.analysis.ruin import Focus, Surface, swept_dimensions
from ruinlab.formatting import number
from ruinlab_dashboard import drafts, services
from ruinlab_dashboard.notes_panel import NotesPanel
from ruinlab_dashboard.pages import FIRST_PAGE
from ruinlab_dashboard.pages.surface.answers import Answers
from ruinlab_dashboard.pages.surface.cards import strip
from ruinlab_dashboard.pages.surface.linked_plots import LinkedPlots
from ruinlab_dashboard.pages.surface.running import RunControls
from ruinlab_dashboard.pages.surface.severity import SeverityView
from ruinlab_dashboard.pages.surface.source import Source
from ruinlab_dashboard.run_downloads import RunDownloads
from ruinlab_dashboard.session import OpenRun, Session
from ruinlab_dashboard.study_form.form import StudyForm
from ruinlab_dashboard.theory_panel import TheoryPanel
from ruinlab_dashboard.widgets.layout import Views, column, inputs, row, scrolling, select

_RUIN, _SEVERITY, _THEORY = "Ruin", "Severity", "Theory"
_FILLING = {"sizing_mode": "stretch_both", "styles": {"min-height": "0"}}
_RENAMED_TABS = {"Claim law": _SEVERITY}


class SurfacePage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._surface: Surface | None = None
        self._surface_of: tuple[Any, ...] = ()
        self.controls = RunControls(session)
        self.plots = LinkedPlots(session)
        self.source = Source(session, self._refresh)
        self.answers = Answers(session, self.source)
        self.sweep = row(sizing_mode=None, styles={"flex": "none"})
        builders = {_RUIN: lambda: self.plots, _SEVERITY: self._severity, _THEORY: self._theory}
        self.views = Views(builders, **_FILLING)
        self._bar = row(self.answers.caption, self.sweep, margin=(-6, 0, -4, 0), **strip(38))
        self._results = scrolling(*self.answers.views)
        self._side, self._actions = column(), column()
        self.views.menu.param.watch(self._tab_chosen, "active")
        session.follow(FIRST_PAGE, "tab", self._open_tab)
        session.follow(FIRST_PAGE, ["draft", "run"], self.source.follow)
        watched = ["draft", "run", "preview", "job"]
        watched += ["selection", "horizon", "swept", "marks", "tab", "line"]
        session.follow(FIRST_PAGE, watched, self._refresh)
        session.in_stages(self.plots.complete, self._complete)
        if self._is_first_visit():
            self.controls.run()

    @cached_property
    def form(self) -> StudyForm:
        return StudyForm(self._session, FIRST_PAGE)

    def _complete(self) -> None:
        self._bar.insert(0, self.views.menu)
        self._side.append(Views({"Study": lambda: self.form, "Notes and report": self._notes}))
        for work in (self.source.work, self.controls.work):
            work.notice.pane.param.watch(self._flag_faults, "object")
        self._flag_faults()
        self.form.hint(self.source.resolved)
        self._actions.extend([self.source.work.progress, self.controls])
        self._session.follow(FIRST_PAGE, "run", self.answers.check)

    def _flag_faults(self, *_: object) -> None:
        refused = self.source.work.notice.text or self.controls.work.notice.state == "failed"
        self.form.flag(drafts.faults(self._session.draft) if refused else {})

    def _open_tab(self) -> None:
        tab = _RENAMED_TABS.get(self._session.tab, self._session.tab)
        self.views.choose(tab if tab in (_SEVERITY, _THEORY) else _RUIN)

    def _tab_chosen(self, _: object) -> None:
        self._session.tab = "" if self.views.current == _RUIN else self.views.current

    def _is_first_visit(self) -> bool:
        session = self._session
        untouched = not (session.run or session.job) and session.draft == drafts.first_demo()
        return untouched and services.store().latest() is None

    def _refresh(self) -> None:
        session, shown = self._session, self.source.shown
        with pn.io.hold():
            # Dimmed, and not taken away, so that an edit does not make the page flash.
            dim = self.source.redrawing or (shown and shown.kind == "outdated")
            self.views.body.styles = {**self.views.body.styles, "opacity": "0.4" if dim else "1"}
            if self._side.objects:
                self.form.hint(None if self.source.redrawing else self.source.resolved)
            if self.source.redrawing and self._surface:
                self._surface_of = ()
                self.answers.show(self._surface)
                return
            state = shown, session.swept, session.horizon, self.source.notice
            if state != self._surface_of:
                self._surface_of, self._surface = state, None
                if shown:
                    dataset, resolved = shown.run.dataset, shown.run.resolved
                    self._surface = Surface.of(dataset, session.swept, session.horizon, resolved)
                    self._show_sweep(dataset)
                self.answers.show(self._surface)
            if shown and self._surface:
                self._show_tab(shown.run, Focus(self._surface, session.selection))
            if (self._bar in self._results) != bool(shown):
                plots = [self._bar, self.views.body] if shown else []
                self._results.objects = [*self.answers.views, *plots]

    def _show_tab(self, run: OpenRun, focus: Focus) -> None:
        if self.views.current == _RUIN:
            self.plots.show(focus)
        elif self.views.current == _SEVERITY:
            self._severity_view.show(focus.surface)
        else:
            self._theory_panel.show(run, focus)

    def _show_sweep(self, dataset: xr.Dataset) -> None:
        assert self._surface is not None
        axes = [dataset[name] for name in swept_dimensions(dataset)]
        wanted = [(a.attrs["long_name"], {number(v, 6): float(v) for v in a.values}) for a in axes]
        if wanted != [(widget.label, widget.options) for widget in self.sweep]:
            self.sweep.objects = [select(label, options, width=180) for label, options in wanted]
            for axis, widget in zip(axes, self.sweep, strict=True):
                widget.param.watch(lambda e, name=axis.name: self._sweep_to(name, e.new), "value")
        for axis, widget in zip(axes, self.sweep, strict=True):
            widget.value = float(self._surface.dataset[axis.name])

    def _sweep_to(self, name: str, value: float) -> None:
        if self._surface_of and self._surface and value != float(self._surface.dataset[name]):
            names = self._surface_of[0].run.resolved.sweep
            others = {other: float(self._surface.dataset[other]) for other in names}
            self._session.swept = others | {name: value}

    def _severity(self) -> SeverityView:
        self._severity_view = SeverityView(self._session, f"{FIRST_PAGE}/{_SEVERITY}")
        return self._severity_view

    def _theory(self) -> pn.Column:
        self._theory_panel = TheoryPanel(self._session)
        return scrolling(self._theory_panel)

    def _notes(self) -> pn.Column:
        return column(NotesPanel(self._session), RunDownloads(self._session))

    def __panel__(self) -> pn.Row:
        results = column(self.answers.tiles, self._results, **_FILLING)
        return row(inputs([self._side], [self._actions]), results, **_FILLING)
