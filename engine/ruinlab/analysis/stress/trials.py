"""Variants of a run's position, simulated on the run's own random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ruinlab.analysis.ruin.scenarios import Swept
from ruinlab.analysis.ruin.simulating import interval_in
from ruinlab.formatting import rounded
from ruinlab.model import Grid, Position, RiskModel
from ruinlab.parallel import ParallelMap
from ruinlab.simulation import Interval, Plan, cell, run_plans, to_dataset
from ruinlab.study import ResolvedStudy
from ruinlab.study.messages import as_study_error
from ruinlab.study.size import check_work

CLAIMS_BY_DEFAULT = 4e9
"""Over all trials: about a minute on one core. Past it, the run's first paths are taken."""
_FEWEST_PATHS = 1_000


@dataclass(frozen=True, eq=False)
class Trial:
    """Trials with the very same `model` and horizon are answered by one simulation."""

    model: RiskModel
    position: Position
    horizon: float

    @classmethod
    def of(cls, resolved: ResolvedStudy, swept: Swept) -> "Trial":
        return cls(resolved.model_at(dict(swept)), resolved.position, resolved.grid.horizon)

    @property
    def premium(self) -> float:
        return self.model.premium(self.position.theta)


@dataclass(frozen=True, eq=False)
class TrialResult:
    psi: Interval
    capital: Interval
    paths_seen: NDArray[np.int64]
    ruins_seen: NDArray[np.int64]
    """The ruins among the first so many paths; `paths_seen` is the same for every trial."""


def affordable_paths(trials: Sequence[Trial], paths: int) -> int:
    """The run's paths, or as many as `CLAIMS_BY_DEFAULT` allows."""
    most = CLAIMS_BY_DEFAULT / max(claims_a_path(trials), 1.0)
    return min(paths, max(int(rounded(most, 1)), _FEWEST_PATHS))


def claims_a_path(trials: Sequence[Trial]) -> float:
    """The expected claims that one path costs, over all of the trials' simulations."""
    return sum(first.model.arrivals.rate * first.horizon for first, *_ in _groups(trials))


def run_trials(
    trials: Sequence[Trial], paths: int, seed: int, parallel_map: ParallelMap
) -> list[TrialResult]:
    groups = _groups(trials)
    plans = [_plan(group, paths, seed, len(groups)) for group in groups]
    results: dict[Trial, TrialResult] = {}
    for group, plan, tally in zip(groups, plans, run_plans(plans, parallel_map), strict=True):
        dataset = to_dataset(plan, tally)
        results |= {trial: _result(dataset, trial.position) for trial in group}
    return [results[trial] for trial in trials]


def _groups(trials: Sequence[Trial]) -> list[list[Trial]]:
    groups: dict[tuple[int, float], list[Trial]] = {}
    for trial in trials:
        groups.setdefault((id(trial.model), trial.horizon), []).append(trial)
    return list(groups.values())


def _plan(group: list[Trial], paths: int, seed: int, simulations: int) -> Plan:
    first = group[0]
    with as_study_error(""):
        check_work(first.model, first.horizon, paths, simulations)
    theta = tuple(sorted({trial.position.theta for trial in group}))
    u = tuple(sorted({trial.position.u for trial in group}))
    return Plan(first.model, Grid(theta, u, first.horizon), first.position, paths, seed)


def _result(dataset: xr.Dataset, position: Position) -> TrialResult:
    found, row = cell(dataset, position.theta, position.u), dataset.sel(theta=position.theta)
    capital = interval_in(row, "capital")
    return TrialResult(found.psi(), capital, found.paths_seen, found.convergence_count)
