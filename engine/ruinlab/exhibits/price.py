"""Premiums, layers and limits as tables, tiles and JSON."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ruinlab import formatting
from ruinlab.analysis.price import Consequence, Outlook, PricedLayer, PriceList
from ruinlab.exhibits.aggregate import estimate_cell, model_warnings, titled
from ruinlab.exhibits.blocks import Cell, Table, Tile
from ruinlab.exhibits.result import Result
from ruinlab.formatting import MISSING, money, number, percent
from ruinlab.model.warning import ModelWarning
from ruinlab.pricing.layers import LayerFigures, LimitCurves
from ruinlab.pricing.principles import Quote

_LAYER_AMOUNTS = {
    "expected_loss_per_claim": "Expected loss per claim",
    "expected_loss_per_year": "Expected loss per year",
    "hits_per_year": "Hits per year",
}
_LAYER_SHARES = {
    "hit_probability_per_claim": "Chance that a claim hits",
    "hit_probability_per_year": "Chance of a hit in a year",
    "exhaustion_probability_per_claim": "Chance that a claim exhausts",
    "exhaustion_probability_per_year": "Chance of exhaustion in a year",
    "rate_on_line": "Rate on line at cost",
}


@dataclass(frozen=True, repr=False)
class PriceResult(Result):
    prices: PriceList
    ruin: Outlook | None
    typed: Sequence[str]
    """Each principle as it was asked for."""
    with_limits: bool

    def _document(self) -> dict[str, Any]:
        prices, resolved = self.prices, self.prices.line.resolved
        document = {
            "per": prices.per,
            **self._quotes(prices.quotes),
            "parameters": self._keyed([quote.parameter for quote in prices.quotes]),
            "layers": [self._layer(priced) for priced in prices.layers],
            "limit_curves": prices.curves and vars(prices.curves),
            "unit": resolved.study.unit,
        }
        if self.ruin:
            document["ruin"] = {
                "u": resolved.position.u,
                "horizon": resolved.grid.horizon,
                "paths": self.ruin.paths,
                "principles": self._keyed([x and _ruin_entry(x) for x in self.ruin.consequences]),
            }
        return document

    def _blocks(self) -> Iterator[Table]:
        yield premium_table(self.prices, self.ruin)
        if layers := self.prices.layers:
            yield layer_table([priced.figures for priced in layers], layers)
        if self.prices.curves and (self.with_limits or not (layers or self.ruin)):
            yield limit_table(self.prices.curves)

    def _notes(self) -> list[str]:
        resolved = self.prices.line.resolved
        if self.ruin:
            return [*resolved.notes, *self.prices.notes, *self.ruin.notes]
        return [*resolved.model_notes, *self.prices.notes]

    def _warnings(self) -> Sequence[ModelWarning]:
        return self.prices.line.resolved.warnings if self.ruin else model_warnings(self.prices.line)

    def _keyed(self, values: Sequence[Any]) -> dict[str, Any]:
        return dict(zip(self.typed, values, strict=True))

    def _quotes(self, quotes: Sequence[Quote]) -> dict[str, Any]:
        return {
            "premiums": self._keyed([quote.premium.value for quote in quotes]),
            "errors": self._keyed([quote.premium.error for quote in quotes]),
            "loadings": self._keyed([quote.loading for quote in quotes]),
        }

    def _layer(self, priced: PricedLayer) -> dict[str, Any]:
        figures = dict(vars(priced.figures))
        rates = {"rates_on_line": self._keyed(priced.rates_on_line)}
        return {**vars(figures.pop("layer")), **figures, **self._quotes(priced.quotes), **rates}


def premium_table(prices: PriceList, ruin: Outlook | None) -> Table:
    resolved, unit = prices.line.resolved, prices.line.unit
    caption = titled(f"Premiums per {prices.per}", prices.line)
    columns: dict[str, Sequence[str | Cell]] = {
        "Principle": [quote.title for quote in prices.quotes],
        "Premium": [estimate_cell(quote.premium) for quote in prices.quotes],
        "θ" if prices.has_theta else "Loading": [_share(each.loading) for each in prices.quotes],
    }
    if prices.layers:
        caption += f", for {' and '.join(str(each.figures.layer) for each in prices.layers)}"
    if len(prices.layers) == 1:
        columns["Rate on line"] = [_share(rate) for rate in prices.layers[0].rates_on_line]
    if ruin:
        caption += f"; ruin from a capital of {money(resolved.position.u, unit)}"
        columns[f"Ruin in {formatting.years(resolved.grid.horizon)} (95%)"] = [
            Cell(x.psi, formatting.percent_with_interval(*x.psi)) if x else Cell(None, MISSING)
            for x in ruin.consequences
        ]
        ultimate = [x.psi_ultimate.value if x else math.nan for x in ruin.consequences]
        columns["Ultimate ruin"] = [_share(psi, 3) for psi in ultimate]
    return Table("premiums", caption, list(columns), list(zip(*columns.values(), strict=True)))


def layer_table(layers: Sequence[LayerFigures], priced: Sequence[PricedLayer] = ()) -> Table:
    """With each layer's own premiums, where several are `priced`."""
    rows: list[list[str | Cell]] = [
        [label, *(write(getattr(figures, key)) for figures in layers)]
        for labels, write in ((_LAYER_AMOUNTS, _amount), (_LAYER_SHARES, _share))
        for key, label in labels.items()
    ]
    for k, quote in enumerate(priced[0].quotes if len(priced) > 1 else ()):
        premiums = (estimate_cell(each.quotes[k].premium) for each in priced)
        rows.append([f"{quote.title}: premium", *premiums])
        rows.append([f"{quote.title}: rate on line", *(_share(x.rates_on_line[k]) for x in priced)])
    return Table("layers", "Layers", ["Figure", *(str(each.layer) for each in layers)], rows)


def limit_table(curves: LimitCurves) -> Table:
    columns = curves.limits, curves.limited_means, curves.increased_limit_factors, curves.exposure
    rows = [
        [_amount(limit), _amount(mean), Cell(factor, f"{factor:.4f}"), _share(share)]
        for limit, mean, factor, share in zip(*columns, strict=True)
    ]
    header = ["Limit", "Limited mean", "Increased limit factor", "Share of expected claims"]
    caption = f"Limits, against a basic limit of {number(curves.basic_limit)}"
    return Table("limits", caption, header, rows)


def layer_tiles(figures: LayerFigures, unit: str) -> list[Tile]:
    on_line, a_year = figures.rate_on_line, money(figures.expected_loss_per_year, unit)
    a_claim = f"{money(figures.expected_loss_per_claim, unit)} a claim"
    hit, exhausted = figures.hit_probability_per_year, figures.exhaustion_probability_per_year
    hits = f"{number(figures.hits_per_year, 3)} hits a year"
    return [
        Tile(f"Layer {figures.layer}: expected loss", f"{a_year} a year", a_claim),
        Tile("Chance of a hit in a year", percent(hit), hits),
        Tile("Chance of exhaustion in a year", percent(exhausted), "by one claim"),
        Tile("Rate on line", percent(on_line), "no limit" if math.isnan(on_line) else "at cost"),
    ]


def _ruin_entry(found: Consequence) -> dict[str, float]:
    psi = dict(zip(("psi", "psi_low", "psi_high"), found.psi, strict=True))
    value, error = found.psi_ultimate.value, found.psi_ultimate.error
    return {"theta": found.theta, **psi, "psi_ultimate": value, "psi_ultimate_error": error}


def _amount(value: float) -> Cell:
    return Cell(value, number(value, 6))


def _share(value: float, digits: int = 4) -> Cell:
    return Cell(value, "below 0.000001%" if 0 < value < 1e-8 else percent(value, digits))
