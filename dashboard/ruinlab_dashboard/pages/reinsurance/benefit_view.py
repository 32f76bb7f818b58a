"""Gross against net on the same claims: both surfaces, their difference, and the trade."""

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.compare.comparison import Comparison, compare
from ruinlab.analysis.optimize import Benefit, gross_against_net
from ruinlab.analysis.optimize.wording import amount_text
from ruinlab.formatting import money, percent, percent_with_interval, years
from ruinlab.parallel import ParallelMap
from ruinlab.study import ResolvedStudy
from ruinlab_dashboard import drafts
from ruinlab_dashboard.comparison_view import ComparisonView
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import column
from ruinlab_dashboard.widgets.text import Notice, Text, Tile, Tiles
from ruinlab_dashboard.widgets.work import Work

_EMPTY = "Press Compare to simulate the study with and without its treaties, on the same claims."
_STALE = "The study has changed since this comparison. Press Compare to repeat it."


class BenefitView(Viewer):
    def __init__(self, session: Session, page: str) -> None:
        super().__init__()
        self._session = session
        self._compared: drafts.Draft | None = None
        self.work, self.tiles, self.notice = Work(session), Tiles(), Notice(_EMPTY, "empty")
        self.surfaces, self._basis = ComparisonView(session, height=380), Text(look="muted")
        self._results = column(self.tiles, self.surfaces, self._basis, visible=False)
        session.follow(page, "draft", self._mark_stale)

    def start(self) -> None:
        draft = self._session.draft
        if not draft.get("reinsurance"):
            self.notice.show("There is nothing to compare yet: add a treaty first.", "empty")
            return
        if self._compared is None:
            self.notice.clear()
        self.work.start(
            "Pricing the treaties", lambda: drafts.resolved(draft), lambda r: self._run(draft, r)
        )

    def _run(self, draft: drafts.Draft, resolved: ResolvedStudy) -> None:
        def compute(parallel_map: ParallelMap) -> tuple[Benefit, Comparison]:
            benefit = gross_against_net(resolved, parallel_map)
            return benefit, compare(benefit.gross.dataset, benefit.net.dataset)

        self.work.start_on_cluster(
            "Simulating gross and net",
            compute,
            lambda found: self._show(draft, resolved, *found),
            claims=2 * resolved.paths * resolved.model.arrivals.rate * resolved.grid.horizon,
        )

    def _show(
        self, draft: drafts.Draft, resolved: ResolvedStudy, benefit: Benefit, both: Comparison
    ) -> None:
        self._compared = draft
        self.tiles.show(_tiles(resolved, benefit))
        self.surfaces.show(both, ("Gross", "Net"))
        swept = " The sweep is left out." if resolved.study.sweep else ""
        basis = f"Both sides saw the same claims, on {resolved.paths:,} paths. Intervals are 95%."
        self._basis.show(basis + swept)
        self._results.visible = True
        self._mark_stale()

    def _mark_stale(self) -> None:
        if self._compared is not None:
            self.notice.show("" if self._compared == self._session.draft else _STALE, "stale")
        elif self.notice.text:
            self.notice.show(_EMPTY, "empty")

    def __panel__(self) -> pn.Column:
        return column(self.work, self.notice, self._results)


def _tiles(resolved: ResolvedStudy, benefit: Benefit) -> list[Tile]:
    gross, net, unit = benefit.gross, benefit.net, resolved.study.unit
    target, rate = resolved.position.target, benefit.cost_of_capital_saved
    gross_capital, net_capital = (amount_text(side.capital, True) for side in (gross, net))
    return [
        Tile(
            f"Ruin in {years(resolved.grid.horizon)}, net",
            percent_with_interval(*net.ruin),
            f"gross {percent_with_interval(*gross.ruin)}",
        ),
        Tile(
            f"Capital saved at {percent(target)}",
            amount_text(benefit.capital_saved, True, unit),
            f"gross {gross_capital}, net {net_capital}",
        ),
        Tile(
            "Expected profit given up a year",
            money(benefit.profit_given_up, unit),
            f"gross {money(gross.expected_profit)}, net {money(net.expected_profit)}",
        ),
        Tile(
            "Cost of the capital saved",
            "no sure saving" if rate is None else f"{percent(rate, 2)} a year",
            "" if rate is None else "worth it if your own capital costs more",
        ),
    ]
