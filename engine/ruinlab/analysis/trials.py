"""Variants of a position: solved where Seal's formula applies, else simulated on one seed."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ruinlab import theory
from ruinlab.analysis.ruin import PositionResult, Swept
from ruinlab.analysis.ruin.simulating import interval_in
from ruinlab.formatting import rounded
from ruinlab.model import Company, Grid, Model, Position
from ruinlab.parallel import ParallelMap
from ruinlab.simulation import Interval, Plan, cell, entries_a_path, run_plans, to_dataset
from ruinlab.study import ResolvedStudy
from ruinlab.study.messages import as_study_error
from ruinlab.study.size import check_work

CLAIMS_BY_DEFAULT = 4e9
"""Over all trials: about a minute on one core. Past it, the run's first paths are taken."""
UNKNOWN = Interval(math.nan, math.nan, math.nan)
_FEWEST_PATHS = 1_000


@dataclass(frozen=True, eq=False)
class Trial:
    """Trials with the very same `model` and horizon are answered by one simulation."""

    model: Model
    position: Position
    horizon: float
    loss: float = 0.0
    """Paid at time 0."""

    @classmethod
    def of(cls, resolved: ResolvedStudy, swept: Swept) -> "Trial":
        scenario = resolved.scenario_at(dict(swept))
        return cls(scenario.model, scenario.position, resolved.grid.horizon)

    @property
    def premium(self) -> float:
        return self.model.premium(self.position.theta)

    @property
    def solvable(self) -> bool:
        return theory.why_no_horizon(self.model, self.horizon) is None

    @property
    def u(self) -> float:
        """What the `loss` leaves, but no less than the ruin level."""
        return max(self.position.u - self.loss, getattr(self.model, "ruin_level", 0.0))

    def with_model(self, model: Model, premium_factor: float = 1.0) -> Self:
        """The premium keeps its amount, but for the factor."""
        theta = model.loading(self.premium * premium_factor)
        return replace(self, model=model, position=replace(self.position, theta=theta))


@dataclass(frozen=True, kw_only=True)
class Outcome(PositionResult):
    """An exact one has no paths, and its intervals are the solver's bounds."""

    batches: tuple[NDArray[np.int64], ...] = field(default=(), compare=False)
    """Counts of paths, the same for every trial, and the ruins among the first so many."""


@dataclass(frozen=True)
class Trials:
    """How trials are answered. With `exact`, those that can be are solved."""

    resolved: ResolvedStudy
    paths: int
    exact: bool

    @classmethod
    def suiting(cls, trials: Sequence[Trial], resolved: ResolvedStudy, paths: int | None) -> Self:
        """Exact if all can be solved and no `paths` are asked for, else on affordable paths."""
        most = int(rounded(CLAIMS_BY_DEFAULT / max(_claims_a_path(trials), 1.0), 1))
        exact = paths is None and all(trial.solvable for trial in trials)
        return cls(resolved, paths or min(resolved.paths, max(most, _FEWEST_PATHS)), exact)

    def claims(self, trials: Iterable[Trial]) -> float:
        """The work of simulating them."""
        return self.paths * _claims_a_path(t for t in trials if not self._solves(t))

    def run(
        self, trials: Sequence[Trial], parallel_map: ParallelMap, with_capital: bool = False
    ) -> list[Outcome]:
        solved = [trial for trial in trials if self._solves(trial)]
        answers = parallel_map(partial(_solve, with_capital), solved)
        found = {
            trial: self._outcome(trial, psi, capital, 0)
            for trial, (psi, capital) in zip(solved, answers, strict=True)
        }
        groups = _groups(trial for trial in trials if trial not in found)
        plans = [self._plan(group, len(groups)) for group in groups]
        for group, plan, tally in zip(groups, plans, run_plans(plans, parallel_map), strict=True):
            dataset = to_dataset(plan, tally)
            for trial in group:
                seen = cell(dataset, trial.position.theta, trial.u)
                capital = interval_in(dataset.sel(theta=trial.position.theta), "capital")
                batches = seen.paths_seen, seen.convergence_count
                found[trial] = self._outcome(trial, seen.psi(), capital, self.paths, batches)
        return [found[trial] for trial in trials]

    def _solves(self, trial: Trial) -> bool:
        return self.exact and trial.solvable

    def _plan(self, group: list[Trial], simulations: int) -> Plan:
        first = group[0]
        with as_study_error():
            check_work(first.model, first.horizon, self.paths, simulations)
        theta = tuple(sorted({trial.position.theta for trial in group}))
        grid = Grid(theta, tuple(sorted({trial.u for trial in group})), first.horizon)
        position = replace(first.position, u=first.u)
        return Plan(first.model, grid, position, self.paths, self.resolved.study.simulation.seed)

    def _outcome(
        self, trial: Trial, psi: Interval, capital: Interval, paths: int, batches: Any = ()
    ) -> Outcome:
        at, resolved = trial.position, self.resolved
        return Outcome(
            u=at.u,
            theta=at.theta,
            horizon=trial.horizon,
            target=at.target,
            psi=Interval(1.0, 1.0, 1.0) if at.u - trial.loss < trial.u else psi,
            capital=Interval(*(end + trial.loss for end in capital)),
            loading=UNKNOWN,
            paths=paths,
            unit=resolved.study.unit,
            warnings=resolved.warnings,
            batches=batches,
        )


def _solve(with_capital: bool, trial: Trial) -> tuple[Interval, Interval]:
    at = trial.position
    psi, error, capital, capital_error = theory.horizon_position(
        trial.model, at.theta, trial.u, trial.horizon, at.target if with_capital else None
    )
    return (
        Interval.around(psi, error, 0.0, 1.0),
        Interval.around(capital, capital_error, 0.0),
    )


def _groups(trials: Iterable[Trial]) -> list[list[Trial]]:
    groups: dict[tuple[int, float], list[Trial]] = {}
    for trial in trials:
        groups.setdefault((id(trial.model), trial.horizon), []).append(trial)
    return list(groups.values())


def _claims_a_path(trials: Iterable[Trial]) -> float:
    def length(model: Model, horizon: float) -> float:
        is_company = isinstance(model, Company)
        return entries_a_path(model, horizon) if is_company else model.claim_rate * horizon

    return sum(length(first.model, first.horizon) for first, *_ in _groups(trials))
