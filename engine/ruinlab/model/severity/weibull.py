"""The Weibull distribution: heavy-tailed below shape 1, light from there up."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy import special

from ruinlab.model import draws
from ruinlab.model.severity.base import Severity
from ruinlab.model.severity.gamma import Exponential
from ruinlab.model.value import Floats, Positive


class Weibull(Severity):
    """S(x) = exp(−(x/scale)^shape)."""

    name = "weibull"
    at_unit_scale: ClassVar[dict[str, float]] = {"scale": 1.0}
    tail_parameter = "shape"

    shape: Positive = Field(description="Shape; below 1 the tail is heavy")
    scale: Positive = Field(description="Scale, in money")

    @classmethod
    def starting_guess(cls, log_mean: float, log_sd: float) -> dict[str, float]:
        shape = math.pi / math.sqrt(6) / log_sd
        return {"shape": shape, "scale": math.exp(log_mean + np.euler_gamma / shape)}

    def _logsf(self, x: Floats) -> Floats:
        return -((x / self.scale) ** self.shape)

    def _logpdf(self, x: Floats) -> Floats:
        z = x / self.scale
        return math.log(self.shape / self.scale) + special.xlogy(self.shape - 1, z) - z**self.shape

    def _isf(self, q: Floats) -> Floats:
        return self.scale * np.abs(np.log(q)) ** (1 / self.shape)

    def _tail_moment(self, order: int, x: Floats) -> Floats:
        power = 1 + order / self.shape
        whole = np.float64(self.scale) ** order * special.gamma(power)
        return whole * special.gammaincc(power, -self._logsf(x))

    def draw(self, counters: draws.Counters) -> Floats:
        return self.scale * draws.exponential(counters, 1.0) ** (1 / self.shape)

    def scaled(self, factor: float) -> "Weibull":
        return Weibull(shape=self.shape, scale=self.scale * factor)

    @property
    def mgf_limit(self) -> float:
        if self.shape == 1:
            return 1 / self.scale
        return math.inf if self.shape > 1 else 0.0

    def log_tail_mgf(self, r: float, x: float) -> float:
        if self.shape == 1:
            return Exponential(mean=self.scale).log_tail_mgf(r, x)
        return super().log_tail_mgf(r, x)

    @property
    def erlang_mixture(self) -> tuple[tuple[float, int, float], ...] | None:
        return Exponential(mean=self.scale).erlang_mixture if self.shape == 1 else None
