"""The questions that can be put to a year's total, whichever method answers them."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Literal

from numpy.typing import ArrayLike

from ruinlab.compound.estimate import INFINITE, UNDEFINED, Estimate
from ruinlab.compound.staircase import Distortion
from ruinlab.errors import RuinlabError
from ruinlab.model import Floats

Method = Literal["fft", "panjer", "simulation"]
METHOD_NAMES: dict[Method, str] = {
    "fft": "FFT",
    "panjer": "Panjer's recursion",
    "simulation": "simulation",
}
HIGHEST_LEVEL = 1 - 1e-10


def check_level(level: float) -> float:
    if not 0 < level <= HIGHEST_LEVEL:
        raise RuinlabError(
            f"A level is a probability above 0 and at most {HIGHEST_LEVEL:.10f}, such as 0.995;"
            f" {level:.12g} is not."
        )
    return level


class AggregateLoss(ABC):
    """A year's total S on one side of the programme."""

    method: Method
    notes: tuple[str, ...] = ()
    tail_index: float
    """The order from which moments are infinite."""

    @property
    @abstractmethod
    def mean(self) -> Estimate: ...

    @property
    @abstractmethod
    def mass_at_zero(self) -> Estimate: ...

    @abstractmethod
    def sf(self, x: ArrayLike) -> Floats:
        """P(S > x), for drawing."""

    @abstractmethod
    def value_at_risk(self, level: float) -> Estimate:
        """The least x with P(S ≤ x) ≥ level."""

    @abstractmethod
    def tail_value_at_risk(self, level: float) -> Estimate:
        """The mean of VaR over the levels above this one: VaR + E[(S − VaR)⁺]/(1 − level)."""

    @abstractmethod
    def stop_loss(self, retention: float) -> Estimate:
        """E[(S − retention)⁺]."""

    @abstractmethod
    def distorted_mean(self, distortion: Distortion) -> Estimate:
        """∫ g(P(S > x)) dx."""

    @abstractmethod
    def log_mgf(self, r: float) -> Estimate:
        """ln E[e^(rS)], for r > 0."""

    @abstractmethod
    def outcomes(self) -> tuple[Floats, Floats]:
        """The amounts and probabilities of a discrete distribution close to this one."""

    @abstractmethod
    def _central_moment(self, order: int) -> Estimate:
        """Of order 2 or 3, and known to be finite."""

    @cached_property
    def variance(self) -> Estimate:
        return INFINITE if self.tail_index <= 2 else self._central_moment(2)

    @property
    def sd(self) -> Estimate:
        return self.variance.square_root()

    @cached_property
    def skewness(self) -> Estimate:
        """NaN where the variance is infinite or zero."""
        variance = self.variance
        if not 0 < variance.value < math.inf:
            return UNDEFINED
        if self.tail_index <= 3:
            return INFINITE
        third, cube = self._central_moment(3), variance.value**1.5
        error = third.error + 1.5 * abs(third.value) * variance.error / variance.value
        return Estimate(third.value / cube, error / cube)
