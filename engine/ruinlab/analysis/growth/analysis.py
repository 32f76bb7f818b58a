"""All that `ruinlab growth` and the Growth page report, from one study."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ruinlab.analysis.growth.buyer import Buyer
from ruinlab.analysis.growth.histories import (
    STRATEGY_NAMES,
    Fortunes,
    Histories,
    Strategy,
    fortunes,
)
from ruinlab.analysis.growth.policy import Policy, best_policy
from ruinlab.analysis.growth.retention import Choice, Menu, best_choice, choice_at, retention_table
from ruinlab.errors import StudyError
from ruinlab.formatting import money, number, percent, rounded
from ruinlab.model import Floats
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.study import ResolvedStudy

MOST_CLAIMS = 2e9
MOST_HISTORY_YEARS = 5_000_000
_PATHS = (1_000, 10_000)
_USUAL_CLAIMS = 5e7
_CLAIMS_A_TASK = 1e7
_PATHS_A_TASK = 20_000


@dataclass(frozen=True, eq=False)
class Growth:
    buyer: Buyer
    unit: str
    best: Choice
    """Over one year, at the buyer's own wealth and loading."""
    uninsured: Choice
    retentions: Floats
    """Over one year, by the buyer's `loadings` and `wealths`."""
    policy: Policy
    paths: int
    fortunes: dict[Strategy, Fortunes]
    notes: tuple[str, ...]

    @property
    def policy_table(self) -> Floats:
        """The policy's retention by year and by the buyer's `wealths`."""
        wealths = np.array(self.buyer.wealths)
        return np.array([self.policy.at(year, wealths) for year in range(self.buyer.years)])

    def retention_text(self, retention: float) -> str:
        """For a table."""
        if math.isinf(retention):
            return "none"
        return percent(retention) if self.buyer.fractions else number(retention)


def study_growth(resolved: ResolvedStudy, parallel_map: ParallelMap = serial_map) -> Growth:
    buyer, unit = Buyer.of(resolved), resolved.study.unit
    paths = _paths(resolved, buyer)
    menu = Menu(buyer, parallel_map)
    policy = best_policy(menu)
    histories = Histories(menu, policy, paths, resolved.study.simulation.seed)
    parts = list(parallel_map(histories, _tasks(buyer, paths)))
    fared = {
        name: fortunes(buyer, np.hstack([part[name] for part in parts]))
        for name in histories.strategies
    }
    best, uninsured = best_choice(menu), choice_at(menu, math.inf)
    notes = (*_model_notes(resolved, menu), *_ruin_notes(buyer, unit, best, uninsured, fared))
    return Growth(buyer, unit, best, uninsured, retention_table(menu), policy, paths, fared, notes)


def _paths(resolved: ResolvedStudy, buyer: Buyer) -> int:
    claims = buyer.model.arrivals.rate * buyer.years
    usual = int(np.clip(rounded(_USUAL_CLAIMS / claims, 1), *_PATHS))
    paths = (resolved.study.growth and resolved.study.growth.paths) or usual
    for amount, what, limit in (
        (paths * claims, "claims", MOST_CLAIMS),
        (paths * buyer.years, "years in all", MOST_HISTORY_YEARS),
    ):
        if amount > limit:
            raise StudyError(
                f"growth.paths: {paths:,} histories have {number(amount, 2)} {what}, past the "
                f"limit of {number(limit)}; lower it or growth.years."
            )
    return paths


def _tasks(buyer: Buyer, paths: int) -> list[range]:
    claims = buyer.model.arrivals.rate * buyer.years
    size = int(np.clip(_CLAIMS_A_TASK / claims, 1, _PATHS_A_TASK))
    return [range(start, min(start + size, paths)) for start in range(0, paths, size)]


def _model_notes(resolved: ResolvedStudy, menu: Menu) -> Iterator[str]:
    buyer = menu.buyer
    if resolved.study.sweep:
        yield "The sweep is left out: growth is for the study's own values."
    if menu.simulated:
        yield "The law of a year's losses comes from simulation, so the retentions carry its noise."
    if buyer.fractions and (beyond := float(buyer.model.claims.sf(1.0))) > 1e-9:
        yield (
            f"{percent(beyond, 2)} of losses are more than all wealth. Cover is priced on them in "
            "full, and keeping one is ruin."
        )


def _ruin_notes(
    buyer: Buyer, unit: str, best: Choice, uninsured: Choice, fared: dict[Strategy, Fortunes]
) -> Iterator[str]:
    if not buyer.floor and max(best.ruin_probability, uninsured.ruin_probability) > 0:
        yield (
            "Where a choice can end in ruin, its expected log growth is strictly −∞. So that such "
            f"choices can be ranked, ruin counts as a wealth of {money(buyer.ruined_wealth, unit)}"
            "; growth.floor sets another."
        )
    for name, result in fared.items():
        if math.isinf(result.time_average.value):
            yield (
                f"{STRATEGY_NAMES[name]}: some histories lost everything, so there is no "
                "time-average growth but that of the survivors."
            )
