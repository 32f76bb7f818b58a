"""Refuses a study that is past the limits, before any work starts."""

import math
from collections.abc import Mapping

from ruinlab.model import Company, Investment, Model
from ruinlab.model.value import key_error
from ruinlab.simulation.bins import DEFICIT_BINS
from ruinlab.study import limits
from ruinlab.study.axes import Axis, axis_values
from ruinlab.study.tables import GridTable


def check_grid_size(grid: GridTable, sweep: Mapping[str, Axis], lines: int) -> None:
    """An axis that is still to get its default counts as one value."""
    scenarios = math.prod(len(axis_values(axis)) for axis in sweep.values())
    if scenarios > limits.SCENARIOS:
        raise key_error(
            "sweep", _past(scenarios, "scenarios", limits.SCENARIOS, "sweep fewer values")
        )
    cells = math.prod(len(axis_values(axis)) for axis in (grid.theta, grid.u) if axis is not None)
    if cells > limits.CELLS:
        raise key_error("grid", _past(cells, "cells", limits.CELLS, "shorten grid.theta or grid.u"))
    if lines > 1 and (parts := scenarios * cells * lines) > limits.LINE_CELLS:
        what, fix = "cells × lines × scenarios", "shorten grid.theta, grid.u or the sweep"
        raise key_error("grid", _past(parts, what, limits.LINE_CELLS, fix))
    cube = scenarios * cells * (grid.times + DEFICIT_BINS)
    if cube > limits.CUBE:
        what = f"counts (scenarios × θ × u × (times + {DEFICIT_BINS} deficit bins))"
        fix = "shorten grid.theta, grid.u, grid.times or the sweep"
        raise key_error("grid", _past(cube, what, limits.CUBE, fix))


def check_work(model: Model, horizon: float, paths: int, scenarios: int) -> None:
    counts = [
        line.claims.arrivals.count_within(horizon) if line.claims else 0.0
        for line in Company.of(model).lines
    ]
    if (claims := sum(counts)) > limits.CLAIMS_A_PATH:
        key = f"lines.{counts.index(max(counts))}." * (len(counts) > 1) + "arrivals.rate"
        fix = "lower it or grid.horizon"
        raise key_error(key, _past(claims, "claims a path", limits.CLAIMS_A_PATH, fix))
    if (total := claims * paths * scenarios) > limits.CLAIMS_A_RUN:
        message = _past(total, "claims", limits.CLAIMS_A_RUN, "ask for fewer paths")
        raise key_error(("simulation", "paths"), message)
    if isinstance(model, Company) and horizon > limits.COMPANY_HORIZON:
        message = _past(horizon, "years of a company", limits.COMPANY_HORIZON, "shorten it")
        raise key_error(("grid", "horizon"), message)
    investment = model.investment
    steps = investment.steps_per_year * math.ceil(horizon)
    if investment.volatility and steps > limits.RETURN_STEPS_A_PATH:
        message = _past(
            steps, "steps a path", limits.RETURN_STEPS_A_PATH, "lower it or grid.horizon"
        )
        raise key_error(("investment", "steps_per_year"), message)
    growth = largest_log_growth(investment, horizon)
    if plan := Company.of(model).plan.growth:
        growth += abs(math.log1p(plan)) * horizon
    if growth > limits.LOG_GROWTH:
        what = f"for (|interest| + volatility²/2{' + |growth|' if plan else ''}) × horizon"
        raise key_error(("grid", "horizon"), _past(growth, what, limits.LOG_GROWTH, "shorten it"))


def largest_log_growth(investment: Investment, years: float) -> float:
    """The figure that `limits.LOG_GROWTH` bounds."""
    return (abs(investment.interest) + investment.volatility**2 / 2) * years


def _past(amount: float, what: str, limit: int, fix: str) -> str:
    shown = f"{amount:,.0f}" if amount < 1e18 else f"{amount:.3g}"
    return f"gives {shown} {what}, past the limit of {limit:,}; {fix}"
