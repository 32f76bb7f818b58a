"""The programme as it is typed: its tower, its cost, and what it does to the tail."""

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.optimize import ProgrammeFacts, programme_facts
from ruinlab.exhibits.programme import costs_table, programme_tiles
from ruinlab.study.resolving import programme_notes
from ruinlab_dashboard import drafts
from ruinlab_dashboard.plots.reinsurance import claim_tower_chart, year_tower_charts
from ruinlab_dashboard.plots.theory import adjustment_plot
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.exhibits import Blocks, Warnings
from ruinlab_dashboard.widgets.layout import column, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.text import Notice, Tiles
from ruinlab_dashboard.widgets.work import Work

_NO_TREATIES = "There is no reinsurance yet. Add a treaty, or press Optimise to have a layer found."


class ProgrammeView(Viewer):
    def __init__(self, session: Session, page: str) -> None:
        super().__init__()
        self._session = session
        self.work, self.tiles, self.notice = Work(session, "draft", "line"), Tiles(), Notice()
        self.tower = PlotCard(height=360, css_class="tower")
        self.years: list[PlotCard] = []
        self.adjustment = PlotCard(
            "The adjustment coefficient, net", height=360, css_class="adjustment"
        )
        self._cards: list[PlotCard] = []
        self.costs = Blocks()
        self.warnings, self._plots = Warnings(session), column()
        self._view = column(
            self.work,
            self.work.showing(self.warnings, self.tiles, self.notice, self._plots, self.costs),
        )
        session.follow(page, ["draft", "line"], self._refresh)

    def _refresh(self) -> None:
        draft, line = self._session.draft, self._session.line_name
        self.work.start(
            "Pricing the treaties",
            lambda: programme_facts(drafts.resolved(draft), line),
            self._show,
        )

    def _show(self, facts: ProgrammeFacts) -> None:
        resolved, treaties, unit = facts.resolved, facts.line.programme, facts.resolved.study.unit
        self.warnings.show(facts.warnings)
        self.tiles.show(programme_tiles(facts))
        if treaties:
            self.notice.show(programme_notes(resolved.model, resolved.position, unit), "warning")
        else:
            self.notice.show(_NO_TREATIES, "empty")
        self.costs.show([costs_table(facts)] if treaties else [])
        if facts.claim_tower:
            self.tower.show(claim_tower_chart(facts))
        if facts.equation is None:
            self.adjustment.say(f"There is none. {facts.why_no_adjustment}", "info")
        else:
            plot = adjustment_plot(facts.equation, unit)
            self.adjustment.show(plot, "ultimate ruin is at most exp(−R·u)")
        charts = year_tower_charts(facts)
        self.years += [
            PlotCard(height=360, css_class="year-tower") for _ in charts[len(self.years) :]
        ]
        for card, chart in zip(self.years, charts, strict=False):
            card.show(chart)
        cards = [self.tower] * bool(facts.claim_tower) + self.years[: len(charts)]
        if (cards := cards + [self.adjustment] * facts.has_theory) != self._cards:
            self._cards = cards
            self._plots.objects = [row(*cards[k : k + 3]) for k in range(0, len(cards), 3)]

    def __panel__(self) -> pn.Column:
        return self._view
