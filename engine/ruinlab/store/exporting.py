"""Files to take away: a stored run, or a study that a command has made."""

import os
from pathlib import Path

from ruinlab.errors import RuinlabError, StoreError, StudyError
from ruinlab.exhibits.export import csv_bytes, workbook_bytes
from ruinlab.store import Store, datasets
from ruinlab.store.files import write_whole
from ruinlab.study import Study, study_toml, with_files

FORMATS = {"nc": "NetCDF", "csv": "CSV", "xlsx": "Excel"}


def exported(store: Store, run_id: str, kind: str, table: str = "ruin") -> bytes:
    """`kind` is one of `FORMATS`; `table` is the one that a CSV file holds."""
    dataset = store.dataset(run_id)
    if kind == "csv":
        return csv_bytes(dataset, table)
    return workbook_bytes(dataset) if kind == "xlsx" else datasets.encode(dataset)


def check_destination(path: Path) -> None:
    """Refuses, before any work, a place that cannot take a file."""
    if path.is_dir():
        raise RuinlabError(f"{path} is a folder. Give the name of the file to write.")
    if not path.parent.is_dir():
        raise RuinlabError(f"There is no folder {path.parent}. Make it, or choose another.")


def write_output(path: Path, content: bytes) -> None:
    """Whole or not at all, so that a failure leaves an earlier file of this name as it was."""
    try:
        write_whole(path, content)
    except StoreError as error:
        cause = getattr(error.__cause__, "strerror", error)
        raise RuinlabError(f"Cannot write {path}: {cause}. Choose another place.") from error


def check_writable(study: Study, path: Path, force: bool) -> None:
    check_destination(path)
    read = [Path(file) for file in study.files.values()]
    if path.exists() and any(file.exists() and path.samefile(file) for file in read):
        raise StudyError(f"{path} is a file that the study reads. Give the study another name.")
    if path.exists() and not force:
        raise StudyError(f"{path} exists. Choose another name, or add --force.")


def write_study(study: Study, path: Path, force: bool, remark: str) -> None:
    """Under a one-line comment, with its files named from where the study lies."""
    check_writable(study, path, force)
    files = {key: _seen_from(path.parent, Path(file)) for key, file in study.files.items()}
    text = f"# {' '.join(remark.split())}\n{study_toml(with_files(study, files))}"
    write_output(path, text.encode())


def _seen_from(folder: Path, file: Path) -> str:
    """Relative, so that the two can move together, unless the file lies somewhere else entirely."""
    folder, file = folder.resolve(), file.resolve()
    if file.is_relative_to(folder.parent):
        return Path(os.path.relpath(file, folder)).as_posix()
    return file.as_posix()
