"""Files that are whole or absent, whatever happens to the writer or the disk."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ruinlab.errors import StoreError

UNFINISHED = "*.tmp"


def write_whole(path: Path, content: bytes) -> None:
    """Writes beside `path`, flushes to the disk, and only then gives the file its name."""
    temporary = path.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with writing_to(path.parent):
            path.parent.mkdir(parents=True, exist_ok=True)
            with temporary.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turns the system's refusal to write into a message."""
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"Cannot write to {folder}: {error.strerror or error}. No stored run was harmed. "
            "Make room there, check its permissions, or choose another folder with --store."
        ) from error


def remove_older(folder: Path, pattern: str, days: float) -> None:
    """Removes the files under `folder` that match and have not been written for `days`."""
    for path in folder.rglob(pattern):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > days * 86_400:
                path.unlink()
