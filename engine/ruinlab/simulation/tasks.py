"""Runs plans through a parallel map."""

from collections.abc import Iterator, Sequence
from functools import partial

from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation.plan import Plan
from ruinlab.simulation.tally import Tally, run_paths

_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 64


def run_plans(plans: Sequence[Plan], parallel_map: ParallelMap = serial_map) -> list[Tally]:
    """The whole tally of each plan."""
    tasks = [(place, *paths) for place, plan in enumerate(plans) for paths in _ranges(plan)]
    totals: dict[int, Tally] = {}
    results = parallel_map(partial(_run_task, tuple(plans)), tasks)
    for (place, _, _), tally in zip(tasks, results, strict=True):
        totals[place] = totals[place] + tally if place in totals else tally
    return [totals[place] for place in range(len(plans))]


def _ranges(plan: Plan) -> Iterator[tuple[int, int]]:
    """The paths of each task: few at first, so that a small plan too is shared among workers."""
    start, blocks = 0, _FEWEST_BLOCKS
    while start < plan.paths:
        stop = min(start + blocks * plan.block_paths, plan.paths)
        yield start, stop
        start, blocks = stop, min(blocks + blocks // 2, _MOST_BLOCKS)


def _run_task(plans: tuple[Plan, ...], task: tuple[int, int, int]) -> Tally:
    place, start, stop = task
    return run_paths(plans[place], start, stop)
