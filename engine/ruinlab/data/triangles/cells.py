"""A triangle's cells as either layout gives them, before their meaning is settled."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ruinlab.data import headings
from ruinlab.data.numerals import LARGEST_AMOUNT, MISSING, Context, Numbers, read_numbers
from ruinlab.data.options import TriangleOptions
from ruinlab.data.sheet import Column
from ruinlab.data.table import find_column
from ruinlab.data.wording import listed, option, quoted
from ruinlab.errors import DataError

DASH = r"^[^\pL\d]*[-–—][^\pL\d]*$"


@dataclass(frozen=True)
class Cells:
    """`values[origin, development]`, NaN where blank, under the labels that the file gave."""

    origins: list[str]
    developments: list[str]
    values: np.ndarray
    dashes: np.ndarray
    """Where a cell is a dash, which accounts write for nothing."""
    premiums: np.ndarray | None
    wording: str
    """The titles and column names, which may say whether amounts are cumulative."""
    notes: tuple[str, ...]
    sparse: bool = False
    """Whether the layout leaves out cells in which nothing happened, as a long table may."""


def read_amounts(column: Column, context: Context, place: Callable[[int], str]) -> Numbers:
    """Numbers or blanks. No cell of a triangle can be left out, so any other text is refused."""
    numbers = read_numbers(column, "the triangle", context)
    sizes = np.abs(np.where(numbers.values == 0, 1, numbers.values))
    sound = (sizes > 1 / LARGEST_AMOUNT) & (sizes < LARGEST_AMOUNT)
    wrong = ~sound & ~column.matches(f"{MISSING}|{DASH}")
    if wrong.any():
        first = int(wrong.argmax())
        raise DataError(
            f"{place(first)} holds {quoted(column[first])}, which is no amount. "
            "Write a number there, or leave it blank if it is unknown."
        )
    return numbers


def premium_column(names: list[str], options: TriangleOptions) -> tuple[str | None, list[str]]:
    """The column of premiums, if there is one, and what to say about it."""
    if options.premium_column and options.premium_column.lower() == "none":
        return None, []
    named = [name for name in names if headings.PREMIUM.fits(name)]
    named.sort(key=headings.EXPOSURE.fits)
    if options.premium_column:
        named = [find_column(names, options.premium_column, "premium_column")]
    if not named:
        return None, []
    note = f"Premiums are from {quoted(named[0])}"
    if named[1:]:
        note += f", not {listed(map(quoted, named[1:]))}: see {option('premium_column')}"
    if headings.EXPOSURE.fits(named[0]):
        note += ". Unless that is money, a loss ratio is a cost per unit and implies no θ"
    return named[0], [f"{note}."]
