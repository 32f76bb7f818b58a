"""Numbers as a flag or a keyword gives them: one, several, or text with commas between."""

from collections.abc import Iterable
from typing import TypeAlias

from ruinlab.data.wording import option, quoted
from ruinlab.errors import RuinlabError
from ruinlab.formatting import read_number, rounded

Numbers: TypeAlias = float | str | Iterable[float | str]


def one_number(given: float | str, key: str) -> float:
    try:
        return float(read_number(given.strip()) if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise RuinlabError(
            f"{option(key)}: {quoted(str(given))} is no plain number. Write it as 0.65 or 65%,"
            " without thousands marks."
        ) from None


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


def level_of(given: float | str, key: str, remarks: list[str]) -> float:
    """From 50 up it can only be in per cent, which is then added to the `remarks`."""
    level = one_number(given, key)
    if not 50 <= level < 100:
        return level
    remarks.append(f"{option(key)}: {level:.12g} was read as {level:.12g}%.")
    return rounded(level / 100, 14)
