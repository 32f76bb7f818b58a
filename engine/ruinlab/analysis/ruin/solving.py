"""A study's ultimate ruin, adjustment coefficient and capital, as a dataset."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from ruinlab.errors import NoSolverError, UnsupportedError
from ruinlab.formatting import number, scenario_text
from ruinlab.model import Floats, Model
from ruinlab.study.resolving import ResolvedStudy
from ruinlab.theory import (
    Solver,
    capital_of,
    finite_time_ruin,
    loading_of,
    name_methods,
    why_no_finite_time,
    why_no_root,
    why_no_solver,
)
from ruinlab.theory.inverse import NO_LOADING, why_no_capital

# Each variable's own dimensions, its long name, and its units, with {} for the study's money.
_VARIABLES = {
    "psi_ultimate": (("theta", "u"), "Probability of ultimate ruin", ""),
    "psi_ultimate_error": (("theta", "u"), "Numerical error of psi_ultimate", ""),
    "adjustment_coefficient": (("theta",), "Adjustment coefficient R", "1/({})"),
    "capital_ultimate": (("theta",), "Least capital whose ultimate ruin meets the target", "{}"),
    "loading_ultimate": ((), "Least loading whose ultimate ruin meets the target", ""),
    "position_psi_ultimate": ((), "Probability of ultimate ruin, at the position", ""),
    "position_psi_ultimate_error": ((), "Numerical error of position_psi_ultimate", ""),
    "position_capital_ultimate": (
        (),
        "Least capital for the target ultimately, at the position",
        "{}",
    ),
    "psi_exact": (("theta", "u"), "Exact probability of ruin by the horizon", ""),
    "position_psi_exact": ((), "Exact probability of ruin by the horizon, at the position", ""),
}
_PROMISED_ERROR = 1e-5


@dataclass(frozen=True)
class _Solved:
    """One scenario. Without a solver it has only its note."""

    notes: list[str]
    values: dict[str, Floats | float] = field(default_factory=dict)
    methods: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Row:
    """One loading. `reasons` says, for each thing that is missing, why."""

    theta: float
    psi: Floats
    errors: Floats
    reasons: dict[str, str]
    method: str = ""
    adjustment: float = math.nan
    capital: float = math.nan


def solve_resolved(resolved: ResolvedStudy) -> xr.Dataset:
    solved = [_solve_scenario(scenario.model, resolved) for scenario in resolved.scenarios]
    if not any(one.values for one in solved):
        raise UnsupportedError(solved[0].notes[0])
    unit, swept = resolved.study.unit, resolved.sweep
    axes = {**swept, "theta": resolved.grid.theta, "u": resolved.grid.u}
    dataset = xr.Dataset(coords={name: np.array(axis, float) for name, axis in axes.items()})
    for name, (own, long_name, units) in _VARIABLES.items():
        if not any(name in one.values for one in solved):
            continue
        missing = np.full([len(axes[dim]) for dim in own], np.nan)
        values = np.array([one.values.get(name, missing) for one in solved])
        dims = (*swept, *own)
        shaped = values.reshape([len(axes[dim]) for dim in dims])
        dataset[name] = dims, shaped, _labels(long_name, units, unit)
    dataset["theta"].attrs = _labels("Loading θ", "", unit)
    dataset["u"].attrs = _labels("Initial capital u", "{}", unit)
    for key, name in zip(resolved.study.sweep, swept, strict=True):
        dataset[name].attrs = {"long_name": key}
    methods = name_methods(method for one in solved for method in one.methods)
    notes = json.dumps(_notes(solved, resolved), ensure_ascii=False)
    return dataset.assign_attrs(theory_method=methods, theory_notes=notes)


def with_theory(run: xr.Dataset, resolved: ResolvedStudy) -> xr.Dataset:
    """A run's dataset with `solve`'s variables, or with only the note of why there are none."""
    try:
        exact = solve_resolved(resolved)
    except NoSolverError as refusal:
        return run.assign_attrs(theory_notes=json.dumps([str(refusal)], ensure_ascii=False))
    return run.assign({name: exact[name].variable for name in exact}).assign_attrs(exact.attrs)


def theory_notes(dataset: xr.Dataset) -> list[str]:
    """Why a variable of `solve` is NaN or missing."""
    return list(json.loads(dataset.attrs.get("theory_notes", "[]")))


def _labels(long_name: str, units: str, money: str) -> dict[str, str]:
    if not units or not money:
        return {"long_name": long_name}
    return {"long_name": long_name, "units": units.replace("{}", money)}


def _solve_scenario(model: Model, resolved: ResolvedStudy) -> _Solved:
    if reason := why_no_solver(model):
        return _Solved([reason])
    solver, grid, position = Solver(model), resolved.grid, resolved.position
    rows = [_solve_row(solver, theta, grid.u, position.target) for theta in grid.theta]
    here = _solve_row(solver, position.theta, (position.u,), position.target)
    loading = loading_of(solver, position.u, position.target)
    values: dict[str, Floats | float] = {
        "psi_ultimate": np.array([row.psi for row in rows]),
        "psi_ultimate_error": np.array([row.errors for row in rows]),
        "adjustment_coefficient": np.array([row.adjustment for row in rows]),
        "capital_ultimate": np.array([row.capital for row in rows]),
        "loading_ultimate": loading,
        "position_psi_ultimate": here.psi[0],
        "position_psi_ultimate_error": here.errors[0],
        "position_capital_ultimate": here.capital,
    }
    if not why_no_finite_time(model):
        values["psi_exact"] = finite_time_ruin(model, grid.theta, grid.u, grid.horizon)[..., 0]
        at_position = finite_time_ruin(model, position.theta, position.u, grid.horizon)
        values["position_psi_exact"] = at_position.item()
    notes = _row_notes([*rows, here]) + ([NO_LOADING] if math.isnan(loading) else [])
    return _Solved(notes, values, tuple(row.method for row in rows if row.method))


def _solve_row(solver: Solver, theta: float, us: tuple[float, ...], target: float) -> _Row:
    try:
        solution = solver.at(theta)
        psi, errors = solution(np.array(us, float))
        capital = capital_of(solution, target)
    except NoSolverError as refusal:
        missing = np.full(len(us), np.nan)
        return _Row(theta, missing, missing, {"There is no solution": str(refusal)})
    gaps = {
        "There is no adjustment coefficient": why_no_root(solution.process),
        "No capital meets the target ultimately": math.isnan(capital) and why_no_capital(solution),
    }
    reasons = {what: why for what, why in gaps.items() if why}
    adjustment = solution.adjustment or math.nan
    return _Row(theta, psi, errors, reasons, solution.method, adjustment, capital)


def _row_notes(rows: list[_Row]) -> list[str]:
    thetas: dict[tuple[str, str], list[float]] = defaultdict(list)
    for row in rows:
        for gap in row.reasons.items():
            thetas[gap].append(row.theta)
    notes = [f"{what}{_where(at, len(rows))}. {why}" for (what, why), at in thetas.items()]
    worst = max(np.nan_to_num(row.errors).max() for row in rows)
    if worst > _PROMISED_ERROR:
        notes.append(f"This model is hard to solve: the numerical error may reach {worst:.1e}.")
    return notes


def _where(thetas: list[float], out_of: int) -> str:
    if len(thetas) == out_of:
        return ""
    low, high = number(min(thetas)), number(max(thetas))
    return f" at θ = {low}" if low == high else f" for θ from {low} to {high}"


def _notes(solved: list[_Solved], resolved: ResolvedStudy) -> list[str]:
    """Each note once; one that holds in only some scenarios names them."""
    scenarios: dict[str, list[str]] = defaultdict(list)
    for one, scenario in zip(solved, resolved.scenarios, strict=True):
        for note in one.notes:
            scenarios[note].append(scenario_text(scenario.values))
    return [
        note if len(names) == len(solved) else f"With {'; or '.join(names)}: {note}"
        for note, names in scenarios.items()
    ]
