"""The gamma distribution, and the exponential as its case of shape 1."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy import special

from ruinlab.model import draws
from ruinlab.model.severity.base import Severity
from ruinlab.model.value import Floats, Positive


class Exponential(Severity):
    """S(x) = exp(−x/mean)."""

    name = "exponential"
    at_unit_scale: ClassVar[dict[str, float]] = {"mean": 1.0}

    mean: Positive = Field(description="The mean claim")

    def _logsf(self, x: Floats) -> Floats:
        return -x / self.mean

    def _logpdf(self, x: Floats) -> Floats:
        return -x / self.mean - math.log(self.mean)

    def _isf(self, q: Floats) -> Floats:
        return 0.0 - self.mean * np.log(q)

    def _tail_moment(self, order: int, x: Floats) -> Floats:
        return Gamma(shape=1, scale=self.mean).tail_moment(order, x)

    def _stop_loss(self, x: Floats) -> Floats:
        return self.mean * np.exp(-x / self.mean)

    def draw(self, counters: draws.Counters) -> Floats:
        return draws.exponential(counters, self.mean)

    def scaled(self, factor: float) -> "Exponential":
        return Exponential(mean=self.mean * factor)

    @property
    def mgf_limit(self) -> float:
        return 1 / self.mean

    def log_tail_mgf(self, r: float, x: float) -> float:
        return _log_tail_mgf(1.0, self.mean, r, x)

    @property
    def erlang_mixture(self) -> tuple[tuple[float, int, float], ...]:
        return ((1.0, 1, 1 / self.mean),)


class Gamma(Severity):
    """Density proportional to x^(shape − 1)·exp(−x/scale); Erlang at whole shapes."""

    name = "gamma"
    at_unit_scale: ClassVar[dict[str, float]] = {"scale": 1.0}

    shape: Positive = Field(description="Shape; the mean is shape × scale")
    scale: Positive = Field(description="Scale, in money")

    @classmethod
    def starting_guess(cls, log_mean: float, log_sd: float) -> dict[str, float]:
        shape = 1 / log_sd**2 + 0.5 / log_sd
        return {"shape": shape, "scale": math.exp(log_mean - special.digamma(shape))}

    def _logsf(self, x: Floats) -> Floats:
        return _log_upper_gamma(self.shape, x / self.scale)

    def _logpdf(self, x: Floats) -> Floats:
        z = x / self.scale
        return special.xlogy(self.shape - 1, z) - z - math.lgamma(self.shape) - math.log(self.scale)

    def _isf(self, q: Floats) -> Floats:
        return self.scale * special.gammainccinv(self.shape, q)

    def _tail_moment(self, order: int, x: Floats) -> Floats:
        whole = np.float64(self.scale) ** order * special.poch(self.shape, order)
        return whole * special.gammaincc(self.shape + order, x / self.scale)

    def draw(self, counters: draws.Counters) -> Floats:
        return draws.gamma(counters, self.shape, self.scale)

    def scaled(self, factor: float) -> "Gamma":
        return Gamma(shape=self.shape, scale=self.scale * factor)

    @property
    def mgf_limit(self) -> float:
        return 1 / self.scale

    def log_tail_mgf(self, r: float, x: float) -> float:
        return _log_tail_mgf(self.shape, self.scale, r, x)

    @property
    def erlang_mixture(self) -> tuple[tuple[float, int, float], ...] | None:
        return ((1.0, int(self.shape), 1 / self.scale),) if self.shape.is_integer() else None


def _log_upper_gamma(shape: float, z: Floats) -> Floats:
    """ln Q(shape, z), also where Q rounds to 1 or underflows."""
    upper = special.gammaincc(shape, z)
    logs = np.log(upper)
    near, far = upper > 0.99, upper < 1e-290
    logs[near] = np.log1p(-special.gammainc(shape, z[near]))
    if far.any():
        # Legendre's continued fraction, which is at rest after a few terms this far out.
        x = z[far]
        fraction = np.zeros_like(x)
        for k in range(12, 0, -1):
            fraction = k * (k - shape) / (x + 2 * k + 1 - shape - fraction)
        logs[far] = shape * np.log(x) - x - math.lgamma(shape) - np.log(x + 1 - shape - fraction)
    return logs


def _log_tail_mgf(shape: float, scale: float, r: float, x: float) -> float:
    """Tilting a gamma distribution gives a gamma distribution of scale/(1 − r·scale)."""
    if r * scale >= 1 or r >= 1 / scale:
        return math.inf
    whole = -shape * math.log1p(-r * scale)
    if x <= 0:
        return whole
    return whole + float(Gamma(shape=shape, scale=scale / (1 - r * scale)).logsf(x))
