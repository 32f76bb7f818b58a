"""Goes round a timetable: once, or until stopped."""

import logging
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from ruinlab.errors import RuinlabError
from ruinlab.scheduling.retention import prune
from ruinlab.scheduling.timetable import Timetable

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


def _prune(timetable: Timetable, keep_days: float | None) -> None:
    if keep_days is not None:
        for run in prune(timetable.store, timetable.clock(), keep_days):
            logger.info("Pruned run %s of %s, from %s.", run.id, run.name, run.created.date())
