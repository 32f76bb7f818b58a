"""The Capital page: what next year needs, and which lines and sources need it."""

from typing import Literal

import panel as pn
from panel.viewable import Viewer
from pydantic import BaseModel, Field

from ruinlab.analysis.capital import LEVEL, TAIL_LEVEL, Capital, CapitalPlan, plan_capital
from ruinlab.exhibits.capital import CapitalResult
from ruinlab.exhibits.files import in_labels
from ruinlab.formatting import number
from ruinlab_dashboard import drafts
from ruinlab_dashboard.plots import capital as plots
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.exhibits import Blocks, Warnings
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.layout import button, card, row, select, workspace
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.text import Text, Tiles
from ruinlab_dashboard.widgets.work import Work

_CLAIMS_UNASKED = 3e8
_ROW_HEIGHT, _LEAST_HEIGHT, _FRAME_HEIGHT = 20, 235, 60
_SIDES: dict[str, Literal["net", "gross"]] = {"Net of reinsurance": "net", "Gross": "gross"}
_ABOUT = (
    "The capital that covers next year's underwriting loss, judged at the year's end. The Surface "
    "page's capital must last through every moment up to its horizon, and so differs. Its "
    "one-year tile is solved, or simulated on other years, and differs only by sampling error."
)


class CapitalOptions(BaseModel):
    level: float = Field(LEVEL, gt=0, lt=1, title="VaR level", description="Of the capital needed")
    tail_level: float = Field(
        TAIL_LEVEL, gt=0, lt=1, title="TVaR level", description="Of the TVaR that is shared out"
    )
    years: int | None = Field(
        None, ge=1, title="Years to simulate", description="The study's paths, or else a million"
    )


class CapitalPage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.form = session, ModelForm(CapitalOptions, wide=["years"])
        session.keep("capital", self.form)
        self.planning = Work(session, "draft", self.form)
        self.work = Work(session, self.planning)
        self.side = select("Show", _SIDES, value="net", visible=False)
        self.start = button("Simulate", self.simulate, True, sizing_mode="stretch_width")
        self.warnings, self.tiles = Warnings(session), Tiles(css_classes=["capital-summary"])
        self.loss = PlotCard(css_class="capital-loss")
        self.waterfall = PlotCard(css_class="capital-waterfall")
        self.lines = PlotCard(css_class="capital-lines")
        self.sources = PlotCard(css_class="capital-sources")
        self.summary, self.formula, self.tables = Blocks(), Blocks(), Blocks()
        self.notes, self._first, self._second = Text(look="muted"), row(), row()
        self.form.param.watch(lambda _: self._plan(), "value")
        self.work.param.watch(
            lambda event: self.start.param.update(disabled=bool(event.new)), "result"
        )
        self.side.param.watch(lambda _: self._draw(self.work.result), "value")
        session.follow("Capital", "draft", self._plan)

    def simulate(self) -> None:
        if plan := self.planning.result:
            self.work.start_on_cluster("Simulating years", plan.run, self._show, claims=plan.claims)

    def _plan(self) -> None:
        draft = self._session.draft
        with self.planning.reporting():
            asked = dict(self.form.validated())
            self.planning.start(
                "Reading the study",
                lambda: plan_capital(drafts.resolved(draft), **asked),
                self._offer,
            )

    def _offer(self, plan: CapitalPlan) -> None:
        self.form.hint({"years": plan.experiment.years})
        if plan.claims <= _CLAIMS_UNASKED:
            self.simulate()
        else:
            years = number(plan.experiment.years)
            self.work.clear(f"{years} years of this study take a while. Press Simulate.")

    def _show(self, found: Capital) -> None:
        result = CapitalResult(found)
        self.side.visible = result.reinsured
        self.warnings.show(result.warnings())
        self.summary.show([result.summary()])
        self.formula.show(result.standard_formula())
        # A line on its own would only repeat the figures above.
        idle = {"lines": len(found.net.lines) == 1, "sources": len(found.net.sources) == 1}
        self.tables.show(
            x
            for x in result.breakdown()
            if not (idle["lines"] and idle.get(x.name.removeprefix("gross_")))
        )
        self.notes.show("\n".join(map(in_labels, result.method_notes())))
        self._draw(found)

    def _draw(self, found: Capital | None) -> None:
        if found is None:
            return
        result, side = CapitalResult(found), getattr(found, self.side.value)
        self.tiles.show(result.tiles(side))
        count, sources = len(side.lines), sum(len(line.sources) for line in side.lines)
        upper, lower = _height(count + 2), _height(max(sources, 2 * count))
        self.loss.show(plots.loss_chart(result, side), height=upper)
        self.sources.show(plots.source_chart(result, side), height=lower)
        rows = [self.loss, self.sources][: 1 + (sources > 1)], list[PlotCard]()
        if count > 1:
            self.waterfall.show(plots.waterfall_chart(result, side), height=upper)
            self.lines.show(plots.contribution_chart(result, side), height=lower)
            rows = [self.loss, self.waterfall], [self.lines, self.sources]
        for place, cards in zip((self._first, self._second), rows, strict=True):
            place.param.update(objects=list(map(pn.panel, cards)), visible=bool(cards))

    def __panel__(self) -> pn.Row:
        figures = row(self.summary, self.formula), self.tables, card("Notes", self.notes)
        results = self.work.showing(self.warnings, self.tiles, self._first, self._second, *figures)
        side = [Text(_ABOUT, "muted"), self.form, self.work.showing(self.side)]
        return workspace(side, [self.planning, self.work, results], [self.start])


def _height(rows: int) -> int:
    return max(_LEAST_HEIGHT, _FRAME_HEIGHT + _ROW_HEIGHT * rows)
