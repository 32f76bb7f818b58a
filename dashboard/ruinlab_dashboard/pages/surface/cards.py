"""The cards that follow the selection."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab.analysis.ruin.focus import Focus
from ruinlab_dashboard.plots import slices
from ruinlab_dashboard.plots.chart import Chart
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import card, row
from ruinlab_dashboard.widgets.live_chart import LiveChart, OnPick
from ruinlab_dashboard.widgets.text import Heading
from ruinlab_dashboard.widgets.work import Work

Make = Callable[[Focus], Chart]

FILLING = {"sizing_mode": "stretch_both", "styles": {"gap": "2px", "min-height": "0"}}
_SMALL_TABS = {"minHeight": 28, "& .MuiTab-root": {"minHeight": 28, "minWidth": 0, "p": "0 8px"}}


def strip(height: int) -> dict[str, Any]:
    """For a row of widgets. They appear after the plots are laid out, so it keeps their room."""
    return {"height": height, "styles": {"flex": "none", "gap": "4px"}}


def fixed_heading(lines: int) -> Heading:
    """Its height never changes with its words, so the plot below is never laid out again."""
    return Heading(height=19 * lines, styles={"overflow": "hidden", "flex": "none"})


class ChartCard(Viewer):
    """A chart of the focus under its title; of several, the one that a tab chooses.

    Where `is_slow(focus)`, it is made in a thread.
    """

    def __init__(
        self,
        session: Session,
        make: Make | Mapping[str, Make],
        css_class: str,
        lines: int = 1,
        is_slow: Callable[[Focus], bool] | None = None,
        on_pick: OnPick | None = None,
    ) -> None:
        super().__init__()
        self._session, self._is_slow = session, is_slow
        self._makers = list(make.values()) if isinstance(make, Mapping) else [make]
        self._focus: Focus | None = None
        self.heading = fixed_heading(lines)
        self.live = LiveChart(on_pick=on_pick, css_classes=[css_class])
        self.tabs: Any = None
        self._card = card("", self.heading, self.live, **FILLING)
        if is_slow:
            self._work = Work(session)
            self._card[1:] = [self._work, self._work.showing(self.live, **FILLING)]
        if isinstance(make, Mapping):
            self.tabs = pmui.TabMenu(items=list(make), active=0, margin=0, sx=_SMALL_TABS)
            self.tabs.param.watch(self._chosen, "active")
            self._card.insert(0, row(self.tabs, margin=(-6, 0, 2, 0), **strip(28)))

    def show(self, focus: Focus) -> None:
        self._focus, make = focus, self._makers[self.tabs.active if self.tabs else 0]
        if self._is_slow is None:
            self._draw(make(focus))
        elif self._is_slow(focus):
            self.heading.show("", "Drawing…")
            self._work.start("", lambda: make(focus), self._draw)
        else:
            self._work.at_once(make(focus), self._draw)

    def _chosen(self, _: object) -> None:
        if self._focus:
            with self._session.reporting():
                self.show(self._focus)

    def _draw(self, chart: Chart) -> None:
        self.heading.show(chart.title, chart.remark)
        self.live.show(chart)

    def __panel__(self) -> pn.Column:
        return self._card


class SliceCard(ChartCard):
    """The cuts through the surface."""

    def __init__(self, session: Session) -> None:
        log, approximate = switch("Log", True), switch("Approximations")
        cuts: Mapping[str, Make] = {
            "By capital": lambda f: slices.ruin_by_capital_chart(f, log.value, approximate.value),
            "By time": lambda focus: slices.ruin_by_time_chart(focus, log.value),
            "Trade-off": slices.capital_chart,
        }
        super().__init__(session, cuts, "ruin-slice")
        self.log, self.approximate = log, approximate
        for widget in (log, approximate):
            widget.param.watch(self._chosen, "value")
        self._card[0].extend([pn.HSpacer(), approximate, log])

    def show(self, focus: Focus) -> None:
        self.approximate.visible = self.tabs.active == 0 and focus.surface.is_solved
        self.log.visible = self.tabs.active < 2
        super().show(focus)


def switch(label: str, value: bool = False) -> pmui.Switch:
    small_label = ".MuiFormControlLabel-label { font-size: 12.5px !important; }"
    look = {"size": "small", "margin": (0, 0, 0, 8), "align": "center"}
    return pmui.Switch(label=label, value=value, stylesheets=[small_label], **look)
