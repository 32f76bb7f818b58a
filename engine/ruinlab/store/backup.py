"""Backing a store up, restoring it, checking it, and rebuilding a lost catalogue.

A backup is itself a store. A run's files never change, so the catalogue is copied first, and then
the files that this copy names.
"""

import hashlib
import itertools
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ruinlab.errors import RuinlabError, StoreError
from ruinlab.store import datasets
from ruinlab.store.audit import Audit, User
from ruinlab.store.catalogue import CATALOGUE, RECORD, Catalogue, insert
from ruinlab.store.files import UNFINISHED, write_whole, writing_to
from ruinlab.store.run import run_row
from ruinlab.store.store import FILES_IN_USE, Store, store_folder
from ruinlab.store.uploads import plain_name
from ruinlab.study.files import study_of_run

_SECONDS_TO_SAVE_A_RUN = 600


@dataclass(frozen=True)
class Inventory:
    folder: Path
    runs: int
    notes: int
    problems: tuple[str, ...] = ()


def verify(folder: Path | None) -> Inventory:
    """Reads every file of every run against its checksum."""
    folder = _existing(folder)
    try:
        store = Store(folder)
        runs, problems = store.runs(), [*store.catalogue.faults(), *_damage(store)]
    except StoreError as error:
        return Inventory(folder, 0, 0, (str(error),))
    return Inventory(folder, len(runs), sum(run.notes for run in runs), tuple(problems))


def _damage(store: Store) -> Iterator[str]:
    # The files first: a run that is saved meanwhile must not look as if it had lost its row.
    files, recorded = sorted(store.folder.glob("runs/*.nc")), {e.run for e in store.audit.events()}
    with store.catalogue.locked():
        rows = store.catalogue.rows("SELECT * FROM runs")
    for row in rows:
        try:
            store.check_files(row)
        except RuinlabError as error:
            yield str(error)
    listed = {row["id"] for row in rows}
    for file in files:
        with suppress(OSError):
            settled = (
                file.stem in recorded or time.time() - file.stat().st_mtime > _SECONDS_TO_SAVE_A_RUN
            )
            if file.stem not in listed and settled:
                yield f"{file} is not in the catalogue. `ruinlab verify --rebuild` adds it."
    for upload in store.uploads.all():
        if _sha256(upload.path) != upload.sha256:
            yield f"The upload {upload.path} is missing or has changed. Upload it again."


def back_up(folder: Path | None, target: Path) -> Inventory:
    """Into an empty folder, or over an earlier backup of the same store."""
    store, target = Store(_existing(folder)), target.expanduser().resolve()
    _check_apart(store.folder, target)
    if target.is_file() or (target.is_dir() and any(target.iterdir())):
        earlier = Audit(target / RECORD)
        if not (earlier.path.is_file() and store.audit.content().startswith(earlier.content())):
            raise StoreError(
                f"{target} holds something other than an earlier backup of this store, and is left "
                "as it is. Name a new or empty folder."
            )
    _copy(store, target)
    return verify(target)


def restore(backup: Path, folder: Path | None, force: bool = False) -> Inventory:
    """With `force`, what the store holds is first moved into a folder inside it."""
    backup, folder = _existing(backup), store_folder(folder)
    _check_apart(backup, folder)
    if problems := verify(backup).problems:
        listed = "\n".join(problems[:5])
        raise StoreError(f"The backup {backup} is damaged, and nothing was restored:\n{listed}")
    owner = next(place for place in (folder, *folder.parents) if place.exists()).stat()
    held = [folder / name for name in (CATALOGUE, RECORD, "runs", "uploads", "tallies")]
    if _holds_work(folder) and not force:
        raise StoreError(
            f"{folder} already holds a store. Stop its services and add --force, which sets its "
            "contents aside, or restore to another folder with --store."
        )
    if held := [path for path in (*held, folder / f"{CATALOGUE}-journal") if path.exists()]:
        aside = folder / f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
        with writing_to(folder):
            aside.mkdir()
            for path in held:
                path.rename(aside / path.name)
    _copy(Store(backup), folder)
    Audit(folder / RECORD).record(User().name, "restore from a backup")
    _hand_over(folder, owner)
    return verify(folder)


def _holds_work(folder: Path) -> bool:
    """A service that starts on a new machine makes an empty store, which is nobody's loss."""
    if any(folder.glob("runs/*")) or any(folder.glob("uploads/*")):
        return True
    try:
        return (folder / CATALOGUE).exists() and bool(
            Store(folder).catalogue.rows("SELECT 1 FROM runs")
        )
    except StoreError:
        return True


def _copy(store: Store, target: Path) -> None:
    """The catalogue takes its name last, so that a copy cut short is no store, or the last one."""
    snapshot = target / ".catalogue.tmp"
    with store.claim(FILES_IN_USE, wait=True), writing_to(target):
        target.mkdir(parents=True, exist_ok=True)
        store.catalogue.copy_to(snapshot)
        rows = Catalogue(snapshot).rows("SELECT id, sha256, fingerprint FROM runs")
        write_whole(target / RECORD, store.audit.content())
        wanted = {f"runs/{row['id']}.nc": row["sha256"] for row in rows}
        wanted |= {f"tallies/{row['fingerprint']}.npz": "" for row in rows}
        for file in store.folder.glob("uploads/*/*"):
            if not file.match(UNFINISHED):
                wanted[file.relative_to(store.folder).as_posix()] = file.parent.name
        for name, digest in wanted.items():
            whole = (target / name).is_file() and _sha256(target / name).startswith(digest)
            if not whole and (store.folder / name).is_file():
                write_whole(target / name, (store.folder / name).read_bytes())
        snapshot.replace(target / CATALOGUE)
        for file in (*target.glob("runs/*.nc"), *target.glob("tallies/*.npz")):
            if file.relative_to(target).as_posix() not in wanted:
                file.unlink()


def _hand_over(folder: Path, owner: os.stat_result) -> None:
    """What root restores must belong to the service's user, or the store is read-only to it."""
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        for path in (folder, *folder.rglob("*")):
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def rebuild(folder: Path | None) -> Inventory:
    """A new catalogue from the runs' files, with authors, notes and pins from the record."""
    folder = _existing(folder)
    owner, audit, fresh = folder.stat(), Audit(folder / RECORD), folder / ".catalogue.tmp"
    with writing_to(folder):
        fresh.unlink(missing_ok=True)
    events, unread = audit.events(), []
    rows = {event.run: dict(event.details) for event in events if event.action == "run"}
    with Catalogue(fresh).transaction() as connection:
        for file in sorted(folder.glob("runs/*.nc")):
            try:
                insert(connection, "runs", rows.get(file.stem) or _row_from_file(file))
            except (OSError, ValueError, KeyError, RuinlabError):
                unread.append(f"{file} is no run that can be read, and was left out.")
        present = {row[0] for row in connection.execute("SELECT id FROM runs")}
        for event in events:
            changes: dict[str, tuple[str, Any]] = {
                "pin": ("pinned", 1),
                "unpin": ("pinned", 0),
                "delete": ("deleted", event.time.isoformat(timespec="microseconds")),
                "undelete": ("deleted", None),
            }
            if event.action in changes:
                column, value = changes[event.action]
                connection.execute(f"UPDATE runs SET {column} = ? WHERE id = ?", [value, event.run])
            elif event.action == "note" and event.run in present:
                note = {"run_id": event.run, "author": event.user, "created": event.time}
                insert(connection, "notes", note | dict(event.details))
        for file in folder.glob("uploads/*/*"):
            made = datetime.fromtimestamp(file.stat().st_mtime, UTC)
            upload = {"sha256": _sha256(file), "name": file.name, "size": file.stat().st_size}
            if _sha256(file).startswith(file.parent.name):
                insert(connection, "uploads", upload | {"created": made})
    with writing_to(folder):
        if (old := folder / CATALOGUE).is_file() and old.stat().st_size:
            shutil.copy(old, folder / f"replaced-{datetime.now(UTC):%Y%m%dT%H%M%S}-{CATALOGUE}")
        (folder / f"{CATALOGUE}-journal").unlink(missing_ok=True)
        fresh.replace(old)
    audit.record(User().name, "rebuild the catalogue")
    _hand_over(folder, owner)
    found = verify(folder)
    return Inventory(folder, found.runs, found.notes, (*unread, *found.problems))


def _row_from_file(file: Path) -> dict[str, Any]:
    """Where the record is lost too. The file does not tell its author."""
    content = file.read_bytes()
    dataset = datasets.decode(content)
    written, study = (study_of_run(dataset.attrs, key) for key in ("study_as_written", "study"))
    copies = [file.parent.parent.glob("uploads/*/*") for _ in written.files]
    candidates = [
        [_sha256(copy) for copy in found if copy.name == plain_name(name)]
        for found, name in zip(copies, written.files.values(), strict=True)
    ]
    whole = dataset.attrs["data_sha256"]
    matching = (
        digests
        for digests in itertools.product(*candidates)
        if hashlib.sha256("".join(digests).encode()).hexdigest() == whole
    )
    digests = dict(zip(written.files, next(matching, [whole] * len(candidates)), strict=True))
    return run_row(dataset, content, written, study, digests) | {
        "id": file.stem,
        "created": datetime.fromtimestamp(file.stat().st_mtime, UTC),
        **{"author": "unknown", "scheduled": False, "seconds": 0.0, "fingerprint": file.stem},
    }


def _existing(folder: Path | None) -> Path:
    folder = store_folder(folder)
    if not ((folder / CATALOGUE).exists() or any(folder.glob("runs/*.nc"))):
        raise StoreError(f"There is no store in {folder}: it has no {CATALOGUE} and no runs.")
    return folder


def _check_apart(one: Path, other: Path) -> None:
    if one.is_relative_to(other) or other.is_relative_to(one):
        raise StoreError(f"{one} and {other} overlap. Keep a backup outside its store.")


def _sha256(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return "unreadable"
