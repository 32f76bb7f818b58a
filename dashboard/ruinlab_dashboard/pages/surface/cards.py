"""The cards that follow the selection."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab_dashboard.plots import slices
from ruinlab_dashboard.plots.chart import Chart
from ruinlab_dashboard.plots.focus import Focus
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import card, row
from ruinlab_dashboard.widgets.live_chart import LiveChart
from ruinlab_dashboard.widgets.text import Heading

FILLING = {"sizing_mode": "stretch_both", "styles": {"gap": "2px", "min-height": "0"}}
_A_LINE_MORE = "@media (max-width: 1500px) { :host { min-height: 57px; } }"


def strip(height: int) -> dict[str, Any]:
    """For a row of widgets. They appear after the plots are laid out, so it keeps their room."""
    return {"height": height, "styles": {"flex": "none", "gap": "4px"}}


def fixed_heading(lines: int) -> Heading:
    """Its height never changes with its words, so the plot below is never laid out again."""
    heading = Heading(height=19 * lines, styles={"overflow": "hidden", "flex": "none"})
    if lines > 1:
        heading.pane.stylesheets = [*heading.pane.stylesheets, _A_LINE_MORE]
    return heading


class ChartCard(Viewer):
    """A chart of the focus under its title. Where `is_slow(focus)`, it is made in a thread."""

    def __init__(
        self,
        session: Session,
        make: Callable[[Focus], Chart],
        css_class: str,
        lines: int = 1,
        is_slow: Callable[[Focus], bool] = lambda _: False,
    ) -> None:
        super().__init__()
        self._session, self._make, self._is_slow = session, make, is_slow
        self._focus: Focus | None = None
        self._making = False
        self.heading = fixed_heading(lines)
        self.live = LiveChart(css_classes=[css_class])
        self._card = card("", self.heading, self.live, **FILLING)

    def show(self, focus: Focus) -> None:
        self._focus = focus
        if not self._is_slow(focus):
            self._draw(self._make(focus))
        elif not self._making:
            self._making = True
            self.heading.show(self.live.chart.title if self.live.chart else "", "drawing…")
            self._session.in_background(lambda: self._make_slowly(focus))

    def _make_slowly(self, focus: Focus) -> None:
        chart = None
        with self._session.reporting(self._session.tell_later):
            chart = self._make(focus)
        self._session.later(lambda: self._made(focus, chart))

    def _made(self, focus: Focus, chart: Chart | None) -> None:
        self._making = False
        if self._focus is not None and self._focus is not focus:
            self.show(self._focus)
        elif chart:
            self._draw(chart)

    def _draw(self, chart: Chart) -> None:
        self.heading.show(chart.title, chart.remark)
        self.live.show(chart)

    def __panel__(self) -> pn.Column:
        return self._card


class SliceCard(ChartCard):
    """One of the cuts through the surface, chosen by a tab."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, lambda focus: self._cuts[self.tabs.active](focus), "ruin-slice")
        self.log, self.approximate = switch("Log", True), switch("Approximations")
        cuts: Mapping[str, Callable[[Focus], Chart]] = {
            "By capital": lambda focus: slices.ruin_by_capital_chart(
                focus, self.log.value, self.approximate.value
            ),
            "By time": lambda focus: slices.ruin_by_time_chart(focus, self.log.value),
            "Trade-off": slices.capital_chart,
        }
        self._cuts = list(cuts.values())
        self.tabs = pmui.TabMenu(items=list(cuts), active=0, margin=0, sx=_SMALL_TABS)
        for widget, name in (
            (self.tabs, "active"),
            (self.log, "value"),
            (self.approximate, "value"),
        ):
            widget.param.watch(self._chosen, name)
        controls = self.tabs, pn.HSpacer(), self.approximate, self.log
        self._card.insert(0, row(*controls, margin=(-6, 0, 2, 0), **strip(30)))

    def _chosen(self, _: object) -> None:
        self.approximate.visible, self.log.visible = self.tabs.active == 0, self.tabs.active < 2
        if self._focus:
            with self._session.reporting():
                self.show(self._focus)


_SMALL_TABS = {"minHeight": 30, "& .MuiTab-root": {"minHeight": 30, "minWidth": 0, "p": "0 8px"}}


def switch(label: str, value: bool = False) -> pmui.Switch:
    small_label = ".MuiFormControlLabel-label { font-size: 12.5px !important; }"
    look = {"size": "small", "margin": (0, 0, 0, 8), "align": "center"}
    return pmui.Switch(label=label, value=value, stylesheets=[small_label], **look)
