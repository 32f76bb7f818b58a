"""Runs plans through a parallel map, from their start or from where they had come to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation.plan import Plan
from ruinlab.simulation.tally import Tally, run_paths

_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 64


@dataclass(frozen=True)
class Step:
    """How far a run has come, with a tally for each scenario."""

    tallies: tuple[Tally, ...]
    extensible: tuple[Tally, ...]
    """The same without a last, incomplete block: what more paths can be added to."""

    @classmethod
    def first(cls, plans: Sequence[Plan], extensible: tuple[Tally, ...] = ()) -> "Step":
        kept = extensible and all(map(Tally.serves, extensible, plans))
        tallies = extensible if kept else tuple(run_paths(plan, 0, 0) for plan in plans)
        return cls(tallies, tallies)

    @property
    def paths(self) -> int:
        """Over all scenarios."""
        return sum(tally.paths for tally in self.tallies)

    def adding(self, scenario: int, plan: Plan, part: Tally) -> "Step":
        tallies, extensible = list(self.tallies), list(self.extensible)
        tallies[scenario] += part
        if tallies[scenario].paths <= plan.whole_blocks_end:
            extensible[scenario] = tallies[scenario]
        return Step(tuple(tallies), tuple(extensible))


def run_plans(plans: Sequence[Plan], parallel_map: ParallelMap = serial_map) -> list[Tally]:
    """The whole tally of each plan."""
    return list(finish(plans, Step.first(plans), parallel_map).tallies)


def finish(plans: Sequence[Plan], step: Step, parallel_map: ParallelMap = serial_map) -> Step:
    """Adds the paths that each plan still lacks."""
    starts = enumerate(tally.paths for tally in step.tallies)
    tasks = [(place, *paths) for place, start in starts for paths in _ranges(plans[place], start)]
    results = parallel_map(partial(_run_task, tuple(plans)), tasks)
    for (place, _, _), tally in zip(tasks, results, strict=True):
        step = step.adding(place, plans[place], tally)
    return step


def _ranges(plan: Plan, start: int) -> Iterator[tuple[int, int]]:
    """The paths of each task: few at first, so that a small plan too is shared among workers."""
    blocks, end = _FEWEST_BLOCKS, plan.whole_blocks_end
    while start < plan.paths:
        stop = min(start + blocks * plan.block_paths, end) if start < end else plan.paths
        yield start, stop
        start, blocks = stop, min(blocks + blocks // 2, _MOST_BLOCKS)


def _run_task(plans: tuple[Plan, ...], task: tuple[int, int, int]) -> Tally:
    place, start, stop = task
    return run_paths(plans[place], start, stop)
