"""Study files: TOML in, TOML out."""

import codecs
import json
import os
import re
import tomllib
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import tomli_w

from ruinlab.errors import StudyError
from ruinlab.study import limits
from ruinlab.study.messages import as_study_error
from ruinlab.study.schema import Study


def load_study(path: str | os.PathLike[str]) -> Study:
    """Reads a study file. Its name defaults to the file's, and the files it names lie beside it.

    Examples
    --------
    >>> import pathlib, ruinlab
    >>> toml = 'claims = { law = "exponential", mean = 1 }\\narrivals.rate = 10'
    >>> _ = pathlib.Path("motor.toml").write_text(toml)
    >>> ruinlab.load_study("motor.toml").model_dump()["name"]
    'motor'
    """
    file = Path(path)
    try:
        with file.open("rb") as stream:
            content = stream.read(limits.STUDY_BYTES + 1)
    except OSError as error:
        raise StudyError(f"{file}: {error.strerror}. Give the path of a study file.") from None
    tables = {"name": file.stem, **read_tables(content, str(file))}
    for table in file_tables(tables).values():
        named = os.path.expanduser(table["file"])  # noqa: PTH111, which raises for an unknown user
        table["file"] = str(file.absolute().parent / named)
    return parse_study(tables, str(file))


def parse_study(written: Mapping[str, Any] | str | bytes, source: str = "") -> Study:
    """A study from its tables or its TOML. `source` names it in messages."""
    tables = (
        written if isinstance(written, Mapping) else read_tables(written, source or "The study")
    )
    lines = tables["lines"] if isinstance(tables.get("lines"), list) else []
    names = [str(line.get("name", ""))[:60] if isinstance(line, Mapping) else "" for line in lines]
    with as_study_error(source, names=names):
        return Study.model_validate(tables)


def read_tables(content: str | bytes, source: str) -> dict[str, Any]:
    """The tables of a study file, not yet checked."""
    if len(content) > limits.STUDY_BYTES:
        raise StudyError(f"{source} is over 1 MB, too large for a study. Is it a claims file?")
    try:
        if isinstance(content, bytes):
            wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            content = content.decode("utf-16" if wide else "utf-8-sig")
        return tomllib.loads(content)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise StudyError(f"{source}, line {line}: not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise StudyError(
            f"{source} is not valid TOML: {error}. Put text in quotes, write decimals with a "
            "point, and use / in paths."
        ) from None


def file_tables(tables: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Those of a study's plain tables, valid or not, that name a file, by that file's key."""
    lines = tables["lines"] if isinstance(tables.get("lines"), list) else []
    holders = {"": tables, **{f"lines.{place}.": line for place, line in enumerate(lines)}}
    return {
        f"{prefix}{name}.file": table
        for prefix, holder in holders.items()
        for name in ("claims", "reserves")
        if isinstance(holder, Mapping)
        and isinstance(table := holder.get(name), dict)
        and isinstance(table.get("file"), str)
    }


def with_files(study: Study, files: Mapping[str, str | Path]) -> Study:
    """The same study, reading from other places. `files` is keyed as `Study.files` is."""
    tables = study_tables(study)
    for key, table in file_tables(tables).items():
        table["file"] = str(files[key])
    return parse_study(tables) if files else study


def with_changes(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Plain tables with these dotted keys set, in order; None removes a key."""
    changed = deepcopy(dict(tables))
    for key, value in changes.items():
        *path, last = key.split(".")
        holder: Any = changed
        for part in path:
            holder = holder[int(part)] if isinstance(holder, list) else holder.setdefault(part, {})
        if value is None:
            holder.pop(last, None)
        else:
            holder[last] = deepcopy(value)
    return changed


def study_of_run(attrs: Mapping[str, Any], key: str) -> Study:
    """One of the studies that a run's dataset holds as JSON."""
    return parse_study(json.loads(attrs[key]), "The run's study")


def study_tables(study: Study) -> dict[str, Any]:
    """The study as plain tables, without the keys that were left to their defaults."""
    tables = study.model_dump(mode="json", exclude_none=True, exclude_unset=True)
    for line, table in zip(study.losses, tables.get("lines") or [tables], strict=True):
        if line.claims:
            table["claims"] = _led_by(table["claims"], "law", "file", *line.claims.parameters)
    if study.lines:
        leading = ("name", "premium", "loss_ratio", "expense_ratio", "segment")
        tables["lines"] = [_led_by(table, *leading) for table in tables["lines"]]
    return _led_by(tables, "name", "unit")


def _led_by(table: dict[str, Any], *keys: str) -> dict[str, Any]:
    ordered = {key: table[key] for key in keys if key in table} | table
    return {key: value for key, value in ordered.items() if value not in ({}, [])}


def study_toml(study: Study) -> str:
    return _toml(study_tables(study))


def _toml(tables: dict[str, Any], prefix: str = "") -> str:
    """Each line and each treaty under a heading of its own, as people write them."""
    lists = {key: tables.pop(key, []) for key in ("reinsurance", "lines")}
    own = tomli_w.dumps(tables)
    if prefix:
        own = re.sub(r"^\[+(?=[a-z_.]+\]+$)", rf"\g<0>{prefix}", own, flags=re.MULTILINE)
    parts = [
        f"[[{prefix}{key}]]\n{_toml(table, f'{prefix}{key}.')}"
        for key, listed in lists.items()
        for table in listed
    ]
    return "\n".join([own, *parts])
