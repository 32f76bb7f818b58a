"""The files that a browser may name: uploads, those in the data folder, and the demos'."""

from dataclasses import dataclass
from importlib.resources import files
from itertools import islice
from pathlib import Path

from ruinlab.errors import StudyError
from ruinlab.store import Store

_DEMOS = Path(str(files("ruinlab")), "demos")
_MOST_LISTED = 500
_TABLES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"}


@dataclass(frozen=True)
class AllowedFiles:
    store: Store
    data: Path | None

    def locate(self, file: str, key: str) -> Path:
        """The refusal is the same whether or not a file outside exists."""
        uploads = self.store.uploads
        places = [
            *([(self.data / file, self.data)] if self.data else []),
            (self.store.folder / file, uploads.folder),
            *((upload.path, uploads.folder) for upload in uploads.all() if upload.name == file),
            (_DEMOS / file, _DEMOS),
        ]
        for path, folder in places:
            if _is_file_inside(path, folder):
                return path
        elsewhere = (
            "or name a file in the server's data folder"
            if self.data
            else "or start the server with --data FOLDER and name a file in that folder"
        )
        raise StudyError(
            f"{key}: {file!r} is not a file that this page may read. Upload it, {elsewhere}."
        )

    def names(self) -> list[str]:
        uploaded = [upload.reference for upload in self.store.uploads.all()]
        folders = [self.data, _DEMOS] if self.data else [_DEMOS]
        return [*uploaded, *(name for folder in folders for name in _tables_in(folder))]


def _is_file_inside(path: Path, folder: Path) -> bool:
    """Links are followed first, so none leads out."""
    try:
        return path.resolve().is_relative_to(folder.resolve()) and path.is_file()
    except (OSError, ValueError, RuntimeError):
        return False


def _tables_in(folder: Path) -> list[str]:
    tables = (
        path.relative_to(folder).as_posix()
        for path in folder.rglob("*")
        if path.suffix.lower() in _TABLES and _is_file_inside(path, folder)
    )
    return sorted(islice(tables, _MOST_LISTED))
