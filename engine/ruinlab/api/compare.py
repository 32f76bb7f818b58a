"""`ruinlab.compare`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ruinlab.analysis import compare as analysis
from ruinlab.api.arguments import PathLike, parallel_map
from ruinlab.api.review_arguments import (
    RunLike,
    checked_paths,
    predecessor,
    resolved_run,
    run_dataset,
    run_id,
    swept_values,
)
from ruinlab.exhibits.compare import CompareResult
from ruinlab.parallel import ParallelMap

if TYPE_CHECKING:
    from distributed import Client


def compare(
    a: RunLike,
    b: RunLike | None = None,
    *,
    at: Mapping[str, float] | None = None,
    why: bool = True,
    paths: int | None = None,
    store: PathLike | None = None,
    client: "Client | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> CompareResult:
    """What changed from run `a` to run `b`: the inputs, the position, the cells, and why.

    Args:
        a, b: A dataset from `simulate`, a stored run's id, or a study's name for its latest run.
            Without `b`, the stored run `a` is set against the one before it.
        at: A scenario of a sweep, such as `{"claims.sigma": 0.9}`. By default the worst.
        why: Whether to split the change at the position by cause.
        paths: Simulate each mixture of old and new inputs on so many paths. By default they are
            solved exactly if all can be, and else simulated on the later run's paths, or fewer.
        store: The folder of stored runs.
        client, workers, scheduler: Where to simulate. By default in this thread.

    Returns:
        A result with `to_dict()`, the command's JSON, and `tables`: "positions", "waterfall",
        and where anything differs, "inputs" and "cells".

    Raises:
        RuinlabError: A run cannot be found, or an argument cannot be used.

    Example:
        >>> import ruinlab
        >>> book = {"claims": {"law": "exponential", "mean": 1}, "arrivals": {"rate": 2}}
        >>> book |= {"simulation": {"paths": 2000}}
        >>> positions = [{"position": {"u": u, "theta": 0.2}} for u in (5, 8)]
        >>> a, b = (ruinlab.simulate(ruinlab.Study.model_validate(book | p)) for p in positions)
        >>> steps = ruinlab.compare(a, b).to_dict()["waterfall"]["steps"]
        >>> min(steps, key=lambda step: step["value"])["name"]
        'Capital'
    """
    with parallel_map(client, workers, scheduler) as spread:
        return compare_on(spread, a, b, at, why, paths, store)


def compare_on(
    spread: ParallelMap,
    a: RunLike,
    b: RunLike | None,
    at: Mapping[str, Any] | None,
    why: bool,
    paths: int | None,
    store: PathLike | None,
) -> CompareResult:
    first, second = (predecessor(a, store), a) if b is None else (a, b)
    old, new = run_dataset(first, store), run_dataset(second, store)
    found, waterfall = analysis.compare(old, new, swept_values(at, old, new)), None
    if why:
        both = resolved_run(first, store), resolved_run(second, store)
        waterfall = analysis.Attribution(found, *both, checked_paths(paths)).run(spread)
    return CompareResult(found, waterfall, (run_id(first, store), run_id(second, store)))
