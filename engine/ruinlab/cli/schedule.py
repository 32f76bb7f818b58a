"""`ruinlab schedule`: recompute a folder's studies at their own times."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ruinlab.cli.options import AsJson, Scheduler, StoreFolder, Workers
from ruinlab.cli.output import print_block, print_json, print_notes

if TYPE_CHECKING:
    from ruinlab.store import ScheduleEntry

FAILED, BREACHED = 1, 3
_MINUTES_TO_RETRY = 5


def schedule(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of study files.")],
    once: Annotated[
        bool,
        typer.Option("--once", help="Do what is due, and exit: 3 on a breach, 1 on a failure."),
    ] = False,
    webhook: Annotated[
        str | None,
        typer.Option(envvar="RUINLAB_WEBHOOK", metavar="URL", help="Where to post each breach."),
    ] = None,
    keep_days: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help="Delete older runs, but not the pinned, the annotated or a study's latest.",
        ),
    ] = None,
    store: StoreFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Recompute the studies that have a [schedule], each when it is due."""
    from datetime import timedelta

    from ruinlab.cli.service import logging_to_stderr, stopping_cleanly
    from ruinlab.cluster.cluster import Cluster
    from ruinlab.scheduling.service import go_round_once, go_round_until_stopped
    from ruinlab.scheduling.timetable import Timetable
    from ruinlab.scheduling.webhook import Webhook
    from ruinlab.store import Store

    if as_json and not once:
        raise typer.BadParameter("it needs --once.", param_hint="--json")
    hook = Webhook(webhook) if webhook else None
    retry = timedelta(minutes=0 if once else _MINUTES_TO_RETRY)
    with (
        logging_to_stderr(),
        stopping_cleanly(service=not once),
        Cluster(workers, scheduler) as cluster,
    ):
        timetable = Timetable(folder.resolve(), Store(store), cluster, hook, retry)
        (go_round_once if once else go_round_until_stopped)(timetable, keep_days)
    entries = timetable.entries()
    (_print_document if as_json else _print_entries)(entries)
    print_notes(_notes(entries))
    if any(entry.breached for entry in entries):
        raise typer.Exit(BREACHED)
    if any(entry.outcome == "failed" for entry in entries):
        raise typer.Exit(FAILED)


def _print_document(entries: "list[ScheduleEntry]") -> None:
    keys = ("file", "name", "outcome", "breached", "last_checked", "next_due")
    studies = [
        {key: getattr(entry, key) for key in keys} | {"run": entry.run_id} for entry in entries
    ]
    print_json({"studies": studies, "notes": _notes(entries)})


def _print_entries(entries: "list[ScheduleEntry]") -> None:
    from ruinlab.formatting import MISSING

    rows = [
        [
            entry.name,
            entry.outcome + (", breached" if entry.breached else ""),
            entry.run_id or MISSING,
            *(
                f"{t:%Y-%m-%d %H:%M}" if t else MISSING
                for t in (entry.last_checked, entry.next_due)
            ),
        ]
        for entry in entries
    ]
    if rows:
        from ruinlab.exhibits.blocks import Table

        header = ["study", "outcome", "run", "checked, UTC", "next, UTC"]
        print_block(Table("studies", "", header, rows))


def _notes(entries: "list[ScheduleEntry]") -> list[str]:
    if not entries:
        return ["No study in the folder has a [schedule] table."]
    return [f"{entry.name} failed: {entry.error}" for entry in entries if entry.error]
