"""The open run under standard shocks."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.ruin.scenarios import choose_scenario
from ruinlab.analysis.stress.shocks import METHOD, Shocks, StressTest, Tornado
from ruinlab.exhibits.review import tornado_table
from ruinlab_dashboard.pages.runs.choosers import RunBar
from ruinlab_dashboard.plots.review import TORNADO_KEY, tornado_plot
from ruinlab_dashboard.run_downloads import SHOCKS, shocks_of
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.layout import button, card, column, row
from ruinlab_dashboard.widgets.long_work import LongWork
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Notice, Text


class StressView(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._subject: tuple[Any, ...] = ()
        self.bar, self.work = RunBar(session, "Run"), LongWork(session)
        self.headline, self.form = Notice(css_classes=["stress-headline"]), ModelForm(Shocks)
        self.ruin = PlotCard("Probability of ruin", css_classes=["tornado-ruin"])
        self.capital = PlotCard("Required capital", css_classes=["tornado-capital"])
        self.table, self._method = Table("stress.csv"), Text(METHOD, look="muted")
        self._plots = row(self.ruin, self.capital, visible=False)
        self._figures = card("", self.table, visible=False)

    def refresh(self) -> None:
        session, run = self._session, self._session.run
        self.bar.refresh()
        subject = run and run.id, session.swept, session.address.get(SHOCKS)
        if subject == self._subject:
            return
        self._subject = subject
        self.work.stop()
        self._plots.visible = self._figures.visible = False
        self.headline.show("" if run else "Choose the run to stress.", "empty")
        if run:
            shocks = shocks_of(session)
            self.form.value = shocks.model_dump(exclude_defaults=True)
            test = StressTest(run.resolved, choose_scenario(run.dataset, session.swept), shocks)
            self.work.start("Simulating the shocks", test, self._show)

    def apply(self) -> None:
        """Puts the form's shocks in the address, which this view and the report follow."""
        with self._session.reporting(self.headline.show):
            shocks = self.form.validated()
            self._subject = ()
            sizes = ":".join(f"{size:.12g}" for _, size in shocks)
            self._session.remember(SHOCKS, None if shocks == Shocks() else sizes)
            self.refresh()

    def _show(self, tornado: Tornado) -> None:
        self.headline.show(tornado.summary)
        for place, quantity in ((self.ruin, "psi"), (self.capital, "capital")):
            if (plot := tornado_plot(tornado, quantity, 320)) is None:  # type: ignore[arg-type]
                place.say("There is nothing to draw: no shock, or too few paths for the target.")
            else:
                place.show(plot, TORNADO_KEY)
        self.table.show(tornado_table(tornado))
        self._method.show("\n\n".join([METHOD, *tornado.notes]))
        self._plots.visible = self._figures.visible = True

    def __panel__(self) -> pn.Column:
        settings = self.form, button("Apply shocks", self.apply), self._method
        shocks = card("Shocks, each way", *settings, width=380, styles={"flex": "none"})
        return column(self.bar, self.work, self.headline, self._plots, row(self._figures, shocks))
