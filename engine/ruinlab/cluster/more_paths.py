"""More paths: extends a stored run until the position's interval is as narrow as asked."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from ruinlab.analysis.ruin.simulating import assemble
from ruinlab.cluster.cluster import Cluster
from ruinlab.cluster.running import Outcome, Request, Tallied, keep, read_files, tally
from ruinlab.errors import StudyError
from ruinlab.formatting import number
from ruinlab.simulation import wilson
from ruinlab.store import Store
from ruinlab.study import ResolvedStudy, limits
from ruinlab.study.messages import as_study_error
from ruinlab.study.size import check_work


def extend_run(
    run_id: str,
    half_width: float,
    store: Store,
    cluster: Cluster | None = None,
    request: Request | None = None,
    admit: Callable[[ResolvedStudy], None] = lambda _: None,
) -> Outcome:
    """A new run, equal to one made with its number of paths from the start.

    The new paths move ψ and so the width, which may call for a further stage. `admit` may refuse
    a stage by raising. A run that is narrow enough is itself the outcome.
    """
    request = request or Request()
    run, resolved, dataset = store.find(run_id), store.resolved(run_id), store.dataset(run_id)
    files, stages = read_files(resolved), []
    extensible, seconds = store.tallies.read(resolved.fingerprint), 0.0
    while (paths := paths_needed(dataset, half_width)) > resolved.paths:
        resolved = with_paths(resolved, paths)
        if twin := store.identical(resolved):
            run, dataset = twin, store.dataset(twin.id)
            extensible = store.tallies.read(twin.fingerprint)
        else:
            admit(resolved)
            step, spent = tally(resolved, store, cluster, request, extensible)
            dataset, extensible = assemble(resolved, step.tallies), step.extensible
            seconds += spent
            stages.append(resolved.fingerprint)
    if not (reused := run.paths == resolved.paths):
        run = keep(resolved, Tallied(step, seconds), files, store, request)
    for fingerprint in stages:
        store.checkpoints.remove(fingerprint)
    return Outcome(run, reused)


def check_half_width(half_width: float) -> None:
    if not 0 < half_width < 0.5:
        raise StudyError(
            f"The half-width is {half_width:g}. Give a probability between 0 and 0.5: 0.001 asks "
            "for ±0.1 percentage points."
        )


def paths_needed(dataset: xr.Dataset, half_width: float) -> int:
    """The paths at which each scenario's Wilson interval is that narrow, if ψ stays as it is.

    The dataset's own number where that is enough; else rounded up to two digits.
    """
    check_half_width(half_width)
    psi, paths = dataset["position_psi"].isel(time=-1).values, int(dataset.attrs["paths"])

    def narrow_enough(count: int) -> bool:
        low, high = wilson(psi * count, count)
        return bool(np.max(high - low) <= 2 * half_width)

    if narrow_enough(paths):
        return paths
    needed = bisect_left(range(limits.PATHS + 1), True, lo=paths, key=narrow_enough)
    if needed > limits.PATHS:
        raise StudyError(
            f"A half-width of {number(half_width)} takes more than the limit of {limits.PATHS:,} "
            "paths. Ask for a wider interval."
        )
    step = 10 ** max(0, len(str(needed)) - 2)
    return math.ceil(needed / step) * step


def with_paths(resolved: ResolvedStudy, paths: int) -> ResolvedStudy:
    """The same model, grid and seed."""
    with as_study_error(""):
        for scenario in resolved.scenarios:
            check_work(scenario.model, resolved.grid.horizon, paths, len(resolved.scenarios))
    written, study = (
        one.model_copy(update={"simulation": one.simulation.model_copy(update={"paths": paths})})
        for one in (resolved.written, resolved.study)
    )
    return replace(resolved, written=written, study=study, paths=paths)
