"""Why the position's probability of ruin moved: a Shapley split among the inputs that changed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ruinlab.analysis.compare.causes import ONE_LINE, Cause, Change, Factor
from ruinlab.analysis.compare.comparison import Comparison
from ruinlab.analysis.trials import Outcome, Trial, Trials
from ruinlab.model import Company, Floats
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval
from ruinlab.study import ResolvedStudy

SAMPLING = "Sampling"
_MOST_FOR_EVERY_ORDER = 7
_FEWEST_PAIRS_OF_ORDERS = 3
_SMALLEST_BATCH = 0.01


@dataclass(frozen=True)
class Step:
    """`change` is exactly 0 for an input that did not change. Sampling has no interval."""

    name: str
    change: Interval
    cause: Cause = ()
    input_changed: bool = True

    @property
    def line(self) -> str:
        """Empty for a step that is not one line's."""
        lines = {factor.line for factor in self.cause}
        return lines.pop() if len(lines) == 1 else ""


@dataclass(frozen=True)
class Waterfall:
    """start + the steps = end, the two runs' own probabilities of ruin."""

    start: float
    steps: tuple[Step, ...]
    end: float
    lines: tuple[Step, ...]
    """The sum of each line's steps."""
    paths: int
    exact: bool
    orders: int | None
    """How many orders of the changes were drawn, where there are too many to take them all."""


class Attribution:
    """The trials that explain a comparison. Nothing runs until `run`."""

    def __init__(
        self,
        comparison: Comparison,
        before: ResolvedStudy,
        after: ResolvedStudy,
        paths: int | None = None,
    ) -> None:
        old, new = Trial.of(before, comparison.swept[0]), Trial.of(after, comparison.swept[1])
        change = Change.between(old, new, (before.line_names[0], after.line_names[0]))
        self._ends, self._causes = (comparison.before.psi, comparison.after.psi), change.causes
        self._one_line = not any(isinstance(trial.model, Company) for trial in (old, new))
        subsets, self._weights = order_weights(len(change.causes))
        self._mixtures = [change.mixture(made) for made in subsets] if change.causes else []
        self._trials = Trials.suiting(self._mixtures, after, paths)
        self.claims = self._trials.claims(self._mixtures)
        self._same_paths = before.study.simulation.seed == after.study.simulation.seed and (
            before.paths == after.paths == self._trials.paths
        )

    def run(self, parallel_map: ParallelMap = serial_map) -> Waterfall:
        outcomes, weights = self._trials.run(self._mixtures, parallel_map), self._weights
        effects = zip(self._causes, _effects(weights, outcomes), strict=True)
        steps = [Step(_name(cause), effect, cause) for cause, effect in effects]
        lines = [
            Step(line, _effects(own.sum(axis=1, keepdims=True), outcomes)[0])
            for line in dict.fromkeys(step.line for step in steps if step.line)
            for own in [weights[:, [step.line == line for step in steps]]]
        ]
        if self._one_line:
            steps = _with_the_unchanged(steps)
        start, end = (psi.value for psi in self._ends)
        rest = end - start - math.fsum(step.change.value for step in steps)
        if not self._same_paths or abs(rest) > 1e-12:
            steps.append(Step(SAMPLING, Interval(rest, math.nan, math.nan)))
        exact = self._trials.exact and bool(outcomes)
        orders = 2 * len(weights) if len(weights) > 1 else None
        return Waterfall(start, tuple(steps), end, tuple(lines), self._trials.paths, exact, orders)


def order_weights(count: int) -> tuple[list[int], Floats]:
    """Subsets of the causes as bit masks, and estimates of `shapley_weights` over just those.

    For few causes there is one, which is exact. For more, each comes from an order and its
    reverse, which together are exact where causes interact only in pairs.
    """
    if count <= _MOST_FOR_EVERY_ORDER:
        return list(range(2**count)), shapley_weights(count)[None]
    pairs = max(_FEWEST_PAIRS_OF_ORDERS, 2**_MOST_FOR_EVERY_ORDER // (2 * count))
    places, weights = {0: 0}, np.zeros((pairs, count, 2 * pairs * count))
    random = np.random.default_rng(count)
    for pair in weights:
        order = random.permutation(count).tolist()
        for causes in (order, order[::-1]):
            made = 0
            for cause in causes:
                pair[cause, places[made]] -= 0.5
                made |= 1 << cause
                pair[cause, places.setdefault(made, len(places))] += 0.5
    return list(places), weights[..., : len(places)]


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


def _effects(by_order: Floats, outcomes: Sequence[Outcome]) -> list[Interval]:
    """Weighted sums of the outcomes. Their intervals cover the choice of orders too."""
    if not outcomes:
        return []
    weights, (psi, low, high) = by_order.mean(axis=0), np.array([x.psi for x in outcomes]).T
    effect, half = weights @ psi, np.abs(weights) @ np.maximum(psi - low, high - psi)
    if outcomes[0].paths:
        effect, half = _from_batches(weights, outcomes)
    if freedom := len(by_order) - 1:
        error = np.std(by_order @ psi, axis=0, ddof=1) / math.sqrt(len(by_order))
        half = np.hypot(half, stdtrit(freedom, 0.975) * error)
    return [*map(Interval.around, effect.tolist(), half.tolist())]


def _from_batches(weights: Floats, outcomes: Sequence[Outcome]) -> tuple[Floats, Floats]:
    """Each sum, and the half-width of a t interval from its spread over disjoint batches of paths.

    The trials share their paths, so that spread is far less than their own errors suggest. It is
    never taken below 3/paths, the rule of three for an effect that no path happened to show.
    """
    seen, paths = outcomes[0].batches[0], outcomes[0].paths
    ends = (seen == paths) | (np.minimum(seen, paths - seen) >= _SMALLEST_BATCH * paths)
    sizes = np.diff(seen[ends], prepend=0)
    shares = weights @ np.diff([outcome.batches[1][ends] for outcome in outcomes], prepend=0)
    effect, freedom = shares.sum(axis=1) / paths, sizes.size - 1
    if not freedom:
        return effect, np.ones_like(effect)
    squares = ((shares - np.outer(effect, sizes)) ** 2 / sizes).sum(axis=1)
    half = stdtrit(freedom, 0.975) * np.sqrt(squares / freedom / paths)
    return effect, np.maximum(half, 3 / paths)


def _name(cause: Cause) -> str:
    *others, last = (factor.name for factor in cause)
    parts = f"{', '.join(others)} and {last}" if others else last
    if len({factor.line for factor in cause}) > 1:
        return "Lines replaced"
    return f"{cause[0].line}: {parts}" if cause[0].line else parts.capitalize()


def _with_the_unchanged(steps: list[Step]) -> list[Step]:
    """One line's waterfall lists every usual factor but the horizon, always in one order."""
    moved, order = {factor.name for step in steps for factor in step.cause}, [*ONE_LINE]
    still = [(Factor(name),) for name in order if name not in {*moved, "horizon"}]
    steps = steps + [Step(_name(cause), Interval(0.0, 0.0, 0.0), cause, False) for cause in still]
    return sorted(steps, key=lambda step: [*order, step.cause[0].name].index(step.cause[0].name))
