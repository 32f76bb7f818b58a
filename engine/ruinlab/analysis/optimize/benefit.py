"""Gross against net, on the same claims: what a programme saves, beside what it costs."""

import math
from dataclasses import dataclass, replace

import xarray as xr

from ruinlab.analysis.optimize.cost import expected_payments, profit_given_up
from ruinlab.analysis.ruin.simulating import assemble, interval_in, plans
from ruinlab.model import RiskModel
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval, position_cell, run_plans
from ruinlab.study import ResolvedStudy, Scenario


@dataclass(frozen=True, eq=False)
class Exposure:
    """The position, gross or net."""

    dataset: xr.Dataset
    ruin: Interval
    capital: Interval
    expected_profit: float


@dataclass(frozen=True, eq=False)
class Benefit:
    gross: Exposure
    net: Exposure
    premium: float
    profit_given_up: float

    @property
    def capital_saved(self) -> Interval:
        """Its interval takes the two capitals as independent; shared claims make it cautious."""
        gross, net = self.gross.capital, self.net.capital
        saved = gross.value - net.value
        down = math.hypot(gross.value - gross.low, net.high - net.value)
        up = math.hypot(gross.high - gross.value, net.value - net.low)
        return Interval(saved, saved - down, saved + up)

    @property
    def cost_of_capital_saved(self) -> float | None:
        """Profit given up a year for each unit saved: cover pays if capital costs more than this.

        None where no saving is sure.
        """
        saved = self.capital_saved
        return self.profit_given_up / saved.value if saved.low > 0 else None


def gross_against_net(resolved: ResolvedStudy, parallel_map: ParallelMap = serial_map) -> Benefit:
    """Both surfaces over the study's grid, at its own values whatever its sweep."""
    model, theta = resolved.model, resolved.position.theta
    studies = [_alone(resolved, model.gross()), _alone(resolved, model)]
    planned = [plans(study)[0] for study in studies]
    runs = zip(studies, run_plans(planned, parallel_map), strict=True)
    gross, net = (_side(study, assemble(study, [tally])) for study, tally in runs)
    return Benefit(gross, net, expected_payments(model, theta), profit_given_up(model, theta))


def _alone(resolved: ResolvedStudy, model: RiskModel) -> ResolvedStudy:
    tables = {"reinsurance": model.programme.treaties, "sweep": {}}
    written, study = (s.model_copy(update=tables) for s in (resolved.written, resolved.study))
    scenarios = (Scenario({}, model),)
    return replace(resolved, written=written, study=study, model=model, scenarios=scenarios)


def _side(resolved: ResolvedStudy, dataset: xr.Dataset) -> Exposure:
    model, theta = resolved.model, resolved.position.theta
    return Exposure(
        dataset=dataset,
        ruin=position_cell(dataset).psi(),
        capital=interval_in(dataset, "position_capital"),
        expected_profit=float(model.expected_profit(theta)),
    )
