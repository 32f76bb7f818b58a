"""Writing a study file that a command has made."""

import os
from pathlib import Path

from ruinlab.errors import StudyError
from ruinlab.store.exporting import check_destination, write_output
from ruinlab.study import Study, parse_study, study_tables, study_toml


def check_writable(study: Study, path: Path, force: bool) -> None:
    check_destination(path)
    claims = study.claims.file
    if path.exists() and claims is not None and path.samefile(claims):
        raise StudyError(f"{path} is the claims file. Give the study a name of its own.")
    if path.exists() and not force:
        raise StudyError(f"{path} exists. Choose another name, or add --force.")


def write_study(study: Study, path: Path, force: bool, remark: str) -> None:
    """Under a one-line comment, with its claims file named from where the study lies."""
    check_writable(study, path, force)
    tables = study_tables(study)
    if study.claims.file is not None:
        tables["claims"]["file"] = _seen_from(path.parent, Path(study.claims.file))
    text = f"# {' '.join(remark.split())}\n{study_toml(parse_study(tables))}"
    write_output(path, text.encode())


def _seen_from(folder: Path, file: Path) -> str:
    """Relative, so that the two can move together, unless the file lies somewhere else entirely."""
    folder, file = folder.resolve(), file.resolve()
    if file.is_relative_to(folder.parent):
        return Path(os.path.relpath(file, folder)).as_posix()
    return file.as_posix()
