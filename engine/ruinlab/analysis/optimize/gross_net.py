"""Gross against net, on the same claims: what a programme saves, beside what it costs."""

import math
from dataclasses import dataclass, replace

import xarray as xr

from ruinlab.analysis.compare.comparison import Comparison, compare
from ruinlab.analysis.optimize.programme import programme_cost
from ruinlab.analysis.ruin.simulating import interval_in, simulate_resolved
from ruinlab.model import RiskModel
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval, position_cell
from ruinlab.study import ResolvedStudy, Scenario


@dataclass(frozen=True, eq=False)
class Exposure:
    """The position, gross or net."""

    dataset: xr.Dataset
    ruin: Interval
    capital: Interval
    expected_profit: float


@dataclass(frozen=True, eq=False)
class GrossAndNet:
    resolved: ResolvedStudy
    gross: Exposure
    net: Exposure
    surfaces: Comparison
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


def gross_against_net(
    resolved: ResolvedStudy, parallel_map: ParallelMap = serial_map
) -> GrossAndNet:
    """Both surfaces over the study's grid, at its own values whatever its sweep."""
    model = resolved.model
    gross, net = (_exposure(resolved, side, parallel_map) for side in (model.gross(), model))
    _, given_up = programme_cost(model, resolved.position.theta)
    return GrossAndNet(resolved, gross, net, compare(gross.dataset, net.dataset), given_up)


def _exposure(resolved: ResolvedStudy, model: RiskModel, parallel_map: ParallelMap) -> Exposure:
    tables = {"reinsurance": model.programme.treaties, "sweep": {}}
    written, study = (s.model_copy(update=tables) for s in (resolved.written, resolved.study))
    scenarios = (Scenario({}, model, resolved.position),)
    alone = replace(resolved, written=written, study=study, model=model, scenarios=scenarios)
    dataset = simulate_resolved(alone, parallel_map)
    ruin, capital = position_cell(dataset).psi(), interval_in(dataset, "position_capital")
    return Exposure(dataset, ruin, capital, float(model.expected_profit(resolved.position.theta)))
