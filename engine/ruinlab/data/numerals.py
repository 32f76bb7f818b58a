"""Numbers as people write them: 1.234,56, 1 234,56, $1,234.56, (250.00), 1'234.50 CHF."""

import string
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ruinlab.data.sheet import Column
from ruinlab.data.wording import option, quoted
from ruinlab.errors import ChoiceError

LARGEST_AMOUNT = 1e100
"""Past this, sums of squares overflow; no currency comes near it."""

_CODES = (
    "aed|ars|aud|bgn|brl|cad|chf|clp|cny|cop|czk|dkk|dzd|egp|eur|gbp|hkd|huf|idr|ils|inr|isk|jpy|"
    "kes|krw|mad|mxn|myr|ngn|nok|nzd|php|pln|rmb|ron|rub|sar|sek|sgd|thb|tnd|try|twd|uah|usd|zar"
)
_SIGNS = "$¢£¤¥€₹₩₽₺₪₫₴₦₱฿円元"
CURRENCY = (
    rf"(?:[a-z]{{0,2}}[{_SIGNS}]|{_CODES}|euros?|(?:[dns]?kr|s?fr|rs)\.?|zł|kč|ft|lei|руб\.?)"
)
_MINUS = "-−–"
_BEFORE = rf"^'?(?:[{_MINUS}+( ]|{CURRENCY})*"
_AFTER = rf"(?:[.,]--?)?(?: ?{CURRENCY})?(?: ?[-)])?(?: ?{CURRENCY})?$"
_NEGATIVE = rf"^[^\d]*[{_MINUS}(]|[^.,-]-[^\d]*$"
_AROUND = string.ascii_letters + _SIGNS + _MINUS + "+() 'łčŁČруб"
_GROUPING = " '’"


def _pattern(decimal: str, group: str) -> str:
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d{{1,3}}(?:[{_GROUPING}]\d{{3}})+"
        rf"|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"  # lakhs and crores: 12,34,567
    )
    return rf"{_BEFORE}(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?{_AFTER}"


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
_MARK_NAMES = {".": "point", ",": "comma"}
NUMBER = f"{_WITH_POINT}|{_WITH_COMMA}"
MISSING = r"^(?:|[-–—?.]+|n\.?/?a\.?|#n/a|<na>|nan|nat|null|none|nil|missing|unknown)$"


@dataclass(frozen=True)
class Numbers:
    """A column's values, NaN where a cell is no finite number, and what was assumed."""

    values: np.ndarray
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Context:
    """What the rest of the file says about its decimal mark."""

    decimal: str | None = None
    neighbours: Iterable[Column] = ()
    separator: str | None = None


def read_numbers(column: Column, label: str, context: Context) -> Numbers:
    """Each cell by the only reading it has. One like 1,234 has two, and needs evidence."""
    if (values := _plain_values(column, context)) is not None:
        return Numbers(values)
    point, comma = _readable(column)
    doubtful = point & comma & column.matches(r"\d[.,]\d")
    shown = _marks_shown(point, comma)
    notes = []
    mark = context.decimal
    if mark is None and doubtful.any():
        example = column[np.argmax(doubtful)]
        mark, reason = _settle(column, doubtful, shown, context)
        if mark is None:
            raise ChoiceError(
                f"{quoted(example)} in {label} may have a decimal mark or a thousands mark, and "
                f'nothing in the file settles which. Set {option("decimal")} to "." or ",".',
                "decimal",
                [".", ","],
            )
        if reason:
            notes.append(
                f"In {label}, such as {quoted(example)}, the decimal mark was taken to be the "
                f"{_MARK_NAMES[mark]}, because {reason}. Set {option('decimal')} if that is wrong."
            )
    if len(shown | ({mark} if mark else set())) > 1:
        notes.append(
            f"Some numbers in {label} can only have a decimal point or only a decimal comma, "
            "against the rest or the option. Each was read in the one way that it can be."
        )
    by_comma = comma & (~point | (doubtful & (mark == ",")))
    return Numbers(_values(column, point & ~by_comma, by_comma), tuple(notes))


def _plain_values(column: Column, context: Context) -> np.ndarray | None:
    """The quick way, for a column of plain numbers whose mark can only be a decimal one."""
    mark = "," if "," in column.signs else "."
    if column.stored is not None or context.decimal not in (None, mark):
        return None
    decimals = rf"[{mark}]\d\d?$|[{mark}]\d{{4}}|^0[{mark}]\d"
    if not column.signs <= {mark, *"-+eE"} or (
        mark in column.signs and not column.sample.matches(decimals).any()
    ):
        return None
    if mark == ",":
        column = Column(pc.replace_substring(column.text, ",", "."))
    values = column.plain_numbers
    return None if values is None else np.where(np.isinf(values), np.nan, values)


def rough_numbers(column: Column) -> np.ndarray:
    """Values good enough to tell what a column is: a cell in doubt is read with a point."""
    point, comma = _readable(column)
    return _values(column, point, comma & ~point)


def _readable(column: Column) -> tuple[np.ndarray, np.ndarray]:
    """Which cells are numbers with a decimal point, and which with a decimal comma."""
    written = column.filled if column.stored is None else column.filled & np.isnan(column.stored)
    whole = column.matches(r"^\d+$") & written
    point, comma = whole, whole.copy()
    if len(rest := np.flatnonzero(written & ~whole)):
        cells = column.take(rest)
        point[rest], comma[rest] = cells.matches(_WITH_POINT), cells.matches(_WITH_COMMA)
    return point, comma


def _marks_shown(point: np.ndarray, comma: np.ndarray) -> set[str]:
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def _settle(
    column: Column, doubtful: np.ndarray, shown: set[str], context: Context
) -> tuple[str | None, str]:
    """The decimal mark and the evidence for it, which goes unsaid when it is the column's own."""
    if shown:
        return (next(iter(shown)) if len(shown) == 1 else None), ""
    cells = column.take(np.flatnonzero(doubtful))
    commas = cells.matches(",")
    if commas.any() and not commas.all():
        return None, ""
    if _groups_thousands(column, cells):
        return ("." if commas.all() else ","), "only the amounts from a thousand up have a mark"
    elsewhere: set[str] = set()
    for neighbour in context.neighbours:
        sample = neighbour.sample
        point, comma = _readable(sample)
        if (point | comma).sum() > len(sample) / 2:
            elsewhere |= _marks_shown(point, comma)
    if len(elsewhere) == 1:
        return elsewhere.pop(), "other columns use it"
    if commas.all() and cells.matches(r"^[^\d]*[$£¥]").all():
        return ".", "of the currency sign"
    if context.separator == "," and not commas.any() and not elsewhere:
        return ".", "commas separate the columns"
    return None, ""


def _groups_thousands(column: Column, doubtful: Column) -> bool:
    """950 beside 1,200: fixed decimals would show on the first, trimmed ones not on the second."""
    if column.matches(r"^[^\d]*\d{4,}[^\d]*$").any():
        return False
    if (
        column.matches(r"^[^\d]*[1-9]\d\d[^\d]*$").any()
        and not doubtful.matches(r"\d{3}[.,]").all()
    ):
        return True
    unmarked = column.matches(r"^[^\d]*[1-9]\d*[^\d]*$").any()
    return bool(unmarked and doubtful.matches(r"0[^\d]*$").any())


def _values(column: Column, by_point: np.ndarray, by_comma: np.ndarray) -> np.ndarray:
    values = np.full(len(column), np.nan) if column.stored is None else column.stored.copy()
    for chosen, decimal, group in ((by_point, ".", ","), (by_comma, ",", ".")):
        if chosen.any():
            values[chosen] = _convert(Column(column.text.filter(chosen)), decimal, group)
    values[np.isinf(values)] = np.nan
    return values


def _convert(cells: Column, decimal: str, group: str) -> np.ndarray:
    text = cells.text
    if decimal == "." and cells.matches(r"^-?\d+(?:\.\d+)?$").all():
        return pc.cast(text, pa.float64()).to_numpy()
    if cells.matches(r"[a-zб]\.").any():
        text = pc.replace_substring_regex(text, r"(\pL)\.", r"\1")
    text = pc.utf8_rtrim(pc.utf8_ltrim(text, _AROUND), _AROUND + ".,")
    for mark in group + _GROUPING:
        text = pc.replace_substring(text, mark, "")
    size = pc.cast(pc.replace_substring(text, decimal, "."), pa.float64()).to_numpy()
    return np.where(cells.matches(_NEGATIVE), -size, size)
