"""The surface with its controls, the sentence about the selection, and the linked plots."""

import math

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab.formatting import years
from ruinlab_dashboard.answers import selection_sentence
from ruinlab_dashboard.pages.surface.cards import (
    FILLING,
    ChartCard,
    SliceCard,
    fixed_heading,
    strip,
    switch,
)
from ruinlab_dashboard.plots import drill_down
from ruinlab_dashboard.plots.focus import Focus
from ruinlab_dashboard.plots.surface import QUANTITIES, surface_chart
from ruinlab_dashboard.selection import Selection
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.cell_chooser import CellChooser
from ruinlab_dashboard.widgets.layout import card, column, row, select
from ruinlab_dashboard.widgets.live_chart import LiveChart
from ruinlab_dashboard.widgets.text import Text

_AT_THE_HORIZON_ONLY = ("mean_ruin_time", "mean_deficit")
_METHODS = {"Wilson": "wilson", "Wald": "wald", "Bootstrap": "bootstrap"}
_QUICK_PATH = 20_000  # claims: a dozen longer paths would hold up the other plots


class Explorer(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._focus: Focus | None = None
        self._setting = False
        self.heading = fixed_heading(1)
        self.surface = LiveChart(self._select, css_classes=["ruin-surface"])
        self.summary = Text(
            css_classes=["selection-summary"], align="center", styles={"overflow": "auto"}
        )
        self.chooser = CellChooser(self._select, session.tell)
        names = {name.replace("_", " ").capitalize(): name for name in QUANTITIES}
        self.quantity = select("Show", names, width=150, align="end")
        if session.address.get("show") in QUANTITIES:
            self.quantity.value = session.address["show"]
        self.method = select("Interval", _METHODS, width=110, align="center")
        self.horizon = pmui.IntSlider(label="Horizon", start=0, end=1, **_SLIDER)
        self.ever = switch("Ever")
        self.cards = {
            "paths": ChartCard(
                session, drill_down.paths_chart, "ruin-paths", 1, self._replay_is_slow
            ),
            "slice": SliceCard(session),
            "time": ChartCard(session, drill_down.ruin_time_chart, "ruin-time", 2),
            "deficit": ChartCard(session, drill_down.deficit_chart, "ruin-deficit", 2),
            "convergence": ChartCard(session, drill_down.convergence_chart, "ruin-convergence", 2),
        }
        for widget in (self.quantity, self.method):
            widget.param.watch(self._look_chosen, "value")
        for widget in (self.horizon, self.ever):
            widget.param.watch(self._horizon_chosen, "value")
        self._view = self._arrange()

    def show(self, focus: Focus) -> None:
        self._focus = focus
        self._draw_surface()
        for linked in self.cards.values():
            linked.show(focus)

    def _look_chosen(self, _: object) -> None:
        self._session.remember("show", self.quantity.value if self.quantity.value != "ruin" else "")
        with self._session.reporting():
            self._draw_surface()

    def _draw_surface(self) -> None:
        if focus := self._focus:
            chart = surface_chart(focus, self.quantity.value, self._session.marks)
            self.heading.show(chart.title, chart.remark)
            self.surface.show(chart)
            self.summary.show(selection_sentence(focus, self.method.value))
            self.chooser.show(
                focus.selection, focus.plane.thetas, focus.plane.us, focus.plane.position
            )
            self._set_horizon_controls(focus)

    def _set_horizon_controls(self, focus: Focus) -> None:
        plane, fixed = focus.plane, self.quantity.value in _AT_THE_HORIZON_ONLY
        steps = len(plane.values("time"))
        when = "ever" if plane.is_ever else years(plane.time)
        self._setting = True
        try:
            self.horizon.param.update(
                end=max(steps - 1, 1),
                value=plane.step,
                label=f"Horizon: {when}",
                value_label=when,
                disabled=fixed or plane.is_ever or steps == 1,
            )
            self.ever.param.update(value=plane.is_ever, disabled=fixed or not plane.is_solved)
        finally:
            self._setting = False

    def _horizon_chosen(self, _: object) -> None:
        if self._focus and not self._setting:
            times = self._focus.plane.values("time")
            step = min(self.horizon.value, len(times) - 1)
            time = None if step == len(times) - 1 else float(times[step])
            self._session.horizon = math.inf if self.ever.value else time

    def _replay_is_slow(self, focus: Focus) -> bool:
        # The first replay may have to load or compile the simulator's kernels.
        first = self.cards["paths"].live.chart is None
        return first or drill_down.claims_a_path(focus) > _QUICK_PATH

    def _select(self, selection: Selection | None) -> None:
        if self._focus:
            plane = self._focus.plane
            self._session.selection = selection and selection.snapped(plane.thetas, plane.us)

    def _arrange(self) -> pn.Column:
        cards = self.cards
        controls = row(self.quantity, self.horizon, self.ever, **strip(50))
        surface = card("", self.heading, self.surface, controls, **FILLING)
        beside = column(cards["paths"], cards["slice"], **_rows("1fr 1.2fr"))
        sentence = row(self.summary, self.chooser, self.method, stylesheets=[_SENTENCE_ROOM])
        return column(
            _columns("1.25fr 1fr", surface, beside),
            card("", sentence, styles={"padding": "4px 12px", "max-height": "none"}),
            _columns("1fr 1fr 1fr", cards["time"], cards["deficit"], cards["convergence"]),
            **_rows("minmax(400px, 2.45fr) max-content minmax(205px, 1fr)"),
        )

    def __panel__(self) -> pn.Column:
        return self._view


# Its height follows the window and not its words, so that a brush moves no plot.
_SENTENCE_ROOM = """
:host { height: 44px; }
@media (max-width: 1500px) { :host { height: 60px; } }
"""
_SLIDER = {
    "sizing_mode": "stretch_width",
    "size": "small",
    "margin": (0, 10),
    "tooltips": False,
    # The slider redraws its own reading only as it moves, which is before the new one arrives.
    "show_value": False,
}


def _rows(heights: str) -> dict[str, object]:
    styles = {"display": "grid", "grid-template": f"{heights} / 100%", "min-height": "0"}
    return {"sizing_mode": "stretch_both", "styles": styles}


def _columns(widths: str, *items: object) -> pn.Row:
    styles = {"display": "grid", "grid-template": f"100% / {widths}", "min-height": "0"}
    return row(*items, sizing_mode="stretch_both", styles=styles)
