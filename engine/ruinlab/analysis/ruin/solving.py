"""A study's ruin by theory, ultimately and by each time, as a dataset."""

import json
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

import numpy as np
import xarray as xr

from ruinlab import theory
from ruinlab.errors import NoSolverError, UnsupportedError
from ruinlab.formatting import number, scenario_text
from ruinlab.model import Floats, Grid
from ruinlab.study.resolving import ResolvedStudy, Scenario
from ruinlab.theory.inverse import NO_LOADING, why_no_capital

_CELL, _CUBE = ("theta", "u"), ("theta", "u", "time")
# Each variable's own dimensions, its long name, and its units, with {} for the study's money.
# It may be there again with `_error` after its name, and with `position_` before it.
_VARIABLES = {
    "psi_ultimate": (_CELL, "Probability of ultimate ruin", ""),
    "adjustment_coefficient": (("theta",), "Adjustment coefficient R", "1/({})"),
    "capital_ultimate": (("theta",), "Least capital whose ultimate ruin meets the target", "{}"),
    "loading_ultimate": ((), "Least loading whose ultimate ruin meets the target", ""),
    "psi_exact": (_CELL, "Probability of ruin by the horizon, in closed form", ""),
    "psi_horizon": (_CUBE, "Probability of ruin by that time, by Seal's formula", ""),
    "capital_horizon": (
        ("theta", "time"),
        "Least capital that meets the target by that time",
        "{}",
    ),
    "theta": (("theta",), "Loading θ", ""),
    "u": (("u",), "Initial capital u", "{}"),
    "time": (("time",), "Time", "years"),
}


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
    solved = [_solve(scenario, resolved.grid) for scenario in resolved.scenarios]
    return _dataset(resolved, solved)


def exact_surface(resolved: ResolvedStudy, coarse: bool = False) -> xr.Dataset:
    """Ruin by each time alone, with a run's attributes, so that it is read as a run is."""
    grid, here, tolerance = (
        resolved.grid,
        resolved.position,
        theory.COARSE if coarse else theory.FINE,
    )
    solved = [_by_horizon(scenario, grid, tolerance) for scenario in resolved.scenarios]
    if lacking := [one for one in solved if not one.values]:
        raise UnsupportedError(lacking[0].notes[0])
    return _dataset(resolved, solved).assign_attrs(
        name=resolved.study.name,
        unit=resolved.study.unit,
        horizon=float(grid.horizon),
        target=float(here.target),
        position_u=float(here.u),
        position_theta=float(here.theta),
        notes=json.dumps(resolved.notes),
        warnings=json.dumps([asdict(warning) for warning in resolved.warnings]),
    )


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


def _dataset(resolved: ResolvedStudy, solved: Sequence[_Solved]) -> xr.Dataset:
    if not any(one.values for one in solved):
        raise UnsupportedError(solved[0].notes[0])
    unit, swept, grid = resolved.study.unit, resolved.sweep, resolved.grid
    axes = {**swept, "theta": grid.theta, "u": grid.u, "time": tuple(grid.times)}
    found = {
        name: [one.values.get(name, np.nan) for one in solved]
        for name in dict.fromkeys(name for one in solved for name in one.values)
    }
    if any(scenario.position != resolved.position for scenario in resolved.scenarios):
        found["position_theta"] = [scenario.position.theta for scenario in resolved.scenarios]
    dataset = xr.Dataset()
    for name, parts in found.items():
        own, labels = _described(name, unit)
        shape = [len(axes[dim]) for dim in (*swept, *own)]
        values = np.array([np.broadcast_to(part, shape[len(swept) :]) for part in parts])
        dataset[name] = (*swept, *own), values.reshape(shape), labels
    keys = dict(zip(swept, resolved.study.sweep, strict=True))
    for name in (name for name in axes if name in dataset.dims):
        labels = {"long_name": keys[name]} if name in keys else _described(name, unit)[1]
        dataset.coords[name] = name, np.array(axes[name], float), labels
    methods = theory.name_methods(method for one in solved for method in one.methods)
    notes = json.dumps(_notes(solved, resolved), ensure_ascii=False)
    return dataset.assign_attrs(theory_method=methods, theory_notes=notes)


def _described(name: str, money: str) -> tuple[tuple[str, ...], dict[str, str]]:
    """A variable's own dimensions, and its attributes."""
    dims, words, units = _VARIABLES[name.removeprefix("position_").removesuffix("_error")]
    if name.endswith("_error"):
        words = f"Numerical error of {name.removesuffix('_error')}"
    elif name.startswith("position_"):
        words += ", at the position"
    if name.startswith("position_"):
        dims = tuple(dim for dim in dims if dim == "time")
    units = units.replace("{}", money) if money or "{}" not in units else ""
    return dims, {"long_name": words} | ({"units": units} if units else {})


def _solve(scenario: Scenario, grid: Grid) -> _Solved:
    if reason := theory.why_no_solver(scenario.model):
        return _Solved([reason])
    ultimate, timed = _ultimately(scenario, grid), _by_horizon(scenario, grid, theory.FINE)
    values = ultimate.values | timed.values
    for prefix in ("", "position_") if timed.values else ():
        # Ultimate ruin bounds ruin by any time, and keeps its digits further down the tail.
        name, bound = f"{prefix}psi_horizon", f"{prefix}psi_ultimate"
        most, slack = (np.expand_dims(values[bound + end], -1) for end in ("", "_error"))
        errors = np.where(values[name] > most, np.maximum(values[f"{name}_error"], slack), 0)
        errors = np.minimum(np.maximum(errors, values[f"{name}_error"]), most + slack)
        values[name], values[f"{name}_error"] = np.minimum(values[name], most), errors
    return _Solved(ultimate.notes + timed.notes, values, ultimate.methods)


def _by_horizon(scenario: Scenario, grid: Grid, tolerance: float) -> _Solved:
    if reason := theory.why_no_horizon(scenario.model, grid.horizon):
        return _Solved([f"There is no exact ruin by a horizon. {reason}"])
    here = scenario.position
    solver = theory.HorizonSolver(scenario.model, (*grid.theta, here.theta), grid.times, tolerance)
    psi, capital = solver.ruin((*grid.u, here.u)), solver.capital(here.target)
    values: dict[str, Floats | float] = {}
    for end, surface, needed in zip(("", "_error"), psi, capital, strict=True):
        values[f"psi_horizon{end}"] = surface[:-1, :-1]
        values[f"capital_horizon{end}"] = needed[:-1]
        values[f"position_psi_horizon{end}"] = surface[-1, -1]
        values[f"position_capital_horizon{end}"] = needed[-1]
    worst = psi.errors.max()
    note = f"Ruin by a horizon is hard to solve here: the numerical error may reach {worst:.1e}."
    return _Solved([note] if worst > tolerance else [], values, ("Seal's formula",))


def _ultimately(scenario: Scenario, grid: Grid) -> _Solved:
    model, position = scenario.model, scenario.position
    solver = theory.Solver(model)
    rows = [_solve_row(solver, theta, grid.u, position.target) for theta in grid.theta]
    here = _solve_row(solver, position.theta, (position.u,), position.target)
    loading = theory.loading_of(solver, position.u, position.target)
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
    if not theory.why_no_finite_time(model):
        surface = theory.finite_time_ruin(model, grid.theta, grid.u, grid.horizon)
        at_position = theory.finite_time_ruin(model, position.theta, position.u, grid.horizon)
        values |= {"psi_exact": surface[..., 0], "position_psi_exact": at_position.item()}
    notes = _row_notes([*rows, here]) + ([NO_LOADING] if math.isnan(loading) else [])
    return _Solved(notes, values, tuple(row.method for row in rows if row.method))


def _solve_row(solver: theory.Solver, theta: float, us: tuple[float, ...], target: float) -> _Row:
    try:
        solution = solver.at(theta)
        psi, errors = solution(np.array(us, float))
        capital = theory.capital_of(solution, target)
    except NoSolverError as refusal:
        missing = np.full(len(us), np.nan)
        return _Row(theta, missing, missing, {"There is no solution": str(refusal)})
    gaps = {
        "There is no adjustment coefficient": theory.why_no_root(solution.process),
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
    if worst > theory.FINE:
        notes.append(f"This model is hard to solve: the numerical error may reach {worst:.1e}.")
    return notes


def _where(thetas: list[float], out_of: int) -> str:
    if len(thetas) == out_of:
        return ""
    low, high = number(min(thetas)), number(max(thetas))
    return f" at θ = {low}" if low == high else f" for θ from {low} to {high}"


def _notes(solved: Sequence[_Solved], resolved: ResolvedStudy) -> list[str]:
    """Each note once; one that holds in only some scenarios names them."""
    scenarios: dict[str, list[str]] = defaultdict(list)
    for one, scenario in zip(solved, resolved.scenarios, strict=True):
        for note in one.notes:
            scenarios[note].append(scenario_text(scenario.values))
    return [
        note if len(names) == len(solved) else f"With {'; or '.join(names)}: {note}"
        for note, names in scenarios.items()
    ]
