"""Why the position's probability of ruin moved: a Shapley split among the inputs that changed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ruinlab.analysis.compare.attribution import Cause, Factor, causes, mixtures
from ruinlab.analysis.compare.comparison import Comparison
from ruinlab.analysis.compare.wording import points, points_with_interval
from ruinlab.analysis.stress.trials import (
    Trial,
    TrialResult,
    affordable_paths,
    claims_a_path,
    run_trials,
)
from ruinlab.model import Floats
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval
from ruinlab.study import ResolvedStudy

SAMPLING = "Sampling"
METHOD = (
    "Each step is a Shapley value: the effect of changing that input, averaged over every order "
    "in which the changes could be made. The steps therefore add up to the whole change. Every "
    "mixture of old and new inputs is simulated on the same random numbers. A change in claims "
    "leaves the premium and the treaties' prices at their amounts; where those were repriced, "
    "that is the premium's or the reinsurance's step."
)
_SMALLEST_BATCH = 0.01


@dataclass(frozen=True)
class Step:
    """`change` is exactly 0 for an input that did not change. Sampling has no interval."""

    name: str
    change: Interval
    input_changed: bool = True

    @property
    def text(self) -> str:
        if not self.input_changed:
            return "unchanged"
        if math.isnan(self.change.low):
            return f"{points(self.change.value, 2)} points"
        return points_with_interval(self.change)

    @property
    def figure(self) -> str:
        """The text without its unit and interval."""
        return self.text.split()[0]


@dataclass(frozen=True)
class Waterfall:
    """start + the steps = end, the two runs' own probabilities of ruin."""

    start: float
    steps: tuple[Step, ...]
    end: float
    paths: int
    notes: tuple[str, ...]

    @property
    def summary(self) -> str:
        moved = [step for step in self.steps if step.input_changed and step.name != SAMPLING]
        if not moved:
            return "No input of the model or the position changed."
        moved.sort(key=lambda step: -abs(step.change.value))
        parts = (f"{step.name.lower()} {step.figure}" for step in moved)
        return f"By cause, in percentage points: {', '.join(parts)}."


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
        self._causes = causes(old, new)
        self._trials = mixtures(old, new, self._causes) if self._causes else []
        self._seed = after.study.simulation.seed
        self.paths = paths or affordable_paths(self._trials, after.paths)
        self._same_paths = before.study.simulation.seed == self._seed and (
            before.paths == after.paths == self.paths
        )

    @property
    def claims(self) -> float:
        return claims_a_path(self._trials) * self.paths

    def run(self, parallel_map: ParallelMap = serial_map) -> Waterfall:
        effects: dict[Cause, Interval] = {}
        if self._causes:
            results = run_trials(self._trials, self.paths, self._seed, parallel_map)
            effects = dict(zip(self._causes, _effects(results), strict=True))
        steps, notes = _steps(effects), []
        start, end = self._ends
        rest = end - start - math.fsum(step.change.value for step in steps)
        if not self._same_paths or abs(rest) > 1e-12:
            steps.append(Step(SAMPLING, Interval(rest, math.nan, math.nan)))
            notes.append(
                f"The steps were simulated on {self.paths:,} paths with the second run's seed. "
                "Sampling is what remains because the two runs do not both use just those paths."
            )
        if any(len(cause) > 1 for cause in self._causes):
            notes.append(
                "Claim size and reinsurance make one step: a surplus treaty cannot be applied to "
                "the other run's claims, which have no sums insured."
            )
        return Waterfall(start, tuple(steps), end, self.paths, tuple(notes))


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


def _effects(results: Sequence[TrialResult]) -> list[Interval]:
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
    for factor in Factor:
        cause = next((cause for cause in effects if factor in cause), None)
        if cause and cause[0] is factor:
            steps.append(Step(" and ".join(cause).capitalize(), effects[cause]))
        elif cause is None and factor is not Factor.HORIZON:
            steps.append(Step(factor.value, Interval(0.0, 0.0, 0.0), input_changed=False))
    return steps
