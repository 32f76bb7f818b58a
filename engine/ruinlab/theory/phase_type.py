"""Ultimate ruin as a sum of exponentials, Σ Cₖ·e^(−Rₖ·u), for mixtures of Erlang severities.

The Rₖ are the roots of Lundberg's equation with a positive real part, and
Cₖ = (c − λ·E[X])/(λ·M′(Rₖ) − c) (Asmussen and Albrecher 2010, IX.3).
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import special

from ruinlab.model import Floats
from ruinlab.numerics.refinement import WithError
from ruinlab.theory.adjustment import premium_cumulant
from ruinlab.theory.process import RiskProcess

MOST_PHASES = 64
_ROUNDING = 1e-13
_LARGEST_RESIDUAL = 1e-10


@dataclass(frozen=True)
class ExponentialSum:
    """Σ Cₖ·e^(−Rₖ·u), the slowest term first. Complex terms come in conjugate pairs."""

    coefficients: np.ndarray
    exponents: np.ndarray
    residual: float = _ROUNDING
    """The relative error of each coefficient and exponent."""

    def __call__(self, us: Floats) -> WithError:
        powers = np.outer(us, self.exponents)
        terms = self.coefficients * np.exp(-powers)
        errors = self.residual * (np.abs(terms) * (1 + np.abs(powers))).sum(axis=1)
        return WithError(np.clip(terms.sum(axis=1).real, 0, 1), errors)

    def text(self, digits: int = 7) -> str:
        """The formula, with each conjugate pair written as a damped cosine."""
        terms = []
        for c, r in zip(self.coefficients, self.exponents, strict=True):
            decay = f"e^(−{r.real:.{digits}g}·u)"
            if r.imag == 0:
                terms.append(f"{c.real:+.{digits}g}·{decay}")
            elif r.imag > 0:
                phase = f"{'−' if np.angle(c) > 0 else '+'} {abs(np.angle(c)):.{digits}g}"
                terms.append(f"+{2 * abs(c):.{digits}g}·{decay}·cos({r.imag:.{digits}g}·u {phase})")
        signed = "".join(f" {'−' if term[0] == '-' else '+'} {term[1:]}" for term in terms)
        return "ψ(u) =" + signed.removeprefix(" +")


def renewal_sum(process: RiskProcess, adjustment: float) -> ExponentialSum:
    """Exponential claims after any waits: (1 − R·E[X])·e^(−Ru).

    The coefficient equals E[e^(−R·c·W)], which keeps its digits when it is small.
    """
    coefficient = np.exp(-premium_cumulant(process)(adjustment))
    return ExponentialSum(np.array([coefficient]), np.array([adjustment]), _LARGEST_RESIDUAL)


def poisson_sum(process: RiskProcess) -> ExponentialSum | None:
    """The formula for Poisson arrivals and a positive drift.

    None where the claims are no Erlang mixture, have too many phases, or give roots so close
    together that the terms fail to add up to ψ(0).
    """
    parts = process.claims.erlang_mixture
    if parts is None or any(shape > MOST_PHASES for _, shape, _ in parts):
        return None
    weights, shapes, rates = _ladder_phases(parts, process.rate / process.premium)
    if len(weights) > MOST_PHASES:
        return None
    defect = process.drift / process.premium
    roots = _eigenvalues(weights, shapes, rates)
    with np.errstate(all="ignore"):
        for _ in range(4):
            logs = -shapes * special.log1p(-roots[:, None] / rates)
            slopes = (shapes * np.exp(logs) / (rates - roots[:, None])) @ weights
            steps = (special.expm1(logs) @ weights - defect) / slopes
            roots = roots - steps
        coefficients = defect / (roots * slopes)
        residual = abs(coefficients.sum() / weights.sum() - 1) + np.abs(steps / roots).max()
    if not (residual + _ROUNDING * np.abs(coefficients).sum()) < _LARGEST_RESIDUAL:
        return None
    roots.imag[np.abs(roots.imag) < _ROUNDING * np.abs(roots)] = 0
    order = np.lexsort((roots.imag, roots.real))
    return ExponentialSum(coefficients[order], roots[order], _ROUNDING + 2 * residual)


def _ladder_phases(
    parts: tuple[tuple[float, int, float], ...], claims_per_premium: float
) -> tuple[Floats, Floats, Floats]:
    """A ladder height is a defective Erlang mixture: the weight, shape and rate of each part."""
    phases: dict[tuple[float, int], float] = defaultdict(float)
    for weight, shape, rate in parts:
        for left in range(1, shape + 1):
            phases[rate, left] += claims_per_premium * weight / rate
    weights, shapes, rates = np.array([(w, k, rate) for (rate, k), w in sorted(phases.items())]).T
    return weights, shapes, rates


def _eigenvalues(weights: Floats, shapes: Floats, rates: Floats) -> np.ndarray:
    """Minus those of the generator that runs through one ladder height after another."""
    generator = np.diag(-rates) + np.diag((rates * (shapes > 1))[1:], -1)
    generator += np.outer(rates * (shapes == 1), weights)
    return -np.linalg.eigvals(generator).astype(complex)
