"""`ruinlab.stress`."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ruinlab.analysis.ruin import choose_scenario
from ruinlab.analysis.stress import Shocks, StressTest
from ruinlab.api import arguments
from ruinlab.api.arguments import PathLike, RunLike, StudyLike
from ruinlab.api.review_arguments import checked_paths, run_id, swept_values
from ruinlab.errors import RuinlabError
from ruinlab.exhibits.stress import StressResult
from ruinlab.parallel import ParallelMap
from ruinlab.study import Study
from ruinlab.study.messages import as_study_error

if TYPE_CHECKING:
    from distributed import Client


def stress(
    run: RunLike | StudyLike,
    *,
    claim_size: float | None = None,
    claim_rate: float | None = None,
    premium: float | None = None,
    interest: float | None = None,
    at: Mapping[str, float] | None = None,
    paths: int | None = None,
    store: PathLike | None = None,
    client: "Client | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> StressResult:
    """Ruin at the position, and the capital that meets the target, under one shock at a time.

    Args:
        run: A dataset from `simulate`, a stored run's id or name, a `Study`, or a study's file.
        claim_size: Every claim ± this share; 0.1 by default. A shock of 0 is left out.
        claim_rate: Claims a year ± this share; 0.1 by default.
        premium: The premium ± this share; 0.05 by default.
        interest: The force of interest ± this much; 0.01 by default.
        at: A scenario of a run's sweep, such as `{"claims.sigma": 0.9}`. By default the worst.
        paths: The paths of each shock. By default the run's, or fewer if that would take long.
        store: The folder of stored runs.
        client, workers, scheduler: Where to simulate. By default in this thread.

    Returns:
        A result with `to_dict()`, the command's JSON, and `tables`: "shocks".

    Raises:
        RuinlabError: The run cannot be found, or the study or an argument cannot be used.

    Example:
        >>> import ruinlab
        >>> book = {"claims": {"law": "exponential", "mean": 1}, "arrivals": {"rate": 2}}
        >>> book |= {"position": {"u": 8, "theta": 0.2}, "simulation": {"paths": 2000}}
        >>> ruinlab.stress(ruinlab.Study.model_validate(book)).to_dict()["shocks"][0]["input"]
        'claim_size'
    """
    flags = locals()
    with arguments.parallel_map(client, workers, scheduler) as spread:
        return stress_on(spread, flags)


def stress_on(spread: ParallelMap, flags: Mapping[str, Any]) -> StressResult:
    """`flags` holds the arguments of `stress`."""
    run, at, store = flags["run"], flags["at"], flags["store"]
    with as_study_error("The shocks"):
        shocks = Shocks(**{n: flags[n] for n in Shocks.model_fields if flags[n] is not None})
    is_file = isinstance(run, str) and run.lower().endswith(".toml")
    if is_file or isinstance(run, Study | os.PathLike):
        if at:
            raise RuinlabError("--at chooses a scenario of a stored run. Run the study first.")
        named, resolved, swept = None, arguments.resolved_study(run), {}
    else:
        dataset, resolved = arguments.run_dataset(run, store), arguments.resolved_run(run, store)
        named, swept = run_id(run, store), choose_scenario(dataset, swept_values(at, dataset))
    test = StressTest(resolved, swept, shocks, checked_paths(flags["paths"]))
    return StressResult(test.run(spread), named)
