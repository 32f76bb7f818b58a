"""Drop-down lists that say which runs, and which scenario, a view is about."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.ruin import all_scenarios, choose_scenario, warnings_of
from ruinlab.formatting import scenario_text
from ruinlab.store import Run
from ruinlab.store.history import stamp
from ruinlab_dashboard import services
from ruinlab_dashboard.run_downloads import RunDownloads
from ruinlab_dashboard.session import OpenRun, Session
from ruinlab_dashboard.widgets.layout import column, row, select
from ruinlab_dashboard.widgets.text import Notice
from ruinlab_dashboard.widgets.work import Work

_MOST_OFFERED = 60


class Chooser:
    """A list that calls `chosen(value)` for the visitor's choice, and not for the page's own."""

    def __init__(self, label: str, chosen: Callable[[Any], object], width: int = 440) -> None:
        self._chosen, self._shown = chosen, ""
        self.widget = select(label, {}, width=width)
        self.widget.param.watch(self._changed, "value")

    def show(self, options: Mapping[str, str], value: str | None) -> None:
        self._shown = value or ""
        offered = dict(options) if value else {"Choose a run": "", **options}
        self.widget.param.update(options=offered, value=self._shown)

    def _changed(self, _: object) -> None:
        if self.widget.value and self.widget.value != self._shown:
            self._chosen(self.widget.value)


def run_options(*current: str | None) -> dict[str, str]:
    """The newest runs of each study at hand, and of any study. The Overview reaches the rest."""
    runs = services.store().runs()
    names = {run.name for run in runs if run.id in current}
    related = [run.id for run in runs if run.name in names][:_MOST_OFFERED]
    offered = {*current, *related, *(run.id for run in runs[:_MOST_OFFERED])}
    return {run_label(run): run.id for run in runs if run.id in offered}


def run_label(run: Run) -> str:
    return f"{run.id} · {stamp(run.created)} · {run.name}"


class RunBar(Viewer):
    """The open run, its scenario and its downloads. `before` is put ahead of them."""

    def __init__(self, session: Session, label: str, *before: Any) -> None:
        super().__init__()
        self._session, self._before = session, before
        self._scenarios: dict[str, dict[str, float]] = {}
        self.run = Chooser(label, self._open)
        self.scenario = Chooser("Scenario", self._sweep_to, width=320)
        self._work, self.downloads = Work(session), RunDownloads(session)
        self.warnings = Notice(css_classes=["run-warnings"])

    def refresh(self) -> None:
        run = self._session.run
        self.run.show(run_options(run and run.id), run and run.id)
        warned = warnings_of(run.dataset) if run else ()
        self.warnings.show([warning.text for warning in warned], "warning")
        scenarios = all_scenarios(run.dataset) if run else ()
        self._scenarios = {scenario_text(swept): swept for swept in scenarios if swept}
        self.scenario.widget.visible = bool(self._scenarios)
        if self._scenarios:
            # Written back, so that the link, a note and the report all name the scenario in view.
            self._session.swept = shown = choose_scenario(run.dataset, self._session.swept)
            self.scenario.show({text: text for text in self._scenarios}, scenario_text(shown))

    def _open(self, run_id: str) -> None:
        session = self._session
        self._work.start(
            "Opening the run",
            lambda: OpenRun.load(run_id),
            lambda _: session.open_run(run_id, selection=session.selection),
            self.refresh,
        )

    def _sweep_to(self, text: str) -> None:
        self._session.swept = self._scenarios[text]

    def __panel__(self) -> pn.Column:
        buttons = self.downloads.buttons
        buttons.param.update(sizing_mode=None, align="center")
        lists = (*self._before, self.run.widget, self.scenario.widget)
        bar = row(*lists, pn.HSpacer(), buttons, styles={"flex-wrap": "wrap"})
        return column(bar, self.warnings, self._work, self.downloads.work, styles={"gap": "2px"})
