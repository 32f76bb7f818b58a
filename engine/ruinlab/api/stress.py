"""`ruinlab.stress`."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ruinlab.analysis.remedies import COST_OF_CAPITAL
from ruinlab.analysis.ruin import choose_scenario
from ruinlab.analysis.stress import Shocks, StressTest
from ruinlab.api.arguments import PathLike, StudyLike, parallel_map, resolved_study
from ruinlab.api.review_arguments import (
    RunLike,
    checked_paths,
    resolved_run,
    run_dataset,
    run_id,
    swept_values,
)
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
    reserves: float | None = None,
    loss_ratio: float | None = None,
    correlation: float | None = None,
    event: str | int | None = None,
    event_loss: float | None = None,
    line: str | None = None,
    reverse: bool = True,
    cost_of_capital: float = COST_OF_CAPITAL,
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
        reserves: All reserves up by this share; for a company, 0.1 by default.
        loss_ratio: Each line's loss ratio up by this much; for a company, 0.05 by default.
        correlation: All correlations up this share of the way to 1; 0.5 by default.
        event: The id of the event that strikes; by default each event table's 200-year event.
        event_loss: Its gross loss, in place of the table's mean. Then it needs no table.
        line: The only line whose loss ratio rises, and that the event strikes.
        reverse: Whether also to find how far each shock must go to breach the target or, where
            it is breached, what would restore it.
        cost_of_capital: What extra capital costs a year, as a share of it.
        at: A scenario of a run's sweep, such as `{"claims.sigma": 0.9}`. By default the worst.
        paths: Simulate each shock on so many paths. By default it is solved exactly where it can
            be, and else simulated on the run's paths, or fewer if that would take long.
        store: The folder of stored runs.
        client, workers, scheduler: Where to simulate. By default in this thread.

    Returns:
        A result with `to_dict()`, the command's JSON, and `tables`: "shocks", and "reverse" or
        "remedies".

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
    with parallel_map(client, workers, scheduler) as spread:
        return stress_on(spread, flags)


def stress_on(spread: ParallelMap, flags: Mapping[str, Any]) -> StressResult:
    """`flags` holds the arguments of `stress`."""
    run, at, store = flags["run"], flags["at"], flags["store"]
    with as_study_error("The shocks"):
        shocks = Shocks(**{n: flags[n] for n in Shocks.model_fields if flags[n] is not None})
    paths, charge = checked_paths(flags["paths"]), flags["cost_of_capital"]
    if not (isinstance(charge, int | float) and 0 <= charge < 1):
        raise RuinlabError(f"The cost of capital is a share such as 0.06, not {charge!r}.")
    is_file = isinstance(run, str) and run.lower().endswith(".toml")
    if is_file or isinstance(run, Study | os.PathLike):
        if at:
            raise RuinlabError("--at chooses a scenario of a stored run. Run the study first.")
        named, resolved, swept = None, resolved_study(run), {}
    else:
        dataset, resolved = run_dataset(run, store), resolved_run(run, store)
        named, swept = run_id(run, store), choose_scenario(dataset, swept_values(at, dataset))
    test = StressTest(resolved, swept, shocks, paths, flags["reverse"], charge)
    return StressResult(test.run(spread), named)
