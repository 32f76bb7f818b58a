"""The store's SQLite file: its tables, its format version, and transactions on it."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ruinlab.analysis.ruin.simulating import FORMAT_VERSION
from ruinlab.errors import StoreError

_SECONDS_TO_WAIT_FOR_A_WRITER = 30

_TABLES = (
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


class Catalogue:
    """Each use opens its own connection, so any thread of any process may read and write.

    The journal is SQLite's default, not WAL: reading then needs no room on the disk.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        version = self.rows("PRAGMA user_version")[0][0]
        if version > FORMAT_VERSION:
            raise StoreError(
                f"The store {path.parent} has format version {version}, and this ruinlab reads up "
                f"to version {FORMAT_VERSION}. Upgrade ruinlab, or choose another store."
            )
        if version == 0:
            self._create()

    def rows(self, query: str, *values: Any) -> list[sqlite3.Row]:
        with self._connection() as connection:
            return connection.execute(query, values).fetchall()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, one writer at a time: it also serves as the lock on the store's files."""
        with self._connection() as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection
            connection.execute("UPDATE revision SET number = number + 1")
            connection.execute("COMMIT")

    def revision(self) -> int:
        return self.rows("SELECT number FROM revision")[0][0]

    def _create(self) -> None:
        with self.transaction() as connection:
            # Another process may have made the tables while this one waited for the lock.
            if connection.execute("PRAGMA user_version").fetchone()[0] == 0:
                for statement in (*_TABLES, f"PRAGMA user_version = {FORMAT_VERSION}"):
                    connection.execute(statement)

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(
                sqlite3.connect(self._path, _SECONDS_TO_WAIT_FOR_A_WRITER, isolation_level=None)
            ) as connection:
                connection.row_factory = sqlite3.Row
                connection.execute("PRAGMA foreign_keys = ON")
                yield connection
        except sqlite3.DatabaseError as error:
            raise StoreError(
                f"Cannot use the store's catalogue {self._path}: {error}. Check the disk's free "
                "room and the file's permissions; if it is damaged, restore it from a backup."
            ) from error


def insert(connection: sqlite3.Connection, table: str, row: Mapping[str, Any]) -> int:
    """Adds the row, and gives its number. Times are written as ISO 8601 in UTC, which sorts."""
    values = [_stamp(value) if isinstance(value, datetime) else value for value in row.values()]
    statement = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    return connection.execute(statement, values).lastrowid or 0


def _stamp(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(timespec="microseconds")
