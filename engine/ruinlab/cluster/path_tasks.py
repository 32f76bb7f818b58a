"""Spreads a run's paths over the workers, and adds up what comes back in the paths' order.

A tally depends only on which blocks it holds. So tasks may be sized as they go and added up
anywhere, and what the client holds of a scenario is always exactly a run of that many paths.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import TYPE_CHECKING

from ruinlab.cluster.stream import Submission, TaskStream
from ruinlab.cluster.worker import PackedFunction
from ruinlab.simulation import Plan, Step, Tally, run_paths

if TYPE_CHECKING:
    from distributed import Future

# A task lasts long enough to dwarf what it costs the scheduler and the client, which all threads
# share, and no longer: a cancelled or overtaken job still finishes the tasks it has begun.
SHORTEST_TASK_SECONDS = 0.4
TASK_SECONDS_A_THREAD = 0.02
LONGEST_TASK_SECONDS = 10.0
_TALLY_BYTES_A_TASK_SECOND = 16e6
FIRST_TASK_BLOCKS = 4
_FASTEST_GROWTH = 4
# Workers add up tallies before the client fetches them, within their memory.
MOST_MERGED = 8
_MOST_MERGED_BYTES = 64e6
_THREADS_TO_A_FETCH = 4


@dataclass(frozen=True)
class Timed:
    tally: Tally
    seconds: float

    def __add__(self, other: "Timed") -> "Timed":
        return Timed(self.tally + other.tally, self.seconds + other.seconds)


def advance(plans: Sequence[Plan], stream: TaskStream, step: Step) -> Generator[Step, None, None]:
    """`step` itself, and then the step that each result makes, until no path is lacking."""
    yield step
    sizes = _TaskSizes(stream, sum(array.nbytes for array in step.tallies[0].to_arrays().values()))
    scenarios: deque[int] = deque()
    tasks = _tasks(plans, stream, sizes, [tally.paths for tally in step.tallies], scenarios.append)
    for result in stream.in_order(tasks, sizes.window):
        scenario = scenarios.popleft()
        sizes.learn(result.tally.paths / plans[scenario].block_paths, result.seconds)
        step = step.adding(scenario, plans[scenario], result.tally)
        yield step


def timed_paths(plan: Plan, start: int, stop: int) -> Timed:
    """In processor time: by the clock, a busy machine would get tasks too small for their cost."""
    began = time.thread_time()
    return Timed(run_paths(plan, start, stop), time.thread_time() - began)


def merge(*parts: Timed) -> Timed:
    return reduce(add, parts)


class _TaskSizes:
    """Decides how many blocks the next tasks get, from how long the last ones took."""

    def __init__(self, stream: TaskStream, tally_bytes: int) -> None:
        self._stream, self._bytes = stream, tally_bytes
        self._blocks = FIRST_TASK_BLOCKS

    @property
    def merged(self) -> int:
        wanted = min(self._stream.threads // _THREADS_TO_A_FETCH, MOST_MERGED)
        return max(1, min(wanted, int(_MOST_MERGED_BYTES / self._bytes)))

    def window(self) -> int:
        """Each thread has a task waiting behind the one that it runs, while results travel."""
        return math.ceil(2 * self._stream.threads / self.merged) + 1

    def learn(self, blocks: float, seconds: float) -> None:
        wanted = max(
            SHORTEST_TASK_SECONDS,
            TASK_SECONDS_A_THREAD * self._stream.threads,
            self._bytes / _TALLY_BYTES_A_TASK_SECOND,
        )
        fitting = blocks * min(wanted, LONGEST_TASK_SECONDS) / max(seconds, 1e-6)
        self._blocks = max(1, int(min(fitting, _FASTEST_GROWTH * self._blocks)))

    def ranges(self, plan: Plan, start: int, scenarios: int) -> list[tuple[int, int]]:
        """The next tasks' paths. They shrink near the end, so that the threads end together."""
        end, block = plan.whole_blocks_end, plan.block_paths
        if start == end:
            return [(start, plan.paths)]
        share = (end - start) // block * scenarios // (2 * self._stream.threads)
        size = block * min(self._blocks, max(share, self._blocks // 8, FIRST_TASK_BLOCKS))
        stop = min(end, start + size * self.merged)
        return [(first, min(first + size, stop)) for first in range(start, stop, size)]


def _tasks(
    plans: Sequence[Plan],
    stream: TaskStream,
    sizes: _TaskSizes,
    starts: list[int],
    chosen: Callable[[int], None],
) -> Iterator[Submission]:
    """Each task is for the scenario that is furthest behind, which `chosen` is told."""
    packed = [stream.pack(partial(timed_paths, plan)) for plan in plans]
    while (start := min(starts)) < plans[0].paths:
        chosen(scenario := starts.index(start))
        ranges = sizes.ranges(plans[scenario], start, len(plans))
        starts[scenario] = ranges[-1][1]
        yield partial(submit_merged, stream, packed[scenario], ranges)


def submit_merged(
    stream: TaskStream, function: PackedFunction, ranges: Sequence[tuple[int, int]]
) -> "Future":
    # No name may outlive this call: the workers keep a part while the client refers to it.
    parts = [stream.call(function, *paths) for paths in ranges]
    return parts[0] if len(parts) == 1 else stream.submit(merge, *parts, urgent=True)
