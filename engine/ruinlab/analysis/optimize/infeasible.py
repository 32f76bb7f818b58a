"""When no programme meets the constraints: which of them stands in the way, and by how much."""

from ruinlab.analysis.optimize.bench import Trial
from ruinlab.analysis.optimize.constraints import (
    CONSTRAINT_NAMES,
    Constraint,
    broken,
    lowest_retention,
)
from ruinlab.analysis.optimize.explorer import Explorer
from ruinlab.analysis.optimize.wording import ruin_text
from ruinlab.errors import RuinlabError
from ruinlab.formatting import money, percent


class InfeasibleError(RuinlabError):
    """No programme meets all the constraints."""


def diagnose(explorer: Explorer) -> InfeasibleError:
    """Only the ceiling on ruin can fail, so the search is repeated without each of the others."""
    goal, unit = explorer.goal, explorer.record.problem.resolved.study.unit
    allowed = [trial for trial in explorer.candidates if set(broken(trial, goal)) <= {"max_ruin"}]
    safest = min(trial.ruin for trial in allowed if trial.ruin is not None)
    others: list[Constraint] = ["budget", "min_retention"]
    others = [name for name in others if getattr(goal, name) is not None]
    within = " within the " + " and the ".join(CONSTRAINT_NAMES[name] for name in others)
    lines = [
        f"No programme surely meets the ceiling on ruin of {percent(goal.max_ruin)}"
        f"{within if others else ''}: the least probability found is {ruin_text(safest, goal)}."
    ]
    for name in others:
        if (trial := _cheapest_without(explorer, [name])) is not None:
            lines.append(f"The {CONSTRAINT_NAMES[name]} binds: {_needs(trial, [name], unit)}.")
    if len(lines) == 1 and len(others) == 2 and (trial := _cheapest_without(explorer, others)):
        lines.append(f"Both bind: {_needs(trial, others, unit)}.")
    if len(lines) == 1:
        lines.append(
            "The ceiling on ruin itself binds: raise it, hold more capital, or search other terms."
        )
    if safest.value <= (goal.max_ruin or 0.0) and not goal.ultimate:
        lines.append("It is close, and more paths may settle it.")
    return InfeasibleError(" ".join(lines))


def _cheapest_without(explorer: Explorer, lifted: list[Constraint]) -> Trial | None:
    goal = explorer.goal.model_copy(update=dict.fromkeys(lifted))
    relaxed = Explorer(explorer.record, goal, lambda trial: trial.premium)
    relaxed.explore()
    return next((t for t in relaxed.feasible if broken(t, explorer.goal)), None)


def _needs(trial: Trial, lifted: list[Constraint], unit: str) -> str:
    needs = {
        "budget": f"a premium of {money(trial.premium, unit)} a year",
        "min_retention": f"a retention of {money(lowest_retention(trial.treaties), unit)}",
    }
    return f"the ceiling is met with {' and '.join(needs[name] for name in lifted)}"
