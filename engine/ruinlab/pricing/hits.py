"""How often a layer is hit or used up, and what it pays."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ruinlab.compound.frequency import chance_of_claim_above
from ruinlab.formatting import number, percent
from ruinlab.model import RiskModel
from ruinlab.pricing.layers import Layer


class Figure(NamedTuple):
    label: str
    value: float
    text: str


@dataclass(frozen=True)
class LayerFigures:
    """A claim hits a layer by exceeding its retention, and exhausts it by reaching its top."""

    layer: Layer
    expected_loss_per_claim: float
    expected_loss_per_year: float
    hit_probability_per_claim: float
    hit_probability_per_year: float
    """Of at least one hit."""
    hits_per_year: float
    exhaustion_probability_per_claim: float
    exhaustion_probability_per_year: float
    rate_on_line: float
    """At the pure premium: a year's expected loss over the limit."""

    def rows(self) -> list[Figure]:
        amounts = {
            "Expected loss per claim": self.expected_loss_per_claim,
            "Expected loss per year": self.expected_loss_per_year,
            "Hits per year": self.hits_per_year,
        }
        shares = {
            "Chance that a claim hits": self.hit_probability_per_claim,
            "Chance of a hit in a year": self.hit_probability_per_year,
            "Chance that a claim exhausts": self.exhaustion_probability_per_claim,
            "Chance of exhaustion in a year": self.exhaustion_probability_per_year,
            "Rate on line at cost": self.rate_on_line,
        }
        return [
            *(Figure(label, value, number(value, 6)) for label, value in amounts.items()),
            *(Figure(label, value, percent(value, 4)) for label, value in shares.items()),
        ]


def layer_figures(model: RiskModel, layer: Layer) -> LayerFigures:
    claims, rate = model.claims, model.arrivals.rate
    # Just short of the top, so that a claim of exactly that amount counts.
    top = math.inf if layer.limit is None else float(np.nextafter(layer.top, 0))
    expected, hit = layer.of(claims).mean, float(claims.sf(layer.retention))
    return LayerFigures(
        layer,
        expected_loss_per_claim=expected,
        expected_loss_per_year=rate * expected,
        hit_probability_per_claim=hit,
        hit_probability_per_year=chance_of_claim_above(model, layer.retention),
        hits_per_year=rate * hit,
        exhaustion_probability_per_claim=float(claims.sf(top)),
        exhaustion_probability_per_year=chance_of_claim_above(model, top),
        rate_on_line=layer.rate_on_line(rate * expected),
    )
