"""Who did what, and who may: the append-only record, and the rights that the store enforces.

The record is a file beside the catalogue, so that it outlives a lost catalogue and can rebuild it.
"""

import getpass
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import IntEnum
from pathlib import Path
from typing import Any

from ruinlab.errors import StoreError
from ruinlab.store.files import writing_to


class Role(IntEnum):
    VIEWER = 1
    ANALYST = 2
    ADMINISTRATOR = 3


def local_author() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"


@dataclass(frozen=True)
class User:
    """By default the one at the command line, who can write to the store's folder in any case."""

    name: str = field(default_factory=local_author)
    role: Role = Role.ADMINISTRATOR

    def check_may(self, verb: str, run: Mapping[str, Any] | None = None) -> None:
        """With a run's row, for what an analyst may do only to their own runs."""
        if self.role < Role.ANALYST:
            raise StoreError(f"A viewer may not {verb}. Ask an administrator for more rights.")
        if (
            run
            and self.role < Role.ADMINISTRATOR
            and (run["scheduled"] or run["author"] != self.name)
        ):
            owner = "the schedule" if run["scheduled"] else run["author"]
            raise StoreError(f"Run {run['id']} is by {owner}. Only an administrator may {verb} it.")


@dataclass(frozen=True)
class Event:
    time: datetime
    user: str
    action: str
    run: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    """What a rebuild needs: a run's row, or a note."""


class Audit:
    def __init__(self, path: Path) -> None:
        self.path = path

    def record(self, user: str, action: str, run: str | None = None, **details: Any) -> None:
        self.append(Event(datetime.now(UTC), user, action, run, details))

    def append(self, *events: Event) -> None:
        """One write, so that processes do not mix their lines; a cut one spoils only itself."""
        lines = (json.dumps({**vars(event), "time": event.time.isoformat()}) for event in events)
        with writing_to(self.path.parent), self.path.open("ab", buffering=0) as file:
            content = "".join(f"\n{line}" for line in lines).encode()
            if file.write(content) != len(content):
                raise OSError("the disk is full")
            os.fsync(file.fileno())

    def size(self) -> int:
        """It grows with each event, also with a sign-in, which changes nothing else."""
        return self.path.stat().st_size if self.path.exists() else 0

    def content(self) -> bytes:
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return b""
        except OSError as error:
            raise StoreError(f"Cannot read the record {self.path}: {error.strerror}.") from error

    def events(self) -> list[Event]:
        """Oldest first."""
        return sorted(self._read(), key=lambda event: event.time)

    def _read(self) -> Iterator[Event]:
        for line in self.content().splitlines():
            with suppress(ValueError, TypeError, KeyError):
                fields = json.loads(line)
                yield Event(**fields | {"time": datetime.fromisoformat(fields["time"])})
