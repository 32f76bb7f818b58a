"""The loss of one event from an event loss table: exposure × Beta, for an event picked by rate.

Draws and moments come from the events themselves. The distribution function is tabulated, since
each of its values takes an incomplete Beta function for every event.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict
from scipy.special import betainc

from ruinlab.model import draws, features
from ruinlab.model.severity.base import Severity
from ruinlab.model.value import Floats
from ruinlab.numerics.arrays import sums_from
from ruinlab.numerics.compiled import kernel

_MOST_EXACT_EVENTS = 128
"""Up to so many uncertain events, the tabulation is fine enough for exact theory."""
_EVALUATIONS = 2**21
_MOST_NODES, _MOST_GROUPS = 2**15, 1500


class Betas(NamedTuple):
    """Uncertain events: each has its probability, and costs exposure × Beta(a, b)."""

    weight: Floats
    exposure: Floats
    a: Floats
    b: Floats

    @classmethod
    def of(cls, weight: Floats, mean: Floats, variance: Floats, exposure: Floats) -> "Betas":
        size = np.maximum(mean * (exposure - mean) / variance - 1, 1e-9)
        return cls(weight, exposure, size * mean / exposure, size * (1 - mean / exposure))

    def moments(self, order: int) -> Floats:
        rising = [(self.a + k) / (self.a + self.b + k) for k in range(order)]
        return self.exposure**order * np.prod(rising, axis=0)

    def tail_moment(self, order: int, x: float) -> float:
        part = Betas(*(column[self.exposure > x] for column in self))
        share = betainc(part.b, part.a + order, 1 - x / part.exposure)
        return float(np.sum(part.weight * part.moments(order) * share))

    def stop_loss(self, x: float) -> float:
        return self.tail_moment(1, x) - x * self.tail_moment(0, x)

    def condensed(self) -> "Betas":
        """Like events joined into groups, each with their probability, mean and variance."""
        mean, width = self.moments(1), 0.05
        logs = np.log([mean, self.a, np.minimum(self.b, 100.0)])
        while True:
            cells = np.floor(logs / width / np.array([[1], [2], [3]])).astype(np.int64) % 2**20
            keys, group = np.unique(cells.T @ np.array([1, 2**20, 2**40]), return_inverse=True)
            if keys.size <= _MOST_GROUPS:
                break
            width *= max(1.1, min((keys.size / _MOST_GROUPS) ** (1 / 3), 2))
        weight, first, second, top = (
            np.bincount(group, self.weight * term)
            for term in (1.0, mean, self.moments(2), mean * self.exposure)
        )
        variance = np.maximum(second / weight - (first / weight) ** 2, (1e-6 * first / weight) ** 2)
        return Betas.of(weight, first / weight, variance, top / first)


class EventTable(Severity):
    """Made by `EventTable.of`. Events keep the order of their file."""

    model_config = ConfigDict(arbitrary_types_allowed=True)
    name = "event_table"

    weights: np.ndarray
    means: np.ndarray
    shapes: np.ndarray
    """Each event's Beta parameters, in two rows; zeros for a certain loss."""
    nodes: np.ndarray
    survival: np.ndarray
    """The uncertain events' part of S, which is linear between the nodes."""
    error: float = 0.0
    """The largest relative error that the tabulation's stop losses showed."""

    @classmethod
    def of(
        cls, rates: Floats, means: Floats, deviations: Floats, exposures: Floats
    ) -> "EventTable":
        weights, shapes = rates / rates.sum(), np.zeros((2, rates.size))
        uncertain = (deviations > 1e-6 * means) & (means > 0) & (exposures > means) & (rates > 0)
        known: dict[str, Any] = {"weights": weights, "means": means, "shapes": shapes}
        if not uncertain.any():
            return cls(
                **known, nodes=np.array([0.0, means.min() or means.max()]), survival=np.zeros(2)
            )
        betas = Betas.of(*(c[uncertain] for c in (weights, means, deviations**2, exposures)))
        shapes[:, uncertain] = betas.a, betas.b
        nodes, survival = _tabulated(betas if betas.a.size <= _MOST_GROUPS else betas.condensed())
        nodes *= betas.tail_moment(1, 0.0) / np.trapezoid(survival, nodes)
        table = cls(**known, nodes=nodes, survival=survival)
        checked = np.interp(survival[0] * np.array([0.1, 0.01, 0.001]), survival[::-1], nodes[::-1])
        found = table._uncertain_moment(1, checked) - checked * table._uncertain_moment(0, checked)
        exact = np.array([betas.stop_loss(x) for x in checked])
        error = np.abs(found - exact) / np.maximum(exact, 1e-6 * table.mean)
        return table.model_copy(update={"error": float(error.max())})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EventTable) and all(
            np.array_equal(getattr(self, key), getattr(other, key))
            for key in ("weights", "means", "shapes")
        )

    def __hash__(self) -> int:
        return hash((self.means.size, self.mean))

    @property
    def features(self) -> frozenset[str]:
        large = np.count_nonzero(self.shapes[0]) > _MOST_EXACT_EVENTS
        return features.present({features.LARGE_EVENT_TABLE: large})

    def events(self, counters: draws.Counters) -> NDArray[np.intp]:
        """The place in the file of the event behind each draw."""
        return np.searchsorted(self._cumulative[:-1], draws.uniform(counters), side="right")

    def draw(self, counters: draws.Counters) -> Floats:
        return _losses(draws.fork(counters), self.events(counters), self.means, self.shapes)

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(self.weights)

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        certain = (self.shapes[0] == 0) & (self.weights > 0)
        amounts, places = np.unique(self.means[certain], return_inverse=True)
        return amounts, np.bincount(places, self.weights[certain]).astype(float)

    def _uncertain_moment(self, order: int, x: Floats) -> Floats:
        def mean_power(low: Floats, high: Floats) -> Floats:
            return np.mean([low**k * high ** (order - k) for k in range(order + 1)], axis=0)

        nodes, x = self.nodes, np.minimum(x, self.nodes[-1])
        beyond = sums_from(-np.diff(self.survival) * mean_power(nodes[:-1], nodes[1:]))
        end = np.clip(np.searchsorted(nodes, x, side="right"), 1, nodes.size - 1)
        inside = np.interp(x, nodes, self.survival) - self.survival[end]
        return beyond[end] + inside * mean_power(x, nodes[end])

    def _tail_moment(self, order: int, x: Floats) -> Floats:
        amounts, masses = self.atoms
        certain = sums_from(masses * amounts**order)[np.searchsorted(amounts, x, side="right")]
        return certain + self._uncertain_moment(order, x)

    def _logsf(self, x: Floats) -> Floats:
        return np.log(self._tail_moment(0, x))

    def _logpdf(self, x: Floats) -> Floats:
        densities = np.append(-np.diff(self.survival) / np.diff(self.nodes), 0.0)
        return np.log(densities[np.searchsorted(self.nodes, x, side="right") - 1])

    def _isf(self, q: Floats) -> Floats:
        amounts, survival = self._steps
        return np.interp(-q, -survival, amounts)

    @cached_property
    def _steps(self) -> tuple[Floats, Floats]:
        """The corners of S: just before each amount, and at it."""
        amounts, masses = self.atoms
        corners = np.union1d(self.nodes, amounts)
        after = self._tail_moment(0, corners)
        before = after.copy()
        before[np.searchsorted(corners, amounts)] += masses
        survival = np.minimum.accumulate(np.column_stack([before, after]).ravel())
        end = np.argmax(survival <= 0) + 1
        return corners.repeat(2)[:end], survival[:end]

    def moment(self, order: int) -> float:
        a, b = self.shapes[:, uncertain := self.shapes[0] > 0]
        powers = self.means**order
        powers[uncertain] = Betas(a, self.means[uncertain] * (a + b) / a, a, b).moments(order)
        return float(self.weights @ powers)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0 if self.survival[0] else float(self.atoms[0][0]), float(self._steps[0][-1])

    @property
    def kinks(self) -> tuple[float, ...]:
        return ()

    @property
    def parameters(self) -> dict[str, Any]:
        return {}

    def quadrature(self, breaks: Sequence[float] | Floats = ()) -> tuple[Floats, Floats]:
        edges = np.union1d(self.nodes, np.clip(breaks, 0.0, self.nodes[-1]))
        masses = -np.diff(np.interp(edges, self.nodes, self.survival)) / 2
        middle, offset = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / math.sqrt(12)
        nodes = np.concatenate([middle - offset, middle + offset, self.atoms[0]])
        weights = np.concatenate([masses, masses, self.atoms[1]])
        return nodes[weights > 0], weights[weights > 0]

    def scaled(self, factor: float) -> "EventTable":
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return type(self)(**fields | {"means": self.means * factor, "nodes": self.nodes * factor})


def _tabulated(betas: Betas) -> tuple[Floats, Floats]:
    """Nodes that are even near zero and geometric beyond, and S at each."""
    count = min(_MOST_NODES, _EVALUATIONS // betas.a.size)
    scale = 1e-3 * betas.tail_moment(1, 0.0) / betas.weight.sum()
    nodes = scale * np.sinh(np.linspace(0, np.arcsinh(betas.exposure.max() / scale), count))
    survival = np.zeros(count)
    for weight, exposure, a, b in zip(*betas, strict=True):
        below = np.searchsorted(nodes[:-1], exposure)
        survival[:below] += weight * betainc(b, a, 1 - nodes[:below] / exposure)
    return nodes, np.minimum.accumulate(survival)


@kernel
def _losses(counters: draws.Counters, events: Any, means: Floats, shapes: Floats) -> Floats:
    """Beta as a ratio of gammas, in logarithms: at a tiny shape both would round to zero."""
    losses = means[events]
    for i in range(events.size):
        a, b, counter = shapes[0, events[i]], shapes[1, events[i]], counters[i]
        if a > 0:
            second = counter + draws.STEP
            odds = draws.one_gamma(second, b + 1) / draws.one_gamma(counter, a + 1)
            tilt = draws.one_exponential(second + draws.STEP) / a
            tilt -= draws.one_exponential(second + draws.STEP + draws.STEP) / b
            losses[i] *= (a + b) / a / (1 + odds * math.exp(tilt))
    return losses
