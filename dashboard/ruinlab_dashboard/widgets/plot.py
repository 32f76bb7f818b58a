"""The place of a plot, which is never blank: it holds the chart or says why there is none."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab_dashboard.plots.chart import Chart
from ruinlab_dashboard.widgets.layout import card
from ruinlab_dashboard.widgets.live_chart import LiveChart, OnPick, OnSelect
from ruinlab_dashboard.widgets.text import Heading, Notice, State


class PlotCard(Viewer):
    """A card for one chart, under the chart's title or else its own. `chart` is what it shows."""

    def __init__(
        self,
        title: str = "",
        empty: str = "Nothing to draw yet.",
        *,
        height: int = 300,
        css_class: str = "plot",
        on_select: OnSelect | None = None,
        on_pick: OnPick | None = None,
        **layout: Any,
    ) -> None:
        super().__init__()
        self._title = title
        self.chart: Chart | None = None
        self.heading, self.notice = Heading(title), Notice(empty, "empty")
        self.live = LiveChart(
            on_select, on_pick, css_classes=[css_class], height=height, sizing_mode="stretch_width"
        )
        styles = {"gap": "2px", **layout.pop("styles", {})}
        self._card = card("", self.heading, self.notice, styles=styles, **layout)

    def show(self, chart: Chart, remark: str = "", height: int | None = None) -> None:
        """`height` is for a chart whose rows vary in number."""
        place = self.live.__panel__()
        place.height = height or place.height
        self.live.show(chart)
        self.chart = chart
        self.heading.show(chart.title or self._title, remark or chart.remark)
        self.notice.clear()
        if self._card[1] is not place:
            self._card[1] = place

    def say(self, text: str, state: State = "empty") -> None:
        """Takes the plot away and gives the reason."""
        self.chart = None
        self.heading.show(self._title)
        self.notice.show(text, state)
        self._card[1] = self.notice.pane

    def __panel__(self) -> pn.Column:
        return self._card
