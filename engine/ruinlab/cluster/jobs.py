"""A server's board of jobs: they outlive the page that started them, and the server too."""

import logging
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ruinlab.cluster.cluster import Cluster
from ruinlab.cluster.estimate import JobSize, estimate, expected_claims
from ruinlab.cluster.job import Job, Visitor
from ruinlab.cluster.limits import Limits, Places
from ruinlab.cluster.more_paths import extend_run, paths_needed, with_paths
from ruinlab.cluster.running import Outcome, Request, run_study
from ruinlab.cluster.stream import Progress
from ruinlab.errors import Cancelled, RuinlabError, own_fault
from ruinlab.parallel import ParallelMap
from ruinlab.store import Store
from ruinlab.store.orders import Order
from ruinlab.study import ResolvedStudy, parse_study, resolve, study_toml

# Each holds its dataset, for a page that is reloaded just as the job ends.
_FINISHED_JOBS_KEPT = 10
_SECONDS_TO_STOP = 5

logger = logging.getLogger(__name__)


class Jobs:
    def __init__(self, store: Store, cluster: Cluster, limits: Limits | None = None) -> None:
        self._store, self._cluster, self._limits = store, cluster, limits or Limits()
        self._places = Places(self._limits.jobs)
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()
        self._resumed = self._closing = False

    def find(self, job_id: str) -> Job | None:
        return self._jobs.get(job_id)

    def running(self, visitor: Visitor | None = None) -> list[Job]:
        """Oldest first."""
        with self._lock:
            jobs = [job for job in self._jobs.values() if not job.state.finished]
        return [job for job in jobs if visitor is None or job.visitor.key == visitor.key]

    def estimate(self, resolved: ResolvedStudy, fresh: bool = False) -> JobSize:
        """Refuses a job past the visitor's limit, as `submit` would."""
        if not fresh and self._store.identical(resolved):
            return JobSize(0, 0, stored=True)
        self._admit(resolved)
        return estimate(resolved, self._cluster)

    def submit(
        self, resolved: ResolvedStudy, visitor: Visitor, fresh: bool = False, origin: str = ""
    ) -> Job:
        visitor.user().check_may("make a run")
        if fresh or not self._store.identical(resolved):
            self._admit(resolved)
        return self._start(_order(resolved, visitor, fresh=fresh, origin=origin), resolved)

    def estimate_extension(self, run_id: str, half_width: float) -> JobSize:
        done, extended = self._store.find(run_id).paths, self._extended(run_id, half_width)
        if extended.paths == done:
            return JobSize(0, 0, stored=True)
        return estimate(extended, self._cluster, done)

    def extend(self, run_id: str, half_width: float, visitor: Visitor) -> Job:
        visitor.user().check_may("add paths to a run")
        extended = self._extended(run_id, half_width)
        order = _order(extended, visitor, run_id=run_id, half_width=half_width)
        return self._start(order, extended)

    @contextmanager
    def turn(
        self,
        visitor: Visitor,
        progress: Progress | None = None,
        cancel: threading.Event | None = None,
        claims: float = 0,
    ) -> Iterator[ParallelMap]:
        """A map on the cluster for a page's other work, within the visitor's limits.

        It stores nothing, so a viewer may have it: a comparison and a report need it.
        """
        visitor.user()
        self._limits.check_size(claims)
        with self._places.taken_by(visitor):
            yield self._cluster.map(progress, cancel)

    def resume(self) -> None:
        """Takes up, once, the jobs that a stopped or killed server left."""
        with self._lock:
            first, self._resumed = not self._resumed, True
        for order in self._store.orders.all() if first else ():
            try:
                self._start(order, resolve(parse_study(order.study)), resuming=True)
            except _Taken:
                continue
            except RuinlabError as error:
                logger.error("Job %s of %s is not resumed: %s", order.job_id, order.author, error)
                self._store.orders.remove(order.job_id)

    def close(self) -> None:
        """Stops each job at a checkpoint, and leaves it for the next start."""
        self._closing = True
        running, deadline = self.running(), time.monotonic() + _SECONDS_TO_STOP
        for job in running:
            job.cancel()
        for job in running:
            job.wait(max(0, deadline - time.monotonic()))

    def _admit(self, resolved: ResolvedStudy) -> None:
        self._limits.check_size(expected_claims(resolved))

    def _extended(self, run_id: str, half_width: float) -> ResolvedStudy:
        paths = paths_needed(self._store.dataset(run_id), half_width)
        extended = with_paths(self._store.resolved(run_id), paths)
        self._admit(extended)
        return extended

    def _start(self, order: Order, resolved: ResolvedStudy, resuming: bool = False) -> Job:
        job = Job(order.job_id, resolved, Visitor(order.author, order.visitor_key))
        with ExitStack() as stack:
            stack.enter_context(self._places.taken_by(job.visitor))
            mine = stack.enter_context(self._store.claim(f"job {job.id}", once=True))
            if not mine or (resuming and not self._store.orders.has(job.id)):
                raise _Taken
            self._store.orders.add(order)
            held = stack.pop_all()
        with self._lock:
            finished = [one.id for one in self._jobs.values() if one.state.finished]
            for job_id in finished[:-_FINISHED_JOBS_KEPT]:
                del self._jobs[job_id]
            self._jobs[job.id] = job
        threading.Thread(target=self._work, args=(job, order, held), daemon=True).start()
        return job

    def _work(self, job: Job, order: Order, held: ExitStack) -> None:
        logger.info("Job %s: %r, for %s.", job.id, job.name, job.visitor.name)
        with held:
            end = self._attempt(job, order)
            if end["phase"] == "done" or not self._closing:
                self._store.orders.remove(job.id)
        logger.info("Job %s: %s. %s", job.id, end["phase"], end.get("error", ""))
        job.update(seconds_left=None, **end)

    def _attempt(self, job: Job, order: Order) -> dict[str, Any]:
        try:
            run, reused = self._outcome(job, order)
            dataset = self._store.dataset(run.id)
        except Cancelled:
            return {"phase": "cancelled"}
        except RuinlabError as error:
            return {"phase": "failed", "error": str(error)}
        except Exception as error:
            logger.exception("Job %s met a fault.", job.id)
            return {"phase": "failed", "error": own_fault(error)}
        return {"phase": "done", "fraction": 1.0, "dataset": dataset, "run": run, "reused": reused}

    def _outcome(self, job: Job, order: Order) -> Outcome:
        request = Request(
            job.visitor.name,
            progress=job.progress,
            partial=lambda dataset: job.update(dataset=dataset),
            cancel=job.stopping,
            origin=order.origin or order.run_id,
        )
        self._follow_twin(job)
        where = (self._store, self._cluster, request)
        if order.run_id:
            return extend_run(order.run_id, order.half_width, *where, self._admit)
        return run_study(job.resolved, *where, order.fresh)

    def _follow_twin(self, job: Job) -> None:
        """Shows an identical earlier job while it lasts. Then its run, or checkpoint, is there."""
        for earlier in self.running():
            if earlier is job:
                return
            if earlier.resolved.fingerprint == job.resolved.fingerprint:
                while not (state := earlier.wait(0.1)).finished:
                    if job.stopping.is_set():
                        raise Cancelled("Cancelled.")
                    shown = ("phase", "fraction", "seconds_left", "dataset")
                    job.update(**{name: getattr(state, name) for name in shown})


class _Taken(Exception):
    """Another server on this store has the job."""


def _order(resolved: ResolvedStudy, visitor: Visitor, **wishes: Any) -> Order:
    study = study_toml(resolved.written)
    return Order(secrets.token_hex(8), visitor.name, visitor.key, study, **wishes)
