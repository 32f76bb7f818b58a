"""A draft is a study as it is being typed: plain tables that need not be valid yet."""

import filecmp
from pathlib import Path, PurePath
from typing import Any

from ruinlab.demos import FIRST, demo_files
from ruinlab.errors import StudyError
from ruinlab.study import (
    ResolvedStudy,
    Study,
    load_study,
    parse_study,
    resolve,
    study_tables,
    study_toml,
)
from ruinlab.study.files import read_tables
from ruinlab_dashboard import services

Draft = dict[str, Any]


def from_study(study: Study) -> Draft:
    """The study's tables, with the shortest name by which a browser can reach its claims file."""
    tables = study_tables(study)
    if study.claims.file is not None:
        tables["claims"]["file"] = _short_name(Path(study.claims.file))
    return tables


def from_demo(name: str) -> Draft:
    return from_study(load_study(demo_files()[name]))


def first_demo() -> Draft:
    return from_demo(FIRST)


def from_file(name: str, content: bytes) -> Draft:
    """An uploaded study. It must be valid, as the form has no place for an unknown key."""
    tables = {"name": PurePath(name).stem, **read_tables(content, name)}
    return study_tables(parse_study(tables, name))


def to_file(draft: Draft) -> str:
    """The draft as TOML that looks for its claims file beside itself."""
    tables = study_tables(parse_study(draft))
    if "file" in tables["claims"]:
        tables["claims"]["file"] = PurePath(tables["claims"]["file"]).name
    return study_toml(parse_study(tables))


def to_study(draft: Draft) -> Study:
    """The checked study, whose claims file is one that a browser may name."""
    return services.confine(parse_study(draft))


def resolved(draft: Draft) -> ResolvedStudy:
    return resolve(to_study(draft))


def is_draft(tables: object) -> bool:
    """Whether it has a study's outline, whatever its values."""
    if not isinstance(tables, dict) or not isinstance(tables.get("reinsurance", []), list):
        return False
    parts = [v for key, v in tables.items() if key not in ("name", "unit", "reinsurance")]
    return all(isinstance(part, dict) for part in [*parts, *tables.get("reinsurance", [])])


def _short_name(file: Path) -> str:
    try:
        if filecmp.cmp(services.locate(file.name), file, shallow=False):
            return file.name
    except (StudyError, OSError):
        pass
    folder = services.store().folder
    return file.relative_to(folder).as_posix() if file.is_relative_to(folder) else str(file)
