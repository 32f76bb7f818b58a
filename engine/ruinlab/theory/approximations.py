"""The classical bound and approximations of ultimate ruin, each only where it holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ruinlab.errors import NoSolverError
from ruinlab.model import Floats, Model
from ruinlab.theory.adjustment import Cumulant, root, why_no_root
from ruinlab.theory.process import SUPPORT, RiskProcess, net_process


@dataclass(frozen=True)
class Approximation:
    """Either `values`, at the capitals asked for, and their `formula`; or `why_not`."""

    key: str
    name: str
    formula: str | None
    values: Floats | None
    why_not: str | None


def approximations(model: Model, theta: float, us: ArrayLike) -> tuple[Approximation, ...]:
    capitals = np.atleast_1d(us).astype(float)
    reason = SUPPORT.refusal(model)
    if reason:
        return tuple(Approximation(key, name, None, None, reason) for key, name, _ in _METHODS)
    process = net_process(model, theta)
    found = []
    for key, name, method in _METHODS:
        try:
            found.append(Approximation(key, name, *method(process, capitals), None))
        except NoSolverError as refusal:
            found.append(Approximation(key, name, None, None, str(refusal)))
    return tuple(found)


def _lundberg(process: RiskProcess, us: Floats) -> tuple[str, Floats]:
    """ψ(u) ≤ e^(−Ru)."""
    adjustment = _adjustment(process)
    return f"e^(−{adjustment:.6g}·u)", np.exp(-adjustment * us)


def _cramer_lundberg(process: RiskProcess, us: Floats) -> tuple[str, Floats]:
    """ψ(u) ~ C·e^(−Ru), with C = (c − λ·E[X])/(λ·M′(R) − c)."""
    adjustment = _adjustment(process)
    _needs_classical(process)
    cumulant = Cumulant(process.claims)
    step = 1e-5 * min(adjustment, process.claims.mgf_limit - adjustment)
    _needs(step > 1e-13 * adjustment, "R lies too close to the pole of E[e^(rX)] to find C.")
    left, right = adjustment - step, adjustment + step
    slope = (math.expm1(cumulant(right)) - math.expm1(cumulant(left))) / (right - left)
    return _exponential(process.drift / (process.rate * slope - process.premium), adjustment, us)


def _de_vylder(process: RiskProcess, us: Floats) -> tuple[str, Floats]:
    """The exact ψ of the process with exponential claims that has the same three moments."""
    _needs_classical(process)
    second, third = _moment(process, 2, "variance"), _moment(process, 3, "third moment")
    mean = third / (3 * second)
    loading = 2 * mean * process.drift / (process.rate * second)
    return _exponential(1 / (1 + loading), loading / ((1 + loading) * mean), us)


def _diffusion(process: RiskProcess, us: Floats) -> tuple[str, Floats]:
    """The exact ψ of the Brownian motion with the same drift and variance."""
    _needs_classical(process)
    exponent = 2 * process.drift / (process.rate * _moment(process, 2, "variance"))
    return f"e^(−{exponent:.6g}·u)", np.exp(-exponent * us)


def _heavy_tail(process: RiskProcess, us: Floats) -> tuple[str, Floats]:
    """One large claim ruins: Embrechts and Veraverbeke 1982; with interest, Klüppelberg and
    Stadtmüller 1998."""
    claims = process.claims
    _needs(claims.mgf_limit == 0, "The net claims are light-tailed.")
    if process.interest > 0:
        _needs(process.wait is None, "With interest it holds for Poisson arrivals only.")
        _needs(math.isfinite(claims.tail_index), "With interest it needs a Pareto-type tail.")
        factor = process.rate / (process.interest * claims.tail_index)
        return f"{factor:.6g}·P(X > u)", np.minimum(factor * claims.sf(us), 1)
    _needs_uncertain_ruin(process)
    factor = process.rate / process.drift
    return f"{factor:.6g}·E[(X − u)⁺]", np.minimum(factor * claims.stop_loss(us), 1)


def _exponential(constant: float, exponent: float, us: Floats) -> tuple[str, Floats]:
    return f"{constant:.6g}·e^(−{exponent:.6g}·u)", constant * np.exp(-exponent * us)


def _adjustment(process: RiskProcess) -> float:
    adjustment = root(process)
    if adjustment is None:
        raise NoSolverError(f"There is no adjustment coefficient. {why_no_root(process)}")
    return adjustment


def _moment(process: RiskProcess, order: int, name: str) -> float:
    moment = process.claims.moment(order)
    _needs(math.isfinite(moment), f"The net claims have an infinite {name}.")
    _needs(moment > 0, "There are no net claims.")
    return moment


def _needs_classical(process: RiskProcess) -> None:
    _needs(process.wait is None, "It holds for Poisson arrivals only.")
    _needs(not process.interest, "It holds only without interest.")
    _needs_uncertain_ruin(process)


def _needs_uncertain_ruin(process: RiskProcess) -> None:
    _needs(process.interest >= 0, "With negative interest, ruin is certain.")
    _needs(process.drift > 0, "The net profit condition fails, so ruin is certain.")


def _needs(condition: bool, otherwise: str) -> None:
    if not condition:
        raise NoSolverError(otherwise)


_METHODS: tuple[tuple[str, str, Callable[[RiskProcess, Floats], tuple[str, Floats]]], ...] = (
    ("lundberg", "Lundberg's bound", _lundberg),
    ("cramer_lundberg", "Cramér–Lundberg", _cramer_lundberg),
    ("de_vylder", "De Vylder", _de_vylder),
    ("diffusion", "Diffusion", _diffusion),
    ("heavy_tail", "Heavy-tail asymptote", _heavy_tail),
)
