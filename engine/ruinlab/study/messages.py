"""A study's keys in words, and a validation error as lines that name the key and the fix."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ruinlab.errors import StudyError

_WORDING = {
    "missing": "is required",
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "tuple_type": "must be a list, in square brackets",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "int_parsing": "must be a whole number",
    "int_from_float": "must be a whole number",
    "int_type": "must be a whole number",
    "string_type": "must be text, in quotes",
    "too_short": "must not be empty",
    "string_too_short": "must not be empty",
    "extra_forbidden": "unknown key",
}
_BOUNDS = {"gt": "greater than", "ge": "at least", "lt": "less than", "le": "at most"}


_LABELS = {
    "u": "Capital u",
    "theta": "Loading θ",
    "law": "Severity",
    "cv": "Coefficient of variation",
    "mu": "μ",
    "sigma": "σ",
    "known_from": "Listed from",
    "large_from": "Large claims from",
    "times": "Time steps",
    "hold": "A sweep holds",
    "zero_probability": "Chance of a claim-free year",
    "attritional.law": "Distribution",
    "waiting.law": "Distribution",
    "claims.limit": "Policy limit",
    "arrivals.rate": "Claims a year",
    "position.target": "Target for ruin",
    "dependence.correlation": "Correlation between lines",
    "dependence.reserves": "Correlation of a line with its reserves",
    "uncertainty.rate": "Claim rate, cv",
    "uncertainty.size": "Claim size, cv",
}
_TABLES = {"attritional": "attritional losses", "uncertainty": "parameter uncertainty"}
_SELF_EXPLAINING = ("position", "arrivals", "investment", "plan", "dependence", "simulation")


def field_label(name: str, table: str = "") -> str:
    """A key as its field on a page is labelled."""
    return (
        _LABELS.get(f"{table}.{name}") or _LABELS.get(name) or name.replace("_", " ").capitalize()
    )


def label(key: str, tables: Mapping[str, Any] | None = None) -> str:
    """A dotted key in words: "Motor, treaty 1: Retention". `tables` give the lines' names."""
    *path, last = key.split(".")
    places, parts = [], iter(key.split("."))
    for part in parts:
        if part in ("lines", "reinsurance") and (place := next(parts, "")).isdecimal():
            listed = (tables or {}).get("lines", []) if part == "lines" else []
            named = listed[int(place)].get("name") if int(place) < len(listed) else None
            places.append(named or f"{'line' if part == 'lines' else 'treaty'} {int(place) + 1}")
        elif part.isdecimal():
            places[-1:] = [f"{''.join(places[-1:])} {int(part) + 1}"]
        elif part in path and part not in _SELF_EXPLAINING:
            places.append(_TABLES.get(part, part.replace("_", " ")))
    where = ", ".join(places)
    where = where[:1].upper() + where[1:]
    if last.isdecimal():
        return where
    return ": ".join(filter(None, [where, field_label(last, "".join(path[-1:]))]))


def faults(error: ValidationError, table: str = "") -> dict[str, str]:
    """What is wrong, by dotted key."""
    return {
        ".".join(str(part) for part in (table, *details["loc"]) if part != ""): _message(details)
        for details in error.errors()
        # A list that is short only of its faulty entries has a line for each of those.
        if not (details["type"] == "too_short" and details["input"])
    }


def problems(error: ValidationError, table: str = "", names: Sequence[str] = ()) -> list[str]:
    """One line for each fault, such as "arrivals.rate: must be greater than 0, not -3"."""
    lines = []
    for key, message in faults(error, table).items():
        found = re.match(r"lines\.(\d+)", key)
        name = "".join(names[int(found[1]) :][:1]) if found else ""
        lines.append(f"{key}{f' ({name})' if name else ''}: {message}" if key else message)
    return lines


def labelled_faults(error: StudyError, tables: Mapping[str, Any] | None = None) -> str:
    """A refusal for a page, which names each field as it is labelled there."""
    named = [
        f"{label(key, tables)} {fault}." if key else fault for key, fault in error.faults.items()
    ]
    return "\n".join(named).replace("..", ".").replace("?.", "?") or str(error)


@contextmanager
def as_study_error(source: str = "", table: str = "", names: Sequence[str] = ()) -> Iterator[None]:
    """Raises a validation error from inside as a StudyError, headed by the file's name.

    `names` are the lines', which a message gives beside the key.
    """
    try:
        yield
    except ValidationError as error:
        lines = problems(error, table, names)
        heading = f"{source}:{' ' if len(lines) == 1 else chr(10)}" if source else ""
        raise StudyError(heading + "\n".join(lines), faults(error, table)) from None


def _message(details: ErrorDetails) -> str:
    kind, given = details["type"], details["input"]
    if kind == "tuple_type" and details["loc"][-1:] in (("reinsurance",), ("lines",)):
        heading = ".".join(part for part in details["loc"] if isinstance(part, str))
        what = "line" if heading == "lines" else "treaty"
        return f"write each {what} under [[{heading}]], with double brackets"
    if kind == "too_long":
        return f"must have at most {details['ctx']['max_length']:,} entries"
    text = _WORDING.get(kind) or details["msg"].removeprefix("Value error, ")
    text = text.replace("Input should", "must").replace("String should", "must")
    for name, words in _BOUNDS.items():
        if (bound := details.get("ctx", {}).get(name)) is not None:
            text = f"must be {words} {bound:,}".removesuffix(".0")
    if kind == "float_parsing" and "," in str(given):
        text = "must be a number, with a point for decimals and no comma"
    speaks_for_itself = kind in ("missing", "study", "value_error", "string_too_short")
    if not speaks_for_itself and isinstance(given, int | float | str):
        text += f", not {repr(given)[:40]}"
    if (
        details.get("ctx") in ({"lt": 1}, {"le": 1})
        and isinstance(given, int | float)
        and given <= 100
    ):
        meant = 100 - given if details["loc"][-1:] == ("target",) and given > 50 else given
        text += f"; for {meant:g}%, write {meant / 100:g}"
    return text
