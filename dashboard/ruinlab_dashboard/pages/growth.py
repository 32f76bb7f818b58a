"""Cover as its buyer sees it: the retention under which wealth compounds fastest."""

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.growth import Growth, study_growth
from ruinlab.exhibits import growth as exhibit
from ruinlab.study.growth import GrowthTable
from ruinlab_dashboard import drafts
from ruinlab_dashboard.plots import growth as plots
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form.treaties import TreatyList
from ruinlab_dashboard.widgets.exhibits import Blocks, Warnings
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.layout import button, card, row, workspace
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.text import Heading, Notice, Text
from ruinlab_dashboard.widgets.work import Work

PAGE = "Growth"
_DEMO = "portfolio"
_STALE = "The study has changed. Press Compute to bring the figures up to date."
_OF_A_COMPANY = (
    "This page is for a buyer of cover with one line of claims. For a company's best programme, "
    "turn to Reinsurance."
)
_SOURCES = "Losses and the investment return are the study's: change them on the Surface page."
_TABLES = (exhibit.final_wealth_table, exhibit.retention_table, exhibit.policy_table)
_CHARTS = {
    "growth-rates": plots.rates_chart,
    "growth-ruin": plots.ruin_chart,
    "retention": plots.retention_chart,
    "policy": plots.policy_chart,
}


class GrowthPage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.form = ModelForm(GrowthTable, session.draft.get("growth", {}))
        self.form.param.watch(self._typed, "value")
        self.work = Work(session, "draft", stale=_STALE)
        self.headline, self.notes, self.summary, self.tables = (
            Heading(),
            Notice(),
            Blocks(),
            Blocks(),
        )
        self.fans = {
            key: PlotCard(height=250, css_class=f"fan-{key}") for key in exhibit.STRATEGY_NAMES
        }
        self.plots = {name: PlotCard(height=260, css_class=name) for name in _CHARTS}
        self.warnings = Warnings(session)
        cards = list(self.plots.values())
        self._results = self.work.showing(
            self.warnings,
            card("", self.headline),
            self.summary,
            row(*self.fans.values()),
            row(*cards[:2]),
            row(*cards[2:]),
            self.notes,
            self.tables,
        )
        session.follow(PAGE, "draft", self._refresh)
        self.compute()

    def compute(self) -> None:
        draft = self._session.draft
        if len(drafts.line_names(draft)) > 1:
            self.work.clear(_OF_A_COMPANY)
            return
        self.work.start_on_cluster(
            "Finding retentions and simulating wealth",
            lambda parallel_map: study_growth(drafts.resolved(draft), parallel_map),
            self._show,
        )

    def open_demo(self) -> None:
        self._session.draft = drafts.from_demo(_DEMO)
        self.compute()

    def _typed(self, _: object) -> None:
        if self.form.value != self._session.draft.get("growth", {}):
            self._session.edit_draft(growth=self.form.value or None)

    def _refresh(self) -> None:
        self.form.value = self._session.draft.get("growth", {})

    def _show(self, growth: Growth) -> None:
        self.form.hint({**vars(growth.buyer), "paths": growth.paths})
        self.warnings.show(exhibit.growth_warnings(growth))
        self.headline.show(exhibit.headline(growth))
        self.summary.show([exhibit.rates_table(growth)])
        for strategy, fan in self.fans.items():
            fan.__panel__().visible = strategy in growth.strategies
            if strategy in growth.strategies:
                fan.show(plots.fan_chart(growth, strategy))
        for name, chart in _CHARTS.items():
            self.plots[name].show(chart(growth))
        self.notes.show(exhibit.growth_notes(growth))
        self.tables.show(table(growth) for table in _TABLES)

    def __panel__(self) -> pn.Row:
        treaties = TreatyList(self._session, PAGE)
        side = [Heading("The buyer of cover"), self.form, Text(_SOURCES, "muted"), treaties]
        actions = row(
            button("Portfolio demo", self.open_demo, sizing_mode="stretch_width"),
            button("Compute", self.compute, primary=True, sizing_mode="stretch_width"),
        )
        return workspace(side, [self.work, self._results], [actions])
