"""Comments on a run, each with its author, its time and what was selected."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from ruinlab.errors import StoreError
from ruinlab.store.audit import Audit, Event
from ruinlab.store.catalogue import Catalogue, insert

MAX_CHARACTERS = 10_000


@dataclass(frozen=True)
class Note:
    id: int
    run_id: str
    text: str
    author: str
    created: datetime
    selection: dict[str, Any] | None


class Notes:
    def __init__(self, catalogue: Catalogue, audit: Audit) -> None:
        self._catalogue, self._audit = catalogue, audit

    def add(
        self, run_id: str, text: str, author: str, selection: Mapping[str, Any] | None = None
    ) -> Note:
        if not text.strip():
            raise StoreError("The note is empty. Write something first.")
        if len(text) > MAX_CHARACTERS:
            raise StoreError(
                f"The note has {len(text):,} characters. Shorten it to {MAX_CHARACTERS:,}."
            )
        selected = json.dumps(None if selection is None else dict(selection))
        with self._catalogue.transaction() as connection:
            if not connection.execute(
                "SELECT 1 FROM runs WHERE id = ? AND deleted IS NULL", [run_id]
            ).fetchone():
                raise StoreError(f"The note was not saved: run {run_id} is not in the store.")
            created = datetime.now(UTC)
            row = {"run_id": run_id, "text": text, "author": author, "created": created}
            number = insert(connection, "notes", row | {"selection": selected})
            self._audit.append(
                Event(created, author, "note", run_id, {"text": text, "selection": selected})
            )
        return Note(number, run_id, text, author, created, json.loads(selected))

    def of(self, run_id: str) -> list[Note]:
        """Oldest first."""
        rows = self._catalogue.rows("SELECT * FROM notes WHERE run_id = ? ORDER BY id", run_id)
        return [
            Note(
                row["id"],
                run_id,
                row["text"],
                row["author"],
                datetime.fromisoformat(row["created"]),
                json.loads(row["selection"]),
            )
            for row in rows
        ]
