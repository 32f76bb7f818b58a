"""Tries the programmes of a problem, and keeps the record of how each did."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ruinlab.analysis.optimize.bench import Treaties, Trial
from ruinlab.analysis.optimize.constraints import slacks
from ruinlab.analysis.optimize.frontier import efficient
from ruinlab.analysis.optimize.goal import Goal
from ruinlab.analysis.optimize.problem import Problem
from ruinlab.analysis.optimize.search import IMPOSSIBLE, Point, Standing, search
from ruinlab.analysis.optimize.terms import Term, with_terms
from ruinlab.parallel import ParallelMap

_BATCH = 8
_MOST_LISTED = 2_000
_FILLS, _POINTS_A_FILL = 2, 6
_WIDEST_GAP = 0.08


@dataclass
class Record:
    """The programmes measured so far, which several searches of one problem share."""

    problem: Problem
    parallel_map: ParallelMap
    progress: Callable[[float, float], None]
    trials: dict[Treaties, Trial] = field(default_factory=dict)

    def measure(self, programmes: Iterable[Treaties]) -> None:
        new = [treaties for treaties in dict.fromkeys(programmes) if treaties not in self.trials]
        for start in range(0, len(new), _BATCH):
            found = self.problem.bench.measure(new[start : start + _BATCH], self.parallel_map)
            self.trials |= {trial.treaties: trial for trial in found}
            # The count is not known beforehand, so the bar slows down rather than overshoots.
            self.progress(-math.expm1(-2 * len(self.trials) / self.problem.usual_trials), 1.0)


@dataclass
class Explorer:
    """One search: for the least `score`, within the constraints of `goal`."""

    record: Record
    goal: Goal
    score: Callable[[Trial], float]
    points: dict[Treaties, Point | None] = field(default_factory=dict)
    """The candidates, each with the point that made it."""

    @property
    def terms(self) -> tuple[Term, ...]:
        least = self.goal.min_retention or 0.0
        return tuple(term.at_least(least) for term in self.record.problem.terms)

    @property
    def candidates(self) -> list[Trial]:
        """The best first, and any that break a constraint last."""
        trials = (self.record.trials[treaties] for treaties in self.points)
        return sorted(trials, key=lambda trial: self.standing(trial).rank)

    @property
    def feasible(self) -> list[Trial]:
        return [trial for trial in self.candidates if not self.standing(trial).violation]

    def standing(self, trial: Trial) -> Standing:
        spare = slacks(trial, self.goal, self.record.problem.bench.gross.expected_claims)
        return Standing(self.score(trial), tuple(spare.values()), trial.profit_given_up)

    def explore(self) -> None:
        """Buying nothing, the programme as written, the search, and the best less each treaty."""
        problem, terms = self.record.problem, self.terms
        written = problem.quotes.model.programme.treaties
        values = [getattr(written[term.treaty], term.key) for term in terms]
        self._enter({(): None})
        starts = []
        if all(term.holds(value) for term, value in zip(terms, values, strict=True)):
            starts = [tuple(map(Term.share_of, terms, values))]
            self._enter({written: starts[0]})
        best = self._search(starts)
        fewer = (self._programme(best, without=term.treaty) for term in terms)
        self._enter({treaties: None for treaties in fewer if treaties is not None})

    def fill_frontier(self) -> None:
        """Tries halfway across the frontier's widest gaps."""
        for _ in range(_FILLS):
            frontier = efficient(self.feasible, self.score)
            places = [(t.profit_given_up, p) for t in frontier if (p := self.points[t.treaties])]
            gaps = [(b[0] - a[0], a[1], b[1]) for a, b in itertools.pairwise(places)]
            wide = _WIDEST_GAP * sum(gap[0] for gap in gaps)
            widest = [gap[1:] for gap in sorted(gaps)[-_POINTS_A_FILL:] if gap[0] > wide]
            self._judge([tuple(np.mean(ends, axis=0).tolist()) for ends in widest])

    def _search(self, starts: list[Point]) -> Point:
        sizes = [len(term.choices) for term in self.terms]
        if not 0 < math.prod(sizes) <= _MOST_LISTED:
            return search(len(sizes), self._judge, self.record.problem.resolution, starts)
        listed = list(itertools.product(*([(k + 0.5) / n for k in range(n)] for n in sizes)))
        return min(zip(listed, self._judge(listed), strict=True), key=lambda p: p[1].rank)[0]

    def _judge(self, points: Sequence[Point]) -> list[Standing]:
        programmes = [self._programme(point) for point in points]
        pairs = zip(programmes, points, strict=True)
        self._enter({treaties: point for treaties, point in pairs if treaties is not None})
        trials = self.record.trials
        return [IMPOSSIBLE if made is None else self.standing(trials[made]) for made in programmes]

    def _programme(self, point: Point, without: int | None = None) -> Treaties | None:
        problem = self.record.problem
        values = {
            (term.treaty, term.key): term.at(share, problem.digits)
            for term, share in zip(self.terms, point, strict=True)
        }
        treaties = with_terms(problem.quotes.by_loading, values, without)
        return None if treaties is None else problem.quotes.restored(treaties)

    def _enter(self, programmes: dict[Treaties, Point | None]) -> None:
        self.record.measure(programmes)
        self.points = programmes | self.points
