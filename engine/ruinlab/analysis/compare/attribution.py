"""Why the position's probability of ruin moved: a Shapley split among the inputs that changed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ruinlab.analysis.compare.causes import FACTORS, Cause, causes, mixtures
from ruinlab.analysis.compare.comparison import Comparison
from ruinlab.analysis.trials import Outcome, Trial, Trials
from ruinlab.model import Floats
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval
from ruinlab.study import ResolvedStudy

SAMPLING = "Sampling"
_SMALLEST_BATCH = 0.01


@dataclass(frozen=True)
class Step:
    """`change` is exactly 0 for an input that did not change. Sampling has no interval."""

    name: str
    change: Interval
    input_changed: bool = True


@dataclass(frozen=True)
class Waterfall:
    """start + the steps = end, the two runs' own probabilities of ruin."""

    start: float
    steps: tuple[Step, ...]
    end: float
    paths: int
    causes: tuple[Cause, ...]


class Attribution:
    """The simulations that explain a comparison. Nothing runs until `run`."""

    def __init__(
        self,
        comparison: Comparison,
        before: ResolvedStudy,
        after: ResolvedStudy,
        paths: int | None = None,
    ) -> None:
        old, new = Trial.of(before, comparison.swept[0]), Trial.of(after, comparison.swept[1])
        self._ends = comparison.before.psi.value, comparison.after.psi.value
        self._causes = tuple(causes(old, new))
        self._trials = Trials(mixtures(old, new, self._causes), after, paths)
        self.claims = self._trials.claims
        self._same_paths = before.study.simulation.seed == after.study.simulation.seed and (
            before.paths == after.paths == self._trials.paths
        )

    def run(self, parallel_map: ParallelMap = serial_map) -> Waterfall:
        effects = _effects(self._trials.run(parallel_map)) if self._causes else []
        steps = _steps(dict(zip(self._causes, effects, strict=True)))
        start, end = self._ends
        rest = end - start - math.fsum(step.change.value for step in steps)
        if not self._same_paths or abs(rest) > 1e-12:
            steps.append(Step(SAMPLING, Interval(rest, math.nan, math.nan)))
        return Waterfall(start, tuple(steps), end, self._trials.paths, self._causes)


def shapley_weights(count: int) -> Floats:
    """The matrix that takes the values of all subsets (as bit masks) to each member's share.

    φₖ = Σ over S without k of |S|!·(n − |S| − 1)!/n! · (v(S ∪ {k}) − v(S))  (Shapley, 1953).
    """
    weights = np.zeros((count, 2**count))
    for member in range(count):
        for others in range(2**count):
            if not others >> member & 1:
                weight = 1 / (count * math.comb(count - 1, others.bit_count()))
                weights[member, others] = -weight
                weights[member, others | 1 << member] = weight
    return weights


def _effects(results: Sequence[Outcome]) -> list[Interval]:
    """Each cause's effect, with a t interval from its spread over disjoint batches of paths.

    The trials share their paths, so that spread is far less than their own errors suggest. It is
    never taken below 3/paths, the rule of three for an effect that no path happened to show.
    """
    seen = results[0].paths_seen
    paths = int(seen[-1])
    ends = (seen == paths) | (np.minimum(seen, paths - seen) >= _SMALLEST_BATCH * paths)
    sizes = np.diff(seen[ends], prepend=0)
    ruins = np.diff([result.ruins_seen[ends] for result in results], prepend=0)
    shares = shapley_weights(len(results).bit_length() - 1) @ ruins
    effect = shares.sum(axis=1) / paths
    squares = ((shares - np.outer(effect, sizes)) ** 2 / sizes).sum(axis=1)
    half = np.ones_like(effect)
    if freedom := sizes.size - 1:
        half = np.maximum(stdtrit(freedom, 0.975) * np.sqrt(squares / freedom / paths), 3 / paths)
    return [Interval(e, e - h, e + h) for e, h in zip(effect.tolist(), half.tolist(), strict=True)]


def _steps(effects: dict[Cause, Interval]) -> list[Step]:
    steps = []
    for factor in {**FACTORS, **{cause[0]: () for cause in effects}}:
        cause = next((cause for cause in effects if factor in cause), None)
        if cause and cause[0] == factor:
            steps.append(Step(" and ".join(cause).capitalize(), effects[cause]))
        elif cause is None and factor != "Horizon":
            steps.append(Step(factor, Interval(0.0, 0.0, 0.0), input_changed=False))
    return steps
