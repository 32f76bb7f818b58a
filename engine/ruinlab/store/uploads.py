"""Users' files, kept under their SHA-256: uploads, and the files behind each run."""

import hashlib
import re
import shutil
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from ruinlab.errors import StoreError
from ruinlab.store.catalogue import Catalogue, insert
from ruinlab.store.files import write_whole

MAX_BYTES = 100_000_000
_HASH_DIGITS = 16
_MAX_NAME_BYTES = 120


@dataclass(frozen=True)
class Upload:
    name: str
    sha256: str
    size: int
    created: datetime
    path: Path

    @property
    def reference(self) -> str:
        """The path from the store's folder, by which a study on the page names the file."""
        return reference(self.sha256, self.name)


class Uploads:
    def __init__(self, folder: Path, catalogue: Catalogue) -> None:
        self.folder = folder
        self._catalogue = catalogue

    def add(self, name: str, content: bytes) -> Upload:
        name = plain_name(name)
        if len(content) > MAX_BYTES:
            raise StoreError(
                f"{name} has {len(content) / 1e6:,.0f} MB, and an upload may have "
                f"{MAX_BYTES / 1e6:,.0f}. Put it in the server's data folder instead."
            )
        created = datetime.now(UTC)
        with self._catalogue.transaction() as connection:
            sha256 = self.keep(name, content)
            connection.execute("DELETE FROM uploads WHERE sha256 = ? AND name = ?", [sha256, name])
            row = {"sha256": sha256, "name": name, "size": len(content), "created": created}
            insert(connection, "uploads", row)
        return Upload(name, sha256, len(content), created, self.path(sha256, name))

    def all(self) -> list[Upload]:
        """Newest first."""
        rows = self._catalogue.rows(
            "SELECT name, sha256, size, created FROM uploads ORDER BY created DESC"
        )
        return [
            Upload(name, sha256, size, datetime.fromisoformat(created), self.path(sha256, name))
            for name, sha256, size, created in rows
        ]

    def path(self, sha256: str, name: str) -> Path:
        return self.folder / sha256[:_HASH_DIGITS] / name

    def keep(self, name: str, content: bytes) -> str:
        """Writes the file unless it is there, and gives its SHA-256. Call inside a transaction."""
        sha256 = hashlib.sha256(content).hexdigest()
        path = self.path(sha256, name)
        if not (path.is_file() and path.read_bytes() == content):
            write_whole(path, content)
        return sha256

    def drop_if_unused(self, folder: str) -> None:
        """Removes the copies in the folder of this name once no run or upload refers to them."""
        with self._catalogue.transaction() as connection:
            users = connection.execute(
                "SELECT 1 FROM runs WHERE instr(claims_sha256 || written_study, :folder) "
                "UNION SELECT 1 FROM uploads WHERE instr(sha256, :folder)",
                {"folder": folder},
            )
            if not users.fetchall():
                shutil.rmtree(self.folder / folder, ignore_errors=True)


def reference(sha256: str, name: str) -> str:
    """The path of a file's copy, from the store's folder."""
    return f"uploads/{sha256[:_HASH_DIGITS]}/{name}"


def shown_name(file: str) -> str:
    """An upload's `reference` without its folder, and any other file as it is."""
    return re.sub(rf"^uploads/[0-9a-f]{{{_HASH_DIGITS}}}/", "", file)


def plain_name(name: str) -> str:
    """The last part of a file's name, with nothing that a file system would act on."""
    last = re.split(r"[/\\]", name)[-1]
    plain = re.sub(r"[^\w .,()+-]", "_", last)
    # Cut from the front: the reader tells a file's kind by its ending.
    return plain.encode()[-_MAX_NAME_BYTES:].decode(errors="ignore").strip(". ") or "claims"
