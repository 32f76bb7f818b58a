"""The inverse questions for the infinite horizon: what capital, or what loading, meets a target?"""

import math

import numpy as np
from scipy.optimize import brentq

from ruinlab.errors import NoSolverError
from ruinlab.model import Model
from ruinlab.theory.ultimate import LARGEST_CAPITAL, Solution, Solver

LARGEST_LOADING = 100.0
NO_LOADING = (
    f"No loading up to θ = {LARGEST_LOADING:g} was found at which this capital meets the target "
    "ultimately."
)
_MOST_ZOOMS, _ZOOM_POINTS = 24, 129
_STRAIGHT = 3e-4  # over so small a fall, ln ψ is a straight line to about 1e-8
_TINY = 1e-300


def required_capital(model: Model, theta: float, target: float) -> float:
    """The least u whose ultimate ruin is at most `target`; NaN where there is none."""
    return capital_of(Solver(model).at(theta), target)


def capital_of(solution: Solution, target: float) -> float:
    process = solution.process

    def ruin(u: float) -> float:
        return float(solution.curve(np.array([u])).values[0])

    if ruin(0.0) <= target:
        return 0.0
    if process.claims.mean == 0:
        return -process.premium / process.interest if process.interest > 0 else math.nan
    if solution.is_certain:
        return math.nan
    low, high = 0.0, _first_guess(solution, target)
    while (psi := ruin(high)) > target:
        if high >= LARGEST_CAPITAL * process.claims.mean:
            return math.nan
        # A tail that is still far above the target after many steps is a very heavy one.
        slow = psi > 2 * target and high > 1e9 * process.claims.mean
        low, high = high, high * (256 if slow else 4)
    return _zoom(solution, target, low, high)


def why_no_capital(solution: Solution) -> str:
    """The reason for a NaN from `capital_of`."""
    if solution.process.interest < 0:
        return "With negative interest, ruin is certain."
    if solution.is_certain:
        return "The net profit condition fails, so ruin is certain."
    return f"The tail is so heavy that {LARGEST_CAPITAL:g} mean claims would not do."


def _first_guess(solution: Solution, target: float) -> float:
    process = solution.process
    if process.interest:
        return 8 * process.claims.mean + max(-process.drift / process.interest, 0)
    if solution.adjustment:
        return -math.log(target) / solution.adjustment
    return -math.log(target) * process.claims.mean * process.premium / process.drift


def _zoom(solution: Solution, target: float, low: float, high: float) -> float:
    """Narrows the bracket many points at a time, since a curve costs little more for many."""
    for _ in range(_MOST_ZOOMS):
        # A bracket from 0 is cut in few places, since each small capital costs its own lattice.
        us = np.linspace(low, high, _ZOOM_POINTS) if low else high * np.array([0, 0.25, 0.5, 1])
        logs = np.log(np.maximum(solution.curve(us).values, _TINY) / target)
        place = int(np.argmax(np.append(logs[1:-1] <= 0, True))) + 1
        (low, high), (above, below) = us[place - 1 : place + 1], logs[place - 1 : place + 1]
        if above - below < _STRAIGHT:
            break
    share = np.clip(above / (above - below), 0, 1) if above > below else 1
    return float(low + share * (high - low))


def loading_of(solver: Solver, u: float, target: float) -> float:
    """The least θ from −1 up whose ultimate ruin at u is at most `target`; NaN where none is."""
    try:
        return _least_loading(solver, u, target)
    except NoSolverError:
        return math.nan


def _least_loading(solver: Solver, u: float, target: float) -> float:
    def excess(theta: float) -> float:
        return math.log(max(solver.at(theta)(np.array([u])).values[0], _TINY) / target)

    low, high = -1.0, 0.25
    if excess(low) <= 0:
        return low
    while excess(high) > 0:
        if high >= LARGEST_LOADING:
            return math.nan
        low, high = high, min(4 * high, LARGEST_LOADING)
    if low < 0 < excess(0.0):
        low = 0.0
    return float(brentq(excess, low, high, xtol=1e-12, rtol=1e-9))
