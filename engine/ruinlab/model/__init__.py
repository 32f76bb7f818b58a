"""Severities, arrivals, investment and treaties, as plain values."""

from ruinlab.model.company import BusinessPlan, Company, Dependence, Model
from ruinlab.model.features import Support
from ruinlab.model.frequency import PROCESS_KEYS, ArrivalProcess, Arrivals, Investment
from ruinlab.model.grid import Grid, Position
from ruinlab.model.line import Attritional, Line, Reserves, Uncertainty
from ruinlab.model.listing import Listing
from ruinlab.model.piecewise import PiecewiseLinear
from ruinlab.model.programme import Programme, Settlement, TreatyPrice
from ruinlab.model.risk_model import RiskModel, Side
from ruinlab.model.severity.base import Severity
from ruinlab.model.severity.derived import Transformed, layer
from ruinlab.model.severity.empirical import Empirical
from ruinlab.model.severity.events import EventTable
from ruinlab.model.severity.gamma import Exponential, Gamma
from ruinlab.model.severity.lognormal import Lognormal
from ruinlab.model.severity.mixture import Hyperexponential, Mixture
from ruinlab.model.severity.pareto import GeneralisedPareto, Lomax, Pareto
from ruinlab.model.severity.registry import SEVERITIES, make_severity, severity_table
from ruinlab.model.severity.weibull import Weibull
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
