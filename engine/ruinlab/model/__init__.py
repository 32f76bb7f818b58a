"""Claim laws, arrivals, investment and treaties, as plain values."""

from ruinlab.model.arrivals import PROCESS_KEYS, ArrivalProcess, Arrivals, Investment
from ruinlab.model.grid import Grid, Position
from ruinlab.model.laws.base import ClaimLaw
from ruinlab.model.laws.derived import Transformed, Truncated, layer
from ruinlab.model.laws.empirical import Empirical
from ruinlab.model.laws.gamma import Exponential, Gamma
from ruinlab.model.laws.lognormal import Lognormal
from ruinlab.model.laws.mixture import Hyperexponential, Mixture, spliced
from ruinlab.model.laws.pareto import GeneralisedPareto, Lomax, Pareto
from ruinlab.model.laws.registry import LAWS, law_table, make_law
from ruinlab.model.laws.weibull import Weibull
from ruinlab.model.listing import Listing
from ruinlab.model.piecewise import PiecewiseLinear
from ruinlab.model.programme import Programme, Settlement
from ruinlab.model.risk_model import RiskModel, Side, TreatyPrice
from ruinlab.model.treaties import (
    TREATIES,
    ExcessOfLoss,
    QuotaShare,
    StopLoss,
    Surplus,
    Treaty,
    make_treaty,
    treaty_table,
)
from ruinlab.model.value import Floats, Value

__all__ = [
    "LAWS",
    "PROCESS_KEYS",
    "TREATIES",
    "ArrivalProcess",
    "Arrivals",
    "ClaimLaw",
    "Empirical",
    "ExcessOfLoss",
    "Exponential",
    "Floats",
    "Gamma",
    "GeneralisedPareto",
    "Grid",
    "Hyperexponential",
    "Investment",
    "Listing",
    "Lognormal",
    "Lomax",
    "Mixture",
    "Pareto",
    "PiecewiseLinear",
    "Position",
    "Programme",
    "QuotaShare",
    "RiskModel",
    "Settlement",
    "Side",
    "StopLoss",
    "Surplus",
    "Transformed",
    "Treaty",
    "TreatyPrice",
    "Truncated",
    "Value",
    "Weibull",
    "law_table",
    "layer",
    "make_law",
    "make_treaty",
    "spliced",
    "treaty_table",
]
