"""`ruinlab stress`: the position under standard shocks."""

from typing import Annotated, Any

import typer

from ruinlab.cli.options import AsJson, Scheduler, StoreFolder, Workers
from ruinlab.cli.output import show
from ruinlab.cli.review_options import RUN_HELP, At, TrialPaths, scenario


def _size(what: str) -> Any:
    return typer.Option(metavar="X", help=f"{what} 0 leaves the shock out.")


def stress(
    run: Annotated[str, typer.Argument(metavar="RUN", help=f"{RUN_HELP} Or a .toml study file.")],
    claim_size: Annotated[float | None, _size("Every claim ± this share. Default: 0.1.")] = None,
    claim_rate: Annotated[float | None, _size("Claims a year ± this share. Default: 0.1.")] = None,
    premium: Annotated[float | None, _size("The premium ± this share. Default: 0.05.")] = None,
    interest: Annotated[float | None, _size("Interest ± this much. Default: 0.01.")] = None,
    at: At = None,
    paths: TrialPaths = None,
    store: StoreFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Shock claim size, claim rate, premium and interest: ruin and capital under each."""
    flags = locals() | {"at": scenario(at)}
    from ruinlab.api.stress import stress_on
    from ruinlab.cli.progress import cluster_map

    with cluster_map("Stressing", workers, scheduler) as spread:
        result = stress_on(spread, flags)
    show(result, as_json)
