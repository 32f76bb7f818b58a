"""Turns a validation error into lines that name the key and the fix."""

from collections.abc import Iterator
from contextlib import contextmanager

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


def problems(error: ValidationError, table: str = "") -> list[str]:
    """One line for each fault, such as "arrivals.rate: must be greater than 0, not -3"."""
    lines = []
    for details in error.errors():
        if details["type"] == "too_short" and details["input"]:
            continue  # The list is short only of its faulty entries, which have their own lines.
        key = ".".join(str(part) for part in (table, *details["loc"]) if part != "")
        lines.append(f"{key}: {_message(details)}" if key else _message(details))
    return lines


@contextmanager
def as_study_error(source: str = "", table: str = "") -> Iterator[None]:
    """Raises a validation error from inside as a StudyError, headed by the file's name."""
    try:
        yield
    except ValidationError as error:
        lines = problems(error, table)
        heading = f"{source}:{' ' if len(lines) == 1 else chr(10)}" if source else ""
        raise StudyError(heading + "\n".join(lines)) from None


def _message(details: ErrorDetails) -> str:
    kind, given = details["type"], details["input"]
    if kind == "tuple_type" and details["loc"] == ("reinsurance",):
        return "write each treaty under [[reinsurance]], with double brackets"
    if kind == "too_long":
        return f"must have at most {details['ctx']['max_length']:,} entries"
    text = _WORDING.get(kind) or details["msg"].removeprefix("Value error, ")
    text = text.replace("Input should", "must").replace("String should", "must")
    for name, words in _BOUNDS.items():
        if (bound := details.get("ctx", {}).get(name)) is not None:
            text = f"must be {words} {bound:,}".removesuffix(".0")
    speaks_for_itself = kind in ("missing", "study", "value_error", "string_too_short")
    if not speaks_for_itself and isinstance(given, int | float | str):
        text += f", not {repr(given)[:40]}"
    return text
