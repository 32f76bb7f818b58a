"""One job's tasks on a Dask client: few in flight, results in order, and no wait without end."""

import asyncio
import hashlib
import logging
import operator
import os
import threading
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import CancelledError, wait
from concurrent.futures import Future as Arrival
from dataclasses import dataclass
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
Submission = Callable[[], "Future"]
"""Submits a task. It is called again if the task went to a worker that cannot do it."""
Versions = dict[str, str | None]
"""Each worker's ruinlab, by its address: empty if it has none, and None if it did not say."""

_SECONDS_BETWEEN_GLANCES = 0.05
_SECONDS_BETWEEN_COUNTS = 1.0
# A smaller function rides in each task. As a dependency it would draw the tasks to one worker.
_LARGEST_RIDING_FUNCTION = 1_000_000

logger = logging.getLogger(__name__)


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


@dataclass
class _Flight:
    submit: Submission
    workers: list[str] | None
    avoided: int
    task: "Future"
    arrival: Arrival[Any]


class TaskStream:
    """Workers of another version get no task. Streams on one client may share their `versions`."""

    def __init__(
        self,
        client: "Client",
        cancel: threading.Event | None = None,
        priority: Priority = Priority.INTERACTIVE,
        versions: Versions | None = None,
    ) -> None:
        self._versions = {} if versions is None else versions
        self._client = client
        self._cancel = cancel or threading.Event()
        self._priority = priority
        self._patience = patience()
        self._address = client.scheduler.address if client.scheduler else "its address"
        self._counted = self._staffed = time.monotonic()
        self.workers: dict[str, int] = {}
        """Each usable worker's threads, by its address, at the last count."""
        self.left_out: dict[str, str] = {}
        """The version of each other worker."""
        self._avoided: set[str] = set()

    @property
    def threads(self) -> int:
        return max(1, sum(self.workers.values()))

    def count_workers(self) -> None:
        present = self._ask(lambda: self._client.nthreads(asynchronous=True))
        known = self._versions.copy()
        for address in known.keys() - present.keys():
            self._versions.pop(address, None)
        answers = self._ask_versions([address for address in present if address not in known])
        self._versions.update(answers)
        self.left_out = {
            address: found
            for address, found in (known | answers).items()
            if address in present and found is not None and found != own_version()
        }
        self._avoided |= self.left_out.keys()
        self.workers = {key: count for key, count in present.items() if key not in self.left_out}
        self._counted = time.monotonic()
        if self.workers:
            self._staffed = self._counted
            for address in self.left_out.keys() & answers.keys():
                logger.warning("%s It is left out, and the others do the work.", self._why(address))

    def await_workers(self) -> None:
        self.count_workers()
        while not self.workers:
            if self.left_out:
                raise self.why_no_workers()
            time.sleep(_SECONDS_BETWEEN_GLANCES)
            self._check()

    def why_no_workers(self) -> ClusterError:
        if self.left_out:
            return self._why(min(self.left_out))
        return ClusterError(
            f"The Dask scheduler at {self._address} has no workers. Start one with `dask worker "
            f"{self._address}`, or wait longer for them by raising RUINLAB_CLUSTER_TIMEOUT."
        )

    def _why(self, address: str) -> ClusterError:
        return other_version(f"The worker at {address}", self.left_out[address], own_version())

    def _ask_versions(self, addresses: list[str]) -> Versions:
        """Asks by a function of the standard library, which a worker has even without ruinlab.

        A worker too busy to answer is given work, and is asked again if a task fails.
        """

        async def ask(address: str) -> str | None:
            asked = self._client.run(version, "ruinlab", workers=[address], on_error="return")
            try:
                reply = (await asyncio.wait_for(asked, self._patience / 2)).get(address)
            except (OSError, TimeoutError):
                return None
            missing = isinstance(reply, ModuleNotFoundError)
            return reply if isinstance(reply, str) else "" if missing else None

        replies = self._ask(lambda: asyncio.gather(*map(ask, addresses))) if addresses else []
        return dict(zip(addresses, replies, strict=True))

    @property
    def _allowed(self) -> list[str] | None:
        """None leaves the choice to Dask, which can then use a newcomer at once."""
        return sorted(self.workers) if self.left_out and self.workers else None

    def pack(self, function: Callable[..., Any]) -> PackedFunction:
        content = cloudpickle.dumps(function)
        key = hashlib.sha256(content).hexdigest()
        rides = len(content) <= _LARGEST_RIDING_FUNCTION
        sent = content if rides else self.submit(bytes, content, workers=None)
        return PackedFunction(own_version(), key, sent)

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
        options = {"priority": self._priority + urgent, "workers": self._allowed, **options}
        return self._client.submit(operator.call, named, *arguments, key=key, **options)

    def in_order(self, tasks: Iterator[Submission], window: Callable[[], int]) -> Iterator[Any]:
        """The tasks' results. They are submitted at most `window()` results ahead."""
        flying: deque[_Flight] = deque()
        try:
            while True:
                flying.extend(map(self._launch, islice(tasks, max(0, window() - len(flying)))))
                if not flying:
                    return
                while not self._has_landed(flying[0]):
                    flying[0].task.release()
                    flying[0] = self._launch(flying[0].submit)
                result = self._result(flying[0].arrival)
                flying.popleft()
                yield result
        finally:
            # Dask drops a task that nobody wants, and with it the tasks that fed it.
            for flight in flying:
                flight.task.release()

    def _launch(self, submit: Submission) -> _Flight:
        task = submit()
        arrival = self._on_loop(lambda: self._client.gather(task, asynchronous=True))
        return _Flight(submit, self._allowed, len(self._avoided), task, arrival)

    def _has_landed(self, flight: _Flight) -> bool:
        """Waits. False if its workers have gone, or one of another version may have spoilt it."""
        self._check()
        while not wait([flight.arrival], _SECONDS_BETWEEN_GLANCES).done:
            self._check()
            if flight.workers and self.workers and self.workers.keys().isdisjoint(flight.workers):
                return False
        if flight.arrival.cancelled() or not flight.arrival.exception():
            return True
        for address, found in self._versions.copy().items():
            if found is None:
                self._versions.pop(address, None)
        self.await_workers()
        return flight.avoided == len(self._avoided)

    def _check(self) -> None:
        if self._cancel.is_set():
            raise Cancelled("Cancelled.")
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted > _SECONDS_BETWEEN_COUNTS:
            self.count_workers()
            if self._counted - self._staffed > self._patience:
                raise self.why_no_workers()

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
