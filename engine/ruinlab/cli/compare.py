"""`ruinlab compare`: what changed between two runs, and why."""

from typing import Annotated

import typer

from ruinlab.cli.options import (
    RUN_HELP,
    AsJson,
    At,
    Scheduler,
    StoreFolder,
    TrialPaths,
    Why,
    Workers,
    scenario,
)
from ruinlab.cli.output import show


def compare(
    first: Annotated[str, typer.Argument(metavar="A", help=RUN_HELP)],
    second: Annotated[
        str | None,
        typer.Argument(metavar="[B]", help="The later run. Without it: A against its predecessor."),
    ] = None,
    at: At = None,
    why: Why = True,
    paths: TrialPaths = None,
    store: StoreFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Compare two stored runs: the inputs that differ, what moved, and why."""
    from ruinlab.api.compare import compare_on
    from ruinlab.cli.progress import cluster_map

    with cluster_map("Explaining", workers, scheduler) as spread:
        result = compare_on(spread, first, second, scenario(at), why, paths, store)
    show(result, as_json)
