"""Saving, finding, opening and deleting runs."""

import hashlib
import json
import os
import re
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from sqlite3 import Row
from typing import Any

import xarray as xr
from filelock import FileLock, Timeout
from platformdirs import user_data_path

from ruinlab.analysis.ruin.position import warnings_of
from ruinlab.errors import StoreError
from ruinlab.simulation import Tally
from ruinlab.store import datasets
from ruinlab.store.audit import Audit, Event, User
from ruinlab.store.catalogue import CATALOGUE, RECORD, Catalogue, insert, sortable
from ruinlab.store.files import UNFINISHED, remove_older, write_whole, writing_to
from ruinlab.store.notes import Notes
from ruinlab.store.orders import Orders
from ruinlab.store.run import SELECT_RUNS, Run, run_from, run_row
from ruinlab.store.schedule_log import ScheduleLog
from ruinlab.store.tallies import TallyFolder
from ruinlab.store.uploads import Uploads, plain_name
from ruinlab.study import (
    ResolvedStudy,
    Study,
    parse_study,
    resolve,
    study_tables,
    with_changes,
    with_files,
)

DAYS_TO_UNDELETE = 30
FILES_IN_USE = "files"
"""The claim under which no file is removed, such as during a backup."""
_RUNS_KEPT_IN_MEMORY = 6
_DAYS_FOR_A_CHECKPOINT = 30


@dataclass(frozen=True)
class Provenance:
    """What a run's dataset does not tell of how it came about."""

    author: str
    scheduled: bool
    seconds: float
    files: Mapping[str, bytes]
    """The contents of the study's files, keyed as `Study.files` is."""
    origin: str = ""
    """The run that was open when this one was asked for."""


def store_folder(folder: Path | None) -> Path:
    named = folder or os.environ.get("RUINLAB_STORE") or user_data_path("ruinlab")
    return Path(named).expanduser().resolve()


class Store:
    """Any number of threads and processes may share one."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = store_folder(folder)
        with writing_to(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
        self.catalogue = Catalogue(self.folder / CATALOGUE)
        self.audit = Audit(self.folder / RECORD)
        self.notes = Notes(self.catalogue, self.audit)
        self.uploads = Uploads(self.folder / "uploads", self.catalogue)
        self.schedule = ScheduleLog(self.catalogue)
        self.orders = Orders(self.folder / "jobs")
        self.tallies = TallyFolder(self.folder / "tallies", compressed=True)
        self.checkpoints = TallyFolder(self.folder / "checkpoints", compressed=False)
        self._dataset = lru_cache(_RUNS_KEPT_IN_MEMORY)(self._load)
        self._resolved = lru_cache(_RUNS_KEPT_IN_MEMORY)(self._resolve)

    def revision(self) -> int:
        """A number that grows with each change, by whichever process."""
        return self.catalogue.revision()

    def check_writable(self) -> None:
        """Writes to the catalogue and beside the runs, and changes nothing."""
        with self.catalogue.transaction(changes=0) as connection:
            connection.execute("UPDATE revision SET number = number + 1")
            connection.execute("UPDATE revision SET number = number - 1")
            write_whole(probe := self.folder / "runs" / ".probe.tmp", b"ruinlab")
            probe.unlink(missing_ok=True)

    def runs(self, search: str = "", name: str | None = None) -> list[Run]:
        """Newest first. Each word of `search` must be in the id, name, author, file or a note."""
        runs = self._select("1") if name is None else self._select("name = ?", name)
        if not (words := search.casefold().split()):
            return runs
        notes = "SELECT run_id, group_concat(author || ' ' || text, ' ') FROM notes GROUP BY run_id"
        noted = {row[0]: row[1] for row in self.catalogue.rows(notes)}

        def matches(run: Run) -> bool:
            text = " ".join([run.id, run.name, run.author, run.claims_file, noted.get(run.id, "")])
            return all(word in text.casefold() for word in words)

        return list(filter(matches, runs))

    def latest(self) -> Run | None:
        return next(iter(self._select("1", limit=1)), None)

    def find(self, reference: str) -> Run:
        """By its id, by its study's name (the latest), or by the start of its id."""
        found = (
            self._select("id = ?", reference)
            or self._select("name = ?", reference, limit=1)
            or self._select("instr(id, ?) = 1", reference, limit=2)
        )
        if not (found and reference):
            raise self._absent(reference)
        if len(found) > 1:
            raise StoreError(f"Several runs' ids start with {reference!r}. Give more of the id.")
        return found[0]

    def identical(self, resolved: ResolvedStudy, scheduled: bool = False) -> Run | None:
        """The newest undamaged run of this study; for the schedule, only of its own.

        A default and the same number typed give one fingerprint, but not the same warnings.
        """
        codes = [warning.code for warning in resolved.warnings]
        for run in self._select(
            f"fingerprint = ? AND scheduled >= {scheduled:d}", resolved.fingerprint
        ):
            with suppress(StoreError):
                datasets.read_checked(run.path, self._row(run.id)["sha256"], run.id)
                if [warning.code for warning in warnings_of(self.dataset(run.id))] == codes:
                    return run
        return None

    def dataset(self, run_id: str) -> xr.Dataset:
        """Shared with other callers, so not to be changed."""
        return self._dataset(run_id, self._row(run_id)["sha256"])

    def study(self, run_id: str) -> Study:
        """As it was written, but reading the store's own copies of its files."""
        return self._study(self._row(run_id), "written_study")

    def inputs(self, run_id: str) -> xr.Dataset:
        """Enough of a dataset to compare what was written, from the catalogue alone."""
        row = self._row(run_id)
        study = self._study(row, "written_study").model_dump(mode="json", exclude_none=True)
        texts = dict.fromkeys(("study", "study_as_written"), json.dumps({"position": {}} | study))
        return xr.Dataset(attrs={**texts, "data_sha256": row["claims_sha256"]})

    def before(self, run: Run) -> Run | None:
        """The run that a what-if came from; else the study's last one that is no what-if."""
        earlier = "name = ? AND created < ? AND what_if_of IS NULL"
        found = self._select("id = ?", run.what_if_of or "") or self._select(
            earlier, run.name, sortable(run.created), limit=1
        )
        return next(iter(found), None)

    def resolved(self, run_id: str) -> ResolvedStudy:
        return self._resolved(self._row(run_id)["id"])

    def damaged(self) -> dict[str, str]:
        """Runs whose file is missing or of the wrong size. Other damage shows on opening."""
        found = {}
        for run_id, size in self.catalogue.rows("SELECT id, size FROM runs WHERE deleted IS NULL"):
            path = self._path(run_id)
            if not path.is_file():
                found[run_id] = datasets.damage(run_id, path, "is missing")
            elif (actual := path.stat().st_size) != size:
                found[run_id] = datasets.damage(run_id, path, f"has {actual:,} bytes, not {size:,}")
        return found

    def save(
        self,
        resolved: ResolvedStudy,
        dataset: xr.Dataset,
        tallies: Sequence[Tally],
        provenance: Provenance,
    ) -> Run:
        remove_older(self.folder, UNFINISHED, days=1)
        remove_older(self.checkpoints.folder, "*.npz", _DAYS_FOR_A_CHECKPOINT)
        self._purge()
        content = datasets.encode(dataset)
        row: dict[str, Any] = run_row(
            dataset, content, resolved.written, resolved.study, resolved.digests
        ) | {
            # Led by a letter, so that no spreadsheet takes it for a number.
            "id": f"r{secrets.token_hex(5)}",
            "author": provenance.author,
            "scheduled": provenance.scheduled,
            "seconds": provenance.seconds,
            "fingerprint": resolved.fingerprint,
            "what_if_of": self._what_if_of(resolved.study.name, provenance),
        }
        try:
            write_whole(self._path(row["id"]), content)
            self.tallies.write(resolved.fingerprint, tallies)
            with self.catalogue.transaction() as connection:
                for key, file in resolved.written.files.items():
                    self.uploads.keep(plain_name(file), provenance.files[key])
                row["created"] = sortable(now := datetime.now(UTC))
                insert(connection, "runs", row)
                self.audit.append(Event(now, provenance.author, "run", row["id"], row))
        except StoreError:
            self._remove_files(row["id"], resolved.fingerprint)
            raise
        return self.find(row["id"])

    def pin(self, run_id: str, pinned: bool = True, by: User | None = None) -> None:
        user, action = by or User(), "pin" if pinned else "unpin"
        with self.catalogue.transaction() as connection:
            row = self._row(run_id)
            user.check_may(action, None if pinned else dict(row))
            connection.execute("UPDATE runs SET pinned = ? WHERE id = ?", [pinned, run_id])
            self.audit.record(user.name, action, run_id)

    def delete(self, run_id: str, by: User | None = None, unless_noted: bool = False) -> None:
        """The run and its notes can be brought back for `DAYS_TO_UNDELETE`."""
        user = by or User()
        with self.catalogue.transaction() as connection:
            user.check_may("delete", dict(row := self._row(run_id)))
            if row["pinned"]:
                raise StoreError(f"Run {run_id} is pinned. Unpin it first.")
            if unless_noted and self.notes.of(run_id):
                raise StoreError(f"Run {run_id} has a note.")
            now = sortable(datetime.now(UTC))
            connection.execute("UPDATE runs SET deleted = ? WHERE id = ?", [now, run_id])
            connection.execute("UPDATE schedule SET run_id = NULL WHERE run_id = ?", [run_id])
            self.audit.record(user.name, "delete", run_id)
        self._purge()

    def deleted(self) -> list[Run]:
        """Those that can still be brought back, newest first."""
        return self._select("deleted > ?", _oldest_deletion(), live=False)

    def undelete(self, run_id: str, by: User | None = None) -> Run:
        user = by or User()
        with self.catalogue.transaction() as connection:
            query = "SELECT * FROM runs WHERE id = ? AND deleted > ?"
            if not (row := connection.execute(query, [run_id, _oldest_deletion()]).fetchone()):
                raise StoreError(
                    f"No run {run_id[:80]!r} was deleted in the last {DAYS_TO_UNDELETE} days. "
                    "`ruinlab runs deleted` lists those that were."
                )
            user.check_may("bring back", dict(row))
            connection.execute("UPDATE runs SET deleted = NULL WHERE id = ?", [run_id])
            self.audit.record(user.name, "undelete", run_id)
        return self.find(run_id)

    def check_files(self, row: Row) -> None:
        """The dataset, and the copies of the study's files."""
        datasets.read_checked(self._path(row["id"]), row["sha256"], row["id"])
        for file in map(Path, self._study(row, "written_study").files.values()):
            datasets.read_checked(file, file.parent.name, row["id"])

    @contextmanager
    def claim(self, work: str, once: bool = False, wait: bool = False) -> Iterator[bool]:
        """Whether nobody else is at this work. The system frees the claim of a killed process.

        Work that is done only `once` leaves no lock file behind.
        """
        path = self.folder / "locks" / hashlib.sha256(os.fsencode(work)).hexdigest()[:32]
        lock, mine = FileLock(path, blocking=wait, thread_local=False), False
        # Nobody can be at work in a folder that cannot be written to.
        with writing_to(self.folder), suppress(Timeout, *[OSError] * wait):
            mine = bool(lock.acquire())
        try:
            yield mine
        finally:
            lock.release()
            if mine and once:
                with suppress(OSError):
                    path.unlink()

    def _select(self, where: str, *values: str, limit: int = -1, live: bool = True) -> list[Run]:
        where += " AND deleted IS NULL" * live
        query = f"{SELECT_RUNS} WHERE {where} ORDER BY created DESC LIMIT {limit}"
        return [run_from(row, self._path(row["id"])) for row in self.catalogue.rows(query, *values)]

    def _row(self, run_id: str) -> Row:
        if rows := self.catalogue.rows(
            "SELECT * FROM runs WHERE id = ? AND deleted IS NULL", run_id
        ):
            return rows[0]
        raise self._absent(run_id)

    def _absent(self, reference: str) -> StoreError:
        return StoreError(
            f"The store {self.folder} has no run {reference[:80]!r}. It may have been deleted; "
            "the Runs page and `ruinlab runs` list those there are."
        )

    def _path(self, run_id: str) -> Path:
        return self.folder / "runs" / f"{run_id}.nc"

    def _load(self, run_id: str, sha256: str) -> xr.Dataset:
        return datasets.decode(datasets.read_checked(self._path(run_id), sha256, run_id))

    def _study(self, row: Row, column: str) -> Study:
        study = parse_study(row[column], f"Run {row['id']}")
        if len(study.files) == 1:  # Its path may be the one that the user gave.
            copy = self.uploads.path(row["claims_sha256"], row["claims_file"])
            return with_files(study, dict.fromkeys(study.files, copy))
        return with_files(study, {key: self.folder / file for key, file in study.files.items()})

    def _resolve(self, run_id: str) -> ResolvedStudy:
        row = self._row(run_id)
        written = self._study(row, "written_study")
        self.check_files(row)
        # Only the written study brings back the fit, but another version may resolve it otherwise.
        if row["version"] == version("ruinlab"):
            resolved = resolve(written)
            if resolved.fingerprint == row["fingerprint"]:
                return resolved
        study = self._study(row, "resolved_study")
        if row["version"] == "1.0.0" and study.files:
            study = _as_first_read(study, self.dataset(run_id).attrs["notes"])
        return resolve(study, written=written)

    def _what_if_of(self, name: str, provenance: Provenance) -> str | None:
        """Any run of a scheduled study that the schedule did not make is a what-if."""
        if provenance.scheduled:
            return None
        opened = self._select("id = ? AND (scheduled OR what_if_of IS NOT NULL)", provenance.origin)
        on_schedule = self._select("name = ? AND scheduled AND on_schedule", name, limit=1)
        found = [run for run in opened if run.name == name] or on_schedule
        return found[0].id if found else None

    def _purge(self) -> None:
        """Removes for good the runs that can no longer be brought back."""
        query = "SELECT * FROM runs WHERE deleted <= ?"
        for row in self.catalogue.rows(query, _oldest_deletion()):
            with self.claim(FILES_IN_USE) as free:
                if not free:
                    return
                with self.catalogue.transaction() as connection:
                    connection.execute("DELETE FROM runs WHERE id = ?", [row["id"]])
                self._remove_files(row["id"], row["fingerprint"])
                for file in self._study(row, "written_study").files.values():
                    self.uploads.drop_if_unused(Path(file).parent.name)

    def _remove_files(self, run_id: str, fingerprint: str) -> None:
        with suppress(OSError):
            self._path(run_id).unlink()
        if not self._select("fingerprint = ?", fingerprint, limit=1, live=False):
            self.tallies.remove(fingerprint)


def _oldest_deletion() -> str:
    return sortable(datetime.now(UTC) - timedelta(DAYS_TO_UNDELETE))


def _as_first_read(study: Study, notes: str) -> Study:
    """Version 1.0.0 took each row for a claim, and chose columns otherwise; its notes say which."""
    reading = {"claims.rows": "each"}
    for note in json.loads(notes):
        if used := re.fullmatch(
            r'Used .*?: amounts from "([^…]*?)"(, dates from "([^…]*)")?\.', note
        ):
            reading |= {"claims.column": used[1], "claims.date_column": used[3] or "none"}
    return parse_study(with_changes(study_tables(study), reading))
