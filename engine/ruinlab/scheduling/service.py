"""Goes round a timetable: once, or until stopped."""

import logging
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from ruinlab.errors import RuinlabError, StoreError
from ruinlab.scheduling.timetable import AUTHOR, Timetable
from ruinlab.store import Run, Store, User

# More than one, so that a study that takes hours does not hold up an hourly one.
_STUDIES_AT_ONCE = 4
_SECONDS_BETWEEN_ROUNDS = 2

logger = logging.getLogger(__name__)


def go_round_once(timetable: Timetable, keep_days: float | None = None) -> None:
    with _threads(timetable) as threads:
        for visit in [threads.submit(timetable.visit, file) for file in timetable.files()]:
            visit.result()
    _prune(timetable, keep_days)


def go_round_until_stopped(timetable: Timetable, keep_days: float | None = None) -> None:
    """Outlives a full disk or a folder that goes away: the problem is logged, once."""
    visits: dict[Path, Future[bool]] = {}
    logged = ""
    logger.info("Watching %s, with %d scheduled.", timetable.folder, len(timetable.files()))
    with _threads(timetable) as threads:
        while not timetable.stopping.is_set():
            try:
                over = [visits.pop(file) for file in list(visits) if visits[file].done()]
                for file in timetable.files():
                    if file not in visits:
                        visits[file] = threads.submit(timetable.visit, file)
                if sum(visit.result() for visit in over):
                    _prune(timetable, keep_days)
                logged = ""
            except RuinlabError as error:
                if str(error) != logged:
                    logger.error("%s", logged := str(error))
            timetable.stopping.wait(_SECONDS_BETWEEN_ROUNDS)


@contextmanager
def _threads(timetable: Timetable) -> Iterator[ThreadPoolExecutor]:
    threads = ThreadPoolExecutor(_STUDIES_AT_ONCE, "schedule")
    try:
        yield threads
    except (SystemExit, KeyboardInterrupt):
        timetable.stopping.set()
        raise
    finally:
        threads.shutdown(cancel_futures=timetable.stopping.is_set())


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


def _prune(timetable: Timetable, keep_days: float | None) -> None:
    if keep_days is not None:
        for run in prune(timetable.store, timetable.clock(), keep_days):
            logger.info("Pruned run %s of %s, from %s.", run.id, run.name, run.created.date())
