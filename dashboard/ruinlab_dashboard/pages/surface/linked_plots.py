"""The surface with its controls, the sentence about the selection, and the linked plots."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab.analysis.ruin import Focus, Selection
from ruinlab.exhibits.selection import selection_sentence
from ruinlab.formatting import years
from ruinlab.model import Company
from ruinlab_dashboard.pages.surface.cards import (
    FILLING,
    CausesTable,
    ChartCard,
    PathsCard,
    SliceCard,
    fixed_heading,
    strip,
    switch,
)
from ruinlab_dashboard.plots.causes import causes_chart
from ruinlab_dashboard.plots.drill_down import convergence_chart, deficit_chart, ruin_time_chart
from ruinlab_dashboard.plots.surface import GIVEN_RUIN, QUANTITIES, surface_chart
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.cell_chooser import CellChooser
from ruinlab_dashboard.widgets.layout import card, column, row, select
from ruinlab_dashboard.widgets.live_chart import LiveChart
from ruinlab_dashboard.widgets.text import Notice, Text

_METHODS = {"Wilson": "wilson", "Wald": "wald", "Bootstrap": "bootstrap"}
_CARDS: dict[str, Callable[[Session], Any]] = {
    "paths": partial(PathsCard, of_company=False),
    "company paths": partial(PathsCard, of_company=True),
    "causes": partial(ChartCard, make=causes_chart, css_class="ruin-causes"),
    "causes table": lambda _: CausesTable(),
    "slice": SliceCard,
    "time": partial(ChartCard, make=ruin_time_chart, css_class="ruin-time", lines=2),
    "deficit": partial(ChartCard, make=deficit_chart, css_class="ruin-deficit", lines=2),
    "convergence": partial(
        ChartCard, make=convergence_chart, css_class="ruin-convergence", lines=2
    ),
}
_FILLING_EVENLY = {**FILLING, "styles": {"min-height": "0"}}
_SLIDER = {
    "sizing_mode": "stretch_width",
    "size": "small",
    "margin": (0, 10),
    "tooltips": False,
    # The slider redraws its own reading only as it moves, which is before the new one arrives.
    "show_value": False,
}


class LinkedPlots(Viewer):
    """At first only the surface and its sentence, in their final places: see `complete`."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._focus: Focus | None = None
        self._setting = False
        self.heading = fixed_heading(1)
        self.surface = LiveChart(self._select, css_classes=["ruin-surface"])
        self.summary = Text(css_classes=["selection-summary"], align="center", max_height=58)
        self.summary.pane.styles = {"overflow": "auto"}
        self.cards: dict[str, Any] = {}
        self._is_complete = False
        self._unrun = Notice(_RUN_ADDS, "empty")
        self._controls = row(**strip(48))
        # Its height does not follow its words, so that a brush moves no plot.
        self._sentence = card("", row(self.summary, height=58), styles={"padding": "0 12px"})
        self._beside, self._below = column(**_FILLING_EVENLY), _three_abreast()
        surface = card("", self.heading, self.surface, self._controls, **FILLING)
        self._view = column(
            row(surface, self._beside, **_grid("100% / 1.25fr 1fr")),
            self._sentence,
            self._below,
            **_grid("minmax(420px, 2.45fr) max-content minmax(min-content, 1fr) / 100%"),
        )

    def complete(self) -> None:
        """Adds the controls and the other plots, which would hold up the surface's first paint."""
        session = self._session
        self.chooser = CellChooser(self._select, session.tell)
        names = {name.replace("_", " ").capitalize(): name for name in QUANTITIES}
        self.quantity = select("Show", names, value=self._quantity, width=150, align="end")
        self.method = select("Interval", _METHODS, width=110, align="center")
        self.horizon = pmui.IntSlider(label="Horizon", start=0, end=1, **_SLIDER)
        self.ultimate = switch("Ultimate")
        for widget in (self.quantity, self.method):
            widget.param.watch(self._look_chosen, "value")
        for widget in (self.horizon, self.ultimate):
            widget.param.watch(self._horizon_chosen, "value")
        self._is_complete = True
        if self._focus:
            self.show(self._focus)
        self._controls.objects = [self.quantity, self.horizon, self.ultimate]
        self._sentence[0].extend([self.chooser, self.method])

    def show(self, focus: Focus) -> None:
        self._focus = focus
        self._draw_surface(focus)
        if not self._is_complete:
            return
        beside, below = ["paths", "slice"], ["time", "deficit", "convergence"]
        if not focus.surface.is_simulated:
            beside, below = ["slice"], []
        elif isinstance(focus.surface.model, Company):
            beside, below = ["causes", "company paths"], ["slice", *below, "causes table"]
        for name in (*beside, *below):
            self.cards[name] = self.cards.get(name) or _CARDS[name](self._session)
            self.cards[name].show(focus)
        _hold(self._beside, *[self._unrun] * (not below), *(self.cards[name] for name in beside))
        _hold(self._below, *(self.cards[name] for name in below))
        stories = [self.cards[name].story for name in beside if name == "company paths"]
        _hold(self._sentence, self._sentence[0], *stories)

    @property
    def _quantity(self) -> str:
        wanted = self._session.address.get("show")
        return wanted if wanted in QUANTITIES else "ruin"

    def _look_chosen(self, _: object) -> None:
        self._session.remember("show", self.quantity.value if self.quantity.value != "ruin" else "")
        if self._focus:
            with self._session.reporting():
                self._draw_surface(self._focus)

    def _draw_surface(self, focus: Focus) -> None:
        surface, quantity = focus.surface, self._quantity
        if quantity in GIVEN_RUIN and not surface.is_simulated:
            quantity = "ruin"
        chart = surface_chart(focus, quantity, self._session.marks)
        self.heading.show(chart.title, chart.remark)
        self.surface.show(chart)
        self.summary.show(
            selection_sentence(focus, self.method.value if self._is_complete else "wilson")
        )
        if self._is_complete:
            self.chooser.show(focus.selection, surface.thetas, surface.us, surface.position)
            self._set_controls(focus, fixed=quantity in GIVEN_RUIN)

    def _set_controls(self, focus: Focus, fixed: bool) -> None:
        surface, steps = focus.surface, len(focus.surface.values("time"))
        when = "ultimate" if surface.is_ultimate else years(surface.time)
        self._setting = True
        try:
            self.horizon.param.update(
                end=max(steps - 1, 1),
                value=surface.step,
                label=f"Horizon: {when}",
                value_label=when,
                disabled=fixed or surface.is_ultimate or steps == 1,
            )
            self.ultimate.param.update(
                value=surface.is_ultimate, disabled=fixed or not surface.is_solved
            )
            self.method.disabled = not surface.is_simulated
        finally:
            self._setting = False

    def _horizon_chosen(self, _: object) -> None:
        if self._focus and not self._setting:
            times = self._focus.surface.values("time")
            step = min(self.horizon.value, len(times) - 1)
            time = None if step == len(times) - 1 else float(times[step])
            self._session.horizon = math.inf if self.ultimate.value else time

    def _select(self, selection: Selection | None) -> None:
        if self._focus:
            surface = self._focus.surface
            self._session.selection = selection and selection.snapped(surface.thetas, surface.us)

    def __panel__(self) -> pn.Column:
        return self._view


_RUN_ADDS = "Press Run to add the paths, the times of ruin and the deficits."


def _hold(place: Any, *views: Any) -> None:
    if place.objects != (wanted := list(map(pn.panel, views))):
        place.objects = wanted


def _three_abreast() -> pn.Row:
    return row(**_grid("none / repeat(3, 1fr)", **{"grid-auto-rows": "minmax(230px, 1fr)"}))


def _grid(template: str, **more: str) -> dict[str, Any]:
    styles = {"display": "grid", "grid-template": template, "min-height": "0", **more}
    return {"sizing_mode": "stretch_both", "styles": styles}
