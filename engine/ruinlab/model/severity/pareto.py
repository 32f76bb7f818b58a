"""The generalised Pareto distribution, and its two cases that both go by the name of Pareto.

Past any point, the excess of a GPD is a GPD of the same shape. All its tail moments follow.
"""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field

from ruinlab.model import draws
from ruinlab.model.severity.base import Severity
from ruinlab.model.severity.gamma import Exponential
from ruinlab.model.value import Floats, NonNegative, Number, Positive
from ruinlab.numerics.expm1 import shifted_expm1


class _ParetoFamily(Severity):
    tail_parameter = "shape"

    @property
    @abstractmethod
    def _as_gpd(self) -> tuple[float, float, float]:
        """ξ, the scale and the threshold."""

    def _logsf(self, x: Floats) -> Floats:
        xi, scale, start = self._as_gpd
        z = np.maximum(x - start, 0.0) / scale
        return -np.log1p(np.maximum(xi * z, -1.0)) / xi if xi else -z

    def _logpdf(self, x: Floats) -> Floats:
        xi, scale, start = self._as_gpd
        inside = (x >= start) & (x < self.support[1])
        return np.where(inside, (1 + xi) * self._logsf(x) - math.log(scale), -np.inf)

    def _from_exponential(self, e: Floats) -> Floats:
        xi, scale, start = self._as_gpd
        return start + (np.expm1(xi * e) * (scale / xi) if xi else scale * e)

    def _isf(self, q: Floats) -> Floats:
        return self._from_exponential(-np.log(q))

    def draw(self, counters: draws.Counters) -> Floats:
        return self._from_exponential(draws.exponential(counters, 1.0))

    def quick_draw(self, counters: draws.Counters) -> Floats:
        xi, scale, start = self._as_gpd
        if not xi:
            return self.draw(counters)
        return shifted_expm1(draws.exponential(counters, 1.0), xi, scale / xi, start)

    def _tail_moment(self, order: int, x: Floats) -> Floats:
        if order >= self.tail_index:
            return np.full(x.shape, np.inf)
        xi, scale, start = self._as_gpd
        x = np.maximum(x, start)
        local_scale = np.maximum(scale + xi * (x - start), 0.0)
        excess_moment = np.exp(self._logsf(x))
        total = excess_moment * x**order
        for j in range(1, order + 1):
            excess_moment = excess_moment * local_scale * j / (1 - j * xi)
            total = total + math.comb(order, j) * x ** (order - j) * excess_moment
        return total

    def _stop_loss(self, x: Floats) -> Floats:
        if self.tail_index <= 1:
            return np.full(x.shape, np.inf)
        xi, scale, start = self._as_gpd
        mean_excess = (scale + xi * np.maximum(x - start, 0.0)) / (1 - xi)
        return np.maximum(start - x, 0.0) + np.exp(self._logsf(x)) * mean_excess

    @property
    def support(self) -> tuple[float, float]:
        xi, scale, start = self._as_gpd
        return start, start - scale / xi if xi < 0 else math.inf


class Lomax(_ParetoFamily):
    """S(x) = (1 + x/scale)^−shape."""

    name = "lomax"
    at_unit_scale: ClassVar[dict[str, float]] = {"scale": 1.0}

    shape: Positive = Field(description="The tail index α; the mean is finite above 1")
    scale: Positive = Field(description="Scale, in money")

    @property
    def _as_gpd(self) -> tuple[float, float, float]:
        return 1 / self.shape, self.scale / self.shape, 0.0

    @property
    def tail_index(self) -> float:
        return self.shape

    def scaled(self, factor: float) -> "Lomax":
        return Lomax(shape=self.shape, scale=self.scale * factor)


class Pareto(_ParetoFamily):
    """S(x) = (minimum/x)^shape."""

    name = "pareto"
    start_parameter = "minimum"
    at_unit_scale: ClassVar[dict[str, float]] = {"minimum": 1.0}

    shape: Positive = Field(description="The tail index α; the mean is finite above 1")
    minimum: Positive = Field(description="The least claim")

    @property
    def _as_gpd(self) -> tuple[float, float, float]:
        return 1 / self.shape, self.minimum / self.shape, self.minimum

    @property
    def tail_index(self) -> float:
        return self.shape

    def scaled(self, factor: float) -> "Pareto":
        return Pareto(shape=self.shape, minimum=self.minimum * factor)


class GeneralisedPareto(_ParetoFamily):
    """S(x) = (1 + shape·(x − threshold)/scale)^(−1/shape); exponential at shape 0."""

    name = "gpd"
    start_parameter = "threshold"
    fitted_above: ClassVar[dict[str, float]] = {"shape": -1.0}
    at_unit_scale: ClassVar[dict[str, float]] = {"scale": 1.0}

    shape: Number = Field(description="The shape ξ; the mean is finite below 1")
    scale: Positive = Field(description="Scale, in money")
    threshold: NonNegative = Field(0.0, description="Where the severity starts")

    @property
    def _as_gpd(self) -> tuple[float, float, float]:
        return self.shape, self.scale, self.threshold

    @property
    def tail_index(self) -> float:
        return 1 / self.shape if self.shape > 0 else math.inf

    @property
    def mgf_limit(self) -> float:
        return 1 / self.scale if self.shape == 0 else super().mgf_limit

    def log_tail_mgf(self, r: float, x: float) -> float:
        if self.shape:
            return super().log_tail_mgf(r, x)
        excess = Exponential(mean=self.scale)
        return r * self.threshold + excess.log_tail_mgf(r, x - self.threshold)

    @property
    def erlang_mixture(self) -> tuple[tuple[float, int, float], ...] | None:
        plain = self.shape == 0 and self.threshold == 0
        return Exponential(mean=self.scale).erlang_mixture if plain else None

    def scaled(self, factor: float) -> "GeneralisedPareto":
        return GeneralisedPareto(
            shape=self.shape, scale=self.scale * factor, threshold=self.threshold * factor
        )
