"""Checks each scheduled study of a folder when it is due, and records what came of it."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from difflib import get_close_matches
from pathlib import Path

from ruinlab.analysis.ruin import Verdict
from ruinlab.cluster.cluster import Cluster
from ruinlab.cluster.running import Outcome, Request, run_study
from ruinlab.errors import Cancelled, RuinlabError, own_fault
from ruinlab.scheduling.webhook import Webhook
from ruinlab.store import Run, ScheduleEntry, Store
from ruinlab.store.history import breach_sentence, verdict_text
from ruinlab.study import ResolvedStudy, Study, load_study, resolve
from ruinlab.study.files import read_tables
from ruinlab.study.schedule import ScheduleTable

AUTHOR = "schedule"

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Timetable:
    folder: Path
    store: Store
    cluster: Cluster | None
    webhook: Webhook | None = None
    retry_after: timedelta = timedelta(0)
    """How soon a failed study is tried again, if its own time does not come first."""
    clock: Callable[[], datetime] = lambda: datetime.now(UTC)
    stopping: threading.Event = field(default_factory=threading.Event)

    def entries(self) -> list[ScheduleEntry]:
        return [e for e in self.store.schedule.entries() if Path(e.file).parent == self.folder]

    def files(self) -> list[Path]:
        """The folder's studies that have a schedule, or may have. Any other is forgotten."""
        try:
            found = sorted(path for path in self.folder.iterdir() if _may_be_scheduled(path))
        except OSError as error:
            raise RuinlabError(
                f"Cannot read the folder of studies {self.folder}: {error.strerror}."
            ) from error
        self.store.schedule.forget({entry.file for entry in self.entries()} - set(map(str, found)))
        return found

    def visit(self, file: Path) -> bool:
        """Checks the study if it is due and no other process is at it. Says whether it did."""
        with self.store.claim(f"schedule {file}") as mine:
            if not mine:
                return False
            known = self.store.schedule.entry(str(file))
            entry = known or ScheduleEntry(str(file), file.stem)
            try:
                study = load_study(file)
            except Exception as error:
                self._note_unreadable(entry, error)
                return False
            if study.schedule is None:
                return False
            entry = self._planned(entry, study.name, study.schedule)
            if entry.next_due and entry.next_due > self.clock():
                if entry != known:
                    self.store.schedule.record(entry)
                return False
            self._check(entry, study, study.schedule)
            return True

    def _planned(self, entry: ScheduleEntry, name: str, schedule: ScheduleTable) -> ScheduleEntry:
        """However many times were missed, the first of them is the one that is due."""
        due = None
        # An entry left "running" under a free lock is one whose process was killed.
        if entry.last_checked and entry.next_due and entry.outcome not in ("running", "waiting"):
            due = schedule.next_after(entry.last_checked)
            if entry.outcome == "failed":
                due = min(due, entry.last_checked + self.retry_after)
        return replace(
            entry, name=name, cron=schedule.cron, timezone=schedule.timezone, next_due=due
        )

    def _check(self, entry: ScheduleEntry, study: Study, schedule: ScheduleTable) -> None:
        now = self.clock()
        entry = replace(entry, last_checked=now, next_due=schedule.next_after(now), error="")
        self.store.schedule.record(replace(entry, outcome="running"))
        try:
            run, reused = self._run(resolve(study), entry)
            entry = replace(
                entry,
                outcome="unchanged" if reused else "ran",
                run_id=run.id,
                breached=run.verdict is Verdict.BREACHED,
            )
            logger.info("%s: %s, run %s, %s.", entry.name, entry.outcome, run.id, verdict_text(run))
            entry = self._announced(entry, run)
        except Cancelled:
            entry = replace(entry, outcome="waiting")
        except Exception as error:
            entry = self._planned(_failed(entry, error), entry.name, schedule)
        self.store.schedule.record(entry)

    def _run(self, resolved: ResolvedStudy, entry: ScheduleEntry) -> Outcome:
        # A study changed back gets a new run: its history must not end on the change undone.
        twin = self.store.identical(resolved, scheduled=True)
        last = self.store.find(entry.run_id) if entry.run_id else None
        fresh = bool(twin and last and twin.created < last.created)
        request = Request(AUTHOR, scheduled=True, cancel=self.stopping)
        return run_study(resolved, self.store, self.cluster, request, fresh)

    def _announced(self, entry: ScheduleEntry, run: Run) -> ScheduleEntry:
        if not entry.breached:
            return replace(entry, announced="")
        logger.warning("%s", breach_sentence(run))
        if self.webhook is None or entry.announced == run.id:
            return entry
        self.webhook.announce(run)
        return replace(entry, announced=run.id)

    def _note_unreadable(self, entry: ScheduleEntry, error: Exception) -> None:
        """Such a study has no next time: it is due as soon as it is mended."""
        if (entry.error, entry.next_due) != (_cause(error), None):
            failed = replace(_failed(entry, error), last_checked=self.clock(), next_due=None)
            self.store.schedule.record(failed)


def _may_be_scheduled(path: Path) -> bool:
    """A file that does not parse, or that misspells the table, fails aloud and is not passed by."""
    if path.suffix.lower() != ".toml" or path.name.startswith(".") or not path.is_file():
        return False
    try:
        keys = [key.lower() for key in read_tables(path.read_bytes(), path.name)]
    except (OSError, RuinlabError):
        return True
    return "cron" in keys or bool(get_close_matches("schedule", keys, cutoff=0.7))


def _failed(entry: ScheduleEntry, error: Exception) -> ScheduleEntry:
    ours = not isinstance(error, RuinlabError)
    logger.error("%s failed: %s", entry.name, _cause(error), exc_info=error if ours else None)
    return replace(entry, outcome="failed", error=_cause(error))


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, RuinlabError) else own_fault(error)
