"""Variants of a run's position, simulated on the run's own random numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ruinlab.analysis.ruin import Verdict, judge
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
class Outcome:
    psi: Interval
    capital: Interval
    verdict: Verdict
    paths_seen: NDArray[np.int64]
    ruins_seen: NDArray[np.int64]
    """The ruins among the first so many paths; `paths_seen` is the same for every trial."""


class Trials:
    """Trials to be run on one seed: on `paths` paths, or else as many as can be afforded."""

    def __init__(self, trials: Sequence[Trial], resolved: ResolvedStudy, paths: int | None) -> None:
        self._trials, self._seed = trials, resolved.study.simulation.seed
        groups: dict[tuple[int, float], list[Trial]] = {}
        for trial in trials:
            groups.setdefault((id(trial.model), trial.horizon), []).append(trial)
        self._groups = list(groups.values())
        a_path = sum(first.model.arrivals.rate * first.horizon for first, *_ in self._groups)
        most = int(rounded(CLAIMS_BY_DEFAULT / max(a_path, 1.0), 1))
        self.paths = paths or min(resolved.paths, max(most, _FEWEST_PATHS))
        self.claims = a_path * self.paths

    def run(self, parallel_map: ParallelMap) -> list[Outcome]:
        plans = [self._plan(group) for group in self._groups]
        outcomes: dict[Trial, Outcome] = {}
        tallies = run_plans(plans, parallel_map)
        for group, plan, tally in zip(self._groups, plans, tallies, strict=True):
            dataset = to_dataset(plan, tally)
            outcomes |= {trial: _outcome(dataset, trial.position) for trial in group}
        return [outcomes[trial] for trial in self._trials]

    def _plan(self, group: list[Trial]) -> Plan:
        first = group[0]
        with as_study_error(""):
            check_work(first.model, first.horizon, self.paths, len(self._groups))
        theta = tuple(sorted({trial.position.theta for trial in group}))
        u = tuple(sorted({trial.position.u for trial in group}))
        grid = Grid(theta, u, first.horizon)
        return Plan(first.model, grid, first.position, self.paths, self._seed)


def _outcome(dataset: xr.Dataset, position: Position) -> Outcome:
    found, row = cell(dataset, position.theta, position.u), dataset.sel(theta=position.theta)
    psi, capital = found.psi(), interval_in(row, "capital")
    verdict = judge(psi.low, psi.high, position.target)
    return Outcome(psi, capital, verdict, found.paths_seen, found.convergence_count)
