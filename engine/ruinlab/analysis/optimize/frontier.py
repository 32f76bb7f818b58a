"""The frontier of cost against risk."""

import math
from collections.abc import Callable, Sequence

from ruinlab.analysis.optimize.bench import Trial

_CLOSEST = 0.02


def efficient(trials: Sequence[Trial], score: Callable[[Trial], float]) -> list[Trial]:
    """Those that nothing as cheap beats, the cheapest first. Cost is expected profit given up."""
    frontier, least = [], math.inf
    for trial in sorted(trials, key=lambda t: (t.profit_given_up, score(t), len(t.treaties))):
        if score(trial) < least:
            frontier.append(trial)
            least = score(trial)
    return frontier


def thinned(frontier: Sequence[Trial], score: Callable[[Trial], float]) -> list[Trial]:
    """The two ends, and between them only points that could be told apart on a chart."""
    if len(frontier) < 3:
        return list(frontier)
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
