"""Two surfaces and their difference, linked to one brush."""

import panel as pn
from numpy.typing import NDArray
from panel.viewable import Viewer

from ruinlab.analysis.compare import Comparison
from ruinlab.analysis.ruin import Selection
from ruinlab.exhibits.compare import movement, region_summary
from ruinlab_dashboard.plots.comparison import ComparisonCharts
from ruinlab_dashboard.plots.surface import edges
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.cell_chooser import CellChooser
from ruinlab_dashboard.widgets.layout import card, column, row
from ruinlab_dashboard.widgets.live_chart import LiveChart
from ruinlab_dashboard.widgets.text import Heading, Text

_CSS_CLASSES = ("surface-before", "surface-after", "surface-difference")


class ComparisonView(Viewer):
    """The brush is the session's selection, so it is in the link and on the Surface page too.

    Make one while its page is in view, and `show` it each new comparison.
    """

    def __init__(self, session: Session, height: int) -> None:
        super().__init__()
        self._session = session
        self._shown: tuple[Comparison, ComparisonCharts] | None = None
        self._headings = [Heading(height=38, styles={"overflow": "hidden"}) for _ in _CSS_CLASSES]
        self.charts = [
            LiveChart(self._select, css_classes=[name], height=height, sizing_mode="stretch_width")
            for name in _CSS_CLASSES
        ]
        self.summary = Text(css_classes=["comparison-summary"], align="center")
        self.chooser = CellChooser(self._select, session.tell)
        session.follow(session.page, "selection", self._draw)

    def show(self, comparison: Comparison, labels: tuple[str, str]) -> None:
        self._shown = comparison, ComparisonCharts(comparison, labels)
        self._draw()

    def _select(self, selection: Selection | None) -> None:
        if self._shown:
            surface = self._shown[1].surfaces[1]
            self._session.selection = selection and selection.snapped(surface.thetas, surface.us)

    def _draw(self) -> None:
        if self._shown is None:
            return
        (comparison, charts), selection = self._shown, self._session.selection
        surface = charts.surfaces[1]
        with pn.io.hold():
            drawn = zip(self._headings, self.charts, charts.at(selection), strict=True)
            for heading, live, chart in drawn:
                heading.show(chart.title, chart.remark)
                live.show(chart)
            self.summary.show(_summary(comparison, selection))
            self.chooser.show(selection, surface.thetas, surface.us, surface.position)

    def __panel__(self) -> pn.Column:
        pairs = zip(self._headings, self.charts, strict=True)
        cards = [card("", *pair, styles={"gap": "2px"}) for pair in pairs]
        return column(row(*cards), card("", row(self.summary, self.chooser)))


def _summary(comparison: Comparison, selection: Selection | None) -> str:
    cells, unit = comparison.cells, comparison.after.unit
    if cells is None:
        return "The grids do not overlap, so there are no cells to compare."
    if selection is None:
        return f"{movement(cells)} Drag on any surface, or tap a cell, to look closer."
    axes = cells["theta"].values, cells["u"].values
    if not all(map(_reaches, (selection.theta, selection.u), axes)):
        return "The selection lies outside the cells that both runs cover."
    across, up = selection.places(*axes)
    part = cells.isel(theta=across, u=up)
    return f"{selection.snapped(*axes).text(unit)}: {region_summary(part)}"


def _reaches(span: tuple[float, float], axis: NDArray) -> bool:
    borders = edges(axis)
    return span[0] <= borders[-1] and span[1] >= borders[0]
