"""`ruinlab stress`: the position under standard shocks."""

from typing import Annotated, Any

import typer

from ruinlab.cli.options import (
    RUN_HELP,
    AsJson,
    At,
    Scheduler,
    StoreFolder,
    TrialPaths,
    Workers,
    option,
    scenario,
)
from ruinlab.cli.output import show


def _size(what: str) -> Any:
    return option("X", f"{what} 0 leaves the shock out.")


def stress(
    run: Annotated[str, typer.Argument(metavar="RUN", help=f"{RUN_HELP} Or a .toml study file.")],
    claim_size: Annotated[float | None, _size("Every claim ± this share. Default: 0.1.")] = None,
    claim_rate: Annotated[float | None, _size("Claims a year ± this share. Default: 0.1.")] = None,
    premium: Annotated[float | None, _size("The premium ± this share. Default: 0.05.")] = None,
    interest: Annotated[float | None, _size("Interest ± this much. Default: 0.01.")] = None,
    reserves: Annotated[float | None, _size("Reserves up by this share. Default: 0.1.")] = None,
    loss_ratio: Annotated[
        float | None, _size("Each line's loss ratio up by this much. A company's default: 0.05.")
    ] = None,
    correlation: Annotated[
        float | None, _size("All correlations up this share of the way to 1. Default: 0.5.")
    ] = None,
    event: Annotated[
        str | None, option("ID", "The event that strikes. Default: a table's 200-year event.")
    ] = None,
    event_loss: Annotated[float | None, _size("The event's gross loss. Default: its mean.")] = None,
    line: Annotated[
        str | None, option("NAME", "The only line whose loss ratio rises, and that is struck.")
    ] = None,
    reverse: Annotated[
        bool, option(None, "Also find what would breach the target, or what would restore it.")
    ] = True,
    cost_of_capital: Annotated[float, option("X", "What extra capital costs a year.")] = 0.06,
    at: At = None,
    paths: TrialPaths = None,
    store: StoreFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Ruin and capital under shocks; what would breach the target, or restore it."""
    flags = locals() | {"at": scenario(at)}
    from ruinlab.api.stress import stress_on
    from ruinlab.cli.progress import cluster_map

    with cluster_map("Stressing", workers, scheduler) as spread:
        result = stress_on(spread, flags)
    show(result, as_json)
