"""The store's SQLite file: its tables, its format version, and transactions on it."""

import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ruinlab.errors import StoreError
from ruinlab.store.audit import Audit, Event

FORMAT_VERSION = 2
CATALOGUE, RECORD = "catalogue.sqlite", "audit.jsonl"
_SECONDS_FOR_A_WRITER = 30

_FORMAT_1 = (
    """CREATE TABLE runs (
        id TEXT PRIMARY KEY, name TEXT NOT NULL, created TEXT NOT NULL, author TEXT NOT NULL,
        scheduled INTEGER NOT NULL, pinned INTEGER NOT NULL DEFAULT 0,
        paths INTEGER NOT NULL, seed TEXT NOT NULL, claims_simulated INTEGER NOT NULL,
        seconds REAL NOT NULL, scenarios INTEGER NOT NULL, unit TEXT NOT NULL,
        horizon REAL NOT NULL, u REAL NOT NULL, theta REAL NOT NULL, target REAL NOT NULL,
        psi REAL NOT NULL, psi_low REAL NOT NULL, psi_high REAL NOT NULL, capital REAL,
        claims_file TEXT NOT NULL, claims_sha256 TEXT NOT NULL, fingerprint TEXT NOT NULL,
        size INTEGER NOT NULL, sha256 TEXT NOT NULL, version TEXT NOT NULL,
        written_study TEXT NOT NULL, resolved_study TEXT NOT NULL
    )""",
    "CREATE INDEX runs_by_fingerprint ON runs (fingerprint)",
    """CREATE TABLE notes (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        run_id TEXT NOT NULL REFERENCES runs ON DELETE CASCADE,
        text TEXT NOT NULL, author TEXT NOT NULL, created TEXT NOT NULL, selection TEXT NOT NULL
    )""",
    "CREATE INDEX notes_by_run ON notes (run_id)",
    """CREATE TABLE uploads (
        sha256 TEXT NOT NULL, name TEXT NOT NULL, size INTEGER NOT NULL, created TEXT NOT NULL,
        PRIMARY KEY (sha256, name)
    )""",
    """CREATE TABLE schedule (
        file TEXT PRIMARY KEY, name TEXT NOT NULL, cron TEXT NOT NULL, timezone TEXT NOT NULL,
        last_checked TEXT, next_due TEXT, outcome TEXT NOT NULL, error TEXT NOT NULL,
        run_id TEXT REFERENCES runs ON DELETE SET NULL, breached INTEGER NOT NULL,
        announced TEXT NOT NULL
    )""",
    "CREATE TABLE revision (number INTEGER NOT NULL)",
    "INSERT INTO revision VALUES (0)",
)
_FORMAT_2 = (
    "ALTER TABLE runs ADD COLUMN warnings TEXT NOT NULL DEFAULT '[]'",
    "ALTER TABLE runs ADD COLUMN what_if_of TEXT",
    "ALTER TABLE runs ADD COLUMN deleted TEXT",
)


class Catalogue:
    """Each use opens its own connection, so any thread of any process may read and write.

    The journal is SQLite's default, not WAL: reading then needs no room on the disk.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._refusal = path, ""
        version = self.rows("PRAGMA user_version")[0][0]
        if version > FORMAT_VERSION:
            raise StoreError(
                f"The store {path.parent} has format version {version}, and this ruinlab reads up "
                f"to version {FORMAT_VERSION}. Upgrade ruinlab, or choose another store."
            )
        if version == 0 and path.name == CATALOGUE and any(path.parent.glob("runs/*.nc")):
            raise StoreError(
                f"The store {path.parent} has runs, but its catalogue is missing or empty. Restore "
                "a backup with `ruinlab restore`, or rebuild it with `ruinlab verify --rebuild`."
            )
        if version and version < FORMAT_VERSION and not _is_writable(path):
            # It opens for reading all the same, from a copy that lasts as long as this object.
            self._copy = TemporaryDirectory()
            self.copy_to(Path(self._copy.name, CATALOGUE))
            self._path = Path(self._copy.name, CATALOGUE)
        if version < FORMAT_VERSION:
            self._upgrade()
        self._refusal = "" if self._path == path else f"The store {path.parent} is read-only."

    def rows(self, query: str, *values: Any) -> list[sqlite3.Row]:
        with self._connection() as connection:
            return connection.execute(query, values).fetchall()

    @contextmanager
    def transaction(self, changes: int = 1) -> Iterator[sqlite3.Connection]:
        """All or nothing, one writer at a time: it also serves as the lock on the store's files."""
        if self._refusal:
            raise StoreError(self._refusal)
        with self._connection() as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection
            connection.execute("UPDATE revision SET number = number + ?", [changes])
            connection.execute("COMMIT")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Waits for a write that is under way, where the store can be written to at all."""
        with self._connection() as connection:
            with suppress(sqlite3.OperationalError):
                connection.execute("BEGIN IMMEDIATE")
            yield

    def revision(self) -> int:
        return self.rows("SELECT number FROM revision")[0][0]

    def faults(self) -> list[str]:
        found = (row[0] for row in self.rows("PRAGMA integrity_check"))
        return [f"The catalogue is damaged: {fault}" for fault in found if fault != "ok"]

    def copy_to(self, path: Path) -> None:
        """As it stood at one moment, whatever is being written."""
        path.unlink(missing_ok=True)
        with self._connection() as connection, closing(sqlite3.connect(path)) as copy:
            connection.backup(copy)

    def _upgrade(self) -> None:
        with self.transaction() as connection:
            # Another process may have done it while this one waited for the lock.
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            for statement in chain(*(_FORMAT_1, _FORMAT_2)[version:]):
                connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            record = Audit(self._path.with_name(RECORD))
            if version == 1 and not record.content():
                record.append(*_earlier_events(connection))

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(
                sqlite3.connect(self._path, timeout=_SECONDS_FOR_A_WRITER, isolation_level=None)
            ) as connection:
                connection.row_factory = sqlite3.Row
                connection.execute("PRAGMA foreign_keys = ON")
                yield connection
        except sqlite3.DatabaseError as error:
            raise StoreError(
                f"Cannot use the store's catalogue {self._path}: {error}. Check the disk's free "
                "room and the file's permissions; if it is damaged, restore a backup, or rebuild "
                "it with `ruinlab verify --rebuild`."
            ) from error


def _is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)


def _earlier_events(connection: sqlite3.Connection) -> Iterator[Event]:
    """The runs and notes of a store of format 1, which kept no record."""
    for row in connection.execute("SELECT * FROM runs"):
        yield Event(
            datetime.fromisoformat(row["created"]), row["author"], "run", row["id"], dict(row)
        )
    for row in connection.execute("SELECT * FROM notes ORDER BY id"):
        note = {key: row[key] for key in ("text", "selection")}
        yield Event(
            datetime.fromisoformat(row["created"]), row["author"], "note", row["run_id"], note
        )


def insert(connection: sqlite3.Connection, table: str, row: Mapping[str, Any]) -> int:
    """Adds the row, and gives its number. Times are written as ISO 8601 in UTC, which sorts."""
    values = [sortable(value) if isinstance(value, datetime) else value for value in row.values()]
    statement = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    return connection.execute(statement, values).lastrowid or 0


def sortable(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="microseconds")
