"""The adjustment coefficient R: the positive root of E[e^(r·X)]·E[e^(−r·c·W)] = 1.

For Poisson arrivals that is Lundberg's equation, M(r) = 1 + c·r/λ. Interest does not enter it; as
long as it is not negative it only helps, and the bound e^(−Ru) stands.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from ruinlab.model import Floats, Model, Severity
from ruinlab.theory.process import SUPPORT, RiskProcess, net_process

_PLOTTED_POINTS = 81


class Cumulant:
    """K(r) = ln E[e^(rX)] of one distribution: quick when called again, and accurate near r = 0."""

    def __init__(self, severity: Severity) -> None:
        self.severity = severity

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats]:
        return self.severity.quadrature()

    @cached_property
    def _mean(self) -> float:
        return float(self.severity.mean)

    def __call__(self, r: float) -> float:
        if r > self.severity.mgf_limit / 2:
            return self.severity.log_mgf(r)
        nodes, weights = self._quadrature
        exponents = r * nodes
        top = exponents.max()
        if top < 700 and abs(r) * self._mean < 1:
            return math.log1p(r * self._mean + weights @ (np.expm1(exponents) - exponents))
        return float(top + np.log(weights @ np.exp(exponents - top)))


def why_no_root(process: RiskProcess) -> str | None:
    if process.claims.mgf_limit == 0:
        return (
            "The net claims are heavy-tailed: E[e^(rX)] is infinite for every r > 0. An unlimited "
            "excess of loss treaty would cap them."
        )
    if process.drift <= 0:
        return "The net premium does not exceed the expected net claims."
    if not process.claims_can_outrun_premium:
        return "No net claim can exceed the premium earned since the one before it."
    if process.interest < 0:
        return "With negative interest, ruin is certain and no exponential bound holds."
    return None


def root(process: RiskProcess, cumulant: Cumulant | None = None) -> float | None:
    """R, or None for the reason that `why_no_root` gives."""
    if why_no_root(process):
        return None
    claims, premium = cumulant or Cumulant(process.claims), premium_cumulant(process)

    def slope(r: float) -> float:
        return (claims(r) - premium(r)) / r if r else -process.drift / process.rate

    limit, mean = process.claims.mgf_limit, process.claims.mean
    low, high = 0.0, min(min(process.drift / (process.rate * mean), 1) / mean, limit / 2)
    while (value := slope(high)) < 0:
        low, high = high, min(2 * high, (high + limit) / 2)
        if high - low <= 4e-16 * high or math.isinf(high):
            return low
    if math.isinf(value):
        return low
    return float(brentq(slope, low, high, xtol=1e-300, rtol=1e-15, maxiter=200, disp=False))


def premium_cumulant(process: RiskProcess) -> Callable[[float], float]:
    """−ln E[e^(−r·c·W)]: the premium's side of the equation."""
    if process.wait is None:
        return lambda r: math.log1p(process.premium * r / process.rate)
    wait = Cumulant(process.wait)
    return lambda r: -wait(-process.premium * r)


def why_no_adjustment(model: Model, theta: float) -> str | None:
    return SUPPORT.refusal(model) or why_no_root(net_process(model, theta))


def adjustment_coefficient(model: Model, theta: float) -> float | None:
    """R of the net claims and the net premium; None for the reason `why_no_adjustment` gives."""
    return None if SUPPORT.refusal(model) else root(net_process(model, theta))


@dataclass(frozen=True)
class AdjustmentEquation:
    """The equation's two sides, each less their common tangent r·E[X], which would hide the gap."""

    r: Floats
    claims: Floats
    premium: Floats
    root: float
    text: str
    claims_label: str
    premium_label: str


def adjustment_equation(model: Model, theta: float) -> AdjustmentEquation | None:
    """The two sides from 0 to a little past their crossing; None where there is no root."""
    if SUPPORT.refusal(model):
        return None
    process = net_process(model, theta)
    cumulant = Cumulant(process.claims)
    found = root(process, cumulant)
    if found is None:
        return None
    rs = np.linspace(
        0, min(1.3 * found, (3 * found + process.claims.mgf_limit) / 4), _PLOTTED_POINTS
    )
    claims, premium = (
        np.expm1([side(r) for r in rs]) - rs * process.claims.mean
        for side in (cumulant, premium_cumulant(process))
    )
    right = "1 + c·r/λ" if process.wait is None else "1/E[e^(−r·c·W)]"
    labels = "Claims: E[e^(rX)]", f"Premium: {right}"
    return AdjustmentEquation(rs, claims, premium, found, f"E[e^(rX)] = {right}", *labels)
