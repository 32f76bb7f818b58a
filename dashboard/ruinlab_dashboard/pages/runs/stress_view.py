"""The open run under standard shocks."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.ruin import choose_scenario
from ruinlab.analysis.stress import Shocks, Stresses, StressTest
from ruinlab.exhibits.stress import METHOD, shocks_table, stress_notes, summary
from ruinlab_dashboard.pages.runs.choosers import RunBar
from ruinlab_dashboard.plots.review import rows_height, tornado_chart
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
        self.ruin = PlotCard(css_class="tornado-ruin")
        self.capital = PlotCard(css_class="tornado-capital")
        self.table, self._method = Table("stress.csv"), Text(METHOD, look="muted")
        self._plots = self.work.work.showing(self.headline, row(self.ruin, self.capital))
        self._figures = self.work.work.showing(card("", self.table))

    def refresh(self) -> None:
        session, run = self._session, self._session.run
        self.bar.refresh()
        subject = run and run.id, session.swept, session.address.get(SHOCKS)
        if subject == self._subject:
            return
        self._subject = subject
        self.work.stop()
        self.work.work.clear("" if run else "Choose the run to stress.")
        if run:
            shocks = shocks_of(session)
            self.form.value = shocks.model_dump(exclude_defaults=True)
            test = StressTest(run.resolved, choose_scenario(run.dataset, session.swept), shocks)
            self.work.start("Simulating the shocks", test, self._show)

    def apply(self) -> None:
        """Puts the form's shocks in the address, which this view and the report follow."""
        with self.work.work.reporting():
            shocks = self.form.validated()
            self._subject = ()
            sizes = ":".join(f"{size:.12g}" for _, size in shocks)
            self._session.remember(SHOCKS, None if shocks == Shocks() else sizes)
            self.refresh()

    def _show(self, found: Stresses) -> None:
        self.headline.show(summary(found))
        for place, quantity in ((self.ruin, "psi"), (self.capital, "capital")):
            place.show(chart := tornado_chart(found, quantity), height=rows_height(chart, 44))
        self.table.render(shocks_table(found))
        self._method.show("\n\n".join([METHOD, *stress_notes(found)]))

    def __panel__(self) -> pn.Column:
        settings = self.form, button("Apply shocks", self.apply), self._method
        shocks = card("Shocks, each way", *settings, width=380, styles={"flex": "none"})
        return column(self.bar, self.work, self._plots, row(self._figures, shocks))
