"""Runs plans through a parallel map."""

from collections.abc import Sequence
from functools import partial

from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation.plan import Plan
from ruinlab.simulation.tally import Tally, run_paths


def run_plans(plans: Sequence[Plan], parallel_map: ParallelMap = serial_map) -> list[Tally]:
    """The whole tally of each plan."""
    tasks = [(place, *paths) for place, plan in enumerate(plans) for paths in plan.tasks()]
    totals: dict[int, Tally] = {}
    results = parallel_map(partial(_run_task, tuple(plans)), tasks)
    for (place, _, _), tally in zip(tasks, results, strict=True):
        totals[place] = totals[place] + tally if place in totals else tally
    return [totals[place] for place in range(len(plans))]


def _run_task(plans: tuple[Plan, ...], task: tuple[int, int, int]) -> Tally:
    place, start, stop = task
    return run_paths(plans[place], start, stop)
