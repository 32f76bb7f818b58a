"""A draft is a study as it is being typed: plain tables that need not be valid yet."""

import filecmp
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from pathlib import Path, PurePath
from typing import Any

from ruinlab.demos import FIRST, demo_files
from ruinlab.errors import DataError, RuinlabError, StudyError
from ruinlab.exhibits import files
from ruinlab.study import (
    ResolvedStudy,
    Study,
    load_study,
    parse_study,
    resolve,
    study_tables,
    study_toml,
)
from ruinlab.study.files import file_tables, read_tables
from ruinlab.study.messages import labelled_faults
from ruinlab_dashboard import services

Draft = dict[str, Any]

# A one-line study has the first at its top, and the second in its position.
_LINE_TABLES = (
    "claims",
    "arrivals",
    "reinsurance",
    "attritional",
    "reserves",
    "uncertainty",
    "segment",
)
_LINE_PRICES = ("premium", "loss_ratio", "expense_ratio")
_DRAFTS_REMEMBERED = 200
_REFUSALS: dict[str, RuinlabError] = {}
_LISTS = ("reinsurance", "lines")


def from_study(study: Study) -> Draft:
    """The study's tables, with the shortest name by which a browser can reach each file."""
    tables = study_tables(study)
    for table in file_tables(tables).values():
        table["file"] = _short_name(Path(table["file"]))
    return tables


def from_demo(name: str) -> Draft:
    return from_study(load_study(demo_files()[name]))


def first_demo() -> Draft:
    return from_demo(FIRST)


def blank() -> Draft:
    """The least that is a study, to be typed over. It has no position."""
    claims = {"law": "exponential", "mean": 1}
    return {"name": "New study", "claims": claims, "arrivals": {"rate": 100}}


def from_file(name: str, content: bytes) -> Draft:
    """An uploaded study. It must be valid, as the form has no place for an unknown key."""
    tables = {"name": PurePath(name).stem, **read_tables(content, name)}
    return study_tables(parse_study(tables, name))


def to_file(draft: Draft) -> str:
    """The draft as TOML that looks for its files beside itself."""
    tables = study_tables(parse_study(draft))
    for table in file_tables(tables).values():
        table["file"] = PurePath(table["file"]).name
    return study_toml(parse_study(tables))


def to_study(draft: Draft) -> Study:
    """The checked study, whose files are ones that a browser may name."""
    with _in_labels(draft):
        return services.confine(parse_study(draft))


def resolved(draft: Draft) -> ResolvedStudy:
    study = to_study(draft)
    with _in_labels(draft):
        found = resolve(study)
    _REFUSALS.pop(repr(draft), None)
    return found


def faults(draft: Draft) -> dict[str, str]:
    """What is wrong, by key: with the draft's values, or as found when it was last resolved."""
    with suppress(StudyError), _in_labels(draft):
        parse_study(draft)
    return getattr(refusal(draft), "faults", {})


def refusal(draft: Draft) -> RuinlabError | None:
    """The last that this draft met, if any."""
    return _REFUSALS.get(repr(draft))


@contextmanager
def _in_labels(draft: Draft) -> Iterator[None]:
    """A page names a field as it is labelled, not by its key or its flag."""
    try:
        yield
    except (StudyError, DataError) as error:
        said = labelled_faults(error, draft) if isinstance(error, StudyError) else str(error)
        error.args = (files.in_labels(said),)
        if len(_REFUSALS) > _DRAFTS_REMEMBERED:
            _REFUSALS.clear()
        _REFUSALS[repr(draft)] = copy(error)  # Without its traceback, which holds whole files.
        raise


def line_key(draft: Draft, name: str | None, key: str) -> str:
    """The study's dotted key for one of this line's."""
    return key if name is None else f"lines.{line_names(draft).index(name)}.{key}".rstrip(".")


def with_new_claims(draft: Draft, name: str | None, claims: Draft) -> Draft:
    """The file brings its own rate. A demo's name, position and grid are not the visitor's."""
    demo = next(
        (one for one in map(from_demo, demo_files()) if one["name"] == draft.get("name")), {}
    )
    if demo and name is None:
        held = demo.get("position", {})
        typed = {k: v for k, v in draft.get("position", {}).items() if held.get(k) != v}
        draft = {key: table for key, table in draft.items() if table != demo.get(key)}
        draft |= {"name": PurePath(claims["file"]).stem, "position": typed}
    arrivals = {
        k: v for k, v in line_tables(draft, name).get("arrivals", {}).items() if k != "rate"
    }
    return with_line_tables(draft, name, {"claims": claims, "arrivals": arrivals or None})


def line_names(draft: Draft) -> list[str]:
    """Empty for a one-line study."""
    lines = enumerate(draft.get("lines", ()), 1)
    return [str(line.get("name") or f"Line {number}") for number, line in lines]


def line_tables(draft: Draft, name: str | None) -> Draft:
    if name is not None:
        return draft["lines"][line_names(draft).index(name)]
    found = {key: draft.get(key) for key in _LINE_TABLES}
    return _without_none(found | {key: draft.get("position", {}).get(key) for key in _LINE_PRICES})


def with_line_tables(draft: Draft, name: str | None, tables: Draft) -> Draft:
    """A new premium or loss ratio replaces whatever else set the line's price."""
    priced = any(tables.get(key) is not None for key in ("premium", "loss_ratio"))
    tables = dict.fromkeys(("theta", "premium", "loss_ratio") * priced) | tables
    if name is not None:
        lines, place = list(draft["lines"]), line_names(draft).index(name)
        lines[place] = _without_none(lines[place] | tables)
        return draft | {"lines": lines}
    prices = {key: tables.pop(key) for key in ("theta", *_LINE_PRICES) if key in tables}
    position = _without_none(draft.get("position", {}) | prices)
    return _without_none(draft | tables | {"position": position or None})


def is_draft(tables: object) -> bool:
    """Whether it has a study's outline, whatever its values."""
    if not isinstance(tables, dict) or not all(isinstance(tables.get(k, []), list) for k in _LISTS):
        return False
    parts = [v for key, v in tables.items() if key not in ("name", "unit", "segment", *_LISTS)]
    listed = [part for key in _LISTS for part in tables.get(key, [])]
    return all(isinstance(part, dict) for part in [*parts, *listed])


def _without_none(tables: Draft) -> Draft:
    return {key: value for key, value in tables.items() if value is not None}


def _short_name(file: Path) -> str:
    try:
        if filecmp.cmp(services.locate(file.name), file, shallow=False):
            return file.name
    except (StudyError, OSError):
        pass
    folder = services.store().folder
    return file.relative_to(folder).as_posix() if file.is_relative_to(folder) else str(file)
