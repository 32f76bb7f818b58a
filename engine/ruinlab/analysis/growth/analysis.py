"""All that `ruinlab growth` and the Growth page report, from one study."""

import math
from dataclasses import dataclass

import numpy as np

from ruinlab.analysis.growth.buyer import Buyer
from ruinlab.analysis.growth.histories import Histories, Strategy, Wealth, summarise
from ruinlab.analysis.growth.policy import Policy, best_policy
from ruinlab.analysis.growth.retention import (
    Choice,
    RetentionLadder,
    best_choice,
    choice_at,
    retention_table,
)
from ruinlab.errors import StudyError
from ruinlab.formatting import number
from ruinlab.model import Floats
from ruinlab.model.warning import ModelWarning
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation.yearly import paths_worth
from ruinlab.study import ResolvedStudy

MOST_CLAIMS = 2e9
MOST_HISTORY_YEARS = 5_000_000
_PATHS = (1_000, 10_000)
_USUAL_CLAIMS = 5e7
_CLAIMS_A_TASK = 2e6
_PATHS_A_TASK = 20_000


@dataclass(frozen=True, eq=False)
class Growth:
    resolved: ResolvedStudy
    buyer: Buyer
    best: Choice
    """Over one year, at the buyer's own wealth and loading."""
    uninsured: Choice
    retentions: Floats
    """Over one year, by the buyer's `loadings` and `wealths`."""
    policy: Policy
    paths: int
    strategies: dict[Strategy, Wealth]
    simulated: bool
    """Whether the retentions rest on simulated years."""
    warnings: tuple[ModelWarning, ...]

    @property
    def policy_table(self) -> Floats:
        """The policy's retention by year and by the buyer's `wealths`."""
        wealths = np.array(self.buyer.wealths)
        return np.array([self.policy.at(year, wealths) for year in range(self.buyer.years)])


def study_growth(resolved: ResolvedStudy, parallel_map: ParallelMap = serial_map) -> Growth:
    buyer = Buyer.of(resolved)
    paths = _paths(resolved, buyer)
    ladder = RetentionLadder(buyer, parallel_map)
    policy = best_policy(ladder)
    histories = Histories(ladder, policy, paths, resolved.study.simulation.seed)
    parts = list(parallel_map(histories, _tasks(buyer, paths)))
    strategies = {
        name: summarise(buyer, np.hstack([part[name] for part in parts]))
        for name in histories.strategies
    }
    best, uninsured = best_choice(ladder), choice_at(ladder, math.inf)
    table = retention_table(ladder)
    return Growth(
        resolved,
        buyer,
        best,
        uninsured,
        table,
        policy,
        paths,
        strategies,
        ladder.simulated,
        resolved.warnings,
    )


def _paths(resolved: ResolvedStudy, buyer: Buyer) -> int:
    claims = buyer.model.arrivals.rate * buyer.years
    usual = paths_worth(_USUAL_CLAIMS, claims, *_PATHS)
    paths = (resolved.study.growth and resolved.study.growth.paths) or usual
    for amount, what, limit in (
        (paths * claims, "claims", MOST_CLAIMS),
        (paths * buyer.years, "years in all", MOST_HISTORY_YEARS),
    ):
        if amount > limit:
            fault = (
                f"gives {number(amount, 2)} {what}, past the limit of {number(limit)}; "
                "take fewer, or fewer years."
            )
            raise StudyError(f"growth.paths: {fault}", {"growth.paths": fault})
    return paths


def _tasks(buyer: Buyer, paths: int) -> list[range]:
    claims = buyer.model.arrivals.rate * buyer.years
    size = int(np.clip(_CLAIMS_A_TASK / claims, 1, _PATHS_A_TASK))
    return [range(start, min(start + size, paths)) for start in range(0, paths, size)]
