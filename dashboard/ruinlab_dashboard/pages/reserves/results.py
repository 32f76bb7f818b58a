"""A valuation on the page: its answers, plots and tables."""

import numpy as np
import pandas as pd
import panel as pn
from panel.viewable import Viewer

from ruinlab.data import Triangle
from ruinlab.exhibits import reserve as exhibits
from ruinlab.formatting import MISSING, percent, span
from ruinlab.reserving import METHODS, Valuation
from ruinlab_dashboard.plots import reserves as plots
from ruinlab_dashboard.widgets.layout import Views, card, column, row
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Notice, Tile

_SOLVENCY_LEVEL = 0.995
_TABLES = {
    "Reserves": exhibits.reserve_exhibit,
    "Methods": exhibits.method_exhibit,
    "Factors": exhibits.factor_exhibit,
    "Completed": exhibits.completed_exhibit,
    "Quantiles": exhibits.quantile_exhibit,
}


def answers(valuation: Valuation) -> list[Tile]:
    write, error = exhibits.amount_format(valuation.triangle), valuation.standard_errors[-1]
    method = METHODS[valuation.basis.method]
    remark = f"Mack's standard error {write(error)}" if np.isfinite(error) else "No standard error"
    tiles = [Tile(f"Reserve, {method}", write(valuation.chosen.reserve), remark)]
    if bootstrap := valuation.bootstrap:
        value, low, high = map(write, bootstrap.quantile(_SOLVENCY_LEVEL))
        label = f"Reserve at {percent(_SOLVENCY_LEVEL)}, bootstrap"
        tiles.append(Tile(label, value, f"Simulation error: {span(low, high)}"))
    ratio = valuation.loss_ratio
    if ratio is None:
        return [*tiles, Tile("Ultimate loss ratio and θ", MISSING, "Type the premiums")]
    origins = f"{ratio.origins[0]} to {ratio.origins[-1]}; so far {percent(ratio.reported)}"
    tiles.append(Tile("Ultimate loss ratio", exhibits.ranged_percent(ratio.ultimate), origins))
    if ratio.theta is None:
        return [*tiles, Tile("Implied θ", MISSING, "Type the expense ratio")]
    remark = f"After expenses of {percent(valuation.basis.expense_ratio)}"
    remark += "; 95% range" if bootstrap else ""
    return [*tiles, Tile("Implied θ", exhibits.ranged_percent(ratio.theta), remark)]


class Plots(Viewer):
    def __init__(self) -> None:
        super().__init__()
        self.links = PlotCard("Link ratios", css_classes=["link-ratios"])
        self.curves = PlotCard("Development", css_classes=["development-curves"])
        self.methods = PlotCard("Methods", css_classes=["reserve-methods"])
        self.bootstrap = PlotCard("Bootstrap", css_classes=["reserve-bootstrap"])
        self.notes = Notice()
        self._view = column(
            self.notes,
            row(self.links, self.curves),
            row(self.methods, self.bootstrap),
            visible=False,
        )

    def show(self, valuation: Valuation | None) -> None:
        self._view.visible = valuation is not None
        if valuation is None:
            return
        self.links.show(plots.link_ratio_map(valuation), "orange above the factor, blue below")
        self.curves.show(plots.development_curves(valuation), "known, then projected in dashes")
        more = "more need premiums and an expected loss ratio"
        complete = len(valuation.projections) == len(METHODS)
        self.methods.show(
            plots.method_bars(valuation), "the chosen one in blue" if complete else more
        )
        if bootstrap := valuation.bootstrap:
            remark = f"over-dispersed Poisson, {len(bootstrap.reserves):,} replicates"
            self.bootstrap.show(plots.bootstrap_histogram(valuation), remark)
        else:
            self.bootstrap.say("There is no bootstrap. The note above says why.")
        self.notes.show(valuation.notes)

    def __panel__(self) -> pn.Column:
        return self._view


class Tables(Viewer):
    """The triangle shows even where it cannot be developed, for the user to find the cell."""

    def __init__(self) -> None:
        super().__init__()
        names = ("Triangle", "Increments", *_TABLES)
        self.tables = {name: Table(f"{name.lower()}.csv", max_height=460) for name in names}
        self._absent = {name: Notice() for name in names}
        self._views = Views(
            {
                name: lambda name=name: column(self._absent[name], self.tables[name])
                for name in names
            }
        )
        # With its height kept, the page does not scroll away while one table replaces another.
        self._view = card("", self._views, visible=False, styles={"min-height": "440px"})

    def show(self, triangle: Triangle | None, valuation: Valuation | None) -> None:
        self._view.visible = triangle is not None
        if triangle is None:
            return
        self._fill("Triangle", exhibits.triangle_exhibit(triangle))
        self._fill("Increments", exhibits.triangle_exhibit(triangle, incremental=True))
        for name, make in _TABLES.items():
            self._fill(name, make(valuation) if valuation else None)

    def _fill(self, name: str, exhibit: exhibits.Exhibit | None) -> None:
        self._absent[name].show("" if exhibit else "None: the message above says why.", "empty")
        if exhibit is None:
            self.tables[name].show(pd.DataFrame())
            return
        numbers = {title: values for title, (values, _) in exhibit.columns.items()}
        formats = {title: write for title, (_, write) in exhibit.columns.items()}
        self.tables[name].show(pd.DataFrame({exhibit.corner: exhibit.labels, **numbers}), formats)

    def __panel__(self) -> pn.Column:
        return self._view
