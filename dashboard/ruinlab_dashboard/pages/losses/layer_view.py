"""One claim: a layer dragged on the severity curve, increased limit factors and exposure."""

import math
from dataclasses import dataclass

import pandas as pd
from pydantic import BaseModel, Field

from ruinlab.compound.curves import Amounts
from ruinlab.formatting import money, number, percent
from ruinlab.pricing import (
    Layer,
    LayerFigures,
    LimitCurves,
    claim_amounts,
    layer_figures,
    limit_curves,
)
from ruinlab.study import ResolvedStudy
from ruinlab_dashboard.pages.losses.cards import TitledChart
from ruinlab_dashboard.pages.losses.section import Section
from ruinlab_dashboard.plots.losses import exposure_chart, increased_limits_chart, severity_chart
from ruinlab_dashboard.selection import Selection
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import card, row
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Tile, Tiles


class LayerOptions(BaseModel, allow_inf_nan=False):
    retention: float | None = Field(None, ge=0, description="Where the layer starts")
    limit: float | None = Field(None, gt=0, description="The layer's width; none if empty")
    basic_limit: float | None = Field(
        None, gt=0, description="The policy limit whose increased limit factor is 1"
    )

    @property
    def layer(self) -> Layer | None:
        if self.retention is None and self.limit is None:
            return None
        return Layer(self.retention or 0.0, self.limit)


@dataclass(frozen=True)
class _Claim:
    resolved: ResolvedStudy
    amounts: Amounts
    drawn: LimitCurves
    listed: LimitCurves
    figures: LayerFigures | None


class LayerView(Section):
    caption, key = "Rating the layer", "layer"

    def __init__(self, session: Session) -> None:
        super().__init__(session, LayerOptions)
        self.severity = TitledChart("severity-curve", self._dragged)
        self.factors, self.exposure = TitledChart("limit-factors"), TitledChart("exposure-curve")
        self.tiles = Tiles(css_classes=["layer-summary"])
        self.table, self.limits = Table("layer.csv"), Table("limits.csv")
        self._layer_card = card("The layer", self.table)
        self.results.objects = [row(self.severity, self.factors, self.exposure), self.tiles]
        self.figures.objects = [self._layer_card, card("Limits", self.limits)]

    def compute(self, resolved: ResolvedStudy, options: LayerOptions) -> _Claim:
        claims, layer = resolved.model.claims, options.layer
        listed, amounts = limit_curves(claims), claim_amounts(claims)
        if options.basic_limit:
            others = listed.limits[listed.limits != options.basic_limit]
            listed = limit_curves(claims, [options.basic_limit, *others])
        drawn = limit_curves(claims, [listed.basic_limit, *amounts.edges[amounts.edges > 0]])
        figures = layer_figures(resolved.model, layer) if layer else None
        return _Claim(resolved, amounts, drawn, listed, figures)

    def show(self, result: _Claim) -> None:
        claims, unit = result.resolved.model.claims, result.resolved.study.unit
        figures, amounts, listed = result.figures, result.amounts, result.listed
        layer = figures.layer if figures else None
        self.severity.show(severity_chart(claims, amounts, layer, unit))
        self.factors.show(increased_limits_chart(result.drawn, amounts, unit))
        self.exposure.show(exposure_chart(result.drawn, amounts, layer, unit))
        self.form.hint({"basic_limit": listed.basic_limit})
        self.tiles.show(_tiles(figures, unit) if figures else ())
        self._layer_card.visible = figures is not None
        if figures:
            frame = pd.DataFrame(
                [each[:2] for each in figures.rows()], columns=["Figure", str(layer)]
            )
            self.table.show(frame, {str(layer): lambda value: number(value, 5)})
        columns = {
            "Limit": listed.limits,
            "Limited mean": listed.limited_means,
            "Factor": listed.increased_limit_factors,
            "Share below": listed.exposure,
        }
        formats = {"Factor": "{:.4f}".format, "Share below": percent}
        self.limits.show(pd.DataFrame(columns), formats)

    def _dragged(self, selection: Selection) -> None:
        """A tap, which has no width, takes the layer away."""
        low, high = (float(f"{max(end, 0):.3g}") for end in selection.theta)
        kept = {k: v for k, v in self.form.value.items() if k not in ("retention", "limit")}
        dragged = {"retention": low, "limit": float(f"{high - low:.6g}")} if high > low else {}
        self.form.value = kept | dragged


def _tiles(figures: LayerFigures, unit: str) -> list[Tile]:
    hits, on_line = figures.hits_per_year, figures.rate_on_line
    return [
        Tile(
            f"Layer {figures.layer}: expected loss",
            f"{money(figures.expected_loss_per_year, unit)} a year",
            f"{money(figures.expected_loss_per_claim, unit)} a claim",
        ),
        Tile(
            "Chance of a hit in a year",
            percent(figures.hit_probability_per_year),
            f"{number(hits, 3)} hits a year",
        ),
        Tile(
            "Chance of exhaustion in a year",
            percent(figures.exhaustion_probability_per_year),
            "by one claim",
        ),
        Tile("Rate on line", percent(on_line), "no limit" if math.isnan(on_line) else "at cost"),
    ]
