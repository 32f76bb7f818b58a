"""`ruinlab run`: simulate a study, store the run, and print the position's result."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ruinlab.cli.options import AsJson, Scheduler, StoreFolder, Workers
from ruinlab.cli.output import print_notes, show

if TYPE_CHECKING:
    from ruinlab.study import ResolvedStudy


class _IntervalMethod(StrEnum):
    WILSON = "wilson"
    WALD = "wald"
    BOOTSTRAP = "bootstrap"


def run(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY", help="A study file (TOML), or a stored run's id.")
    ],
    store: StoreFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    interval: Annotated[
        _IntervalMethod, typer.Option(help="The 95% interval to print for the probability of ruin.")
    ] = _IntervalMethod.WILSON,
    half_width: Annotated[
        float | None,
        typer.Option(
            metavar="H",
            help="Add paths until the position's Wilson interval is ±H: 0.001 is ±0.1 points.",
        ),
    ] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Simulate even if an identical run is stored.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a study on the cluster, and store the run."""
    from ruinlab.analysis.ruin import self_checks
    from ruinlab.cli.progress import cluster_work
    from ruinlab.cluster.more_paths import check_half_width, extend_run
    from ruinlab.cluster.running import Outcome, Request, run_study
    from ruinlab.exhibits.ruin import RunResult
    from ruinlab.store import Store

    if half_width is not None:
        check_half_width(half_width)
    resolved, stored_id = _resolved(study, store)
    stored = Store(store)
    if checkpoint := stored.checkpoints.read(resolved.fingerprint):
        print_notes([f"Going on from a checkpoint at {min(t.paths for t in checkpoint):,} paths."])
    with cluster_work("Simulating", workers, scheduler) as (cluster, bar):
        request = Request(progress=bar)
        if stored_id and half_width and not fresh:
            outcome = Outcome(stored.find(stored_id), reused=True)
        else:
            outcome = run_study(resolved, stored, cluster, request, fresh)
        if half_width:
            extended = extend_run(outcome.run.id, half_width, stored, cluster, request)
            outcome = Outcome(extended.run, outcome.reused and extended.reused)

    made, dataset = outcome.run, stored.dataset(outcome.run.id)
    facts = {key: getattr(made, key) for key in ("path", "paths", "claims_simulated", "seconds")}
    facts = {"run": made.id, **facts, "reused": outcome.reused}
    show(RunResult(dataset, facts, self_checks(dataset, resolved), interval.value), as_json)


def _resolved(study: Path, store: Path | None) -> "tuple[ResolvedStudy, str | None]":
    """With the stored run's id, where one is named."""
    from ruinlab.store import Store
    from ruinlab.study import resolve_file

    if re.fullmatch(r"r[0-9a-f]{1,10}", str(study)) and not study.exists():
        stored = Store(store)
        run_id = stored.find(str(study)).id
        return stored.resolved(run_id), run_id
    return resolve_file(study), None
