"""Each study's latest result and its trend, above the list of runs. It reads no dataset."""

from collections.abc import Mapping, Sequence

import pandas as pd
import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.ruin import Verdict
from ruinlab.formatting import MISSING, years
from ruinlab.store import Run, ScheduleEntry
from ruinlab.store.history import breach_sentence, by_study, stamp, studies_table
from ruinlab_dashboard.pages.runs.run_list import RunList
from ruinlab_dashboard.plots.review import trend_chart
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import card, column, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice

_MOST_LINES = 3


class Overview(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._histories: dict[str, list[Run]] = {}
        self._drawn: list[str] = []
        self.studies = Table(on_select=self._study_chosen, max_height=250)
        self.schedule = Table(max_height=200)
        self.trend = PlotCard(
            "Trend", height=250, css_classes=["run-trend"], styles={"flex": "1 1 0"}
        )
        self.runs = RunList(session, self._show_study)
        self.empty = Notice()
        self._scheduled = card("Schedule", self.schedule)
        heading = Heading("Studies", "each by its latest run; a what-if does not count")
        studies = card("", heading, self.studies, min_height=296, styles={"flex": "2 1 0"})
        self._stored = column(row(studies, self.trend), self.runs)

    def show(self, runs: Sequence[Run], schedule: Sequence[ScheduleEntry]) -> None:
        self._histories = by_study(runs)
        self.studies.render(studies_table(self._histories.values()))
        self.empty.show("" if runs else "No run is stored yet. Press Run on the Surface page.")
        self._stored.visible, self._scheduled.visible = bool(runs), bool(schedule)
        self.schedule.show(pd.DataFrame(map(_schedule_row, schedule)))
        self.runs.refresh()

    def _study_chosen(self, place: int) -> None:
        self.runs.choose(list(self._histories.values())[place][0])

    def _show_study(self, run: Run) -> None:
        if (history := self._histories.get(run.name)) is None:
            return
        self.studies.mark(list(self._histories).index(run.name))
        if (ids := [each.id for each in history]) != self._drawn:
            self._drawn = ids
            horizons = " and ".join(map(years, sorted({each.horizon for each in history})[:3]))
            if given := [each for each in history if not each.assumed]:
                self.trend.show(trend_chart(given), f"{run.name}, ruin in {horizons}")
            else:
                self.trend.say(f"{run.name} has no position, and so no trend.")

    def __panel__(self) -> pn.Column:
        return column(self.empty, self._stored, self._scheduled)


def _schedule_row(entry: ScheduleEntry) -> dict[str, str]:
    outcomes = {"failed": "✕ failed", "ran": "new run", "unchanged": "nothing had changed"}
    return {
        "Study": entry.name,
        "Timetable": f"{entry.cron} {entry.timezone}".strip() or MISSING,
        "Last checked": stamp(entry.last_checked) if entry.last_checked else "never",
        "Outcome": outcomes.get(entry.outcome, entry.outcome),
        "Next": stamp(entry.next_due) if entry.next_due else MISSING,
    }


def breach_lines(runs: Sequence[Run]) -> list[str]:
    latest = (history[0] for history in by_study(runs).values() if not history[0].assumed)
    lines = [breach_sentence(run) for run in latest if run.verdict is Verdict.BREACHED]
    return _first_few(lines, "Studies in breach")


def failure_lines(schedule: Sequence[ScheduleEntry], damaged: Mapping[str, str]) -> list[str]:
    """Every failure of the schedule, as this is the only place that gives their causes."""
    failures = [
        f"The scheduled study {entry.name} failed"
        f"{f' at {stamp(entry.last_checked)}' if entry.last_checked else ''}: {entry.error}"
        for entry in schedule
        if entry.outcome == "failed"
    ]
    return [*failures, *_first_few(list(damaged.values()), "Damaged runs")]


def _first_few(lines: list[str], what: str) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[: _MOST_LINES - 1], f"{what}: {len(lines):,} in all."]
