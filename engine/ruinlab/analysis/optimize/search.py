"""A search of the unit cube that needs no derivatives and treats constraints as hard.

A scan finds the right neighbourhood; a pattern search then polls around the best point and halves
its step when nothing better is found. A point that breaks a constraint never outranks one that
does not. A pattern search stalls on a slanted boundary, so each poll also tries where the
boundary is estimated to cross between its points. Points are judged in batches, for a cluster.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

Point = tuple[float, ...]

_SCAN_SIDES = {1: 25, 2: 8}
_SCATTERED_POINTS = 128
_MOST_POLLS = 80
_CROSSINGS_A_POLL = 2
# A crossing is aimed just inside the boundary, so that rounding does not put it outside.
_INSIDE = 0.995


@dataclass(frozen=True)
class Merit:
    """How a point did: less `score` is better, and a negative slack is a broken constraint."""

    score: float
    slacks: tuple[float, ...] = ()
    cost: float = 0.0

    @property
    def violation(self) -> float:
        return sum(-slack for slack in self.slacks if slack < 0)

    @property
    def rank(self) -> tuple[float, float, float]:
        """Feasible first, then the best score, then the cheapest."""
        return (self.violation, self.score, self.cost)


IMPOSSIBLE = Merit(math.inf, (-math.inf,))

Judge = Callable[[Sequence[Point]], Sequence[Merit]]
_Judged = tuple[Point, Merit]


def search(
    dimensions: int,
    judge: Judge,
    resolution: float,
    starts: Sequence[Point] = (),
    sparse: bool = False,
) -> Point:
    """The best point found before the step falls below `resolution`.

    A `sparse` scan of one dimension leaves out every other point, for a smooth and slow judge.
    """
    best = _best(_judged(judge, [*starts, *_scan(dimensions, sparse)]))
    step, rng = _first_step(dimensions), np.random.default_rng(0)
    for _ in range(_MOST_POLLS):
        if step < resolution:
            break
        polled = [best, *_judged(judge, _around(best[0], step, rng))]
        for _ in range(_CROSSINGS_A_POLL):
            polled += _judged(judge, _crossings(polled))
        centre, best = best, _best(polled)
        if math.dist(centre[0], best[0]) < step / 4:
            step /= 2
    return best[0]


def usual_points(dimensions: int, resolution: float, sparse: bool = False) -> int:
    """About how many points a search judges."""
    polls = 1.5 * math.log2(_first_step(dimensions) / resolution)
    return len(_scan(dimensions, sparse)) + round(
        polls * (2 if dimensions == 1 else 4 * dimensions)
    )


def _first_step(dimensions: int) -> float:
    return 0.5 / (_SCAN_SIDES.get(dimensions, 5) - 1)


def _judged(judge: Judge, points: Sequence[Point]) -> list[_Judged]:
    return list(zip(points, judge(points), strict=True)) if points else []


def _best(judged: Sequence[_Judged]) -> _Judged:
    return min(judged, key=lambda pair: pair[1].rank)


def _scan(dimensions: int, sparse: bool) -> list[Point]:
    if dimensions in _SCAN_SIDES:
        side = np.linspace(0, 1, _SCAN_SIDES[dimensions]).tolist()
        side = side[::2] if sparse and dimensions == 1 else side
        return list(itertools.product(side, repeat=dimensions))
    return [tuple(row) for row in qmc.Sobol(dimensions, rng=0).random(_SCATTERED_POINTS).tolist()]


def _around(centre: Point, step: float, rng: np.random.Generator) -> list[Point]:
    """A step each way along the axes, and along axes turned at random, which finds valleys."""
    size = len(centre)
    directions = np.eye(size)
    if size > 1:
        directions = np.vstack([directions, np.linalg.qr(rng.normal(size=(size, size)))[0]])
    points = np.clip(np.array(centre) + step * np.vstack([directions, -directions]), 0, 1)
    return [tuple(row) for row in points.tolist()]


def _crossings(polled: Sequence[_Judged]) -> list[Point]:
    """The most promising point where a line from a feasible point to another meets the boundary."""
    usable = [pair for pair in polled if math.isfinite(pair[1].score + pair[1].violation)]
    inside = [pair for pair in usable if pair[1].violation == 0]
    outside = [pair for pair in usable if pair[1].violation > 0]
    guesses = [_crossing(*pair) for pair in itertools.product(inside, outside)]
    if not guesses:
        return []
    score, point = min(guesses)
    return [point] if score < _best(inside)[1].score else []


def _crossing(inside: _Judged, outside: _Judged) -> tuple[float, Point]:
    (start, good), (end, bad) = inside, outside
    slacks = zip(good.slacks, bad.slacks, strict=True)
    share = _INSIDE * min(spare / (spare - short) for spare, short in slacks if short < 0)
    point = tuple(a + share * (b - a) for a, b in zip(start, end, strict=True))
    return good.score + share * (bad.score - good.score), point
