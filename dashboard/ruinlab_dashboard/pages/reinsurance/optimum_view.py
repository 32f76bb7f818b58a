"""The search for the best programme, and its frontier, from which a programme is adopted."""

from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd
import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.optimize import Goal, Optimum, Problem, Trial, find_optimum, pose, summary
from ruinlab.analysis.optimize.objectives import OBJECTIVES
from ruinlab.analysis.optimize.wording import objective_label, programme_text
from ruinlab.formatting import number, percent
from ruinlab.model import treaty_table
from ruinlab_dashboard import drafts
from ruinlab_dashboard.plots.reinsurance import frontier_plot
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.files import download
from ruinlab_dashboard.widgets.layout import button, card, column, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text
from ruinlab_dashboard.widgets.work import Work

_EMPTY = "Choose an objective and any constraints, and press Optimise."
_STALE = "The study has changed since this search. Press Optimise to repeat it."


class OptimumView(Viewer):
    def __init__(self, session: Session, page: str) -> None:
        super().__init__()
        self._session = session
        self.optimum: Optimum | None = None
        self._searched: drafts.Draft = {}
        self._adopted: int | None = None
        self.work, self.notice = Work(session), Notice(_EMPTY, "empty")
        self.headline, self.notes, self._method = Heading(), Notice(), Text(look="muted")
        self.plot = PlotCard("Cost against risk", css_classes=["frontier"])
        self.finalists = Table()
        self.frontier = Table("frontier.csv", on_select=self.adopt, max_height=300)
        actions = row(
            button("Adopt the best", lambda: self.adopt(-1), size="small", align="center"),
            button("Restore my programme", self.restore, size="small", variant="text"),
            download("Save the best as a study", "best-programme.toml", self._as_file, session),
        )
        self._results = column(
            card("", self.headline, self.finalists, actions),
            self.notes,
            self.plot,
            card("The frontier", self.frontier, self._method),
            visible=False,
        )
        session.follow(page, "draft", self._say_state)

    def start(self, read_goal: Callable[[], Goal]) -> None:
        draft, self.optimum, self._results.visible = self._session.draft, None, False
        self.work.cancel()
        self.work.notice.clear()
        self.notice.clear()
        with self._session.reporting(self.notice.show):
            goal = read_goal()
            self.work.start(
                "Pricing the treaties",
                lambda: pose(drafts.resolved(draft), goal),
                lambda problem: self._search(draft, problem),
            )

    def adopt(self, place: int) -> None:
        """Makes this point of the frontier the study's programme."""
        if self.optimum is not None:
            self._adopted = place % len(self.optimum.frontier)
            self._session.edit_draft(reinsurance=_tables(self.optimum.frontier[place]))
            self._say_state()

    def restore(self) -> None:
        self._adopted = None
        self._session.edit_draft(reinsurance=self._searched.get("reinsurance"))
        self._say_state()

    def _search(self, draft: drafts.Draft, problem: Problem) -> None:
        self.work.start_in_rounds(
            "Trying programmes",
            lambda parallel_map, progress: find_optimum(problem, parallel_map, progress),
            lambda optimum: self._show(draft, optimum),
            claims=problem.claims,
        )

    def _show(self, draft: drafts.Draft, optimum: Optimum) -> None:
        self.optimum, self._searched, self._adopted = optimum, draft, None
        named = summary.finalists(optimum)
        self.headline.show(summary.headline(optimum))
        self.notes.show(optimum.notes)
        figures = summary.figure_columns(optimum.problem, list(named.values()))
        self.finalists.show(pd.DataFrame({"": list(named)} | figures))
        self.plot.show(frontier_plot(optimum, self.adopt), "tap a point to adopt its programme")
        self.frontier.show(_frontier_frame(optimum.problem, optimum.frontier), _formats(optimum))
        self._method.show(summary.method(optimum))
        self._results.visible = True
        self._say_state()

    def _say_state(self) -> None:
        if self.optimum is None:
            return
        draft, place, frontier = self._session.draft, self._adopted, self.optimum.frontier
        if place is not None and draft == self._with(frontier[place]):
            self.notice.show(f"Adopted: {programme_text(frontier[place].treaties)}.", "done")
            self.frontier.mark(place)
        else:
            self.frontier.mark(-1)
            self.notice.show("" if draft == self._searched else _STALE, "stale")

    def _with(self, trial: Trial) -> drafts.Draft:
        tables = {**self._searched, "reinsurance": _tables(trial)}
        return {key: table for key, table in tables.items() if table is not None}

    def _as_file(self) -> str:
        assert self.optimum is not None
        return drafts.to_file(drafts.from_study(self.optimum.study))

    def __panel__(self) -> pn.Column:
        return column(self.work, self.notice, self._results)


def _tables(trial: Trial) -> list[dict] | None:
    return [treaty_table(treaty) for treaty in trial.treaties] or None


def _frontier_frame(problem: Problem, trials: Sequence[Trial]) -> pd.DataFrame:
    frame = pd.DataFrame(
        {
            "Programme": programme_text(trial.treaties),
            "Premium": trial.premium,
            "Profit given up": trial.profit_given_up,
            objective_label(problem): trial.objective.value,
            "Low end": trial.objective.low,
            "High end": trial.objective.high,
        }
        for trial in trials
    )
    return frame if problem.simulates else frame.iloc[:, :-2]


def _formats(optimum: Optimum) -> dict[str, Callable[[float], str]]:
    problem = optimum.problem
    is_share = OBJECTIVES[problem.goal.objective].kind in ("probability", "rate")
    write = partial(percent if is_share else number, digits=3 if problem.simulates else 4)
    return dict.fromkeys((objective_label(problem), "Low end", "High end"), write)
