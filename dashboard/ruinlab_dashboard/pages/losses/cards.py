"""A chart under its title, and a table of figures with their errors."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd
import panel as pn
from panel.viewable import Viewer

from ruinlab.compound import Estimate
from ruinlab_dashboard.plots.chart import Chart
from ruinlab_dashboard.selection import Selection
from ruinlab_dashboard.widgets.layout import card
from ruinlab_dashboard.widgets.live_chart import LiveChart
from ruinlab_dashboard.widgets.text import Heading


class TitledChart(Viewer):
    def __init__(
        self, css_class: str, on_select: Callable[[Selection], object] | None = None
    ) -> None:
        super().__init__()
        self.heading = Heading()
        self.live = LiveChart(on_select, css_classes=[css_class])

    def show(self, chart: Chart) -> None:
        self.heading.show(chart.title, chart.remark)
        self.live.show(chart)

    def __panel__(self) -> pn.Column:
        return card("", self.heading, self.live, height=330, styles={"gap": "2px"})


def with_errors(columns: Mapping[str, Sequence[Estimate]]) -> pd.DataFrame:
    """Two columns for each: the values, then their errors."""
    frame = {}
    for name, estimates in columns.items():
        frame[name] = [estimate.value for estimate in estimates]
        frame[f"± {name}" if len(columns) > 1 else "±"] = [each.error for each in estimates]
    return pd.DataFrame(frame)
