"""What to charge for a claim, a year or a layer, and what charging it means for ruin."""

from ruinlab.pricing.distortions import distorted_premium
from ruinlab.pricing.hits import LayerFigures, layer_figures
from ruinlab.pricing.layers import Layer, LimitCurves, claim_amounts, limit_curves
from ruinlab.pricing.principles import PRINCIPLES, Quote, Rule, quote
from ruinlab.pricing.risks import Per, Risk, risk_of
from ruinlab.pricing.ruin import Consequence, consequences

__all__ = [
    "PRINCIPLES",
    "Consequence",
    "Layer",
    "LayerFigures",
    "LimitCurves",
    "Per",
    "Quote",
    "Risk",
    "Rule",
    "claim_amounts",
    "consequences",
    "distorted_premium",
    "layer_figures",
    "limit_curves",
    "quote",
    "risk_of",
]
