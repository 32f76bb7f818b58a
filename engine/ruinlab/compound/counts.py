"""The number of claims in a year, where it has a closed form."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ruinlab.model import Arrivals, Severity


@dataclass(frozen=True)
class Counts:
    """With probability `active` a count N of this `mean` and variance mean·(1 + `contagion`).

    N is Poisson without contagion and negative binomial with it. Other years are claim-free.
    """

    mean: float
    contagion: float = 0.0
    active: float = 1.0

    @classmethod
    def of(cls, arrivals: Arrivals) -> "Counts | None":
        """None for a renewal process other than Poisson's."""
        if arrivals.waiting is not None and not arrivals.is_poisson:
            return None
        active = 1 - (arrivals.zero_probability or 0.0)
        return cls(arrivals.rate / active, (arrivals.dispersion or 1.0) - 1, active)

    def log_pgf(self, w: Any) -> Any:
        """ln E[(1 − w)^N], for real or complex w."""
        if self.contagion == 0:
            return -self.mean * w
        return -self.mean / self.contagion * special.log1p(self.contagion * w)

    def chance_of_any(self, share: float) -> float:
        """The chance that a year has a claim of a kind that makes up this share of claims."""
        return -self.active * math.expm1(self.log_pgf(share))

    def chance_of_none(self, share: float) -> float:
        """The complement, with its digits also where it is tiny."""
        return 1 - self.active + self.active * math.exp(self.log_pgf(share))

    def panjer_coefficients(self, share: float) -> tuple[float, float]:
        """a and b of the (a, b, 0) class, over 1 − a·f(0), where f(0) = 1 − share."""
        divisor = 1 + self.contagion * share
        return self.contagion / divisor, (self.mean - self.contagion) / divisor

    def cumulants(self, claims: Severity) -> tuple[float, float, float]:
        """The mean, the variance and the third central moment of a year's total."""
        m1, m2, m3 = (claims.moment(order) for order in (1, 2, 3))
        beta, q, p = self.contagion, self.active, 1 - self.active
        k1 = self.mean * m1
        if math.isinf(m2):
            return q * k1, math.inf, math.inf
        k2 = self.mean * (m2 + beta * m1**2)
        k3 = self.mean * (m3 + 3 * beta * m1 * m2 + 2 * beta**2 * m1**3)
        return q * k1, q * (k2 + p * k1**2), q * (k3 + 3 * p * k1 * k2 + p * (p - q) * k1**3)

    def log_mgf(self, claims: Severity, r: float) -> float:
        """ln E[e^(rS)] of a year's total."""
        growth = float(special.expm1(claim_log_mgf(claims, r)))
        if math.isinf(growth) or self.contagion * growth >= 1:
            return math.inf
        when_active = float(self.log_pgf(-growth))
        if when_active < 1:
            return math.log1p(self.active * math.expm1(when_active))
        return when_active + math.log(self.active + (1 - self.active) * math.exp(-when_active))


def claim_log_mgf(claims: Severity, r: float) -> float:
    """ln E[e^(rX)], to full relative accuracy also where it is nearly 0, as for a remote layer."""
    found = claims.log_mgf(r)
    return found if found > 1e-4 else math.log1p(claims.expect(lambda x: np.expm1(r * x)))
