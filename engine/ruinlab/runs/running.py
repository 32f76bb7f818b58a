"""From a resolved study to a stored run: reuse, resume, simulate, solve, save."""

import getpass
import hashlib
import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from operator import add
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from ruinlab.errors import StoreError, StudyError
from ruinlab.runs.cluster import Cluster
from ruinlab.runs.rounds import Step, advance
from ruinlab.runs.store import Provenance, Run, Store
from ruinlab.runs.stream import Priority, Progress
from ruinlab.simulation import Plan, Tally, run_paths
from ruinlab.study import ResolvedStudy
from ruinlab.study.simulating import assemble, plans
from ruinlab.study.solving import with_theory

_SECONDS_BETWEEN_CHECKPOINTS = 3.0
_SECONDS_BETWEEN_SURFACES = 0.25

logger = logging.getLogger(__name__)


def local_author() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"


@dataclass(frozen=True)
class Request:
    """Who asks for a run, and how they follow it."""

    author: str = field(default_factory=local_author)
    scheduled: bool = False
    progress: Progress | None = None
    partial: Callable[[xr.Dataset], None] | None = None
    """Is given the dataset of the paths so far, a few times a second."""
    cancel: threading.Event | None = None


class Outcome(NamedTuple):
    run: Run
    reused: bool


class Tallied(NamedTuple):
    tallies: tuple[Tally, ...]
    extensible: tuple[Tally, ...]
    seconds: float


def run_study(
    resolved: ResolvedStudy,
    store: Store,
    cluster: Cluster | None = None,
    request: Request | None = None,
    fresh: bool = False,
) -> Outcome:
    """An identical stored run is reused, unless `fresh`. With no cluster, works in this thread."""
    if not fresh and (twin := store.identical(resolved.fingerprint)):
        return Outcome(twin, reused=True)
    request = request or Request()
    claims_file = read_claims_file(resolved)
    tallied = tally(resolved, store, cluster, request)
    return Outcome(keep(resolved, tallied, claims_file, store, request), reused=False)


def tally(
    resolved: ResolvedStudy,
    store: Store,
    cluster: Cluster | None,
    request: Request,
    tallies: tuple[Tally, ...] = (),
) -> Tallied:
    """Simulates the paths that follow the study's checkpoint, or else extensible `tallies`."""
    if checkpoint := store.checkpoints.read(resolved.fingerprint):
        tallies = checkpoint
        logger.info("%s: going on from %s paths.", resolved.study.name, f"{tallies[0].paths:,}")
    if cluster is None:
        return _tally_here(plans(resolved), tallies)
    priority = Priority.SCHEDULED if request.scheduled else Priority.INTERACTIVE
    stream = cluster.stream(request.cancel, priority)
    saving = _NowAndThen(_SECONDS_BETWEEN_CHECKPOINTS, lambda t: _checkpoint(store, resolved, t))
    showing = _NowAndThen(_SECONDS_BETWEEN_SURFACES, lambda t: _show(request, resolved, t), True)
    step, began = Step(0, tallies, tallies), time.perf_counter()
    try:
        with closing(advance(plans(resolved), stream, tallies)) as steps:
            for step in steps:
                if request.progress:
                    request.progress(step.fraction, 1)
                showing(step.tallies)
                saving(step.extensible)
        seconds = time.perf_counter() - began
    finally:
        # Also when all is simulated: solving and saving can still fail, or be cut short.
        saving.now(step.extensible)
    showing.now(step.tallies)
    return Tallied(step.tallies, step.extensible, seconds)


def keep(
    resolved: ResolvedStudy,
    tallied: Tallied,
    claims_file: bytes | None,
    store: Store,
    request: Request,
) -> Run:
    dataset = with_theory(assemble(resolved, tallied.tallies), resolved)
    provenance = Provenance(request.author, request.scheduled, tallied.seconds, claims_file)
    run = store.save(resolved, dataset, tallied.extensible, provenance)
    store.checkpoints.remove(resolved.fingerprint)
    return run


def read_claims_file(resolved: ResolvedStudy) -> bytes | None:
    """The bytes that the study was resolved from. Taken at once: the file may change mid-run."""
    if (file := resolved.written.claims.file) is None:
        return None
    with suppress(OSError):
        content = Path(file).read_bytes()
        if hashlib.sha256(content).hexdigest() == resolved.data_sha256:
            return content
    raise StudyError(f"claims.file: {Path(file).name} changed while it was being read. Run again.")


def _tally_here(planned: list[Plan], tallies: tuple[Tally, ...]) -> Tallied:
    def up_to(stop: int, tallies: tuple[Tally, ...]) -> tuple[Tally, ...]:
        new = tuple(run_paths(plan, tallies[0].paths if tallies else 0, stop) for plan in planned)
        return tuple(map(add, tallies, new)) if tallies else new

    began = time.perf_counter()
    extensible = up_to(planned[0].whole_blocks_end, tallies)
    return Tallied(up_to(planned[0].paths, extensible), extensible, time.perf_counter() - began)


def _checkpoint(store: Store, resolved: ResolvedStudy, tallies: tuple[Tally, ...]) -> None:
    try:
        store.checkpoints.write(resolved.fingerprint, tallies)
    except StoreError as error:
        logger.info("No checkpoint: %s", error)


def _show(request: Request, resolved: ResolvedStudy, tallies: tuple[Tally, ...]) -> None:
    if request.partial:
        request.partial(assemble(resolved, tallies))


class _NowAndThen:
    """Acts on new tallies at most every `seconds`, and for at most a tenth of the time."""

    def __init__(
        self, seconds: float, action: Callable[[tuple[Tally, ...]], None], at_once: bool = False
    ) -> None:
        self._seconds, self._action = seconds, action
        self._due = time.monotonic() + (0 if at_once else seconds)
        self._paths = 0

    def __call__(self, tallies: tuple[Tally, ...]) -> None:
        if time.monotonic() >= self._due:
            self.now(tallies)

    def now(self, tallies: tuple[Tally, ...]) -> None:
        if tallies and tallies[0].paths > self._paths:
            self._paths, began = tallies[0].paths, time.monotonic()
            self._action(tallies)
            self._due = began + max(self._seconds, 10 * (time.monotonic() - began))
