"""Measuring programmes: exactly where a solver applies, else all on the same simulated claims."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruinlab.analysis.growth import Buyer, programme_growth
from ruinlab.analysis.optimize.goal import Goal, Treaties, Trial
from ruinlab.analysis.optimize.programme import programme_cost
from ruinlab.analysis.ruin.simulating import interval_in
from ruinlab.compound import AggregateLoss, Estimate
from ruinlab.compound.totals import net_with_reinstatements
from ruinlab.model import Position, Programme, RiskModel
from ruinlab.parallel import ParallelMap
from ruinlab.simulation import Interval, Plan, Tally, position_cell, run_plans, to_dataset
from ruinlab.simulation.intervals import Z
from ruinlab.study import priced
from ruinlab.theory import adjustment_coefficient, net_profit, required_capital, ultimate_ruin


@dataclass(frozen=True)
class Evaluator:
    """All that a worker needs to measure a programme. The goal has its defaults filled."""

    gross: RiskModel
    position: Position
    horizon: float
    goal: Goal
    buyer: Buyer | None
    paths: int
    years: int
    """Simulated where a year's cost has no exact law."""
    seed: int
    thorough: bool = False
    """Whether to find ultimate ruin and its capital even where the goal needs only one."""

    @property
    def runs_paths(self) -> bool:
        return self._needs_ruin and not self.goal.ultimate

    def measure(self, programmes: Sequence[Treaties], parallel_map: ParallelMap) -> list[Trial]:
        found = list(parallel_map(self._without_paths, programmes))
        if not self.runs_paths:
            return [trial for trial, _ in found]
        grid = self.position.as_grid(self.horizon)
        plans = [Plan(model, grid, self.position, self.paths, self.seed) for _, model in found]
        pairs = zip(found, plans, run_plans(plans, parallel_map), strict=True)
        return [self._with_ruin(trial, *_at_horizon(plan, run)) for (trial, _), plan, run in pairs]

    def model(self, treaties: Treaties) -> RiskModel:
        return priced(replace(self.gross, programme=Programme(treaties)))

    @property
    def _needs_ruin(self) -> bool:
        return self.goal.objective in ("ruin", "capital") or self.goal.max_ruin is not None

    def _without_paths(self, treaties: Treaties) -> tuple[Trial, RiskModel]:
        model, theta, goal = self.model(treaties), self.position.theta, self.goal
        trial = Trial(treaties, *programme_cost(model, theta), self._objective(model))
        if not goal.ultimate:
            return trial, model
        ruin = capital = None
        if self.thorough or goal.objective == "ruin" or goal.max_ruin is not None:
            found = ultimate_ruin(model, theta, self.position.u)
            value, error = found.values.item(), found.errors.item()
            ruin = Interval(value, max(value - error, 0.0), min(value + error, 1.0))
        if self.thorough or goal.objective == "capital":
            capital = _around(required_capital(model, theta, self.position.target))
        return self._with_ruin(trial, ruin, capital), model

    def _with_ruin(self, trial: Trial, ruin: Interval | None, capital: Interval | None) -> Trial:
        objective = {"ruin": ruin, "capital": capital}.get(self.goal.objective) or trial.objective
        return replace(trial, objective=objective, ruin=ruin, capital=capital)

    def _objective(self, model: RiskModel) -> Interval:
        """NaN for ruin and capital, which are filled in afterwards."""
        goal, theta = self.goal, self.position.theta
        premiums = float(sum(model.treaty_premiums(theta)))
        if goal.objective == "adjustment":
            return _around(_adjustment(model, theta))
        if goal.objective == "growth":
            assert self.buyer is not None
            growth = programme_growth(replace(self.buyer, model=model), self.years, self.seed)
            return _around(growth.value, Z * growth.error)
        if goal.objective in ("ruin", "capital"):
            return _around(math.nan)
        loss = net_with_reinstatements(model, self.years, self.seed)
        if goal.risk_aversion is not None:
            found, scale = loss.log_mgf(goal.risk_aversion), 1 / goal.risk_aversion
            income = float(model.net_premium(theta))
            return _around(income - scale * found.value, scale * _reach(found, loss))
        assert goal.level is not None
        at_risk = loss.value_at_risk if goal.objective == "var" else loss.tail_value_at_risk
        found = at_risk(goal.level)
        return _around(premiums + found.value, _reach(found, loss))


def _adjustment(model: RiskModel, theta: float) -> float:
    """Infinite where nothing is kept and the premium pays for it all."""
    net = net_profit(model, theta)
    if net.holds and np.isclose(net.claims / model.expected_claims, 0, atol=1e-14):
        return math.inf
    return adjustment_coefficient(model, theta) or math.nan


def _reach(found: Estimate, loss: AggregateLoss) -> float:
    return found.error * (Z if loss.method == "simulation" else 1)


def _around(value: float, reach: float = 0.0) -> Interval:
    return Interval(float(value), float(value - reach), float(value + reach))


def _at_horizon(plan: Plan, tally: Tally) -> tuple[Interval, Interval]:
    dataset = to_dataset(plan, tally)
    return position_cell(dataset).psi(), interval_in(dataset, "position_capital")
