"""The best programme for a problem, with the frontier of those that cost less."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ruinlab.analysis.optimize.goal import CONSTRAINTS, OBJECTIVES, Goal, Treaties, Trial
from ruinlab.analysis.optimize.problem import MOST_LISTED, Problem
from ruinlab.analysis.optimize.search import IMPOSSIBLE, Merit, Point, search
from ruinlab.analysis.optimize.terms import Term
from ruinlab.errors import NoSolverError, RuinlabError
from ruinlab.formatting import money, percent, percent_with_interval
from ruinlab.model import treaty_table
from ruinlab.model.warning import ModelWarning
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.study import Study, parse_study, study_tables, with_changes

Score = Callable[[Trial], float]

_BATCH = 4
_FILLS, _POINTS_A_FILL = 2, 6
# As shares of the frontier's length: gaps that are filled, and points too close to draw apart.
_WIDEST_GAP, _CLOSEST = 0.08, 0.02
# After a winner fails its ceiling on fresh paths, the next must have looked this much safer.
_SAFER = 0.97
_SAME_COST = 0.1


class InfeasibleError(RuinlabError):
    """No programme meets all the constraints."""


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
    binding: tuple[str, ...]
    range_ends: tuple[tuple[Term, float], ...]
    """The winner's terms that a wider range might better, with their values."""
    rival: Trial | None
    """A dearer programme that did better in the search, though by no more than its own error."""
    warnings: tuple[ModelWarning, ...]

    @property
    def study(self) -> Study:
        """With the best treaties in place of its own, and no sweep over the old ones."""
        tables = study_tables(self.problem.resolved.written)
        key = self.problem.resolved.written.key(self.problem.evaluator.place, "reinsurance")
        sweep = {k: v for k, v in tables.get("sweep", {}).items() if not k.startswith(key)}
        treaties = list(map(treaty_table, self.best.treaties))
        return parse_study(with_changes(tables, {key: treaties, "sweep": sweep}))


def find_optimum(
    problem: Problem,
    parallel_map: ParallelMap = serial_map,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> Optimum:
    """Raises InfeasibleError, which names what binds, where no programme meets the constraints."""
    score = OBJECTIVES[problem.goal.objective].score
    found = _Search(problem, problem.goal, score, parallel_map, progress)
    found.run()
    found.fill_frontier()
    best, allowed, top = _confirmed(found)
    written = problem.written
    others = [treaties for treaties in dict.fromkeys([(), written]) if treaties != best.treaties]
    fresh = {t.treaties: t for t in (best, *map(found.afresh, others))}
    return Optimum(
        problem=problem,
        best=best,
        nothing=fresh[()],
        written=fresh[written] if written else None,
        frontier=tuple(_thinned(_efficient(allowed, score), score)),
        tried=tuple(found.candidates),
        binding=_binding(found, top),
        range_ends=tuple(_range_ends(found, best)),
        rival=top if _is_dearer(top, best) else None,
        warnings=problem.resolved.warnings,
    )


@dataclass
class _Search:
    """For the least `score` within the constraints of `goal`."""

    problem: Problem
    goal: Goal
    score: Score
    parallel_map: ParallelMap
    progress: Callable[[float, float], None]
    trials: dict[Treaties, Trial] = field(default_factory=dict)
    """All that have been measured, which several searches of one problem share."""
    points: dict[Treaties, Point | None] = field(default_factory=dict)
    """This search's candidates, each with the point that made it."""
    effort: float = 0.0

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(term.at_least(self.goal.min_retention or 0.0) for term in self.problem.terms)

    @property
    def candidates(self) -> list[Trial]:
        """The best first, and any that break a constraint last."""
        return sorted(map(self.trials.__getitem__, self.points), key=lambda t: self._merit(t).rank)

    @property
    def feasible(self) -> list[Trial]:
        return [trial for trial in self.candidates if not self.goal.broken_by(trial)]

    def run(self) -> None:
        """Buying nothing, the programme as written, the search, and the best less each treaty."""
        terms, written = self.terms, self.problem.line.programme.treaties
        values = [getattr(written[term.treaty], term.key) for term in terms]
        self._enter({(): None})
        starts = []
        if all(term.holds(value) for term, value in zip(terms, values, strict=True)):
            starts = [tuple(map(Term.share_of, terms, values))]
            self._enter({written: starts[0]})
        best = self._best_point(starts)
        self._enter({self._programme(best, without=term.treaty): None for term in terms})

    def fill_frontier(self) -> None:
        """Tries halfway across the frontier's widest gaps."""
        for _ in range(_FILLS):
            frontier = _efficient(self.feasible, self.score)
            places = [(t.profit_given_up, p) for t in frontier if (p := self.points[t.treaties])]
            gaps = [(b[0] - a[0], a[1], b[1]) for a, b in itertools.pairwise(places)]
            wide = _WIDEST_GAP * sum(gap[0] for gap in gaps)
            widest = [gap[1:] for gap in sorted(gaps)[-_POINTS_A_FILL:] if gap[0] > wide]
            self._judge([tuple(np.mean(ends, axis=0).tolist()) for ends in widest])

    def afresh(self, treaties: Treaties) -> Trial:
        seen = self.trials.get(treaties)
        if seen and seen.ruin and seen.capital and not self.problem.simulates:
            return seen
        (trial,) = self.problem.fresh.measure([treaties], self.parallel_map)
        self._report(self.problem.fresh_effort)
        return trial

    def _report(self, effort: float) -> None:
        """The total is only a guess, so the bar slows down near it rather than overshoots."""
        self.effort += effort
        usual = (
            self.problem.usual_trials + (2 + bool(self.problem.written)) * self.problem.fresh_effort
        )
        self.progress(self.effort, max(usual, self.effort + 0.05 * usual))

    def _merit(self, trial: Trial) -> Merit:
        slacks = self.goal.slacks(trial, self.problem.evaluator.model.expected_claims)
        return Merit(self.score(trial), tuple(slacks.values()), trial.profit_given_up)

    def _best_point(self, starts: list[Point]) -> Point:
        sizes = [len(term.choices) for term in self.terms]
        if not 0 < math.prod(sizes) <= MOST_LISTED:
            return search(
                len(sizes),
                self._judge,
                self.problem.resolution,
                starts,
                self.problem.evaluator.solves_horizon,
            )
        listed = list(itertools.product(*([(k + 0.5) / n for k in range(n)] for n in sizes)))
        return min(zip(listed, self._judge(listed), strict=True), key=lambda p: p[1].rank)[0]

    def _judge(self, points: Sequence[Point]) -> list[Merit]:
        programmes = [self._programme(point) for point in points]
        self._enter(dict(zip(programmes, points, strict=True)))
        return [IMPOSSIBLE if p is None else self._merit(self.trials[p]) for p in programmes]

    def _programme(self, point: Point, without: int | None = None) -> Treaties | None:
        shares = zip(self.terms, point, strict=True)
        values = {term: term.at(share, self.problem.digits) for term, share in shares}
        return self.problem.programme(values, without)

    def _enter(self, made: dict[Treaties | None, Point | None]) -> None:
        points = {treaties: point for treaties, point in made.items() if treaties is not None}
        new = [treaties for treaties in points if treaties not in self.trials]
        for start in range(0, len(new), _BATCH):
            found = self.problem.evaluator.measure(new[start : start + _BATCH], self.parallel_map)
            self.trials |= {trial.treaties: trial for trial in found}
            self._report(len(found))
        self.points = points | self.points


def _efficient(trials: Sequence[Trial], score: Score) -> list[Trial]:
    """Those that nothing as cheap beats, the cheapest first. Cost is expected profit given up."""
    frontier, least = [], math.inf
    for trial in sorted(trials, key=lambda t: (t.profit_given_up, score(t), len(t.treaties))):
        if score(trial) < least:
            frontier.append(trial)
            least = score(trial)
    return frontier


def _thinned(frontier: list[Trial], score: Score) -> list[Trial]:
    """The two ends, and between them only points that could be told apart on a chart."""
    if len(frontier) < 3:
        return frontier
    first, last = frontier[0], frontier[-1]
    costs, scores = last.profit_given_up - first.profit_given_up, score(first) - score(last)

    def apart(one: Trial, other: Trial) -> bool:
        across = (one.profit_given_up - other.profit_given_up) / costs
        return math.hypot(across, (score(one) - score(other)) / scores) > _CLOSEST

    kept = [first]
    for trial in frontier[1:-1]:
        if apart(trial, kept[-1]) and apart(trial, last):
            kept.append(trial)
    return [*kept, last]


def _confirmed(found: _Search) -> tuple[Trial, list[Trial], Trial]:
    """The winner on fresh paths; it and the candidates below it; and the best that it ties with.

    A winner that fresh paths put over the ceiling is struck out, with all that looked no safer.
    """
    problem, allowed = found.problem, found.feasible
    while allowed:
        if found.score(allowed[0]) == math.inf:
            within = " within the constraints" if len(allowed) < len(found.points) else ""
            reason = OBJECTIVES[problem.goal.objective].missing
            raise NoSolverError(f"No programme{within} can be ranked. {reason}")
        chosen = _cheapest_tie(allowed, found.score)
        fresh = found.afresh(chosen.treaties)
        if not problem.goal.broken_by(fresh):
            return fresh, allowed[allowed.index(chosen) :], allowed[0]
        assert chosen.ruin is not None
        allowed = [t for t in allowed if t.ruin and t.ruin.high < _SAFER * chosen.ruin.high]
        found.trials[chosen.treaties] = replace(chosen, ruin=fresh.ruin)
    raise InfeasibleError(" ".join(_why_infeasible(found)))


def _cheapest_tie(ranked: list[Trial], score: Score) -> Trial:
    """Of those within the first one's interval, the cheapest; at about that cost, the simplest."""
    top = ranked[0]
    if not math.isfinite(top.objective.value):
        return top
    ends = (replace(top, objective=top.objective._replace(value=end)) for end in top.objective)
    bar = max(filter(math.isfinite, map(score, ends))) + 1e-10 * abs(top.objective.value)
    ties = [trial for trial in ranked if score(trial) <= bar]
    cheapest = min(ties, key=lambda trial: trial.profit_given_up)
    return min(ties, key=lambda trial: (_is_dearer(trial, cheapest), len(trial.treaties)))


def _is_dearer(one: Trial, other: Trial) -> bool:
    return one.profit_given_up - other.profit_given_up > _SAME_COST * abs(other.profit_given_up)


def _binding(found: _Search, best: Trial) -> tuple[str, ...]:
    """The constraints that alone keep out a better programme."""
    better = (t for t in found.candidates if found.score(t) < found.score(best))
    reasons = [found.goal.broken_by(trial) for trial in better]
    if best.lowest_retention == found.goal.min_retention:
        reasons.append(["min_retention"])
    return tuple(name for name in CONSTRAINTS if [name] in reasons)


def _range_ends(found: _Search, best: Trial) -> Iterable[tuple[Term, float]]:
    for term, share in zip(found.terms, found.points[best.treaties] or (), strict=False):
        value = term.at(share, found.problem.digits)
        is_fixed = term.choices or value in (0, found.goal.min_retention)
        if value in (term.low, term.high) and not (is_fixed or (term.key, value) == ("ceded", 1)):
            yield term, value


def _why_infeasible(found: _Search) -> Iterable[str]:
    """Only the ceiling on ruin can fail, so the search is repeated without each of the others."""
    goal = found.goal
    allowed = [t for t in found.candidates if set(goal.broken_by(t)) <= {"max_ruin"}]
    safest = min(trial.ruin for trial in allowed if trial.ruin is not None)
    others = [name for name in ("budget", "min_retention") if getattr(goal, name) is not None]
    within = " within the " + " and the ".join(CONSTRAINTS[name] for name in others)
    simulated = found.problem.evaluator.runs_paths
    least = percent_with_interval(*safest) if simulated else percent(safest.value, 4)
    yield (
        f"No programme surely meets the ceiling on ruin of {percent(goal.max_ruin)}"
        f"{within if others else ''}: the least probability found is {least}."
    )
    binds = [f"The {CONSTRAINTS[n]} binds: {said}." for n in others if (said := _needs(found, [n]))]
    if not binds and len(others) == 2 and (said := _needs(found, others)):
        binds = [f"Both bind: {said}."]
    yield from binds or [
        "The ceiling on ruin itself binds: raise it, hold more capital, or search other terms."
    ]
    if safest.value <= (goal.max_ruin or 0.0) and simulated:
        yield "It is close, and more paths may settle it."


def _needs(found: _Search, lifted: list[str]) -> str | None:
    """What the cheapest programme that meets the ceiling without these constraints needs."""
    goal = found.goal.model_copy(update=dict.fromkeys(lifted))
    relaxed = replace(found, goal=goal, score=lambda trial: trial.premium, points={})
    relaxed.run()
    trial = next((t for t in relaxed.feasible if found.goal.broken_by(t)), None)
    if trial is None:
        return None
    unit = found.problem.resolved.study.unit
    needs = {
        "budget": f"a premium of {money(trial.premium, unit)} a year",
        "min_retention": f"a retention of {money(trial.lowest_retention, unit)}",
    }
    return f"the ceiling is met with {' and '.join(needs[name] for name in lifted)}"
