"""The constraints on a programme. They are hard: nothing is traded against them."""

import math
from typing import Literal

from ruinlab.analysis.optimize.bench import Treaties, Trial
from ruinlab.analysis.optimize.goal import Goal
from ruinlab.analysis.optimize.terms import RETAINED_KEYS

Constraint = Literal["budget", "max_ruin", "min_retention"]
CONSTRAINT_NAMES: dict[Constraint, str] = {
    "budget": "premium budget",
    "max_ruin": "ceiling on ruin",
    "min_retention": "minimum retention",
}
# Buying nothing meets the other two, so a search that cannot meet all gives way on ruin alone.
_BEFORE_RUIN = 1e9


def slacks(trial: Trial, goal: Goal, expected_claims: float) -> dict[Constraint, float]:
    """The room left under each constraint of the goal; negative where it is broken.

    The ceiling must hold at the high end of the probability's interval.
    """
    found: dict[Constraint, float] = {}
    if goal.budget is not None:
        found["budget"] = _BEFORE_RUIN * (goal.budget - trial.premium) / expected_claims
    if goal.max_ruin is not None:
        assert trial.ruin is not None
        found["max_ruin"] = math.log(goal.max_ruin / max(trial.ruin.high, 1e-300))
    if goal.min_retention is not None:
        is_met = lowest_retention(trial.treaties) >= goal.min_retention
        found["min_retention"] = _BEFORE_RUIN * (1 if is_met else -1)
    return found


def broken(trial: Trial, goal: Goal) -> list[Constraint]:
    return [name for name, slack in slacks(trial, goal, 1.0).items() if slack < 0]


def lowest_retention(treaties: Treaties) -> float:
    kept = (getattr(treaty, key, math.inf) for treaty in treaties for key in RETAINED_KEYS)
    return min(kept, default=math.inf)
