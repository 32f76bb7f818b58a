"""The open run under shocks; then what would breach its target, or what would restore it."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.ruin import choose_scenario
from ruinlab.analysis.stress import COMPANY_SIZES, Shocks, Stresses
from ruinlab.exhibits import stress as exhibit
from ruinlab_dashboard import reviews, services
from ruinlab_dashboard.pages.runs.choosers import RunBar
from ruinlab_dashboard.plots.review import rows_height, tornado_chart
from ruinlab_dashboard.run_downloads import SHOCKS, remember_shocks, shock_names, shocks_of
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.exhibits import Blocks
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
        self.bar = RunBar(session, "Run")
        self.work, self.searching = LongWork(session), LongWork(session)
        self.headline, self.follow_up = Notice(css_classes=["stress-headline"]), Blocks()
        self.ruin = PlotCard(css_class="tornado-ruin")
        self.capital = PlotCard(css_class="tornado-capital")
        self.table, self._method = Table("stress.csv"), Text(look="muted")
        self.form, self._settings = ModelForm(Shocks, fields=()), column()

    def refresh(self) -> None:
        session, run = self._session, self._session.run
        self.bar.refresh()
        subject = run and run.id, session.swept, session.address.get(SHOCKS)
        if subject == self._subject:
            return
        self._subject = subject
        for work in (self.searching, self.work):
            work.stop()
            work.work.clear()
        if not run:
            self.work.work.clear("Choose the run to stress.")
            return
        lines = {"line": run.resolved.line_names}
        self.form = ModelForm(Shocks, fields=shock_names(session), choices=lines, table="shocks")
        self.form.hint(COMPANY_SIZES)
        self._settings.objects = [pn.panel(self.form)]
        with self.work.work.reporting():
            shocks, swept = shocks_of(session), choose_scenario(run.dataset, session.swept)
            self.form.value = shocks.model_dump(exclude_defaults=True)
            alone, whole = reviews.stress_test(services.store(), run.id, swept, shocks)
            self.work.start("Applying the shocks", alone, lambda found: self._show(found, whole))

    def apply(self) -> None:
        """Puts the form's shocks in the address, which this view and the report follow."""
        with self.work.work.reporting():
            shocks, self._subject = self.form.validated(), ()
            remember_shocks(self._session, shocks)
            self.refresh()

    def _show(self, found: Stresses, whole: reviews.Kept[Stresses]) -> None:
        self.headline.show(exhibit.summary(found))
        for place, quantity in ((self.ruin, "psi"), (self.capital, "capital")):
            place.show(chart := tornado_chart(found, quantity), height=rows_height(chart))
        self.table.render(exhibit.shocks_table(found))
        self._method.show("\n\n".join([exhibit.method(found), *exhibit.stress_notes(found)]))
        aim = "restore" if found.base.psi.value > found.base.target else "breach"
        self.searching.start(
            f"Finding what would {aim} the target",
            whole,
            lambda more: self.follow_up.show(exhibit.follow_up(more)),
            seconds=2 * self.work.work.took,
        )

    def __panel__(self) -> pn.Column:
        showing, apply = self.work.work.showing, button("Apply shocks", self.apply)
        side = self._settings, apply, showing(self._method)
        shocks = card("Shocks", *side, width=380, styles={"flex": "none"})
        return column(
            self.bar,
            self.work,
            showing(self.headline, self.searching, self.searching.work.showing(self.follow_up)),
            showing(row(self.ruin, self.capital)),
            row(showing(card("", self.table)), shocks),
        )
