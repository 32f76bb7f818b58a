"""The programme as it is typed: its tower, its cost, and what it does to the tail."""

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.optimize import ProgrammeFacts, programme_facts
from ruinlab.exhibits.programme import costs_table, programme_tiles
from ruinlab.study.resolving import programme_notes
from ruinlab_dashboard import drafts
from ruinlab_dashboard.plots.reinsurance import claim_tower_chart, year_tower_chart
from ruinlab_dashboard.plots.theory import adjustment_plot
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.exhibits import Blocks
from ruinlab_dashboard.widgets.layout import column, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.text import Notice, Tiles
from ruinlab_dashboard.widgets.work import Work

_NO_TREATIES = "There is no reinsurance yet. Add a treaty, or press Optimise to have a layer found."


class ProgrammeView(Viewer):
    def __init__(self, session: Session, page: str) -> None:
        super().__init__()
        self._session = session
        self.work, self.tiles, self.notice = Work(session, "draft"), Tiles(), Notice()
        self.tower = PlotCard(height=360, css_class="tower")
        self.year = PlotCard(height=360, css_class="year-tower")
        self.adjustment = PlotCard(
            "The adjustment coefficient, net", height=360, css_class="adjustment"
        )
        self.costs = Blocks()
        plots = row(self.tower, self.year, self.adjustment)
        self._view = column(
            self.work, self.work.showing(self.tiles, self.notice, plots, self.costs)
        )
        session.follow(page, "draft", self._refresh)

    def _refresh(self) -> None:
        draft = self._session.draft
        self.work.start(
            "Pricing the treaties", lambda: programme_facts(drafts.resolved(draft)), self._show
        )

    def _show(self, facts: ProgrammeFacts) -> None:
        model, unit = facts.resolved.model, facts.resolved.study.unit
        self.tiles.show(programme_tiles(facts))
        if model.programme:
            self.notice.show(programme_notes(model, facts.resolved.position, unit), "warning")
        else:
            self.notice.show(_NO_TREATIES, "empty")
        self.tower.show(claim_tower_chart(facts))
        if facts.year_tower:
            self.year.show(year_tower_chart(facts))
        self.year.__panel__().visible = bool(facts.year_tower)
        if facts.equation is None:
            self.adjustment.say(f"There is none. {facts.why_no_adjustment}", "info")
        else:
            plot = adjustment_plot(facts.equation, unit)
            self.adjustment.show(plot, "ultimate ruin is at most exp(−R·u)")
        self.costs.show([costs_table(facts)] if model.programme else [])

    def __panel__(self) -> pn.Column:
        return self._view
