"""What theory says at the surface's position or marked cell, and a run's checks of itself."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab.analysis.ruin import Check, Focus, TheorySummary, summarise
from ruinlab.exhibits.theory import approximations_table, check_lines, theory_blocks
from ruinlab_dashboard.plots.theory import adjustment_plot, theory_curves
from ruinlab_dashboard.session import OpenRun, Session
from ruinlab_dashboard.widgets.exhibits import Blocks
from ruinlab_dashboard.widgets.layout import card, column, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.text import Heading, Notice, State
from ruinlab_dashboard.widgets.work import Work

_CURVE_POINTS = 121
# Bokeh would squeeze a column into the height of the window, and its cards over each other.
_WHOLE_HEIGHT = {"flex": "none", "max-height": "none"}
_STATES: dict[bool | None, State] = {True: "done", False: "failed", None: "empty"}


class TheoryPanel(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.work, self._unit = Work(session), ""
        self._asked: tuple[Any, ...] = ()
        self.heading, self.answers, self.approximations = Heading(), Blocks(), Blocks()
        self.curves = PlotCard(css_class="theory-curves")
        self.equation = PlotCard("Adjustment coefficient", css_class="adjustment-equation")
        self.log_axis = pmui.Switch(label="Log axis", value=True, size="small", margin=(0, 8))
        self.log_axis.param.watch(lambda _: self._draw_curves(), "value")
        self._curves = column(self.curves, self.log_axis, styles={"flex": "3", "gap": "2px"})
        self._equation = column(self.equation, styles={"flex": "2"})
        self.checks: list[Notice] = []
        self._checks = column(styles={"gap": "4px"})
        self._check_card = card("The run against theory", self._checks)
        parts = self.heading, self.answers, row(self._curves, self._equation), self.approximations
        self._view = self.work.showing(*parts, self._check_card, styles=_WHOLE_HEIGHT)

    def show(self, run: OpenRun, focus: Focus) -> None:
        """A run that is under way, or an exact surface, has no id and no checks."""
        surface, model, (theta, u) = focus.surface, focus.surface.model, focus.point
        asked = run.id, id(model), theta, u, surface.position.target, surface.us[-1], surface.unit
        if asked == self._asked[:-1] or model is None:
            return
        self._asked = *asked, model

        def solve() -> tuple[TheorySummary, Sequence[Check]]:
            reach = max(surface.us[-1], u) or model.expected_claims
            us, target = np.linspace(0, reach, _CURVE_POINTS), surface.position.target
            return summarise(model, theta, u, target, us), run.checks if run.id else ()

        self.work.start("Solving", solve, lambda found: self._show(focus, *found))

    def _show(self, focus: Focus, summary: TheorySummary, checks: Sequence[Check]) -> None:
        unit = self._unit = focus.surface.unit
        position = "the assumed position" if focus.surface.assumed else "the position"
        self.heading.show(
            f"Theory at {'the marked cell' if focus.selection else position}", focus.place
        )
        self.answers.show(theory_blocks(summary, unit))
        self._draw_curves()
        self._equation.visible = summary.equation is not None
        if summary.equation:
            self.equation.show(adjustment_plot(summary.equation, unit))
        self.approximations.show(
            [approximations_table(summary)] * bool(summary.approximations_here)
        )
        self.checks = [
            Notice(text, _STATES[passed]) for passed, text in check_lines(checks, summary)
        ]
        self._checks.objects = [notice.pane for notice in self.checks]
        self._check_card.visible = bool(checks)

    def _draw_curves(self) -> None:
        chart = self.work.result and theory_curves(
            self.work.result[0], self.log_axis.value, self._unit
        )
        self._curves.visible = bool(chart)
        if chart:
            self.curves.show(chart)

    def __panel__(self) -> pn.Column:
        return column(self.work, self._view, css_classes=["theory-panel"], styles=_WHOLE_HEIGHT)
