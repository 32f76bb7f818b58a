"""Numbers as a flag or a keyword gives them: one, several, or text with commas between."""

from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from ruinlab.data.wording import option, quoted
from ruinlab.errors import RuinlabError
from ruinlab.study import ResolvedStudy, Study, resolve, resolve_file

Numbers: TypeAlias = float | str | Iterable[float | str]


def one_number(given: float | str, key: str) -> float:
    try:
        return float(given)
    except (TypeError, ValueError):
        raise RuinlabError(f"{option(key)}: {quoted(str(given))} is no plain number.") from None


def several_numbers(given: Numbers, key: str) -> list[tuple[str, float]]:
    """Each number with the text that stands for it in the JSON."""
    if isinstance(given, str):
        given = [item for item in given.split(",") if item.strip()]
    items = list(given) if isinstance(given, Iterable) else [given]
    found = [(item, one_number(item, key)) for item in items]
    return [(item.strip() if isinstance(item, str) else f"{x:.12g}", x) for item, x in found]


def texts(given: str | Iterable[str] | None) -> list[str]:
    """What a repeatable flag holds."""
    return [given] if isinstance(given, str) else list(given or ())


def resolved_study(study: Study | str | Path) -> ResolvedStudy:
    return resolve_file(study) if isinstance(study, str | Path) else resolve(study)
