"""From a study to its one-year capital: in full, or quickly for a headline."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from ruinlab.analysis.capital.standard_formula import StandardFormula, standard_formula
from ruinlab.analysis.capital.worst_years import Experiment, WorstYears, simulate, work_a_year
from ruinlab.compound import aggregate_loss
from ruinlab.compound.counts import Counts
from ruinlab.compound.loss import check_level
from ruinlab.compound.sides import side_of
from ruinlab.errors import RuinlabError
from ruinlab.formatting import number, percent
from ruinlab.model import Floats, Model, RiskModel, Treaty, features
from ruinlab.model.line import SOURCES
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval
from ruinlab.simulation.yearly import company_at, paths_worth
from ruinlab.study import ResolvedStudy, limits
from ruinlab.study.prices import priced_for_year

LEVEL, TAIL_LEVEL = 0.995, 0.99
USUAL_YEARS = 1_000_000
SUPPORT = features.Support("One-year capital", *features.ONE_LINE, *features.COMPANY)

_USUAL_CLAIMS, _QUICK_CLAIMS = 1e10, 2e7
_MOST_VALUES_KEPT = 20_000_000


class Source(NamedTuple):
    name: str
    contribution: Interval
    expected: float
    """Its mean over all years."""


@dataclass(frozen=True)
class LineCapital:
    name: str
    premium: float
    """After expenses and the treaties' initial premiums."""
    expected_profit: float
    stand_alone: Interval
    contribution: Interval
    """Its sources' contributions, less its premium."""
    sources: tuple[Source, ...]

    @property
    def return_on_capital(self) -> float:
        """NaN unless the line is known to need capital."""
        return (
            self.expected_profit / self.contribution.value
            if self.contribution.low > 0
            else math.nan
        )


class TreatyCapital(NamedTuple):
    line: str
    treaty: Treaty
    cost: float
    """With its expected reinstatement premiums."""
    expected_recoveries: float
    relief: Interval
    """Its recoveries less all its premiums, in the years that make up the gross TVaR."""


@dataclass(frozen=True, eq=False)
class CapitalSide:
    """The company with its reinsurance, or without."""

    mean: Interval
    value_at_risk: Interval
    tail_value_at_risk: Interval
    solvency_ratio: Interval | None
    lines: tuple[LineCapital, ...]
    sources: tuple[Source, ...]
    standard_formula: StandardFormula | None
    sample: Floats
    """The loss in each of the first years."""

    @property
    def diversification(self) -> float:
        return sum(line.stand_alone.value for line in self.lines) - self.value_at_risk.value


@dataclass(frozen=True)
class CapitalPlan:
    resolved: ResolvedStudy
    level: float
    tail_level: float
    experiment: Experiment
    shortened: bool
    """Whether the default number of years was cut, for the claims that they would hold."""

    @property
    def claims(self) -> float:
        return self.experiment.years * work_a_year(self.experiment.company)

    @property
    def own_funds(self) -> float:
        return self.resolved.position.u - self.experiment.company.ruin_level

    def run(self, parallel_map: ParallelMap = serial_map) -> "Capital":
        net = self.experiment
        reinsured = any(line.programme for line in net.company.lines)
        found = simulate([net, net.gross()] if reinsured else [net], parallel_map)
        sides = [self._side(years) for years in found]
        return Capital(self, sides[0], sides[-1], tuple(self._treaties(found[-1])))

    def _treaties(self, gross: WorstYears) -> Iterator[TreatyCapital]:
        """In the gross worst years: the net ones are those in which the treaties failed to pay."""
        names = self.resolved.line_names
        rows = count(len(SOURCES) * len(names))
        for name, line in zip(names, gross.experiment.reinsured, strict=False):
            costs = line.programme.costs(line.prices, line.premium)
            terms = line.programme.treaties, line.prices, line.treaty_premiums(), costs
            for treaty, price, initial, cost in zip(*terms, strict=True):
                relief = gross.tail_mean(self.tail_level, [next(rows)], float(initial))
                yield TreatyCapital(name, treaty, cost, price.expected_recoveries, relief)

    def _side(self, years: WorstYears) -> CapitalSide:
        company, level = years.experiment.company, self.tail_level
        names = self.resolved.line_names

        def sources(places: list[int]) -> tuple[Source, ...]:
            rows = np.reshape(years.rows_of(places), (-1, len(SOURCES))).T.tolist()
            shift = sum(company.lines[place].reserve_shift for place in places)
            return tuple(
                Source(
                    name,
                    years.tail_mean(level, own),
                    shift if name == "reserves" else years.expected(own),
                )
                for name, own in zip(SOURCES, rows, strict=True)
                if any(getattr(company.lines[k], name) for k in places)
                or (shift and name == "reserves")
            )

        lines = []
        for place, (name, line) in enumerate(zip(names, company.lines, strict=True)):
            premium, profit = float(line.net_premium()), float(line.expected_profit())
            alone = years.value_at_risk(self.level, place)
            contribution = years.tail_mean(level, years.rows_of([place]), premium)
            lines.append(LineCapital(name, premium, profit, alone, contribution, sources([place])))
        at_risk = years.value_at_risk(self.level)
        return CapitalSide(
            years.mean(),
            at_risk,
            years.tail_value_at_risk(level),
            _solvency_ratio(self.own_funds, at_risk),
            tuple(lines),
            sources(list(range(len(names)))),
            standard_formula(company),
            years.sample,
        )


@dataclass(frozen=True)
class Capital:
    plan: CapitalPlan
    net: CapitalSide
    gross: CapitalSide
    """The same object as `net`, where there is no reinsurance."""
    treaties: tuple[TreatyCapital, ...]


def plan_capital(
    resolved: ResolvedStudy,
    level: float = LEVEL,
    tail_level: float = TAIL_LEVEL,
    years: int | None = None,
) -> CapitalPlan:
    """Refuses at once what cannot be done. `years` takes the place of `simulation.paths`."""
    SUPPORT.check(resolved.model)
    lowest, highest = sorted(map(check_level, (level, tail_level)))
    company = company_at(priced_for_year(resolved.model), resolved.position.theta)
    work = work_a_year(company)
    asked = resolved.written.simulation.paths if years is None else years
    years = paths_worth(_USUAL_CLAIMS, work, 10_000, USUAL_YEARS) if asked is None else asked
    if years < (fewest := math.ceil(round(1 / (1 - highest), 6))):
        raise RuinlabError(
            f"A level of {percent(highest, 12)} needs at least {fewest:,} simulated years, not "
            f"{years:,}; a hundred times as many make it firm. Ask for more years."
        )
    experiment = Experiment(company, years, resolved.study.simulation.seed, lowest)
    by_memory = _MOST_VALUES_KEPT * years / experiment.values_kept
    if years > (most := math.floor(min(limits.PATHS, limits.CLAIMS_A_RUN / work, by_memory))):
        raise RuinlabError(
            f"At these levels at most {number(most)} years of this study can be simulated, not "
            f"{years:,}. Ask for fewer years."
        )
    shortened = asked is None and years < USUAL_YEARS
    return CapitalPlan(resolved, level, tail_level, experiment, shortened)


def one_year_risk(
    model: Model,
    theta: float,
    years: int,
    seed: int,
    lowest_level: float = TAIL_LEVEL,
    parallel_map: ParallelMap = serial_map,
) -> WorstYears:
    """It answers `value_at_risk(level)` and `tail_value_at_risk(level)`, from this level up."""
    SUPPORT.check(model)
    experiment = Experiment(company_at(model, theta), years, seed, lowest_level)
    return simulate([experiment], parallel_map)[0]


@dataclass(frozen=True)
class QuickCapital:
    """The VaR of the year's loss at `LEVEL`."""

    resolved: ResolvedStudy
    value_at_risk: Interval
    solvency_ratio: Interval | None
    years: int | None
    """None where it comes from the compound distribution, and its interval is numerical error."""


def quick_capital(
    resolved: ResolvedStudy,
    swept: Mapping[str, float] | None = None,
    parallel_map: ParallelMap = serial_map,
) -> QuickCapital:
    """In about half a second, for the scenario at these swept values or else the study's own."""
    scenario = resolved.scenario_at(dict(swept or {}))
    model, position = priced_for_year(scenario.model), scenario.position
    SUPPORT.check(model)
    company, years = company_at(model, position.theta), None
    if isinstance(model, RiskModel) and _has_lattice(model):
        found = aggregate_loss(model, "net").value_at_risk(LEVEL)
        value = found.value - float(model.net_premium(position.theta))
        at_risk = Interval.around(value, found.error)
    else:
        years = paths_worth(_QUICK_CLAIMS, work_a_year(company), 1_000, USUAL_YEARS)
        seed = resolved.study.simulation.seed
        risk = one_year_risk(model, position.theta, years, seed, LEVEL, parallel_map)
        at_risk = risk.value_at_risk(LEVEL)
    ratio = _solvency_ratio(position.u - company.ruin_level, at_risk)
    return QuickCapital(resolved, at_risk, ratio, years)


def _has_lattice(model: RiskModel) -> bool:
    reinstates = any(price.expected_reinstatement_premiums for price in model.prices)
    return bool(Counts.of(model.occurrences) and side_of(model, "net") and not reinstates)


def _solvency_ratio(own_funds: float, at_risk: Interval) -> Interval | None:
    if not at_risk.value > 0:
        return None
    far = own_funds / at_risk.low if at_risk.low > 0 else math.nan
    ends = (own_funds / at_risk.high, far)
    return Interval(own_funds / at_risk.value, *(ends if own_funds >= 0 else ends[::-1]))
