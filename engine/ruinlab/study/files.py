"""Study files: TOML in, TOML out."""

import codecs
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ruinlab.errors import StudyError
from ruinlab.study import limits
from ruinlab.study.messages import as_study_error
from ruinlab.study.schema import Study


def load_study(path: str | os.PathLike[str]) -> Study:
    """Reads a study file. Its name defaults to the file's, and its claims file lies beside it."""
    file = Path(path)
    try:
        with file.open("rb") as stream:
            content = stream.read(limits.STUDY_BYTES + 1)
    except OSError as error:
        raise StudyError(f"{file}: {error.strerror}. Give the path of a study file.") from None
    tables = {"name": file.stem, **read_tables(content, str(file))}
    claims = tables.get("claims")
    if isinstance(claims, dict) and isinstance(claims.get("file"), str):
        named = os.path.expanduser(claims["file"])  # noqa: PTH111, which raises for an unknown user
        claims["file"] = str(file.absolute().parent / named)
    return parse_study(tables, str(file))


def parse_study(written: Mapping[str, Any] | str | bytes, source: str = "") -> Study:
    """A study from its tables or its TOML. `source` names it in messages."""
    tables = (
        written if isinstance(written, Mapping) else read_tables(written, source or "The study")
    )
    with as_study_error(source):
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


def with_claims_file(study: Study, file: Path) -> Study:
    """The same study, reading its claims from another place."""
    return study.model_copy(update={"claims": study.claims.model_copy(update={"file": str(file)})})


def study_tables(study: Study) -> dict[str, Any]:
    """The study as plain tables, without the keys that were left to their defaults."""
    tables = study.model_dump(mode="json", exclude_none=True, exclude_unset=True)
    claims = tables["claims"]
    first = {key: claims[key] for key in ("law", "file", *study.claims.parameters) if key in claims}
    tables["claims"] = first | claims
    return {key: value for key, value in tables.items() if value not in ({}, [])}


def study_toml(study: Study) -> str:
    tables = study_tables(study)
    treaties = tables.pop("reinsurance", [])
    written = [f"[[reinsurance]]\n{tomli_w.dumps(treaty)}" for treaty in treaties]
    return "\n".join([tomli_w.dumps(tables), *written])
