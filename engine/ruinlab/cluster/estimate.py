"""How large a job is, and how long it will take."""

import time
from contextlib import suppress
from dataclasses import dataclass

from ruinlab.analysis.ruin.simulating import plans
from ruinlab.cluster.cluster import Cluster
from ruinlab.cluster.spreading import FIRST_TASK_BLOCKS
from ruinlab.errors import ClusterError
from ruinlab.simulation import Plan, run_paths
from ruinlab.study import ResolvedStudy

LONG_SECONDS = 30
# On the slow side, so that a job which is short by this guess is short indeed.
_GUESSED_SECONDS_A_BLOCK = 0.05


@dataclass(frozen=True)
class Estimate:
    claims: float
    seconds: float
    stored: bool = False
    """Whether the run is already in the store."""

    @property
    def long(self) -> bool:
        return self.seconds > LONG_SECONDS


def expected_claims(resolved: ResolvedStudy) -> float:
    rates = sum(scenario.model.claim_rate for scenario in resolved.scenarios)
    return rates * resolved.grid.horizon * resolved.paths


def estimate(resolved: ResolvedStudy, cluster: Cluster, paths_done: int = 0) -> Estimate:
    """Where the job may be long, a few of its own paths are timed on a worker."""
    share, status = 1 - paths_done / resolved.paths, cluster.status()
    planned = plans(resolved)
    blocks = share * sum(plan.paths / plan.block_paths for plan in planned) / max(1, status.threads)
    seconds = _GUESSED_SECONDS_A_BLOCK
    if blocks * seconds > LONG_SECONDS / 3 and status.workers:
        with suppress(ClusterError):
            [seconds] = cluster.map()(_seconds_a_block, planned[:1])
    return Estimate(share * expected_claims(resolved), blocks * seconds)


def _seconds_a_block(plan: Plan) -> float:
    run_paths(plan, 0, 1)  # This model's kernel may still have to be compiled.
    began = time.perf_counter()
    run_paths(plan, 0, FIRST_TASK_BLOCKS * plan.block_paths)
    return (time.perf_counter() - began) / FIRST_TASK_BLOCKS
