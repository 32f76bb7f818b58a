"""One job's tasks on a Dask client: few in flight, results in order, and no wait without end."""

import asyncio
import hashlib
import operator
import os
import threading
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import CancelledError, wait
from concurrent.futures import Future as Arrival
from enum import IntEnum
from importlib.metadata import version
from itertools import islice
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import cloudpickle

from ruinlab.cluster.worker import PackedFunction, call_packed, other_version, own_version
from ruinlab.errors import Cancelled, ClusterError

if TYPE_CHECKING:
    from distributed import Client, Future

Progress = Callable[[float, float], None]
"""Is told how much is done, and how much there is in all."""

_SECONDS_BETWEEN_GLANCES = 0.05
_SECONDS_BETWEEN_COUNTS = 1.0
# A smaller function rides in each task. As a dependency it would draw the tasks to one worker.
_LARGEST_RIDING_FUNCTION = 1_000_000


class Priority(IntEnum):
    """A worker that comes free takes the waiting task of the highest priority."""

    SCHEDULED = 0
    INTERACTIVE = 10
    WARMING = 20


def patience() -> float:
    """The seconds for which a scheduler may stay silent, or without workers, before work fails."""
    text = os.environ.get("RUINLAB_CLUSTER_TIMEOUT") or "20"
    try:
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise ClusterError(f"RUINLAB_CLUSTER_TIMEOUT is {text!r}. Set it to a number of seconds.")


class TaskStream:
    def __init__(
        self,
        client: "Client",
        cancel: threading.Event | None = None,
        priority: Priority = Priority.INTERACTIVE,
    ) -> None:
        self._client = client
        self._cancel = cancel or threading.Event()
        self._priority = priority
        self._patience = patience()
        self._address = client.scheduler.address if client.scheduler else "its address"
        self._counted = self._staffed = time.monotonic()
        self.workers: dict[str, int] = {}
        """Each worker's threads, by its address, at the last count."""

    @property
    def threads(self) -> int:
        return max(1, sum(self.workers.values()))

    def count_workers(self) -> None:
        self.workers = self._ask(lambda: self._client.nthreads(asynchronous=True))
        self._counted = time.monotonic()
        if self.workers:
            self._staffed = self._counted

    def await_workers(self) -> None:
        self.count_workers()
        while not self.workers:
            time.sleep(_SECONDS_BETWEEN_GLANCES)
            self._check()

    def check_versions(self, addresses: list[str]) -> None:
        """Asks by a function of the standard library, which a worker has even without ruinlab.

        A worker too busy to answer, or on its way out, is left to the check in each task.
        """

        async def ask() -> dict[str, Any]:
            answers = self._client.run(version, "ruinlab", workers=addresses, on_error="return")
            try:
                return await asyncio.wait_for(answers, self._patience / 2)
            except TimeoutError:
                return {}

        for address, reply in self._ask(ask).items():
            if isinstance(reply, str | ModuleNotFoundError) and reply != own_version():
                raise other_version(f"The worker at {address}", reply, own_version())

    def pack(self, function: Callable[..., Any]) -> PackedFunction:
        content = cloudpickle.dumps(function)
        key = hashlib.sha256(content).hexdigest()
        rides = len(content) <= _LARGEST_RIDING_FUNCTION
        return PackedFunction(own_version(), key, content if rides else self.submit(bytes, content))

    def call(self, packed: PackedFunction, *arguments: Any) -> "Future":
        """A task that calls a packed function."""
        return self.submit(call_packed, *packed, cloudpickle.dumps(arguments))

    def submit(
        self, function: Callable[..., Any], *arguments: Any, urgent: bool = False, **options: Any
    ) -> "Future":
        """A task on plain values and futures. An urgent one goes before the job's others.

        The function goes by its name, so the scheduler neither needs ruinlab nor stalls to load it.
        """
        from dask.task_spec import Task

        if self._client.status != "running":
            raise self._lost()
        named = Task(None, resolve_name, f"{function.__module__}:{function.__name__}")
        # No two jobs share a key, or either's Cancel would end both. Dask queues the tasks of one
        # prefix together: kept apart, a person's first tasks do not wait in a batch's queue.
        key = f"{function.__name__}_{self._priority.name.lower()}-{uuid4().hex}"
        priority = self._priority + urgent
        return self._client.submit(
            operator.call, named, *arguments, key=key, priority=priority, **options
        )

    def in_order(self, tasks: Iterator["Future"], window: Callable[[], int]) -> Iterator[Any]:
        """The tasks' results. `tasks` submits as it is read, at most `window()` results ahead."""
        flying: deque[tuple[Future, Arrival[Any]]] = deque()
        try:
            while True:
                for task in islice(tasks, max(0, window() - len(flying))):
                    flying.append((task, self._fetch(task)))
                if not flying:
                    return
                result = self._await(flying[0][1])
                flying.popleft()
                yield result
        finally:
            # Dask drops a task that nobody wants, and with it the tasks that fed it.
            for task, _ in flying:
                task.release()

    def _fetch(self, task: "Future") -> Arrival[Any]:
        return self._on_loop(lambda: self._client.gather(task, asynchronous=True))

    def _await(self, arrival: Arrival[Any]) -> Any:
        self._check()
        while not wait([arrival], _SECONDS_BETWEEN_GLANCES).done:
            self._check()
        return self._result(arrival)

    def _check(self) -> None:
        if self._cancel.is_set():
            raise Cancelled("Cancelled.")
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted > _SECONDS_BETWEEN_COUNTS:
            self.count_workers()
            if self._counted - self._staffed > self._patience:
                raise no_workers(self._address)

    def _ask(self, question: Callable[[], Awaitable[Any]]) -> Any:
        if self._client.status != "running":
            raise self._lost()
        answer, deadline = self._on_loop(question), time.monotonic() + self._patience
        try:
            while not wait([answer], _SECONDS_BETWEEN_GLANCES).done:
                if self._cancel.is_set():
                    raise Cancelled("Cancelled.")
                if time.monotonic() > deadline or self._client.status != "running":
                    raise self._lost()
            return self._result(answer)
        finally:
            answer.cancel()

    def _on_loop(self, start: Callable[[], Awaitable[Any]]) -> Arrival[Any]:
        """Runs on the client's own loop, so that this thread stays free to give up."""

        async def answer() -> Any:
            return await start()

        return asyncio.run_coroutine_threadsafe(answer(), self._client.loop.asyncio_loop)

    def _result(self, arrival: Arrival[Any]) -> Any:
        from distributed import KilledWorker

        try:
            return arrival.result()
        except KilledWorker as error:
            raise ClusterError(
                "One task ended every worker that tried it. The workers may lack memory: give "
                "them more, or use a smaller grid."
            ) from error
        except ModuleNotFoundError as error:
            raise ClusterError(
                f"A worker has no {error.name}. Install ruinlab {own_version()} on every worker."
            ) from error
        except (CancelledError, OSError) as error:
            raise self._lost() from error

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"Lost the Dask scheduler at {self._address}. Start again when it is back: a run "
            "goes on from its last checkpoint."
        )


def no_workers(address: str) -> ClusterError:
    return ClusterError(
        f"The Dask scheduler at {address} has no workers. Start one with `dask worker {address}`, "
        "or wait longer for them by raising RUINLAB_CLUSTER_TIMEOUT."
    )
