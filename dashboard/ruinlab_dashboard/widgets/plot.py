"""The place of a plot, which is never blank: it holds the plot or says why there is none."""

from typing import Any

import holoviews as hv
import panel as pn
from panel.viewable import Viewer

from ruinlab_dashboard.widgets.figure_pane import figure_pane
from ruinlab_dashboard.widgets.layout import card
from ruinlab_dashboard.widgets.text import Heading, Notice, State


class PlotCard(Viewer):
    """A titled card for one HoloViews plot made with `plots.style.styled`."""

    def __init__(self, title: str, empty: str = "Nothing to draw yet.", **layout: Any) -> None:
        super().__init__()
        self._title = title
        self.plot: hv.core.Dimensioned | None = None
        self.heading = Heading(title)
        self.notice = Notice(empty, "empty")
        self._card = card("", self.heading, self.notice, **layout)

    def show(self, plot: hv.core.Dimensioned, remark: str = "") -> None:
        # Rendered here, so that a fault is raised to the caller and not lost in a later callback.
        figure = hv.render(plot, backend="bokeh")
        self.plot = plot
        self.heading.show(self._title, remark)
        self.notice.clear()
        self._card[1] = figure_pane(figure)

    def say(self, text: str, state: State = "empty") -> None:
        """Takes the plot away and gives the reason."""
        self.plot = None
        self.heading.show(self._title)
        self.notice.show(text, state)
        self._card[1] = self.notice.pane

    def __panel__(self) -> pn.Column:
        return self._card
