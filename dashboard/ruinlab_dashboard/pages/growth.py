"""Cover as its buyer sees it: the retention under which wealth compounds fastest."""

import math
from collections.abc import Sequence

import pandas as pd
import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.growth import STRATEGY_NAMES, Growth, study_growth
from ruinlab.analysis.growth.wording import FORTUNE_HEADER, fortune_rows, headline
from ruinlab.formatting import number, percent, years
from ruinlab.model import Floats
from ruinlab.study.growth import GrowthTable
from ruinlab_dashboard import drafts
from ruinlab_dashboard.plots import growth as plots
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form.treaties import TreatyList
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.layout import button, card, column, row, workspace
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text
from ruinlab_dashboard.widgets.work import Work

PAGE = "Growth"
_DEMO = "portfolio"
_STALE = "The study has changed since these figures. Press Compute to bring them up to date."
_SOURCES = "Losses and the investment return are the study's: change them on the Surface page."
_FAN = "median, mean (dashed), 25–75%, 5–95%"
_AVERAGES = "what one history compounds at, and what the mean of all does"


class GrowthPage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._computed: drafts.Draft | None = None
        self.form = ModelForm(GrowthTable, session.draft.get("growth", {}))
        self.form.param.watch(self._typed, "value")
        self.work, self.notice, self.notes = Work(session), Notice(), Notice()
        self.headline = Heading()
        self.fans = {
            key: PlotCard(name, css_classes=[f"fan-{key}"]) for key, name in STRATEGY_NAMES.items()
        }
        self.rates = PlotCard("Time and ensemble averages", css_classes=["growth-rates"])
        self.ruin = PlotCard("Ruin", css_classes=["growth-ruin"])
        self.retention = PlotCard("The best retention for one year", css_classes=["retention"])
        self.policy = PlotCard("The policy", css_classes=["policy"])
        self.fortunes = Table()
        self.retentions, self.policies = (
            Table("retentions.csv"),
            Table("policy.csv", max_height=260),
        )
        self._fan_row = row()
        self._results = column(
            card("", self.headline, self.fortunes),
            self._fan_row,
            row(self.rates, self.ruin),
            row(self.retention, self.policy),
            self.notes,
            card("The best retention for one year, by loading and wealth", self.retentions),
            card("The policy, by year and wealth", self.policies),
            visible=False,
        )
        session.follow(PAGE, "draft", self._refresh)
        self.compute()

    def compute(self) -> None:
        draft = self._session.draft
        # The plots are redrawn one by one, and old ones must never stand beside new.
        self._computed, self._results.visible = None, False
        self.notice.clear()
        self.work.start_on_cluster(
            "Finding retentions and simulating wealth",
            lambda parallel_map: study_growth(drafts.resolved(draft), parallel_map),
            lambda growth: self._show(draft, growth),
        )

    def open_demo(self) -> None:
        self._session.draft = drafts.from_demo(_DEMO)
        self.compute()

    def _typed(self, _: object) -> None:
        if self.form.value != self._session.draft.get("growth", {}):
            self._session.edit_draft(growth=self.form.value or None)

    def _refresh(self) -> None:
        draft = self._session.draft
        self.form.value = draft.get("growth", {})
        self.notice.show("" if self._computed in (None, draft) else _STALE, "stale")

    def _show(self, draft: drafts.Draft, growth: Growth) -> None:
        buyer, self._computed = growth.buyer, draft
        self.form.hint({**vars(buyer), "paths": growth.paths})
        basis = f"{growth.paths:,} histories of {years(buyer.years)}, on the same losses:"
        self.headline.show(headline(growth), basis)
        self.fortunes.show(pd.DataFrame(fortune_rows(growth), columns=FORTUNE_HEADER))
        for strategy in growth.fortunes:
            # One key serves the row: after a longer title it would wrap, and lower its plot.
            key = _FAN if strategy == "uninsured" else ""
            self.fans[strategy].show(plots.fan_plot(growth, strategy), key)
        self._fan_row.objects = [self.fans[strategy] for strategy in growth.fortunes]
        self.rates.show(plots.rates_plot(growth), _AVERAGES)
        self.ruin.show(plots.ruin_plot(growth), f"wealth at or below {number(buyer.floor)}")
        self._show_retentions(growth)
        self.notes.show(growth.notes)
        self._results.visible = True
        self._refresh()

    def _show_retentions(self, growth: Growth) -> None:
        loadings = [percent(loading) for loading in growth.buyer.loadings]
        by_year = [str(year + 1) for year in range(growth.buyer.years)]
        for place, draw, table, name, rows, values in (
            (
                self.retention,
                plots.retention_plot,
                self.retentions,
                "Loading",
                loadings,
                growth.retentions,
            ),
            (self.policy, plots.policy_plot, self.policies, "Year", by_year, growth.policy_table),
        ):
            if values.min() == math.inf:
                place.say("No cover is worth its price at any of these wealths.", "info")
            else:
                place.show(draw(growth), "a gap is no cover" if values.max() == math.inf else "")
            _tabulate(table, growth, name, rows, values)

    def __panel__(self) -> pn.Row:
        side = [
            Heading("The buyer of cover"),
            self.form,
            Text(_SOURCES, "muted"),
            TreatyList(self._session, PAGE),
        ]
        actions = row(
            button("Portfolio demo", self.open_demo, sizing_mode="stretch_width"),
            button("Compute", self.compute, primary=True, sizing_mode="stretch_width"),
        )
        return workspace(side, [self.work, self.notice, self._results], [actions])


def _tabulate(table: Table, growth: Growth, name: str, rows: Sequence[str], values: Floats) -> None:
    wealths = [number(wealth, 6) for wealth in growth.buyer.wealths]
    frame = pd.DataFrame(values, columns=wealths)
    frame.insert(0, name, rows)
    table.show(frame, dict.fromkeys(wealths, growth.retention_text))
