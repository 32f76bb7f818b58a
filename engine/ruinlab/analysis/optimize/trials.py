"""Measuring programmes: exactly where a solver applies, else all on the same simulated claims."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ruinlab import theory
from ruinlab.analysis.capital import one_year_risk
from ruinlab.analysis.growth import Account, programme_growth
from ruinlab.analysis.optimize.goal import Goal, Treaties, Trial
from ruinlab.analysis.optimize.programme import programme_cost, with_treaties
from ruinlab.analysis.ruin.simulating import interval_in
from ruinlab.compound import AggregateLoss, Estimate
from ruinlab.compound.totals import net_with_reinstatements
from ruinlab.model import Company, Floats, Model, Position
from ruinlab.parallel import ParallelMap
from ruinlab.simulation import Interval, Plan, position_cell, run_plans, to_dataset
from ruinlab.simulation.intervals import Z
from ruinlab.simulation.yearly import company_at, underwriting_losses
from ruinlab.study.prices import priced_for_year

_YEARS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Evaluator:
    """All that a worker needs to judge one line's programme by the whole model's result."""

    model: Model
    """Without treaties on the line at `place`."""
    place: int
    position: Position
    horizon: float
    goal: Goal
    """With its defaults filled."""
    account: Account | None
    years: int
    """Simulated where a year's cost has no exact distribution."""
    seed: int
    solvable: bool
    """Whether ruin by the horizon needs no paths."""
    paths: int = 0
    thorough: bool = False
    """Whether to solve for both ruin and capital, even where the goal needs only one."""

    @property
    def solves_horizon(self) -> bool:
        return self._needs_horizon and self.solvable

    @property
    def runs_paths(self) -> bool:
        return self._needs_horizon and not self.solvable

    def measure(self, programmes: Sequence[Treaties], parallel_map: ParallelMap) -> list[Trial]:
        found = list(parallel_map(self._without_paths, programmes))
        if not self.runs_paths:
            return [trial for trial, _ in found]
        grid = self.position.as_grid(self.horizon)
        plans = [Plan(model, grid, self.position, self.paths, self.seed) for _, model in found]
        datasets = map(to_dataset, plans, run_plans(plans, parallel_map))
        return [
            self._with_ruin(trial, position_cell(run).psi(), interval_in(run, "position_capital"))
            for (trial, _), run in zip(found, datasets, strict=True)
        ]

    @property
    def _needs_horizon(self) -> bool:
        goal = self.goal
        return not goal.ultimate and (goal.objective in ("ruin", "capital") or bool(goal.max_ruin))

    def _without_paths(self, treaties: Treaties) -> tuple[Trial, Model]:
        here, goal = self.position, self.goal
        model = with_treaties(self.model, self.place, treaties, stationary=goal.is_yearly)
        costs = programme_cost(company_at(model, here.theta).lines[self.place])
        trial = Trial(treaties, *costs, self._objective(model, here.theta))
        if goal.is_yearly and goal.max_ruin:
            model = priced_for_year(model, stationary=False)
        ruin = capital = None
        wants_capital = self.thorough or goal.objective == "capital"
        if self.solves_horizon:
            ruin, capital = solved_at_horizon(model, here, self.horizon, wants_capital)
        if goal.ultimate and (self.thorough or goal.objective == "ruin" or goal.max_ruin):
            found = theory.ultimate_ruin(model, here.theta, here.u)
            ruin = _probability(found.values.item(), found.errors.item())
        if goal.ultimate and wants_capital:
            capital = _around(theory.required_capital(model, here.theta, here.target))
        return self._with_ruin(trial, ruin, capital if wants_capital else None), model

    def _with_ruin(self, trial: Trial, ruin: Interval | None, capital: Interval | None) -> Trial:
        objective = {"ruin": ruin, "capital": capital}.get(self.goal.objective) or trial.objective
        return replace(trial, objective=objective, ruin=ruin, capital=capital)

    def _objective(self, model: Model, theta: float) -> Interval:
        """NaN for ruin and capital, which are filled in afterwards."""
        goal = self.goal
        if goal.objective in ("ruin", "capital"):
            return _around(math.nan)
        if goal.objective == "adjustment":
            return _around(_adjustment(model, theta))
        if self.account is not None:
            if isinstance(model, Company):
                growth = self.account.mean_growth(0.0, self._company_costs(model))
            else:
                growth = programme_growth(self.account, model, theta, self.years, self.seed)
            return _around(growth.value, Z * growth.error)
        if goal.risk_aversion is not None:
            # The lines are independent, so their certainty equivalents add up.
            books = model.lines if isinstance(model, Company) else (model,)
            losses = [net_with_reinstatements(book, self.years, self.seed) for book in books]
            found = [(loss.log_mgf(goal.risk_aversion), loss) for loss in losses]
            scale, income = 1 / goal.risk_aversion, float(model.net_premium(theta))
            reach = sum(_reach(*pair) for pair in found)
            return _around(income - scale * sum(one.value for one, _ in found), scale * reach)
        assert goal.level is not None
        if isinstance(model, Company):
            risk = one_year_risk(model, theta, self.years, self.seed, goal.level)
            lost = risk.value_at_risk if goal.objective == "var" else risk.tail_value_at_risk
            return Interval(*(end + model.premium(theta) for end in lost(goal.level)))
        premiums = float(sum(model.treaty_premiums(theta)))
        loss = net_with_reinstatements(model, self.years, self.seed)
        at_risk = loss.value_at_risk if goal.objective == "var" else loss.tail_value_at_risk
        figure = at_risk(goal.level)
        return _around(premiums + figure.value, _reach(figure, loss))

    def _company_costs(self, company: Company) -> Floats:
        """Each year's net losses, change in reserves, and payments to reinsurers."""
        theta, years = self.position.theta, range(self.years)
        parts = (years[start : start + _YEARS_AT_ONCE] for start in years[::_YEARS_AT_ONCE])
        losses = [underwriting_losses(company, theta, part, self.seed).sum(0) for part in parts]
        return np.concatenate(losses) + company.premium(theta)


def solved_at_horizon(
    model: Model, here: Position, horizon: float, with_capital: bool = True
) -> tuple[Interval, Interval]:
    """Ruin and the capital for the target, each within the solver's error."""
    target = here.target if with_capital else None
    found = theory.horizon_position(model, here.theta, here.u, horizon, target)
    return _probability(found.psi, found.error), _around(found.capital, found.capital_error)


def _adjustment(model: Model, theta: float) -> float:
    """Infinite where nothing is kept and the premium pays for it all."""
    net = theory.net_profit(model, theta)
    if net.holds and np.isclose(net.claims / model.expected_claims, 0, atol=1e-14):
        return math.inf
    return theory.adjustment_coefficient(model, theta) or math.nan


def _reach(found: Estimate, loss: AggregateLoss) -> float:
    return found.error * (Z if loss.method == "simulation" else 1)


def _around(value: float, reach: float = 0.0) -> Interval:
    return Interval.around(float(value), float(reach))


def _probability(value: float, error: float) -> Interval:
    return Interval.around(value, error, 0.0, 1.0)
