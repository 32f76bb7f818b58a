"""Which old runs may go."""

from datetime import datetime

from ruinlab.store import Run, Store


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
    return [run for run in old if store.delete_unless_marked(run.id)]
