"""`ruinlab report`: a stored run as one HTML file."""

from pathlib import Path
from typing import Annotated

import typer

from ruinlab.cli.options import (
    AsJson,
    At,
    Scheduler,
    StoredRun,
    StoreFolder,
    TrialPaths,
    Why,
    Workers,
    scenario,
)
from ruinlab.cli.output import print_json, print_warnings


def report(
    run: StoredRun,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.html", help="The file to write.")
    ],
    against: Annotated[
        str | None,
        typer.Option(metavar="RUN", help="The run to compare with. Default: the one before."),
    ] = None,
    why: Why = True,
    stress: Annotated[
        bool,
        typer.Option("--stress/--no-stress", help="Apply the standard shocks; this simulates."),
    ] = True,
    at: At = None,
    paths: TrialPaths = None,
    store: StoreFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Write a run's report: one HTML file that opens with no network and prints to PDF."""
    from ruinlab.analysis.stress import Shocks
    from ruinlab.api.review_arguments import swept_values
    from ruinlab.cli.progress import cluster_map
    from ruinlab.exhibits.result import warnings_document
    from ruinlab.store import Store
    from ruinlab.store.exporting import check_destination, write_output
    from ruinlab.store.history import previous_run
    from ruinlab_dashboard.report import Report
    from ruinlab_dashboard.viewpoint import Viewpoint

    check_destination(output)
    stored = Store(store)
    found = stored.find(run)
    earlier = previous_run(stored, found) if against is None else stored.find(against)
    earlier_id, shocks = earlier.id if earlier else None, Shocks() if stress else None
    seen = Viewpoint(swept=swept_values(scenario(at), stored.dataset(found.id)))
    unwritten = Report(stored, found.id, earlier_id, seen, shocks, why, paths)
    with cluster_map("Simulating for the report", workers, scheduler) as parallel_map:
        html = unwritten.run(parallel_map)
    write_output(output, html.encode())
    warnings = unwritten.position.warnings
    if as_json:
        notes = [] if earlier else ["There is no earlier run of this study to compare with."]
        facts = {"run": found.id, "against": earlier_id, "path": output.resolve()}
        print_json({**facts, "notes": notes, "warnings": warnings_document(warnings)})
    else:
        print(output)
    print_warnings(warnings)
