"""The Dask cluster that a command or a server works on, kept connected and warm."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Self

from ruinlab.cluster.stream import Priority, Progress, TaskStream, Versions, patience
from ruinlab.cluster.worker import warm_up
from ruinlab.errors import Cancelled, ClusterError
from ruinlab.formatting import counted
from ruinlab.parallel import Item, ParallelMap, Result

if TYPE_CHECKING:
    from distributed import Client, Future

MAX_LOCAL_WORKERS = 256
_SECONDS_BETWEEN_VISITS = 1.0
_SECONDS_BETWEEN_GLANCES = 0.05
# On a shared cluster a worker may be busy for hours with other people's work.
_LONGEST_WAIT_FOR_WARMING = 60

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ClusterStatus:
    workers: int = 0
    threads: int = 0
    problem: str = ""
    left_out: int = 0
    """Workers of another version."""

    def __str__(self) -> str:
        if self.problem:
            return "no cluster"
        if not self.workers:
            return "starting"
        others = f", {self.left_out:,} of another version left out" if self.left_out else ""
        return counted(self.workers, "worker") + others


class Cluster:
    """Local worker processes, or a remote scheduler. Nothing starts before it is needed.

    One thread owns the connection: it reconnects when a lost scheduler is back, and checks and
    warms each worker that joins. `niceness` lowers local workers' claim on the processor.
    """

    def __init__(
        self, workers: int | None = None, scheduler: str | None = None, niceness: int = 0
    ) -> None:
        if workers and workers > MAX_LOCAL_WORKERS:
            raise ClusterError(f"--workers is {workers:,}. The most is {MAX_LOCAL_WORKERS}.")
        # A number of workers overrules the environment's scheduler, but not one that was typed.
        if workers and scheduler and scheduler != os.environ.get("RUINLAB_SCHEDULER"):
            raise ClusterError("Give --workers for local workers, or --scheduler, but not both.")
        self._workers = workers
        self._scheduler = None if workers else scheduler
        self._niceness = 0 if self._scheduler else niceness
        self._patience = patience()
        self._status = ClusterStatus()
        self._hopeless = False
        self._versions: Versions = {}
        self._client: Client | None = None
        self._closing, self._tried = threading.Event(), threading.Event()
        self._keeper = threading.Thread(target=self._keep, name="cluster", daemon=True)
        self._starting = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self, wait: bool = False) -> None:
        """With `wait`, returns when the first try to connect is over, warm or not."""
        with self._starting:
            if self._keeper.ident is None:
                self._keeper.start()
        if wait:
            self._tried.wait()

    def close(self) -> None:
        self._closing.set()
        if self._keeper.is_alive():
            self._keeper.join(self._patience)

    def status(self) -> ClusterStatus:
        return self._status

    def stream(
        self, cancel: threading.Event | None = None, priority: Priority = Priority.INTERACTIVE
    ) -> TaskStream:
        """Waits for warm workers, and for a while for a problem to pass."""
        self.start()
        fine = time.monotonic()
        while not (self._status.workers and (client := self._client)):
            if self._closing.is_set() or (cancel and cancel.is_set()):
                raise Cancelled("Cancelled.")
            if not (problem := self._status.problem):
                fine = time.monotonic()
            elif self._hopeless or time.monotonic() - fine > self._patience:
                raise ClusterError(problem)
            time.sleep(_SECONDS_BETWEEN_GLANCES)
        stream = TaskStream(client, cancel, priority, self._versions)
        stream.await_workers()
        return stream

    def map(
        self,
        progress: Progress | None = None,
        cancel: threading.Event | None = None,
        priority: Priority = Priority.INTERACTIVE,
    ) -> ParallelMap:
        return _map(lambda: self.stream(cancel, priority), progress)

    def _keep(self) -> None:
        while not self._closing.is_set():
            try:
                with ExitStack() as stack:
                    self._tend(self._connect(stack))
            except Cancelled:
                return
            except Exception as error:
                if not isinstance(error, ClusterError):
                    logger.exception("The connection to the cluster failed.")
                self._report(ClusterStatus(problem=str(error) or repr(error)))
                self._closing.wait(_SECONDS_BETWEEN_VISITS)
            finally:
                self._client = None
                self._tried.set()

    def _connect(self, stack: ExitStack) -> "Client":
        from ruinlab.cluster.connection import connect, start_local

        scheduler = self._scheduler or stack.enter_context(start_local(self._workers))
        client = connect(scheduler, self._patience)
        stack.callback(_disconnect, client)
        self._client = client
        self._tried.set()
        return client

    def _tend(self, client: "Client") -> None:
        self._versions = {}
        stream = TaskStream(client, self._closing, Priority.WARMING, self._versions)
        warming: dict[str, Future] = {}
        deadline = time.monotonic() + _LONGEST_WAIT_FOR_WARMING
        while not self._closing.is_set():
            stream.count_workers()
            warming = {
                address: warming.get(address)
                or stream.submit(warm_up, self._niceness, workers=[address])
                for address in stream.workers
            }
            self._hopeless = bool(stream.left_out) and not warming
            if not warming:
                self._report(ClusterStatus(problem=str(stream.why_no_workers())))
            elif (
                self._status.workers
                or all(task.done() for task in warming.values())
                or time.monotonic() > deadline
            ):
                self._report(ClusterStatus(len(warming), stream.threads, "", len(stream.left_out)))
            else:
                self._report(ClusterStatus())
            settled = self._status != ClusterStatus()
            self._closing.wait(_SECONDS_BETWEEN_VISITS if settled else _SECONDS_BETWEEN_GLANCES)

    def _report(self, status: ClusterStatus) -> None:
        if status != self._status:
            logger.info("Cluster: %s", status.problem or status)
        self._status = status


def client_stream(client: "Client", versions: Versions | None = None) -> TaskStream:
    """On a client that the user brought."""
    stream = TaskStream(client, versions=versions)
    stream.await_workers()
    return stream


def client_map(client: "Client") -> ParallelMap:
    return _map(partial(client_stream, client, {}), None)


def _map(open_stream: Callable[[], TaskStream], progress: Progress | None) -> ParallelMap:
    def parallel_map(
        function: Callable[[Item], Result], items: Sequence[Item], /
    ) -> Iterator[Result]:
        if len(items) == 0:
            return
        stream = open_stream()
        packed = stream.pack(function)
        tasks = (partial(stream.call, packed, item) for item in items)
        for done, result in enumerate(stream.in_order(tasks, lambda: 3 * stream.threads), 1):
            if progress:
                progress(done, len(items))
            yield result

    return parallel_map


def _disconnect(client: "Client") -> None:
    with suppress(TimeoutError, OSError):
        client.close(timeout=2)
