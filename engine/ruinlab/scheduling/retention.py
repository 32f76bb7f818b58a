"""Which old runs may go."""

from contextlib import suppress
from datetime import datetime

from ruinlab.errors import StoreError
from ruinlab.scheduling.timetable import AUTHOR
from ruinlab.store import Run, Store, User


def prune(store: Store, now: datetime, keep_days: float) -> list[Run]:
    """Deletes the runs older than `keep_days`, and gives them.

    Spares the pinned, the annotated, each study's latest, and those that a schedule stands on.
    """
    runs = store.runs()
    latest = {run.name: run.id for run in reversed(runs)}
    spared = {*latest.values(), *(entry.run_id for entry in store.schedule.entries())}
    old = [
        run
        for run in runs
        if (now - run.created).total_seconds() > keep_days * 86_400
        and not (run.id in spared or run.pinned or run.notes)
    ]
    gone = []
    for run in old:
        with suppress(StoreError):  # It was pinned, or got a note, a moment ago.
            store.delete(run.id, User(AUTHOR), unless_noted=True)
            gone.append(run)
    return gone
