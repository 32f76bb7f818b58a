"""Spreads a run's paths over the workers, in rounds that each add the next paths of every scenario.

A tally depends only on which blocks it holds. So tasks may be sized by the clock and added up
anywhere, and what the client holds after any round is exactly a run of that many paths.
"""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import TYPE_CHECKING

from ruinlab.runs.stream import TaskStream
from ruinlab.simulation import Plan, Tally, run_paths

if TYPE_CHECKING:
    from distributed import Future

# A task lasts long enough to dwarf what it costs the scheduler and the client, which all threads
# share, and no longer: a cancelled or overtaken job still finishes the tasks it has begun.
SHORTEST_TASK_SECONDS = 0.4
TASK_SECONDS_A_THREAD = 0.01
LONGEST_TASK_SECONDS = 10.0
_TALLY_BYTES_A_TASK_SECOND = 16e6
FIRST_TASK_BLOCKS = 4
_FASTEST_GROWTH = 4
# Workers add up tallies before the client fetches them, within their memory.
MOST_MERGED = 8
_MOST_MERGED_BYTES = 64e6
_THREADS_TO_A_FETCH = 4


@dataclass(frozen=True)
class Step:
    fraction: float
    tallies: tuple[Tally, ...]
    """One for each scenario, as of the last whole round; none before the first."""
    extensible: tuple[Tally, ...]
    """The same without a last, incomplete block: what more paths can be added to."""


@dataclass(frozen=True)
class Timed:
    tally: Tally
    seconds: float

    def __add__(self, other: "Timed") -> "Timed":
        return Timed(self.tally + other.tally, self.seconds + other.seconds)


def advance(
    plans: Sequence[Plan], stream: TaskStream, tallies: tuple[Tally, ...] = ()
) -> Iterator[Step]:
    """Adds to extensible `tallies` the paths they lack, with a step for each result that comes in."""
    done = tallies[0].paths if tallies else 0
    cutter = _Cutter(plans[0], len(plans), stream)
    sums, paths, total = [], done * len(plans), plans[0].paths * len(plans)
    extensible = tallies
    if paths == total:
        yield Step(1.0, tallies, extensible)
    for result in stream.in_order(_tasks(plans, stream, cutter, done), cutter.window):
        cutter.learn(result)
        sums.append(tallies[len(sums)] + result.tally if tallies else result.tally)
        if len(sums) == len(plans):
            tallies, sums = tuple(sums), []
            extensible = tallies if tallies[0].paths <= plans[0].whole_blocks_end else extensible
        paths += result.tally.paths
        yield Step(paths / total, tallies, extensible)


def timed_paths(plan: Plan, start: int, stop: int) -> Timed:
    began = time.perf_counter()
    return Timed(run_paths(plan, start, stop), time.perf_counter() - began)


def merge(*parts: Timed) -> Timed:
    return reduce(add, parts)


class _Cutter:
    """Decides how many blocks the next tasks get, from how long the last ones took."""

    def __init__(self, plan: Plan, scenarios: int, stream: TaskStream) -> None:
        self._plan, self._scenarios, self._stream = plan, scenarios, stream
        self._bytes = sum(array.nbytes for array in run_paths(plan, 0, 0).to_arrays().values())
        self._blocks = FIRST_TASK_BLOCKS

    @property
    def merged(self) -> int:
        wanted = min(self._stream.threads // _THREADS_TO_A_FETCH, MOST_MERGED)
        return max(1, min(wanted, int(_MOST_MERGED_BYTES / self._bytes)))

    def window(self) -> int:
        """Each thread has a task waiting behind the one that it runs, while results travel."""
        return math.ceil(2 * self._stream.threads / self.merged) + 1

    def learn(self, result: Timed) -> None:
        wanted = max(
            SHORTEST_TASK_SECONDS,
            TASK_SECONDS_A_THREAD * self._stream.threads,
            self._bytes / _TALLY_BYTES_A_TASK_SECOND,
        )
        blocks = result.tally.paths / self._plan.block_paths
        fitting = blocks * min(wanted, LONGEST_TASK_SECONDS) / max(result.seconds, 1e-6)
        self._blocks = max(1, int(min(fitting, _FASTEST_GROWTH * self._blocks)))

    def round_from(self, start: int) -> list[tuple[int, int]]:
        """The next round's ranges. They shrink near the end, so that the threads end together."""
        end, block = self._plan.whole_blocks_end, self._plan.block_paths
        if start == end:
            return [(start, self._plan.paths)]
        share = (end - start) // block * self._scenarios // (2 * self._stream.threads)
        size = block * min(self._blocks, max(share, self._blocks // 8, FIRST_TASK_BLOCKS))
        stop = min(end, start + size * self.merged)
        return [(first, min(first + size, stop)) for first in range(start, stop, size)]


def _tasks(
    plans: Sequence[Plan], stream: TaskStream, cutter: _Cutter, start: int
) -> Iterator["Future"]:
    parcels = [stream.pack(partial(timed_paths, plan)) for plan in plans]
    while start < plans[0].paths:
        ranges = cutter.round_from(start)
        for parcel in parcels:
            # No name may hold the parts: the workers keep a result while the client refers to it.
            yield _merged(stream, [stream.call(parcel, *paths) for paths in ranges])
        start = ranges[-1][1]


def _merged(stream: TaskStream, parts: list["Future"]) -> "Future":
    return parts[0] if len(parts) == 1 else stream.submit(merge, *parts, urgent=True)
