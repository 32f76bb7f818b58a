"""Gross against net, on the same claims: what a programme saves, beside what it costs."""

import math
from dataclasses import dataclass, replace

import xarray as xr

from ruinlab.analysis.compare.comparison import Comparison, compare
from ruinlab.analysis.optimize.programme import programme_cost
from ruinlab.analysis.optimize.trials import solved_at_horizon
from ruinlab.analysis.ruin.simulating import interval_in, simulate_resolved
from ruinlab.errors import StudyError
from ruinlab.model import Company, Model, features
from ruinlab.model.warning import ModelWarning
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval, position_cell
from ruinlab.simulation.yearly import company_at
from ruinlab.study import ResolvedStudy, Scenario, parse_study, study_tables, with_changes
from ruinlab.theory import why_no_horizon

SUPPORT = features.Support("Gross against net", *features.ONE_LINE, *features.COMPANY)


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
    exact: bool
    """Whether the position's figures are solved. The surfaces are always simulated."""
    warnings: tuple[ModelWarning, ...]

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
    """Both surfaces, without and with all lines' treaties, at the study's own values."""
    model = resolved.model
    SUPPORT.check(model)
    if not any(line.programme for line in resolved.company.lines):
        raise StudyError("There is nothing to compare yet: add a treaty first.")
    exact = why_no_horizon(model, resolved.grid.horizon) is None
    gross, net = (_exposure(resolved, side, exact, parallel_map) for side in (model.gross(), model))
    given_up = sum(
        programme_cost(line)[1] for line in company_at(model, resolved.position.theta).lines
    )
    return GrossAndNet(
        resolved,
        gross,
        net,
        compare(gross.dataset, net.dataset),
        given_up,
        exact,
        resolved.warnings,
    )


def _exposure(
    resolved: ResolvedStudy, model: Model, exact: bool, parallel_map: ParallelMap
) -> Exposure:
    position, lines = resolved.position, enumerate(Company.of(model).lines)
    bare = [resolved.study.key(place, "reinsurance") for place, line in lines if not line.programme]
    written, study = (
        parse_study(with_changes(study_tables(one), dict.fromkeys(["sweep", *bare])))
        for one in (resolved.written, resolved.study)
    )
    scenarios = (Scenario({}, model, position),)
    alone = replace(resolved, written=written, study=study, model=model, scenarios=scenarios)
    dataset = simulate_resolved(alone, parallel_map)
    ruin, capital = position_cell(dataset).psi(), interval_in(dataset, "position_capital")
    if exact:
        ruin, capital = solved_at_horizon(model, position, resolved.grid.horizon)
    return Exposure(dataset, ruin, capital, float(model.expected_profit(position.theta)))
