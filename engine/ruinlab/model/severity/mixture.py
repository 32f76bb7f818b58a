"""Severities that pick one of several severities for each claim."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import logsumexp

from ruinlab.model import draws
from ruinlab.model.piecewise import PiecewiseLinear
from ruinlab.model.severity.base import Severity
from ruinlab.model.severity.gamma import Exponential
from ruinlab.model.severity.registry import SeverityField
from ruinlab.model.value import Floats, NonNegative, Positive, key_error

MAX_PARTS = 50


class _Mixed(Severity):
    weights: tuple[NonNegative, ...] = Field(
        min_length=1, max_length=MAX_PARTS, description="The share of each part; they add up to 1"
    )

    @property
    @abstractmethod
    def _severities(self) -> Sequence[Severity]: ...

    @model_validator(mode="after")
    def _weights_fit(self) -> Self:
        if len(self.weights) != len(self._severities):
            count = len(self._severities)
            raise key_error("weights", f"give {count} weights, one for each part of the severity")
        if abs(sum(self.weights) - 1) > 1e-6:
            raise key_error("weights", f"must add up to 1, not {sum(self.weights):.7g}")
        return self

    @property
    def parts(self) -> list[tuple[float, Severity]]:
        """Each severity that has any weight, with that weight."""
        total = math.fsum(self.weights)
        return [
            (w / total, part) for w, part in zip(self.weights, self._severities, strict=True) if w
        ]

    def _average(self, quantity: Callable[[Severity], Floats]) -> Floats:
        return np.sum([weight * quantity(part) for weight, part in self.parts], axis=0)

    def _log_average(self, logs: Callable[[Severity], Floats]) -> Floats:
        return np.logaddexp.reduce([math.log(w) + logs(part) for w, part in self.parts], axis=0)

    def _logsf(self, x: Floats) -> Floats:
        return self._log_average(lambda part: part._logsf(x))

    def _logpdf(self, x: Floats) -> Floats:
        return self._log_average(lambda part: part._logpdf(x))

    def _tail_moment(self, order: int, x: Floats) -> Floats:
        return self._average(lambda part: part._tail_moment(order, x))

    def _stop_loss(self, x: Floats) -> Floats:
        return self._average(lambda part: part._stop_loss(x))

    def log_tail_mgf(self, r: float, x: float) -> float:
        return float(logsumexp([math.log(w) + part.log_tail_mgf(r, x) for w, part in self.parts]))

    def draw(self, counters: draws.Counters) -> Floats:
        parts = self.parts
        steps = np.cumsum([weight for weight, _ in parts])[:-1]
        choice = np.searchsorted(steps, draws.uniform(counters))
        claims = np.empty(counters.size)
        for place, (_, part) in enumerate(parts):
            chosen = np.flatnonzero(choice == place)
            claims[chosen] = part.draw(draws.fork(counters[chosen]))
        return claims

    @property
    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(part.support for _, part in self.parts), strict=True)
        return min(lows), max(highs)

    @property
    def tail_index(self) -> float:
        return min(part.tail_index for _, part in self.parts)

    @property
    def mgf_limit(self) -> float:
        return min(part.mgf_limit for _, part in self.parts)

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        amounts, masses = self._pooled(lambda part: part.atoms)
        distinct, place = np.unique(amounts, return_inverse=True)
        return distinct, np.bincount(place, masses, distinct.size).astype(float)

    @property
    def kinks(self) -> tuple[float, ...]:
        return tuple(sorted({kink for _, part in self.parts for kink in part.kinks}))

    @property
    def erlang_mixture(self) -> tuple[tuple[float, int, float], ...] | None:
        terms: list[tuple[float, int, float]] = []
        for weight, part in self.parts:
            if (inner := part.erlang_mixture) is None:
                return None
            terms += [(weight * share, shape, rate) for share, shape, rate in inner]
        return tuple(terms)

    def quadrature(self, breaks: Sequence[float] | Floats = ()) -> tuple[Floats, Floats]:
        nodes, weights = self._pooled(lambda part: part.quadrature(breaks))
        return nodes[weights > 0], weights[weights > 0]

    def _pooled(self, points: Callable[[Severity], tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        found = [(weight, *points(part)) for weight, part in self.parts]
        return (
            np.concatenate([amounts for _, amounts, _ in found]),
            np.concatenate([weight * masses for weight, _, masses in found]),
        )

    def transformed(self, function: PiecewiseLinear) -> Severity:
        if function == PiecewiseLinear():
            return self
        severities = tuple(part.transformed(function) for part in self._severities)
        return Mixture(weights=self.weights, components=severities)

    def known_from(self, amount: float) -> Severity:
        if amount <= self.support[0]:
            return self
        below = np.nextafter(amount, 0)
        left = [(w * float(part.sf(below)), part) for w, part in self.parts if part.sf(below) > 0]
        total = sum(weight for weight, _ in left)
        return Mixture(
            weights=tuple(weight / total for weight, _ in left),
            components=tuple(part.known_from(amount) for _, part in left),
        )


class Hyperexponential(_Mixed):
    """S(x) = Σ weightₖ·exp(−rateₖ·x)."""

    name = "hyperexponential"

    rates: tuple[Positive, ...] = Field(
        min_length=1, max_length=MAX_PARTS, description="One over the mean of each part"
    )

    @property
    def _severities(self) -> Sequence[Severity]:
        return [Exponential.model_construct(mean=1 / rate) for rate in self.rates]

    def scaled(self, factor: float) -> "Hyperexponential":
        return Hyperexponential(weights=self.weights, rates=tuple(r / factor for r in self.rates))


class Mixture(_Mixed):
    """S(x) = Σ weightₖ·Sₖ(x)."""

    name = "mixture"
    tail_parameter = "components"

    components: tuple[SeverityField, ...] = Field(
        min_length=1, max_length=MAX_PARTS, description="The severity of each part"
    )

    @property
    def _severities(self) -> Sequence[Severity]:
        return self.components

    def scaled(self, factor: float) -> "Mixture":
        severities = tuple(part.scaled(factor) for part in self.components)
        return Mixture(weights=self.weights, components=severities)
