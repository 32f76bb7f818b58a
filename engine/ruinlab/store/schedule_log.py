"""What the schedule service last did with each study, and when it is due again."""

import sqlite3
from collections.abc import Collection
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any, Literal

from ruinlab.store.catalogue import Catalogue, insert


@dataclass(frozen=True)
class ScheduleEntry:
    file: str
    name: str
    cron: str = ""
    timezone: str = ""
    last_checked: datetime | None = None
    next_due: datetime | None = None
    outcome: Literal["waiting", "running", "ran", "unchanged", "failed"] = "waiting"
    error: str = ""
    run_id: str | None = None
    """The study's latest good run: a failure leaves it, and `breached`, as they were."""
    breached: bool = False
    announced: str = ""
    """The last run whose breach reached the webhook."""


class ScheduleLog:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue

    def entries(self) -> list[ScheduleEntry]:
        rows = self._catalogue.rows("SELECT * FROM schedule ORDER BY name, file")
        return [_entry(row) for row in rows]

    def entry(self, file: str) -> ScheduleEntry | None:
        rows = self._catalogue.rows("SELECT * FROM schedule WHERE file = ?", file)
        return _entry(rows[0]) if rows else None

    def record(self, entry: ScheduleEntry) -> None:
        with self._catalogue.transaction() as connection:
            stored = connection.execute(
                "SELECT 1 FROM runs WHERE id = ? AND deleted IS NULL", [entry.run_id]
            )
            deleted_meanwhile = {} if stored.fetchone() else {"run_id": None}
            connection.execute("DELETE FROM schedule WHERE file = ?", [entry.file])
            insert(connection, "schedule", asdict(entry) | deleted_meanwhile)

    def forget(self, files: Collection[str]) -> None:
        if files:
            with self._catalogue.transaction() as connection:
                connection.executemany("DELETE FROM schedule WHERE file = ?", zip(files))


def _entry(row: sqlite3.Row) -> ScheduleEntry:
    fields: dict[str, Any] = dict(row) | {"breached": bool(row["breached"])}
    for name in ("last_checked", "next_due"):
        fields[name] = row[name] and datetime.fromisoformat(row[name])
    return ScheduleEntry(**fields)
