"""How large a job is, how long it will take, and the time that it has left."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic, thread_time

from ruinlab.analysis.ruin.simulating import plans
from ruinlab.cluster.cluster import Cluster
from ruinlab.cluster.path_tasks import FIRST_TASK_BLOCKS
from ruinlab.errors import ClusterError
from ruinlab.simulation import Plan, run_paths
from ruinlab.study import ResolvedStudy

LONG_SECONDS = 30
# On the slow side, so that a job which is short by this guess is short indeed.
_GUESSED_SECONDS_A_BLOCK = 0.05
_SECONDS_REMEMBERED = 30


@dataclass(frozen=True)
class JobSize:
    claims: float
    seconds: float
    stored: bool = False
    """Whether the run is already in the store."""

    @property
    def long(self) -> bool:
        return self.seconds > LONG_SECONDS


class Pace:
    """Judges by the last half minute, since workers come and go and other jobs overtake."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, float]] = deque()

    def seconds_left(self, done: float, total: float) -> float | None:
        """None until there are two reports to judge by."""
        now = monotonic()
        if self._marks and done < self._marks[-1][1]:
            self._marks.clear()
        self._marks.append((now, done))
        while len(self._marks) > 2 and now - self._marks[1][0] > _SECONDS_REMEMBERED:
            self._marks.popleft()
        then, before = self._marks[0]
        return (total - done) * (now - then) / (done - before) if done > before else None


def expected_claims(resolved: ResolvedStudy) -> float:
    rates = sum(scenario.model.claim_rate for scenario in resolved.scenarios)
    return rates * resolved.grid.horizon * resolved.paths


def estimate(resolved: ResolvedStudy, cluster: Cluster, paths_done: int = 0) -> JobSize:
    """Where the job may be long, a few of its own paths are timed on a worker."""
    share, status = 1 - paths_done / resolved.paths, cluster.status()
    planned = plans(resolved)
    blocks = share * sum(plan.paths / plan.block_paths for plan in planned) / max(1, status.threads)
    seconds = _GUESSED_SECONDS_A_BLOCK
    if blocks * seconds > LONG_SECONDS / 3 and status.workers:
        with suppress(ClusterError):
            [seconds] = cluster.map()(_seconds_a_block, planned[:1])
    return JobSize(share * expected_claims(resolved), blocks * seconds)


def _seconds_a_block(plan: Plan) -> float:
    """Of the processor's time: a page may hold up the worker just now, as it solves the study."""
    run_paths(plan, 0, 1)  # This model's kernel may still have to be compiled.
    began = thread_time()
    run_paths(plan, 0, FIRST_TASK_BLOCKS * plan.block_paths)
    return (thread_time() - began) / FIRST_TASK_BLOCKS
