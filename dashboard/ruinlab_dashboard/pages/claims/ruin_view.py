"""What the choice of law, and the error in estimating it, do to the position's ultimate ruin."""

from collections.abc import Callable

import pandas as pd
import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.fit import uncertainty as doubt
from ruinlab.formatting import percent
from ruinlab.parallel import ParallelMap
from ruinlab.study import ResolvedStudy
from ruinlab_dashboard import drafts
from ruinlab_dashboard.pages.claims.choice import Choice
from ruinlab_dashboard.plots.doubt import capital_by_law_plot
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import button, card, column, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Text, Tile, Tiles
from ruinlab_dashboard.widgets.work import Work

_APART = (
    "This is doubt about the claims, which only more claims can narrow. The interval on the "
    "Surface page is Monte Carlo error, and takes the law and the rate as known."
)
_HEADER = ["Law", "Remark", "Mean claim", "Loading θ", "Ruin ever", "Capital needed"]
_FORMATS: dict[str, Callable[[float], str]] = {
    "Loading θ": percent,
    "Ruin ever": percent,
    "Capital needed": doubt.capital_text,
}
Compared = tuple[ResolvedStudy, tuple[doubt.RuinUnderLaw, ...]]


class RuinView(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._shown: tuple[drafts.Draft, float | None] | None = None
        self._compared: Compared | None = None
        self.work, self.tiles, self.laws = Work(session), Tiles(), Table("ruin-by-law.csv")
        self._terms, self._notes = Text(), Text(look="muted")
        self.plot = PlotCard("Capital needed under each law", css_classes=["capital-by-law"])
        resample = button("Bootstrap ruin and capital", self.bootstrap, size="small")
        heading = Heading("Estimation error", "of the chosen law and the rate", align="center")
        self._results = column(
            self._terms,
            card("", row(heading, resample), self.tiles, self._notes),
            row(card("Choice of law", self.laws), self.plot),
            visible=False,
        )

    def show(self, choice: Choice) -> None:
        proposal, threshold = asked = choice.proposal(), choice.assessment.threshold
        if asked == self._shown:
            return
        self._shown, self._results.visible = asked, False

        def compare(parallel_map: ParallelMap) -> Compared:
            resolved = drafts.resolved(proposal)
            return resolved, doubt.ruin_by_law(resolved, threshold, parallel_map)

        self.work.start_on_cluster("Solving under each law", compare, self._show_laws, self._forget)

    def bootstrap(self) -> None:
        assert self._compared is not None
        resolved = self._compared[0]
        self.work.start_on_cluster(
            "Fitting and solving resamples",
            lambda parallel_map: doubt.ruin_interval(resolved, parallel_map=parallel_map),
            self._show_interval,
        )

    def _forget(self) -> None:
        self._shown = None

    def _show_laws(self, compared: Compared) -> None:
        resolved, laws = self._compared = compared
        rows = [(r.law, r.remark, r.mean_claim, r.theta, r.psi, r.capital) for r in laws]
        self.laws.show(pd.DataFrame(rows, columns=_HEADER), _FORMATS)
        self._terms.show(doubt.held_premium_note(resolved))
        self._show_interval(None)
        self._results.visible = True

    def _show_interval(self, interval: doubt.RuinInterval | None) -> None:
        assert self._compared is not None
        resolved, laws = self._compared
        unit = resolved.study.unit
        self.tiles.show([] if interval is None else _tiles(interval, unit))
        self._notes.show(f"{_APART}\n{' '.join(interval.notes if interval else ())}".strip())
        plot = capital_by_law_plot(laws, resolved.position.u, interval, unit)
        if plot is None:
            self.plot.say("No law gives a capital that is finite and above zero.")
        else:
            self.plot.show(plot)

    def __panel__(self) -> pn.Column:
        return column(self.work, self._results)


def _tiles(interval: doubt.RuinInterval, unit: str) -> list[Tile]:
    remark = f"95% bootstrap interval, {interval.replicates} resamples"
    return [
        Tile(f"Ruin ever, {interval.law}", interval.psi_text, remark),
        Tile(f"Capital needed, {interval.law}", interval.capital_text(unit), remark),
    ]
