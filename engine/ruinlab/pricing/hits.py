"""How often a layer is hit or used up, and what it pays."""

import math
from dataclasses import dataclass

import numpy as np

from ruinlab.aggregate import Estimate
from ruinlab.aggregate.frequency import chance_of_claim_above
from ruinlab.model import RiskModel
from ruinlab.pricing.layers import Layer


@dataclass(frozen=True)
class LayerFigures:
    """A claim hits a layer by exceeding its retention, and exhausts it by reaching its top."""

    layer: Layer
    expected_loss_per_claim: float
    expected_loss_per_year: float
    hit_probability_per_claim: float
    hit_probability_per_year: Estimate
    """Of at least one hit."""
    hits_per_year: float
    exhaustion_probability_per_claim: float
    exhaustion_probability_per_year: Estimate
    loss_on_line: float
    """The rate on line at the pure premium: a year's expected loss over the limit."""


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
        loss_on_line=layer.rate_on_line(rate * expected),
    )
