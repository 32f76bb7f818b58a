"""Ruin theory: ultimate ruin, the adjustment coefficient, bounds, and the capital for a target."""

from ruinlab.theory.adjustment import (
    AdjustmentEquation,
    adjustment_coefficient,
    adjustment_equation,
    why_no_adjustment,
    why_no_root,
)
from ruinlab.theory.approximations import Approximation, approximations
from ruinlab.theory.exponential_horizon import finite_time_ruin, why_no_finite_time
from ruinlab.theory.horizon import (
    COARSE,
    FINE,
    HORIZON_SUPPORT,
    HorizonPosition,
    HorizonSolver,
    horizon_position,
    why_no_horizon,
)
from ruinlab.theory.inverse import capital_of, loading_of, required_capital
from ruinlab.theory.process import SUPPORT, NetProfit, net_profit
from ruinlab.theory.ultimate import (
    Solution,
    Solver,
    UltimateRuin,
    name_methods,
    ultimate_ruin,
    why_no_solver,
)

__all__ = [
    "COARSE",
    "FINE",
    "HORIZON_SUPPORT",
    "SUPPORT",
    "AdjustmentEquation",
    "Approximation",
    "HorizonPosition",
    "HorizonSolver",
    "NetProfit",
    "Solution",
    "Solver",
    "UltimateRuin",
    "adjustment_coefficient",
    "adjustment_equation",
    "approximations",
    "capital_of",
    "finite_time_ruin",
    "horizon_position",
    "loading_of",
    "name_methods",
    "net_profit",
    "required_capital",
    "ultimate_ruin",
    "why_no_adjustment",
    "why_no_finite_time",
    "why_no_horizon",
    "why_no_root",
    "why_no_solver",
]
