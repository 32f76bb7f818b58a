"""From a resolved study to a stored run: reuse, resume, simulate, solve, save."""

import hashlib
import json
import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import xarray as xr

from ruinlab.analysis.ruin.simulating import assemble, plans, simulate_resolved
from ruinlab.analysis.ruin.solving import with_theory
from ruinlab.cluster.cluster import Cluster, client_stream
from ruinlab.cluster.path_tasks import advance
from ruinlab.cluster.stream import Priority, Progress
from ruinlab.errors import Cancelled, StoreError, StudyError, own_fault
from ruinlab.simulation import Step, Tally, finish
from ruinlab.store import Provenance, Run, Store
from ruinlab.store.audit import local_author
from ruinlab.study import ResolvedStudy

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_BETWEEN_CHECKPOINTS = 3.0
_SECONDS_BETWEEN_SURFACES = 0.25

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """Who asks for a run, and how they follow it."""

    author: str = field(default_factory=local_author)
    scheduled: bool = False
    progress: Progress | None = None
    partial: Callable[[xr.Dataset], None] | None = None
    """Is given the dataset of the paths so far, a few times a second."""
    cancel: threading.Event | None = None
    origin: str = ""
    """The run that was open, of which this one may be a what-if."""


class Outcome(NamedTuple):
    run: Run
    reused: bool


class Tallied(NamedTuple):
    step: Step
    seconds: float


def run_study(
    resolved: ResolvedStudy,
    store: Store,
    cluster: Cluster | None = None,
    request: Request | None = None,
    fresh: bool = False,
) -> Outcome:
    """An identical stored run is reused, unless `fresh`. With no cluster, works in this thread."""
    request = request or Request()
    if not fresh and (twin := store.identical(resolved, request.scheduled)):
        return Outcome(twin, reused=True)
    files = read_files(resolved)
    tallied = tally(resolved, store, cluster, request)
    return Outcome(keep(resolved, tallied, files, store, request), reused=False)


def simulate_on(resolved: ResolvedStudy, client: "Client | None") -> xr.Dataset:
    """On the user's own client, with no store."""
    if client is None:
        return simulate_resolved(resolved)
    planned = plans(resolved)
    [last] = deque(advance(planned, client_stream(client), Step.first(planned)), maxlen=1)
    return assemble(resolved, last.tallies, planned)


def tally(
    resolved: ResolvedStudy,
    store: Store,
    cluster: Cluster | None,
    request: Request,
    extensible: tuple[Tally, ...] = (),
) -> Tallied:
    """Simulates the paths that follow the study's checkpoint, or else those after `extensible`."""
    planned = plans(resolved)
    if checkpoint := store.checkpoints.read(resolved.fingerprint):
        done = f"{min(one.paths for one in checkpoint):,}"
        logger.info("%s: going on from a checkpoint at %s paths.", resolved.study.name, done)
    step = first = Step.first(planned, checkpoint or extensible)
    if cluster is None:
        began = time.perf_counter()
        return Tallied(finish(planned, first), time.perf_counter() - began)

    def show(step: Step) -> None:
        if request.partial:
            request.partial(assemble(resolved, step.tallies, planned))

    showing = _NowAndThen(show, _SECONDS_BETWEEN_SURFACES, at_once=True)
    saving = _NowAndThen(partial(_checkpoint, store, resolved), _SECONDS_BETWEEN_CHECKPOINTS)
    priority = Priority.SCHEDULED if request.scheduled else Priority.INTERACTIVE
    stream = cluster.stream(request.cancel, priority)
    began = time.perf_counter()
    try:
        with closing(advance(planned, stream, first)) as steps:
            for step in steps:
                if request.progress:
                    request.progress(step.paths, resolved.paths * len(planned))
                if all(one.paths for one in step.tallies):
                    showing(step)
                saving(step)
        seconds = time.perf_counter() - began
    finally:
        # Also when all is simulated: solving and saving can still fail, or be cut short.
        saving.now(step)
    showing.now(step)
    return Tallied(step, seconds)


def keep(
    resolved: ResolvedStudy,
    tallied: Tallied,
    files: dict[str, bytes],
    store: Store,
    request: Request,
) -> Run:
    dataset = _solved(assemble(resolved, tallied.step.tallies), resolved)
    if request.cancel and request.cancel.is_set():
        raise Cancelled("Cancelled.")
    provenance = Provenance(
        request.author, request.scheduled, tallied.seconds, files, request.origin
    )
    run = store.save(resolved, dataset, tallied.step.extensible, provenance)
    store.checkpoints.remove(resolved.fingerprint)
    return run


def read_files(resolved: ResolvedStudy) -> dict[str, bytes]:
    """The bytes that the study was resolved from. Taken at once: a file may change mid-run."""
    contents = {}
    for key, file in resolved.written.files.items():
        with suppress(OSError):
            contents[key] = Path(file).read_bytes()
        if hashlib.sha256(contents.get(key, b"")).hexdigest() != resolved.digests[key]:
            raise StudyError(
                f"{key}: {Path(file).name} changed while it was being read. Run again."
            )
    return contents


def _solved(dataset: xr.Dataset, resolved: ResolvedStudy) -> xr.Dataset:
    """A fault in a solver is told with the run, and does not cost a night's simulation."""
    try:
        return with_theory(dataset, resolved)
    except Exception as error:
        logger.exception("Ultimate ruin could not be solved for %r.", resolved.study.name)
        note = f"There is no ultimate ruin: {own_fault(error)}"
        return dataset.assign_attrs(theory_notes=json.dumps([note]))


def _checkpoint(store: Store, resolved: ResolvedStudy, step: Step) -> None:
    if any(one.paths for one in step.extensible):
        try:
            store.checkpoints.write(resolved.fingerprint, step.extensible)
        except StoreError as error:
            logger.info("No checkpoint: %s", error)


class _NowAndThen:
    """Acts on a new step at most every `seconds`, and for at most a fifth of the time."""

    def __init__(
        self, action: Callable[[Step], None], seconds: float, at_once: bool = False
    ) -> None:
        self._action, self._seconds = action, seconds
        self._due = time.monotonic() + (0 if at_once else seconds)
        self._paths = 0

    def __call__(self, step: Step) -> None:
        if time.monotonic() >= self._due:
            self.now(step)

    def now(self, step: Step) -> None:
        if step.paths > self._paths:
            began = time.monotonic()
            self._action(step)
            self._paths = step.paths  # Only now, as Ctrl-C may cut a checkpoint short.
            self._due = began + max(self._seconds, 5 * (time.monotonic() - began))
