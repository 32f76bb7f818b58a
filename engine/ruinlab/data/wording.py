"""The phrases that the readers' notes and messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from ruinlab.errors import DataError

_LONGEST_QUOTE = 40


def quoted(text: str) -> str:
    """A user's text on one short line, without control characters."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text[:_LONGEST_QUOTE])
    return f'"{plain}…"' if len(text) > _LONGEST_QUOTE else f'"{plain}"'


def listed(items: Iterable[object], most: int = 5) -> str:
    """As in "3, 4 and 9", or the first few and how many more."""
    words = items if isinstance(items, np.ndarray) else list(items)
    shown = [str(word) for word in words[:most]]
    if len(words) > most:
        shown.append(f"{len(words) - most:,} more")
    return " and ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))


def rows_named(rows: Iterable[int]) -> str:
    numbers = rows if isinstance(rows, np.ndarray) else list(rows)
    return f"row{'' if len(numbers) == 1 else 's'} {listed(numbers)}"


def option(key: str) -> str:
    """An option by both of its names: the study's key and the command's flag."""
    return f"{key} (--{key.replace('_', '-')})"


@contextmanager
def about_file(name: str) -> Iterator[None]:
    """Puts the file's name before the message of any DataError raised inside."""
    try:
        yield
    except DataError as error:
        error.args = (f"{name}: {error}",)
        raise
