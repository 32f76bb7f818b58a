"""The open run against an earlier one: what moved, which inputs differ, and why."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.compare import Comparison, Waterfall, compare
from ruinlab.exhibits import compare as exhibit
from ruinlab.exhibits.compare import LABELS
from ruinlab_dashboard import reviews, services
from ruinlab_dashboard.comparison_view import ComparisonView
from ruinlab_dashboard.notes_panel import NotesPanel
from ruinlab_dashboard.pages.runs.choosers import Chooser, RunBar, run_options
from ruinlab_dashboard.plots.review import rows_height, waterfall_chart
from ruinlab_dashboard.run_downloads import AGAINST, baseline_id
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.exhibits import Blocks
from ruinlab_dashboard.widgets.layout import card, column, row
from ruinlab_dashboard.widgets.long_work import LongWork
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Notice, Text
from ruinlab_dashboard.widgets.work import Work


class CompareView(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._subject: tuple[Any, ...] = ()
        self.against = Chooser(LABELS[0], lambda run_id: session.remember(AGAINST, run_id))
        self.bar = RunBar(session, LABELS[1], self.against.widget)
        self._work, self.explaining = Work(session), LongWork(session)
        self.headline = Notice(css_classes=["comparison-headline"])
        self.surfaces = ComparisonView(session, height=290)
        self.positions, self.inputs, self.steps = Table(), Table(), Table()
        self.waterfall = PlotCard(css_class="waterfall")
        self._same, self._small_print, self._method = (Text(look="muted") for _ in range(3))
        self.notes, self._lines = NotesPanel(session), Blocks()
        self._results = self._work.showing(
            self.headline,
            self.surfaces,
            self.explaining,
            row(
                column(
                    card("", self.positions), card("Inputs that differ", self._same, self.inputs)
                ),
                self.explaining.work.showing(
                    self.waterfall, self._lines, card("", self.steps, self._method)
                ),
                column(card("Notes on the later run", self.notes), card("", self._small_print)),
            ),
        )

    def refresh(self) -> None:
        session, run, earlier = self._session, self._session.run, None
        with session.reporting():
            earlier = run and baseline_id(session)
        self.bar.refresh()
        self.against.show(run_options(earlier, run and run.id), earlier)
        if (subject := (earlier, run and run.id, session.swept)) == self._subject:
            return
        self._subject = subject
        self.explaining.stop()
        if not (run and earlier):
            self._work.clear("Choose the two runs to compare.")
            return
        store, swept = services.store(), session.swept

        def compute() -> tuple[Comparison, reviews.Kept[Waterfall]]:
            found = compare(store.dataset(earlier), run.dataset, swept)
            return found, reviews.attribution(store, (earlier, run.id), found)

        self._work.start("Comparing", compute, lambda result: self._show(*result))

    def _show(self, comparison: Comparison, attribution: reviews.Kept[Waterfall]) -> None:
        self.headline.show(exhibit.position_summary(comparison))
        self.surfaces.show(comparison, LABELS)
        self.positions.render(exhibit.positions_table(comparison))
        self.inputs.render(exhibit.inputs_table(comparison))
        self._same.show("" if comparison.inputs else "None.")
        self._same.pane.visible = not comparison.inputs
        self._small_print.show(
            "\n\n".join([*exhibit.comparison_notes(comparison), exhibit.CELL_RULE])
        )
        self.explaining.start("Explaining the change", attribution, self._show_why)

    def _show_why(self, waterfall: Waterfall) -> None:
        self.waterfall.show(chart := waterfall_chart(waterfall), height=rows_height(chart, 26))
        by_cause, *by_line = exhibit.waterfall_tables(waterfall)
        self.steps.render(by_cause)
        self._lines.show(by_line)
        self._method.show(
            "\n\n".join([exhibit.method(waterfall), *exhibit.waterfall_notes(waterfall)])
        )

    def __panel__(self) -> pn.Column:
        return column(self.bar, self._work, self._results)
