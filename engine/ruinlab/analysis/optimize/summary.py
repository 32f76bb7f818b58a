"""An optimum as a sentence and as tables."""

from collections.abc import Sequence

from ruinlab.analysis.optimize import wording
from ruinlab.analysis.optimize.bench import Trial
from ruinlab.analysis.optimize.constraints import CONSTRAINT_NAMES
from ruinlab.analysis.optimize.objectives import OBJECTIVES
from ruinlab.analysis.optimize.optimum import Optimum
from ruinlab.analysis.optimize.problem import Problem
from ruinlab.formatting import money, number


def headline(optimum: Optimum) -> str:
    problem, best = optimum.problem, optimum.best
    objective, unit = OBJECTIVES[problem.goal.objective], problem.resolved.study.unit
    ours, none = (
        wording.objective_text(problem, trial.objective, unit) for trial in (best, optimum.nothing)
    )
    opening = f"The {objective.aim} {objective.noun} is {ours}"
    if best.treaties:
        verdict = (
            f"{opening}; without cover, {none}. Buy {wording.programme_text(best.treaties)}, which "
            f"gives up {money(best.profit_given_up, unit)} of expected profit a year."
        )
    else:
        verdict = f"{opening}: buy nothing."
    binding = (f"The {CONSTRAINT_NAMES[name]} binds." for name in optimum.binding)
    return " ".join([verdict, *binding])


def method(optimum: Optimum) -> str:
    problem, count = optimum.problem, len(optimum.tried)
    bench, fresh = problem.bench, problem.fresh_bench
    if not problem.simulates:
        return f"{count:,} programmes were tried, by the exact solvers."
    sample, again = f"{bench.years:,} years", f"{fresh.years:,} fresh years"
    if bench.runs_paths:
        sample, again = f"{bench.paths:,} paths", f"{fresh.paths:,} fresh paths"
    return (
        f"{count:,} programmes were tried, all on the same {sample}, and the frontier's figures "
        f"are from those. The winner's are from {again}. Intervals are 95%."
    )


def finalists(optimum: Optimum) -> dict[str, Trial]:
    named = {"No cover": optimum.nothing, "As written": optimum.written, "Best": optimum.best}
    return {name: trial for name, trial in named.items() if trial is not None}


def figure_columns(problem: Problem, trials: Sequence[Trial]) -> dict[str, list[str]]:
    """A column of text for each figure that all these trials have."""
    columns = {
        "Programme": [wording.programme_text(trial.treaties) for trial in trials],
        "Premium": [number(trial.premium) for trial in trials],
        "Profit given up": [number(trial.profit_given_up) for trial in trials],
        wording.objective_label(problem): [
            wording.objective_text(problem, trial.objective) for trial in trials
        ],
    }
    simulated = not problem.goal.ultimate
    ruins = [wording.ruin_text(t.ruin, problem.goal) for t in trials if t.ruin]
    capitals = [wording.amount_text(t.capital, simulated) for t in trials if t.capital]
    more = {wording.ruin_label(problem): ruins, wording.capital_label(problem): capitals}
    return columns | {label: cells for label, cells in more.items() if len(cells) == len(trials)}
