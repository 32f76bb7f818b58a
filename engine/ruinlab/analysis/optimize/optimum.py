"""The best programme for a problem, with the frontier of those that cost less."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ruinlab.analysis.optimize.bench import Treaties, Trial
from ruinlab.analysis.optimize.constraints import (
    CONSTRAINT_NAMES,
    Constraint,
    broken,
    lowest_retention,
)
from ruinlab.analysis.optimize.explorer import Explorer, Record
from ruinlab.analysis.optimize.frontier import efficient, thinned
from ruinlab.analysis.optimize.infeasible import diagnose
from ruinlab.analysis.optimize.objectives import OBJECTIVES
from ruinlab.analysis.optimize.problem import Problem
from ruinlab.errors import NoSolverError
from ruinlab.formatting import money, number
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.study import Study, parse_study, study_tables

# After a winner fails its ceiling on fresh paths, the next must have looked this much safer.
_SAFER = 0.97


@dataclass(frozen=True, eq=False)
class Optimum:
    """`best`, `nothing` and `written` are measured afresh; the others as the search saw them."""

    problem: Problem
    best: Trial
    nothing: Trial
    written: Trial | None
    frontier: tuple[Trial, ...]
    """Within the constraints, the cheapest first."""
    tried: tuple[Trial, ...]
    binding: tuple[Constraint, ...]
    notes: tuple[str, ...] = ()

    @property
    def study(self) -> Study:
        return with_programme(self.problem.resolved.written, self.best.treaties)


def with_programme(study: Study, treaties: Treaties) -> Study:
    """The study with these treaties in place of its own, and no sweep over the old ones."""
    tables = study_tables(study)
    sweep = {k: v for k, v in tables.get("sweep", {}).items() if not k.startswith("reinsurance.")}
    return parse_study(tables | {"reinsurance": treaties, "sweep": sweep})


def find_optimum(
    problem: Problem,
    parallel_map: ParallelMap = serial_map,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> Optimum:
    """Raises InfeasibleError, which names what binds, where no programme meets the constraints."""
    goal = problem.goal
    score = OBJECTIVES[goal.objective].score
    explorer = Explorer(Record(problem, parallel_map, progress), goal, score)
    explorer.explore()
    explorer.fill_frontier()
    best, allowed = _confirmed(explorer)
    written = problem.resolved.model.programme.treaties
    others = [treaties for treaties in dict.fromkeys([(), written]) if treaties != best.treaties]
    fresh = {t.treaties: t for t in (best, *problem.fresh_bench.measure(others, parallel_map))}
    optimum = Optimum(
        problem=problem,
        best=best,
        nothing=fresh[()],
        written=fresh[written] if written else None,
        frontier=tuple(thinned(efficient(allowed, score), score)),
        tried=tuple(explorer.candidates),
        binding=_binding(explorer, allowed[0]),
    )
    return replace(optimum, notes=tuple(_notes(optimum, explorer)))


def _confirmed(explorer: Explorer) -> tuple[Trial, list[Trial]]:
    """The winner on fresh paths, and the candidates still allowed, the winner first.

    A winner that fresh paths put over the ceiling is struck out, with all that looked no safer.
    """
    problem, allowed = explorer.record.problem, explorer.feasible
    while allowed:
        if explorer.score(allowed[0]) == math.inf:
            within = " within the constraints" if len(allowed) < len(explorer.points) else ""
            reason = OBJECTIVES[problem.goal.objective].missing
            raise NoSolverError(f"No programme{within} can be ranked. {reason}")
        allowed = _without_idle_treaties(explorer, allowed)
        chosen = allowed[0]
        (fresh,) = problem.fresh_bench.measure([chosen.treaties], explorer.record.parallel_map)
        if not broken(fresh, problem.goal):
            return fresh, allowed
        assert chosen.ruin is not None
        allowed = [t for t in allowed if t.ruin and t.ruin.high < _SAFER * chosen.ruin.high]
        explorer.record.trials[chosen.treaties] = replace(chosen, ruin=fresh.ruin)
    raise diagnose(explorer)


def _without_idle_treaties(explorer: Explorer, allowed: list[Trial]) -> list[Trial]:
    """A treaty whose gain is within the solver's error is not bought."""
    top = allowed[0].objective
    error = 0.0 if explorer.record.problem.simulates else (top.high - top.low) / 2
    if not math.isfinite(top.value):
        return allowed
    bar = explorer.score(allowed[0]) + error + 1e-10 * abs(top.value)
    simplest = min((t for t in allowed if explorer.score(t) <= bar), key=lambda t: len(t.treaties))
    return allowed[allowed.index(simplest) :]


def _binding(explorer: Explorer, best: Trial) -> tuple[Constraint, ...]:
    """The constraints that alone keep out a better programme."""
    goal = explorer.goal
    better = (t for t in explorer.candidates if explorer.score(t) < explorer.score(best))
    reasons = [broken(trial, goal) for trial in better]
    if lowest_retention(best.treaties) == goal.min_retention:
        reasons.append(["min_retention"])
    return tuple(name for name in CONSTRAINT_NAMES if [name] in reasons)


def _notes(optimum: Optimum, explorer: Explorer) -> Iterator[str]:
    problem, best = optimum.problem, optimum.best
    yield from problem.notes
    if optimum.written and (names := broken(optimum.written, problem.goal)):
        breaks = " and the ".join(CONSTRAINT_NAMES[name] for name in names)
        yield f"The programme as written does not meet the {breaks}."
    yield from _range_notes(explorer, best)
    if best.treaties:
        yield from _price_notes(problem, best)
    yield from _doubts(optimum)


def _price_notes(problem: Problem, best: Trial) -> Iterator[str]:
    theta, unit = problem.bench.position.theta, problem.resolved.study.unit
    profit = float(problem.bench.gross.expected_profit(theta))
    given_up = best.profit_given_up
    # A commission equal to the expense ratio is a loading of just θ, so leave room for rounding.
    if 0.999 * given_up <= theta * (best.premium - given_up):
        yield (
            "The cover's loading is no higher than the company's own, so there may be no end to "
            "what is worth ceding. Check the price, or set a budget or a minimum retention."
        )
    elif given_up > profit > 0 and problem.goal.objective != "growth":
        yield (
            "The best programme gives up more than the whole expected profit, "
            f"{money(profit, unit)} a year, so the company would lose money on average. Set a "
            "budget or a minimum retention, or take a cheaper point of the frontier."
        )


def _range_notes(explorer: Explorer, best: Trial) -> Iterator[str]:
    for term, share in zip(explorer.terms, explorer.points[best.treaties] or (), strict=False):
        value = term.at(share, explorer.record.problem.digits)
        is_fixed = term.choices or value in (0, explorer.goal.min_retention)
        is_whole = term.key == "ceded" and value == 1
        if value in (term.low, term.high) and not (is_fixed or is_whole):
            yield f"{term.name} is at an end of its range, {number(value)}; a wider may do better."


def _doubts(optimum: Optimum) -> Iterator[str]:
    problem, ours, none = optimum.problem, optimum.best.objective, optimum.nothing.objective
    objective = OBJECTIVES[problem.goal.objective]
    if not math.isfinite(none.value):
        yield f"Without cover there is no {objective.noun}. {objective.missing}"
    if ours.value == math.inf:
        yield f"The best programme keeps no claims, so its {objective.noun} is infinite."
    if not problem.simulates:
        return
    if optimum.best.treaties and ours.low <= none.high and none.low <= ours.high:
        yield "On fresh paths the intervals of the best programme and of buying nothing overlap."
    if problem.goal.objective == "ruin" and optimum.frontier[-1].objective.value == 0:
        yield (
            "No path of the search was ruined under this programme, so it is the cheapest of "
            "several that the paths cannot tell apart. The least required capital can."
        )
    if unranked := sum(math.isnan(trial.objective.value) for trial in optimum.tried):
        yield f"{unranked} of the programmes tried could not be ranked. {objective.missing}"
