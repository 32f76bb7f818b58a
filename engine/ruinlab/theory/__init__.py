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
    HorizonSolver,
    horizon_position,
    why_no_horizon,
)
from ruinlab.theory.inverse import capital_of, loading_of, required_capital
from ruinlab.theory.process import SUPPORT, NetProfit, net_profit
from ruinlab.theory.ultimate import Solver, name_methods, ultimate_ruin, why_no_solver
