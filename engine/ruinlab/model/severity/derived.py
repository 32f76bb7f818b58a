"""Severities made from a continuous one: seen only from an amount up, or put through treaties."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ruinlab.model import draws
from ruinlab.model.piecewise import PiecewiseLinear
from ruinlab.model.severity.base import Severity
from ruinlab.model.value import Floats


class Truncated(Severity):
    """X given X ≥ minimum. Made by `Severity.known_from`."""

    name = "truncated"

    base: Severity
    minimum: float

    @property
    def _log_share(self) -> float:
        return float(self.base.logsf(self.minimum))

    def _logsf(self, x: Floats) -> Floats:
        return self.base._logsf(np.maximum(x, self.minimum)) - self._log_share

    def _logpdf(self, x: Floats) -> Floats:
        return np.where(x < self.minimum, -np.inf, self.base._logpdf(x) - self._log_share)

    def _isf(self, q: Floats) -> Floats:
        return np.maximum(self.base._isf(q * math.exp(self._log_share)), self.minimum)

    def _tail_moment(self, order: int, x: Floats) -> Floats:
        whole = self.base._tail_moment(order, np.maximum(x, self.minimum))
        return whole / math.exp(self._log_share)

    def _stop_loss(self, x: Floats) -> Floats:
        above = self.base._stop_loss(np.maximum(x, self.minimum)) / math.exp(self._log_share)
        return above + np.maximum(self.minimum - x, 0.0)

    def log_tail_mgf(self, r: float, x: float) -> float:
        return self.base.log_tail_mgf(r, max(x, self.minimum)) - self._log_share

    @property
    def support(self) -> tuple[float, float]:
        return self.minimum, self.base.support[1]

    @property
    def tail_index(self) -> float:
        return self.base.tail_index

    @property
    def mgf_limit(self) -> float:
        return self.base.mgf_limit

    @property
    def parameters(self) -> dict[str, Any]:
        return {**self.base.parameters, "known_from": self.minimum}

    def scaled(self, factor: float) -> Severity:
        return Truncated(base=self.base.scaled(factor), minimum=self.minimum * factor)


class Transformed(Severity):
    """function(X), with an atom for each flat piece. Made by `Severity.transformed`."""

    name = "transformed"

    base: Severity
    function: PiecewiseLinear

    def _logsf(self, x: Floats) -> Floats:
        return self.base.logsf(self.function.inverse(x))

    def _logpdf(self, x: Floats) -> Floats:
        claim = self.function.inverse(x)
        logs = self.base._logpdf(claim) - np.log(self.function.slope_at(claim))
        return np.where(np.isfinite(claim), logs, -np.inf)

    def _isf(self, q: Floats) -> Floats:
        return self.function(self.base._isf(q))

    def draw(self, counters: draws.Counters) -> Floats:
        return self.function(self.base.draw(counters))

    def quick_draw(self, counters: draws.Counters) -> Floats:
        return self.function(self.base.quick_draw(counters))

    def _stop_loss(self, x: Floats) -> Floats:
        claim = self.function.inverse(x)
        total = np.zeros(x.shape)
        pieces = pairwise((*self.function.knots, math.inf))
        for (start, end), slope in zip(pieces, self.function.slopes, strict=True):
            if slope:
                lower = np.clip(claim, start, end)
                total += slope * self._mean_between(lower, end)
        return total

    def _mean_between(self, lower: Floats, upper: float) -> Floats:
        if math.isfinite(self.base.mean) or upper == math.inf:
            return self.base.stop_loss(lower) - self.base.stop_loss(upper)
        return self.base.limited_mean(upper) - self.base.limited_mean(lower)

    def _tail_moment(self, order: int, x: Floats) -> Floats:
        if order >= self.tail_index:
            return np.full(x.shape, np.inf)
        if order == 1:
            return self._stop_loss(x) + x * np.exp(self._logsf(x))
        return np.array([self._moment_above(order, c) for c in self.function.inverse(x)])

    def _moment_above(self, order: int, claim: float) -> float:
        nodes, weights, start, offset, slope = self._split_above(claim)
        last_piece = sum(
            math.comb(order, j) * offset ** (order - j) * slope**j * self.base.tail_moment(j, start)
            for j in range(order + 1 if slope else 1)
        )
        return float(np.sum(weights * nodes**order) + last_piece)

    def log_tail_mgf(self, r: float, x: float) -> float:
        claim = -1.0 if x < 0 else float(self.function.inverse(x))
        nodes, weights, start, offset, slope = self._split_above(claim)
        if slope:
            last_piece = r * offset + self.base.log_tail_mgf(r * slope, start)
        else:
            last_piece = r * offset + float(self.base.logsf(start))
        return float(np.logaddexp.reduce(np.append(r * nodes + np.log(weights), last_piece)))

    def _split_above(self, claim: float) -> tuple[Floats, Floats, float, float, float]:
        """Quadrature for the bounded pieces above `claim`; the last piece, left to closed forms."""
        knot, slope = self.function.knots[-1], self.function.slopes[-1]
        claims, weights = self.base.quadrature([claim, *self._subdivided_knots()])
        inside = (claims > claim) & (claims <= knot)
        offset = float(self.function(knot)) - slope * knot
        return self.function(claims[inside]), weights[inside], max(claim, knot), offset, slope

    def _subdivided_knots(self) -> Floats:
        knots = np.array(self.function.knots)
        return np.append(np.linspace(knots[:-1], knots[1:], 16, endpoint=False), knots[-1])

    def quadrature(self, breaks: Sequence[float] | Floats = ()) -> tuple[Floats, Floats]:
        cuts = np.append(self._subdivided_knots(), self.function.inverse(np.maximum(breaks, 0.0)))
        claims, weights = self.base.quadrature(cuts)
        return self.function(claims), weights

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.function(self.base.support)
        return float(low), float(high)

    @property
    def tail_index(self) -> float:
        return self.base.tail_index if self.function.slopes[-1] else math.inf

    @property
    def mgf_limit(self) -> float:
        slope = self.function.slopes[-1]
        return self.base.mgf_limit / slope if slope else math.inf

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        masses = -np.diff(self.base.sf([*self.function.knots, math.inf]))
        flat = (np.array(self.function.slopes) == 0) & (masses > 0)
        amounts, masses = self.function.heights[flat], masses[flat]
        own, chances = self.base.atoms
        # An atom at a flat piece's upper end is already in that piece's mass.
        apart = self.function.slope_at(np.nextafter(own, 0.0)) > 0
        if not apart.any():
            return amounts, masses
        amounts, places = np.unique([*amounts, *self.function(own[apart])], return_inverse=True)
        return amounts, np.bincount(places, np.append(masses, chances[apart]))

    @property
    def features(self) -> frozenset[str]:
        return self.base.features

    @property
    def kinks(self) -> tuple[float, ...]:
        places = self.function([*self.function.knots, *self.base.kinks])
        return tuple(np.unique(places[places > 0]).tolist())

    @property
    def parameters(self) -> dict[str, Any]:
        return self.base.parameters

    def scaled(self, factor: float) -> Severity:
        return self.transformed(PiecewiseLinear.share(factor))

    def transformed(self, function: PiecewiseLinear) -> Severity:
        return self.base.transformed(self.function.then(function))


def layer(severity: Severity, retention: float, limit: float | None = None) -> Severity:
    """The severity of min((X − retention)⁺, limit), the claims that miss the layer included."""
    return severity.transformed(PiecewiseLinear.layer(retention, limit))
