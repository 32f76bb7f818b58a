"""How far must an input move for the probability of ruin to cross its target?

Every move is answered on the same random numbers, so ψ is a smooth function of it, and its normal
quantile nearly a straight one: the secant method needs three or four rounds.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from ruinlab.analysis.trials import Outcome, Trial, Trials
from ruinlab.parallel import ParallelMap
from ruinlab.simulation import Interval

USUAL_ROUNDS, _MOST_ROUNDS = 3, 9
_LONGEST_STRIDE = 4


@dataclass
class Search:
    """Over moves from 0, whose outcome is in `seen`, up to `most`."""

    trial: Callable[[float], Trial]
    start: float
    most: float
    seen: dict[float, Outcome] = field(default_factory=dict)

    def next_move(self) -> float | None:
        """None when the search is over."""
        if len(self.seen) == 1:
            return min(self.start, self.most)
        best, second, *_ = self._nearest_first()
        if self._is_on_target(best):
            return None
        rise = self._gap(best) - self._gap(second)
        guess = best - self._gap(best) * (best - second) / rise if rise else math.inf
        short, beyond = self._bracket()
        if beyond < math.inf:
            return guess if short < guess < beyond else (short + beyond) / 2
        farthest = min(_LONGEST_STRIDE * short, self.most)
        return None if short >= self.most else guess if short < guess < farthest else farthest

    def crossing(self) -> Interval:
        """The move, with the interval that ψ's own gives it. Out of reach, only its low end."""
        best, (short, beyond) = self._nearest_first()[0], self._bracket()
        sure = [x for x in self.seen if not self._gaps(x)[1] <= 0 <= self._gaps(x)[2]]
        low = max((x for x in sure if self._gap(x) < 0), default=0.0)
        high = min((x for x in sure if self._gap(x) > 0), default=math.nan)
        others = [x for x in sure if (self._gap(x) - self._gap(best)) * (x - best) > 0]
        if not (self._is_on_target(best) and others):
            ends = [self._gap(short), self._gap(beyond)] if beyond < math.inf else None
            value = float(np.interp(0, ends, [short, beyond])) if ends else math.nan
            return Interval(best if self._is_on_target(best) else value, low, high)
        other = min(others, key=lambda x: abs(x - best))
        slope = (self._gap(other) - self._gap(best)) / (other - best)
        value, last, first = np.clip(best - self._gaps(best) / slope, 0, self.most).tolist()
        return Interval(value, min(first, best), max(last, best))

    def _gaps(self, move: float) -> np.ndarray:
        """How far past the target ψ is, then the least and the most that it may be."""
        found, base = self.seen[move], self.seen[0.0]
        floor = min(0.5 / found.paths if found.paths else 1e-12, found.target / 2)
        past = ndtri(np.clip(found.psi, floor, 1 - floor)) - ndtri(found.target)
        return past if base.psi.value <= base.target else -past[[0, 2, 1]]

    def _gap(self, move: float) -> float:
        return float(self._gaps(move)[0])

    def _nearest_first(self) -> list[float]:
        return sorted(self.seen, key=lambda move: (abs(self._gap(move)), -move))

    def _bracket(self) -> tuple[float, float]:
        beyond = min((move for move in self.seen if self._gap(move) > 0), default=math.inf)
        return max(move for move in self.seen if move < beyond), beyond

    def _is_on_target(self, move: float) -> bool:
        (value, low, high), target = self.seen[move].psi, self.seen[move].target
        near = abs(value - target) <= max((high - low) / 5, 2e-3 * target)
        return near and 0 < value < 1


def crossings(
    searches: Sequence[Search], trials: Trials, parallel_map: ParallelMap
) -> list[Interval]:
    """The searches go side by side, so that each round is one map."""
    for _ in range(_MOST_ROUNDS):
        moves = [(one, move) for one in searches if (move := one.next_move()) is not None]
        outcomes = trials.run([one.trial(move) for one, move in moves], parallel_map)
        for (one, move), outcome in zip(moves, outcomes, strict=True):
            one.seen[move] = outcome
    return [one.crossing() for one in searches]
