"""Saving, finding, opening and deleting runs."""

import hashlib
import os
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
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
from ruinlab.store.catalogue import Catalogue, insert
from ruinlab.store.files import UNFINISHED, remove_older, write_whole, writing_to
from ruinlab.store.notes import Notes
from ruinlab.store.orders import Orders
from ruinlab.store.run import SELECT_RUNS, Run, run_from, summary
from ruinlab.store.schedule_log import ScheduleLog
from ruinlab.store.tallies import TallyFolder
from ruinlab.store.uploads import Uploads, plain_name
from ruinlab.study import ResolvedStudy, Study, parse_study, resolve, study_toml, with_files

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


class Store:
    """Any number of threads and processes may share one."""

    def __init__(self, folder: Path | None = None) -> None:
        named = folder or os.environ.get("RUINLAB_STORE") or user_data_path("ruinlab")
        self.folder = Path(named).expanduser().resolve()
        with writing_to(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
        self._catalogue = Catalogue(self.folder / "catalogue.sqlite")
        self.notes = Notes(self._catalogue)
        self.uploads = Uploads(self.folder / "uploads", self._catalogue)
        self.schedule = ScheduleLog(self._catalogue)
        self.orders = Orders(self.folder / "jobs")
        self.tallies = TallyFolder(self.folder / "tallies", compressed=True)
        self.checkpoints = TallyFolder(self.folder / "checkpoints", compressed=False)
        self._dataset = lru_cache(_RUNS_KEPT_IN_MEMORY)(self._load)
        self._resolved = lru_cache(_RUNS_KEPT_IN_MEMORY)(self._resolve)

    def revision(self) -> int:
        """A number that grows with each change, by whichever process."""
        return self._catalogue.revision()

    def runs(self, search: str = "", name: str | None = None) -> list[Run]:
        """Newest first. Each word of `search` must be in the id, name, author, file or a note."""
        runs = self._select("1") if name is None else self._select("name = ?", name)
        if not (words := search.casefold().split()):
            return runs
        notes = "SELECT run_id, group_concat(author || ' ' || text, ' ') FROM notes GROUP BY run_id"
        noted = {row[0]: row[1] for row in self._catalogue.rows(notes)}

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

    def identical(self, resolved: ResolvedStudy) -> Run | None:
        """The newest undamaged run of this study.

        A default and the same number typed give one fingerprint, but not the same warnings.
        """
        codes = [warning.code for warning in resolved.warnings]
        for run in self._select("fingerprint = ?", resolved.fingerprint):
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

    def resolved(self, run_id: str) -> ResolvedStudy:
        return self._resolved(self._row(run_id)["id"])

    def damaged(self) -> dict[str, str]:
        """Runs whose file is missing or of the wrong size. Other damage shows on opening."""
        found = {}
        for run_id, size in self._catalogue.rows("SELECT id, size FROM runs"):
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
        content = datasets.encode(dataset)
        names = {key: plain_name(file) for key, file in resolved.written.files.items()}
        copies = {key: self.uploads.reference(resolved.digests[key], names[key]) for key in names}
        row: dict[str, Any] = summary(resolved, dataset) | {
            # Led by a letter, so that no spreadsheet takes it for a number.
            "id": f"r{secrets.token_hex(5)}",
            "author": provenance.author,
            "scheduled": provenance.scheduled,
            "seconds": provenance.seconds,
            "claims_file": ", ".join(dict.fromkeys(names.values())),
            "size": len(content),
            "sha256": hashlib.sha256(content).hexdigest(),
            "version": version("ruinlab"),
            "written_study": study_toml(with_files(resolved.written, copies)),
            "resolved_study": study_toml(with_files(resolved.study, copies)),
        }
        try:
            write_whole(self._path(row["id"]), content)
            self.tallies.write(resolved.fingerprint, tallies)
            with self._catalogue.transaction() as connection:
                for key, name in names.items():
                    self.uploads.keep(name, provenance.files[key])
                insert(connection, "runs", row | {"created": datetime.now(UTC)})
        except StoreError:
            self._remove_files(row["id"], resolved.fingerprint)
            raise
        return self.find(row["id"])

    def pin(self, run_id: str, pinned: bool = True) -> None:
        with self._catalogue.transaction() as connection:
            update = "UPDATE runs SET pinned = ? WHERE id = ?"
            if not connection.execute(update, [pinned, run_id]).rowcount:
                raise self._absent(run_id)

    def delete(self, run_id: str) -> None:
        """The run and its notes."""
        if not self._delete(run_id, "NOT pinned"):
            self._row(run_id)
            raise StoreError(f"Run {run_id} is pinned. Unpin it first.")

    def delete_unless_marked(self, run_id: str) -> bool:
        """Spares a run that is pinned or has a note, however recently. Says whether it went."""
        return self._delete(run_id, "NOT pinned AND id NOT IN (SELECT run_id FROM notes)")

    @contextmanager
    def claim(self, work: str, once: bool = False) -> Iterator[bool]:
        """Whether nobody else is at this work. The system frees the claim of a killed process.

        Work that is done only `once` leaves no lock file behind.
        """
        path = self.folder / "locks" / hashlib.sha256(os.fsencode(work)).hexdigest()[:32]
        lock, mine = FileLock(path, blocking=False, thread_local=False), False
        with writing_to(self.folder), suppress(Timeout):
            mine = bool(lock.acquire())
        try:
            yield mine
        finally:
            lock.release()
            if mine and once:
                with suppress(OSError):
                    path.unlink()

    def _select(self, where: str, *values: str, limit: int = -1) -> list[Run]:
        query = f"{SELECT_RUNS} WHERE {where} ORDER BY created DESC LIMIT {limit}"
        return [
            run_from(row, self._path(row["id"])) for row in self._catalogue.rows(query, *values)
        ]

    def _row(self, run_id: str) -> Row:
        if rows := self._catalogue.rows("SELECT * FROM runs WHERE id = ?", run_id):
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
        for file in map(Path, written.files.values()):
            datasets.read_checked(file, file.parent.name, run_id)
        # Only the written study brings back the fit, but another version may resolve it otherwise.
        if row["version"] == version("ruinlab"):
            resolved = resolve(written)
            if resolved.fingerprint == row["fingerprint"]:
                return resolved
        return resolve(self._study(row, "resolved_study"), written=written)

    def _delete(self, run_id: str, condition: str) -> bool:
        with self._catalogue.transaction() as connection:
            query = f"SELECT * FROM runs WHERE id = ? AND {condition}"
            if not (row := connection.execute(query, [run_id]).fetchone()):
                return False
            connection.execute("DELETE FROM runs WHERE id = ?", [run_id])
        self._remove_files(run_id, row["fingerprint"])
        for file in self._study(row, "written_study").files.values():
            self.uploads.drop_if_unused(Path(file).parent.name)
        return True

    def _remove_files(self, run_id: str, fingerprint: str) -> None:
        with suppress(OSError):
            self._path(run_id).unlink()
        if not self._select("fingerprint = ?", fingerprint, limit=1):
            self.tallies.remove(fingerprint)
