"""Yearly counts: their plot, the two tests, and the laws fitted to them."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import panel as pn
from panel.viewable import Viewer

from ruinlab.fitting import Assessment, CountFit
from ruinlab.formatting import tenths
from ruinlab_dashboard.pages.claims.choice import Choice
from ruinlab_dashboard.plots.yearly_counts import yearly_counts_plot
from ruinlab_dashboard.widgets.layout import card, column
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text


class CountsView(Viewer):
    """`choose` is given the [arrivals] keys of the law that the visitor picks."""

    def __init__(self, choose: Callable[[dict[str, Any]], object]) -> None:
        super().__init__()
        self._shown: Assessment | None = None
        self._fits: tuple[CountFit, ...] = ()
        self.tests, self._notes = Notice(), Text(look="muted")
        self.plot = PlotCard("Claims by year", css_classes=["yearly-counts"])
        self.laws = Table("yearly-counts.csv", lambda row: choose(self._fits[row].arrivals))
        heading = Heading("Laws for the yearly count", "click one to use it for arrivals")
        self._laws_card = card("", heading, self.laws, self._notes)

    def show(self, choice: Choice) -> None:
        found = choice.assessment
        if found is self._shown:
            return
        self._shown, counts = found, found.counts
        if (yearly := found.data.yearly_counts) is None:
            self.plot.say("Choose a column under Dates to see the claims by year.")
        else:
            self.plot.show(yearly_counts_plot(yearly, counts))
        self.tests.show(
            found.count_notes, "warning" if counts and counts.doubts_poisson else "info"
        )
        self._fits = () if counts is None else counts.fits
        rows = [(f.title, f.parameters_text, f.log_likelihood, f.aic) for f in self._fits]
        header = ["Law", "Parameters ± standard errors", "Log-likelihood", "AIC"]
        self.laws.show(pd.DataFrame(rows, columns=header), dict.fromkeys(header[2:], tenths))
        self._notes.show("\n".join(fit.note for fit in self._fits if fit.note))
        self._laws_card.visible = bool(rows)

    def __panel__(self) -> pn.Column:
        return column(self.tests, self.plot, self._laws_card)
