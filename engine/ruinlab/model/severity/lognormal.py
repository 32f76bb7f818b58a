"""The lognormal distribution: every moment is finite, yet it has no moment generating function."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy import special

from ruinlab.model import draws
from ruinlab.model.severity.base import Severity
from ruinlab.model.value import Floats, Number, Positive


class Lognormal(Severity):
    """ln X is normal, with mean mu and standard deviation sigma."""

    name = "lognormal"
    at_unit_scale: ClassVar[dict[str, float]] = {"mu": 0.0}
    tail_parameter = "mu"

    mu: Number = Field(description="The mean of the logarithm of a claim")
    sigma: Positive = Field(description="The standard deviation of the logarithm of a claim")

    @classmethod
    def starting_guess(cls, log_mean: float, log_sd: float) -> dict[str, float]:
        return {"mu": log_mean, "sigma": log_sd}

    def _score(self, x: Floats) -> Floats:
        return (np.log(x) - self.mu) / self.sigma

    def _logsf(self, x: Floats) -> Floats:
        return special.log_ndtr(-self._score(x))

    def _logpdf(self, x: Floats) -> Floats:
        logs = -(self._score(x) ** 2) / 2 - np.log(x * self.sigma * math.sqrt(2 * math.pi))
        return np.where(x > 0, logs, -np.inf)

    def _isf(self, q: Floats) -> Floats:
        return np.exp(self.mu - self.sigma * special.ndtri(q))

    def _tail_moment(self, order: int, x: Floats) -> Floats:
        whole = np.exp(order * self.mu + np.square(order * self.sigma) / 2)
        return whole * special.ndtr(order * self.sigma - self._score(x))

    def draw(self, counters: draws.Counters) -> Floats:
        logs = draws.normal(counters, self.mu, self.sigma)
        return np.exp(logs, out=logs)

    def scaled(self, factor: float) -> "Lognormal":
        return Lognormal(mu=self.mu + math.log(factor), sigma=self.sigma)
