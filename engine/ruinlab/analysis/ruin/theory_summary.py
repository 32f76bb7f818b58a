"""All that theory says of one position, for the terminal, the page and the report alike."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ruinlab import theory
from ruinlab.errors import NoSolverError
from ruinlab.model import Floats, Model
from ruinlab.theory.inverse import NO_LOADING, why_no_capital


@dataclass(frozen=True)
class Ultimate:
    """Ultimate ruin at the position and along the capitals, and the two inverse answers."""

    method: str
    formula: str | None
    psi: float
    error: float
    curve: Floats
    curve_errors: Floats
    capital: float
    loading: float
    why_no_capital: str | None
    why_no_loading: str | None


@dataclass(frozen=True)
class TheorySummary:
    """Whatever is None has its reason beside it."""

    theta: float
    u: float
    target: float
    us: Floats
    net_profit: theory.NetProfit
    ultimate: Ultimate | None
    why_no_solver: str | None
    equation: theory.AdjustmentEquation | None
    why_no_adjustment: str | None
    approximations: tuple[theory.Approximation, ...]
    """Along `us`."""
    approximations_here: dict[str, float]
    """At the position's capital, by key; only those that hold."""


def summarise(
    model: Model, theta: float, u: float, target: float, us: ArrayLike = ()
) -> TheorySummary:
    capitals = np.append(np.asarray(us, dtype=float), u)
    try:
        ultimate, refusal = _ultimate(theory.Solver(model), theta, capitals, target), None
    except NoSolverError as error:
        ultimate, refusal = None, str(error)
    found = theory.approximations(model, theta, capitals)
    return TheorySummary(
        theta=theta,
        u=u,
        target=target,
        us=capitals[:-1],
        net_profit=theory.net_profit(model, theta),
        ultimate=ultimate,
        why_no_solver=refusal,
        equation=theory.adjustment_equation(model, theta),
        why_no_adjustment=theory.why_no_adjustment(model, theta),
        approximations=tuple(
            one if one.values is None else replace(one, values=one.values[:-1]) for one in found
        ),
        approximations_here={a.key: float(a.values[-1]) for a in found if a.values is not None},
    )


def _ultimate(solver: theory.Solver, theta: float, capitals: Floats, target: float) -> Ultimate:
    solution = solver.at(theta)
    values, errors = solution(capitals)
    capital = theory.capital_of(solution, target)
    loading = theory.loading_of(solver, capitals[-1], target)
    return Ultimate(
        method=solution.method,
        formula=solution.formula.text() if solution.formula else None,
        psi=float(values[-1]),
        error=float(errors[-1]),
        curve=values[:-1],
        curve_errors=errors[:-1],
        capital=capital,
        loading=loading,
        why_no_capital=why_no_capital(solution) if math.isnan(capital) else None,
        why_no_loading=NO_LOADING if math.isnan(loading) else None,
    )
