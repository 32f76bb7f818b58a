"""The search for the best programme, and its frontier, from which a programme is adopted."""

from functools import partial

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.optimize import Optimum, Problem, find_optimum, pose
from ruinlab.exhibits import optimize as exhibit
from ruinlab.formatting import programme_text
from ruinlab.model import treaty_table
from ruinlab_dashboard import drafts
from ruinlab_dashboard.pages.reinsurance.goal_form import GoalForm
from ruinlab_dashboard.plots.reinsurance import frontier_chart
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.exhibits import Warnings
from ruinlab_dashboard.widgets.files import download
from ruinlab_dashboard.widgets.layout import button, card, column, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text
from ruinlab_dashboard.widgets.work import Work

_EMPTY = "Choose an objective and any constraints, and press Optimise."
_STALE = "The study or the goal has changed since this search. Press Optimise to repeat it."


class OptimumView(Viewer):
    def __init__(self, session: Session, goal: GoalForm) -> None:
        super().__init__()
        self._session, self._goal = session, goal
        # The draft that was searched, and the one that adopting a programme made of it.
        self._searched = self._adopted = session.draft
        self.work = Work(session, self._study_searched, "line", goal, stale=_STALE)
        self.headline, self.adoption, self.notes = Heading(), Notice(), Notice()
        self.warnings, self._frontier_title = Warnings(session), Heading()
        self.plot = PlotCard(height=340, css_class="frontier", on_pick=("Frontier", self.adopt))
        self.finalists, self._method = Table(), Text(look="muted")
        self.frontier = Table("frontier.csv", on_select=self.adopt, max_height=300)
        actions = row(
            button("Adopt the best", lambda: self.adopt(-1), size="small", align="center"),
            button("Restore my programme", self.restore, size="small", variant="text"),
            download("Save the best as a study", "best-programme.toml", self._as_file, session),
        )
        results = self.work.showing(
            self.warnings,
            self.adoption,
            card("", self.headline, self.finalists, self._method, actions),
            self.notes,
            self.plot,
            card("", self._frontier_title, self.frontier),
        )
        self._view = column(self.work, results)
        self.work.clear(_EMPTY)

    def start(self) -> None:
        draft = self._searched = self._adopted = self._session.draft
        with self.work.reporting():
            goal = self._goal.validated()
            self.work.start(
                "Pricing the treaties", lambda: pose(drafts.resolved(draft), goal), self._search
            )

    def adopt(self, place: int) -> None:
        """Makes this point of the frontier the study's programme."""
        frontier = self.work.result.frontier
        tables = {"reinsurance": list(map(treaty_table, frontier[place].treaties)) or None}
        self._adopted = drafts.with_line_tables(self._searched, self._session.line_name, tables)
        self._session.draft = self._adopted
        self.adoption.show(f"Adopted: {programme_text(frontier[place].treaties)}.", "done")
        self.frontier.mark(place % len(frontier))

    def restore(self) -> None:
        self._session.draft = self._searched
        self.adoption.clear()
        self.frontier.mark(-1)

    def _study_searched(self) -> drafts.Draft:
        return self._searched if self._session.draft == self._adopted else self._session.draft

    def _search(self, problem: Problem) -> None:
        compute = partial(find_optimum, problem)
        self.work.start_in_rounds("Trying programmes", compute, self._show, problem.claims)

    def _show(self, optimum: Optimum) -> None:
        self.adoption.clear()
        self.headline.show(exhibit.headline(optimum))
        self.notes.show(exhibit.optimum_notes(optimum))
        self.finalists.render(exhibit.finalists_table(optimum))
        self.plot.show(frontier_chart(optimum))
        self.frontier.render(frontier := exhibit.frontier_table(optimum))
        self._frontier_title.show(frontier.caption, "choose a row to adopt its programme")
        self.warnings.show(exhibit.optimum_warnings(optimum))
        self._method.show(exhibit.method_text(optimum))

    def _as_file(self) -> str:
        return drafts.to_file(drafts.from_study(self.work.result.study))

    def __panel__(self) -> pn.Column:
        return self._view
