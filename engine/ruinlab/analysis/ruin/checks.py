"""A run's checks of itself against the theory that applies to its model.

Each cell's count of ruins is binomial, and gets an exact test. The cells share their paths;
Bonferroni's correction holds under any such dependence, so a correct run fails a check less than
once in a thousand.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from scipy.special import betainc

from ruinlab import theory
from ruinlab.errors import NoSolverError
from ruinlab.formatting import number, percent, scenario_text, years
from ruinlab.model import Floats, Model
from ruinlab.study.resolving import ResolvedStudy, resolve
from ruinlab.study.schema import Study

FALSE_ALARM_RATE = 0.001


@dataclass(frozen=True)
class Check:
    """`passed` is None where the theory does not apply; `detail` then says why."""

    name: str
    passed: bool | None
    detail: str


@dataclass(frozen=True)
class _Comparison:
    """One scenario's least likely cell."""

    cells: int
    chance: float
    sentence: str


_Expected = tuple[xr.DataArray, Floats | None, Floats]
"""Counts of ruin, and the least and the most that theory allows their probabilities to be."""
_Theory = Callable[[Model, xr.Dataset], _Expected]


def self_checks(run: xr.Dataset, resolved: ResolvedStudy | None = None) -> tuple[Check, ...]:
    """Checks every scenario of a run. Without `resolved`, the run's own study is resolved again."""
    resolved = resolved or resolve(Study.model_validate(json.loads(run.attrs["study"])))
    check = partial(_check, run, resolved)
    return (
        check("Never above ultimate ruin", _ultimate, two_sided=False),
        check("Never above Lundberg's bound", _lundberg, two_sided=False),
        check("On the exact finite-time value", _finite_time, two_sided=True),
    )


def _check(
    run: xr.Dataset, resolved: ResolvedStudy, name: str, expected: _Theory, two_sided: bool
) -> Check:
    found, refusal = [], ""
    for model, part, where in _scenarios(run, resolved):
        try:
            found.append(_compare(expected(model, part), int(part.path_count), where))
        except NoSolverError as error:
            refusal = refusal or str(error)
    if not found:
        return Check(name, None, refusal)
    cells, worst = sum(one.cells for one in found), min(found, key=lambda one: one.chance)
    if worst.chance * cells < FALSE_ALARM_RATE:
        return Check(name, False, f"Beyond chance: {worst.sentence}. Do not rely on this run.")
    agree = "agree with it within chance" if two_sided else "are at or below it, within chance"
    return Check(name, True, f"All {cells:,} values checked {agree}.")


def _scenarios(run: xr.Dataset, resolved: ResolvedStudy) -> Iterator[tuple[Model, xr.Dataset, str]]:
    places = np.ndindex(*(len(values) for values in resolved.sweep.values()))
    for scenario, place in zip(resolved.scenarios, places, strict=True):
        where = f"{scenario_text(scenario.values)}, " if scenario.values else ""
        yield scenario.model, run.isel(dict(zip(resolved.sweep, place, strict=True))), where


def _compare(expected: _Expected, paths: int, where: str) -> _Comparison:
    """NaN is a cell for which theory has no value."""
    counts, least, most = expected
    ruins, most = counts.values.astype(float), np.clip(most, 0, 1)
    chances = _chance_of_as_many(ruins, paths, most)
    if least is not None:
        as_few = _chance_of_as_many(paths - ruins, paths, np.clip(1 - least, 0, 1))
        chances = 2 * np.minimum(chances, as_few)
    place = np.unravel_index(np.argmin(chances), chances.shape)
    cell = counts[place]
    sentence = (
        f"at {where}θ = {number(float(cell.theta))} and u = {number(float(cell.u))}, "
        f"{percent(int(cell) / max(paths, 1))} of the paths are ruined in "
        f"{years(float(cell.time))}, against {percent(most[place])} by theory"
    )
    return _Comparison(int(np.isfinite(most).sum()), float(chances[place]), sentence)


def _chance_of_as_many(counts: Floats, paths: int, chances: Floats) -> Floats:
    """The binomial tail. It is costly, so a count under its mean and one deviation is given 1."""
    mean = paths * chances
    high = counts > mean + np.sqrt(mean * (1 - chances))
    tails = np.ones(counts.shape)
    tails[high] = betainc(counts[high], paths - counts[high] + 1, chances[high])
    return tails


def _is_solved(run: xr.Dataset) -> bool:
    return "psi_ultimate" in run and bool(run.psi_ultimate.notnull().any())


def _ultimate(model: Model, run: xr.Dataset) -> _Expected:
    if _is_solved(run):
        values, errors = run.psi_ultimate.values, run.psi_ultimate_error.values
    elif "theory_notes" in run.attrs and "theory_method" not in run.attrs:  # Tried in vain.
        raise NoSolverError(theory.why_no_solver(model) or "Ultimate ruin could not be solved.")
    else:
        values, errors, _ = theory.ultimate_ruin(model, run.theta.values, run.u.values)
    return run.ruin_count.isel(time=-1), None, values + errors


def _lundberg(model: Model, run: xr.Dataset) -> _Expected:
    thetas = run.theta.values
    if _is_solved(run):
        roots = run.adjustment_coefficient.values
    else:
        roots = np.array([theory.adjustment_coefficient(model, t) or np.nan for t in thetas])
    if np.isnan(roots).all():
        reason = theory.why_no_adjustment(model, thetas.max())
        raise NoSolverError(
            theory.SUPPORT.refusal(model) or f"There is no adjustment coefficient. {reason}"
        )
    return run.ruin_count.isel(time=-1), None, np.exp(-np.outer(roots, run.u.values))


def _finite_time(model: Model, run: xr.Dataset) -> _Expected:
    if "psi_horizon" in run and run.psi_horizon.notnull().all():
        psi, errors = run.psi_horizon.values, run.psi_horizon_error.values
    else:
        solver = theory.HorizonSolver(model, run.theta.values, run.time.values)
        psi, errors = solver.ruin(run.u.values)
    return run.ruin_count, psi - errors, psi + errors
