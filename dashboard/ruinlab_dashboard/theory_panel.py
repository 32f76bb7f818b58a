"""What theory says of a position: on its own, and following the open run."""

from collections.abc import Sequence

import numpy as np
import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab.analysis.ruin import Check, TheorySummary, self_checks, summarise
from ruinlab.exhibits.theory import approximations_table, net_profit_text, theory_tiles
from ruinlab.formatting import percent
from ruinlab_dashboard.pages import FIRST_PAGE
from ruinlab_dashboard.plots.focus import Focus, Plane
from ruinlab_dashboard.plots.theory import adjustment_plot, theory_curves
from ruinlab_dashboard.selection import Selection
from ruinlab_dashboard.session import OpenRun, Session
from ruinlab_dashboard.widgets.layout import card, column, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, State, Text, Tiles
from ruinlab_dashboard.widgets.work import Work

_CURVE_POINTS = 121
# Bokeh would squeeze a column into the height of the window, and its cards over each other.
_WHOLE_HEIGHT = {"flex": "none", "max-height": "none"}
_OUTCOMES: dict[bool | None, tuple[str, State]] = {
    True: ("passed", "done"),
    False: ("failed", "failed"),
    None: ("does not apply", "empty"),
}


class TheoryView(Viewer):
    """Shows a `TheorySummary`: the answers, the curves, the equation and the approximations."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[TheorySummary, str] | None = None
        self.tiles, self.refusal = Tiles(), Notice()
        self.curves = PlotCard("Ultimate ruin, against capital", css_classes=["theory-curves"])
        self.equation = PlotCard("Adjustment coefficient", css_classes=["adjustment-equation"])
        self.log_axis = pmui.Switch(label="Log axis", value=True, size="small", margin=(0, 8))
        self.log_axis.param.watch(lambda _: self._draw_curves(), "value")
        self.profit, self.formula = Text(), Text(look="code", css_classes=["theory-formula"])
        self.approximations = Table("approximations.csv")
        self._view = column(
            self.tiles,
            self.refusal,
            card("", self.profit, self.formula),
            row(
                column(self.curves, self.log_axis, styles={"flex": "3", "gap": "2px"}),
                column(self.equation, styles={"flex": "2"}),
            ),
            card("Bound and approximations of ultimate ruin", self.approximations),
            visible=False,
            styles=_WHOLE_HEIGHT,
        )

    def show(self, summary: TheorySummary, unit: str = "") -> None:
        self._shown = summary, unit
        self.tiles.show(theory_tiles(summary, unit))
        self.refusal.show(summary.why_no_solver or "", "info")
        self.profit.show(net_profit_text(summary.net_profit, unit))
        self.formula.show((summary.ultimate and summary.ultimate.formula) or "")
        self.formula.pane.visible = bool(self.formula.text)
        self._draw_curves()
        if summary.equation:
            self.equation.show(adjustment_plot(summary.equation, unit), summary.equation.text)
        else:
            self.equation.say(f"There is none. {summary.why_no_adjustment}")
        self.approximations.render(approximations_table(summary))
        self._view.visible = True

    def clear(self) -> None:
        self._shown, self._view.visible = None, False

    def _draw_curves(self) -> None:
        if self._shown is None:
            return
        summary, unit = self._shown
        plot = theory_curves(summary, self.log_axis.value, unit)
        self.log_axis.visible = plot is not None
        if plot is None:
            self.curves.say("No formula holds for this model. The surface has the simulated ruin.")
        else:
            self.curves.show(plot, f"at θ = {percent(summary.theta, 4)}")

    def __panel__(self) -> pn.Column:
        return self._view


class TheoryPanel(Viewer):
    """The theory at the open run's position or selection, and the run's checks of itself."""

    def __init__(self, session: Session, page: str = FIRST_PAGE) -> None:
        super().__init__()
        self._session, self._work, self._checking = session, Work(session), Work(session)
        self.view, self.heading = TheoryView(), Heading()
        self.empty = Notice("Run a study, or open a run, to see its theory.", "empty")
        self.checks: list[Notice] = []
        self._check_list = column(styles={"gap": "4px"})
        self._check_card = card("The run against theory", self._checking, self._check_list)
        session.follow(page, ["run", "selection", "swept"], self._refresh)
        session.follow(page, "run", self._check)

    def _refresh(self) -> None:
        run, selection, swept = self._session.run, self._session.selection, self._session.swept
        self.empty.pane.visible = run is None
        self.heading.pane.visible = run is not None
        if run is None:
            self.view.clear()
            return

        def show(summary: TheorySummary) -> None:
            unit = run.resolved.study.unit
            where = "the marked cell" if selection else "the position"
            cell = Selection.point(summary.theta, summary.u).text(unit)
            self.heading.show(f"Theory at {where}", cell)
            self.view.show(summary, unit)

        self._work.start("Solving", lambda: _summary(run, selection, swept), show, self.view.clear)

    def _check(self) -> None:
        run = self._session.run
        self._show_checks(())
        self._check_card.visible = run is not None
        if run is not None:
            self._checking.start(
                "Checking", lambda: self_checks(run.dataset, run.resolved), self._show_checks
            )

    def _show_checks(self, checks: Sequence[Check]) -> None:
        outcomes = ((check, *_OUTCOMES[check.passed]) for check in checks)
        self.checks = [
            Notice(f"{c.name}: {word}. {c.detail}", state) for c, word, state in outcomes
        ]
        self._check_list.objects = [notice.pane for notice in self.checks]

    def __panel__(self) -> pn.Column:
        parts = self.empty, self.heading, self.view, self._check_card, self._work
        return column(*parts, css_classes=["theory-panel"], styles=_WHOLE_HEIGHT)


def _summary(run: OpenRun, selection: Selection | None, swept: dict[str, float]) -> TheorySummary:
    """At the cell that the Ruin tab marks, so that the two tabs give the same figure."""
    plane = Plane.of(run.dataset, swept, resolved=run.resolved)
    model, cell = plane.model, Focus(plane, selection).cell
    assert model is not None
    capitals = np.linspace(0, max(plane.us[-1], cell.u) or model.claims.mean, _CURVE_POINTS)
    return summarise(model, cell.theta, cell.u, plane.position.target, capitals)
