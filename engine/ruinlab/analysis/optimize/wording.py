"""Programmes and their figures in words, the same in the terminal and on the page."""

import math
from collections.abc import Sequence

from ruinlab.analysis.optimize.goal import Goal
from ruinlab.analysis.optimize.objectives import OBJECTIVES
from ruinlab.analysis.optimize.problem import Problem
from ruinlab.formatting import (
    layer_text,
    money,
    number,
    percent,
    percent_with_interval,
    with_interval,
    years,
)
from ruinlab.model import ExcessOfLoss, QuotaShare, StopLoss, Surplus, Treaty
from ruinlab.simulation import Interval


def treaty_text(treaty: Treaty) -> str:
    if isinstance(treaty, QuotaShare):
        return f"{percent(treaty.ceded, 5)} quota share"
    if isinstance(treaty, Surplus):
        return f"surplus, {number(treaty.lines, 5)} lines of {number(treaty.line, 5)}"
    assert isinstance(treaty, ExcessOfLoss | StopLoss)
    layer = layer_text(treaty.retention, treaty.limit, 5)
    if isinstance(treaty, StopLoss):
        return f"stop loss, {layer}"
    return f"{layer} per event" if treaty.per_event else layer


def programme_text(treaties: Sequence[Treaty]) -> str:
    return " + ".join(map(treaty_text, treaties)) or "buy nothing"


def ruin_label(problem: Problem) -> str:
    return "Ruin ever" if problem.goal.ultimate else f"Ruin in {years(problem.bench.horizon)}"


def capital_label(problem: Problem) -> str:
    target = percent(problem.bench.position.target)
    return f"Capital for {target}{' ever' if problem.goal.ultimate else ''}"


def objective_label(problem: Problem) -> str:
    goal = problem.goal
    return {
        "ruin": ruin_label(problem),
        "capital": capital_label(problem),
        "var": f"VaR {percent(goal.level, 6)} of net cost",
        "tvar": f"TVaR {percent(goal.level, 6)} of net cost",
        "adjustment": "Adjustment coefficient R",
        "utility": f"Certainty equivalent at a = {number(goal.risk_aversion)}",
        "growth": "Expected log growth",
    }[goal.objective]


def ruin_text(ruin: Interval, goal: Goal) -> str:
    return percent(ruin.value, 4) if goal.ultimate else percent_with_interval(*ruin)


def amount_text(amount: Interval, simulated: bool, unit: str = "") -> str:
    if not math.isfinite(amount.value):
        return "none" if math.isnan(amount.value) else "−∞" if amount.value < 0 else "infinite"
    is_close = amount.high - amount.low <= 1e-3 * abs(amount.value)
    return money(amount.value, unit) if is_close or not simulated else with_interval(*amount, unit)


def objective_text(problem: Problem, figure: Interval, unit: str = "") -> str:
    kind = OBJECTIVES[problem.goal.objective].kind
    if kind == "probability":
        return ruin_text(figure, problem.goal)
    if kind == "rate":
        in_percent = Interval(*(100 * end for end in figure))
        return amount_text(in_percent, problem.simulates, "%").replace(" %", "%")
    return amount_text(figure, problem.simulates, unit if kind == "money" else "")
