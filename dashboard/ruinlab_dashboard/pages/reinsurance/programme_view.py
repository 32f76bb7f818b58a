"""The programme as it is typed: its tower, its cost, and what it does to the tail."""

from dataclasses import dataclass

import pandas as pd
import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.optimize.cost import expected_payments, profit_given_up, treaty_costs
from ruinlab.analysis.optimize.tower import claim_blocks, return_levels, year_blocks
from ruinlab.analysis.optimize.wording import treaty_text
from ruinlab.formatting import money, number, percent
from ruinlab.study import ResolvedStudy
from ruinlab.study.resolving import programme_notes
from ruinlab.theory import (
    AdjustmentEquation,
    adjustment_coefficient,
    adjustment_equation,
    why_no_adjustment,
)
from ruinlab_dashboard import drafts
from ruinlab_dashboard.plots.reinsurance import tower_plot
from ruinlab_dashboard.plots.theory import adjustment_plot
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import card, column, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Notice, State, Tile, Tiles
from ruinlab_dashboard.widgets.work import Work

_NO_TREATIES = "There is no reinsurance yet. Add a treaty, or press Optimise to have a layer found."


@dataclass(frozen=True)
class _Facts:
    resolved: ResolvedStudy
    gross_adjustment: float | None
    equation: AdjustmentEquation | None
    why_none: str | None

    @classmethod
    def of(cls, draft: drafts.Draft) -> "_Facts":
        resolved = drafts.resolved(draft)
        model, theta = resolved.model, resolved.position.theta
        gross = adjustment_coefficient(model.gross(), theta)
        return cls(
            resolved, gross, adjustment_equation(model, theta), why_no_adjustment(model, theta)
        )


class ProgrammeView(Viewer):
    def __init__(self, session: Session, page: str) -> None:
        super().__init__()
        self._session = session
        self.work, self.tiles, self.notice = Work(session), Tiles(), Notice()
        self.tower = PlotCard("Who pays each claim", css_classes=["tower"])
        self.year = PlotCard("Who pays the year", css_classes=["year-tower"], visible=False)
        self.adjustment = PlotCard("The adjustment coefficient, net", css_classes=["adjustment"])
        self.table = Table("treaties.csv")
        self._costs = card("What each treaty costs a year", self.table)
        plots = row(self.tower, self.year, self.adjustment)
        self._results = column(self.tiles, self.notice, plots, self._costs, visible=False)
        session.follow(page, "draft", self._refresh)

    def _refresh(self) -> None:
        draft = self._session.draft
        self.work.start("Pricing the treaties", lambda: _Facts.of(draft), self._show, self._hide)

    def _hide(self) -> None:
        self._results.visible = False
        self.tiles.show(())

    def _show(self, facts: _Facts) -> None:
        resolved = facts.resolved
        model, unit = resolved.model, resolved.study.unit
        treaties = model.programme.treaties
        self.tiles.show(_tiles(facts))
        self.notice.show(*_warning(resolved))
        plot = tower_plot(claim_blocks(model), treaties, "Gross claim", unit, return_levels(model))
        self.tower.show(plot)
        if blocks := year_blocks(model):
            self.year.show(tower_plot(blocks, treaties, "Year's total before the stop loss", unit))
        self.year.__panel__().visible = bool(blocks)
        if facts.equation is None:
            self.adjustment.say(f"There is none. {facts.why_none}", "info")
        else:
            plot = adjustment_plot(facts.equation, unit).opts(height=400)
            self.adjustment.show(plot, "ruin ever is at most exp(−R·u)")
        self.table.show(_cost_frame(resolved), {"Loading": percent, "Rate on line": percent})
        self._costs.visible = bool(treaties)
        self._results.visible = True

    def __panel__(self) -> pn.Column:
        return column(self.work, self._results)


def _tiles(facts: _Facts) -> list[Tile]:
    model, unit = facts.resolved.model, facts.resolved.study.unit
    theta = facts.resolved.position.theta
    paid, profit = expected_payments(model, theta), model.expected_profit(theta)
    net, gross = facts.equation and facts.equation.root, facts.gross_adjustment
    before = f"gross: {number(gross) if gross else 'none'}"
    returns = bool(net and not gross)
    return [
        Tile(
            "Reinsurance premium a year",
            money(paid, unit),
            f"of {money(model.premium(theta), unit)} after expenses",
            "bad" if model.net_premium(theta) < 0 else "plain",
        ),
        Tile(
            "Expected profit given up",
            money(profit_given_up(model, theta), unit),
            f"leaves {money(profit, unit)} a year",
            "bad" if model.programme and profit < 0 else "plain",
        ),
        Tile(
            "Adjustment coefficient R",
            number(net) if net else "none",
            f"{before}; the cover brings it back" if returns else before,
            "good" if returns else "plain",
        ),
    ]


def _warning(resolved: ResolvedStudy) -> tuple[list[str], State]:
    if not resolved.model.programme:
        return [_NO_TREATIES], "empty"
    return programme_notes(resolved.model, resolved.position, resolved.study.unit), "warning"


def _cost_frame(resolved: ResolvedStudy) -> pd.DataFrame:
    frame = pd.DataFrame(
        {
            "Treaty": f"{place}: {treaty_text(cost.treaty)}",
            "Premium": cost.premium,
            "Reinstatement premiums": cost.reinstatement_premiums,
            "Expected recoveries": cost.recoveries,
            "Profit given up": cost.profit_given_up,
            "Loading": cost.loading,
            "Rate on line": cost.rate_on_line,
        }
        for place, cost in enumerate(treaty_costs(resolved.model, resolved.position.theta), 1)
    )
    return frame.astype(dict.fromkeys(frame.columns[1:], float))
