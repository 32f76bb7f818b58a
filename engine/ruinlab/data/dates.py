"""Dates as people write them, down to a bare year."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pyarrow.compute as pc

from ruinlab.data.sheet import Column
from ruinlab.data.wording import option, quoted
from ruinlab.errors import ChoiceError, DataError

# How each month's name starts in English, German, French, Spanish, Portuguese, Italian, Dutch and
# the Nordic languages.
_MONTHS = (
    "jan|ene|gen",
    "f[eé][bv]",
    "m[aä]r|mrz|maa|mrt|mae",
    "a[pvb]r",
    "ma[yijg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[cktu]t",
    "nov",
    "d[eéi][cz]|des",
)
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-zéû]{{0,7}}\.?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_TIME = r"(?:,? |t|:)\d{1,2}:\d\d.*"
_DAY = r"\d{1,2}(?:st|nd|rd|th|er|\.)?"
# Quarters and half-years, also as trimestre, kwartaal and semestre.
_PART = r"(?:[qtk][1-4]|(?:hy?|hj|s)[12])"
DATE = (
    rf"^{_WEEKDAY}(?:\d{{1,4}}[-/.] ?\d{{1,2}}[-/.] ?\d{{1,4}}\.?|\d{{4}}年\d+月(?:\d+日)?"
    rf"|(?:(?:{_DAY}|\d{{4}})(?: de| of)?[-/ ]?)?{_MONTH}(?: de)?[-/ ,]*(?:{_DAY}[-/ ,]+)?\d{{2,4}}"
    rf"|(?:19|20)\d\d(?:[-/m]\d{{1,2}}|[-/](?:19|20)\d\d|[-/ .]?{_PART}|[-/ ]{_MONTH})"
    rf"|\d\d[-/ ]?[qh][1-4]|(?:[qh][1-4][-/ ']+|[1-4][qh] ?)\d\d"
    rf"|(?:\d{{1,2}}[-/]|{_PART}[-/ ]?|(?:[1-4][qt]|[12][hs]) ?|(?:ay|uy|uwy|fy|cy|py) ?)"
    rf"(?:19|20)\d\d)(?:{_TIME})?$"
)

_ORDERS = ("dmy", "mdy", "ymd")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_THREE_NUMBERS = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d{1,2})\.?")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_CENTURY_PIVOT = 50
_SPREADSHEET_EPOCH = date(1899, 12, 30)
# Systems write 1900-01-01 and 9999-12-31 for "no date".
_EARLIEST, _LATEST = date(1900, 1, 2), date(2199, 12, 31)
_MOST_SPELLINGS = 200_000

_Parsed = tuple[date, int] | None


@dataclass(frozen=True)
class Dates:
    """The first day of what each cell names, NaT where it names none."""

    days: np.ndarray
    months: int
    """How long a period most cells name: 12 for years, 6, 3, 1, or 0 for single days."""
    notes: tuple[str, ...] = ()


def read_dates(
    column: Column, label: str, order: str | None = None, neighbours: Iterable[Column] = ()
) -> Dates:
    """Each distinct spelling is parsed once, so a million rows cost little more than a thousand."""
    spellings, places = _spellings(column)
    if len(spellings) > _MOST_SPELLINGS:
        raise DataError(f"{label} does not hold dates. Set {option('date_column')}.")
    notes: tuple[str, ...] = ()
    if order is None:
        order, notes = _find_order(spellings, label, neighbours)
    split_years = _are_split_years(spellings)
    parsed = [_parse(text[:4] if split_years else text, order) for text in spellings]
    _check_order(spellings, parsed, order, label)
    days = np.array([found and found[0] for found in parsed], "datetime64[D]")[places]
    lengths = np.array([found[1] if found else -1 for found in parsed], int)[places]
    known = lengths[lengths >= 0]
    return Dates(days, int(np.bincount(known).argmax()) if len(known) else 0, notes)


def _spellings(column: Column) -> tuple[list[str], np.ndarray]:
    text = column.text
    if ":" in column.signs:
        text = pc.replace_substring_regex(text, f"(?i){_TIME}", "")
    if column.signs & {".", ","} and column.matches(r"^\d{5}[.,]\d").any():
        text = pc.replace_substring_regex(text, r"^(\d{5})[.,]\d+$", r"\1")
    coded = column.coded if text is column.text else text.dictionary_encode()
    return pc.utf8_lower(coded.dictionary).to_pylist(), coded.indices.to_numpy()


def _are_split_years(spellings: list[str]) -> bool:
    """2009/10 is an underwriting year if its neighbours are too, and otherwise October 2009."""
    pairs = [re.fullmatch(r"(\d{4})[-/](\d\d|\d{4})", text) for text in spellings if text]
    found = [(int(pair[1]) + 1 - int(pair[2])) % 100 == 0 for pair in pairs if pair]
    return 2 * len(found) > len(pairs) and all(found)


def _find_order(
    spellings: list[str], label: str, neighbours: Iterable[Column]
) -> tuple[str, tuple[str, ...]]:
    open_ones = [text for text in spellings if _THREE_NUMBERS.fullmatch(text)]
    orders = _possible_orders(open_ones)
    if len({tuple(_parse(text, order) for text in open_ones) for order in orders}) == 1:
        return orders[0], ()
    reason = "other dates in the file are"
    for neighbour in neighbours:
        others = [t for t in _spellings(neighbour.sample)[0] if _THREE_NUMBERS.fullmatch(t)]
        orders = [order for order in orders if order in _possible_orders(others)] or orders
    if orders == ["dmy", "mdy"] and all("." in text for text in open_ones):
        orders, reason = ["dmy"], "dates with points are"
    if len(orders) > 1:
        raise ChoiceError(
            f"dates in {label}, such as {quoted(open_ones[0])}, may be "
            f"{' or '.join(_ORDER_NAMES[order] for order in orders)}, and nothing in the file "
            f"settles which. Set {option('date_order')} to {' or '.join(map(quoted, orders))}.",
            "date_order",
            orders,
        )
    return orders[0], (f"Dates in {label} were read {_ORDER_NAMES[orders[0]]}, as {reason}.",)


def _possible_orders(spellings: list[str]) -> list[str]:
    """The orders that make the most of these into dates."""
    read = {o: [found[0] for t in spellings if (found := _parse(t, o))] for o in _ORDERS}
    most = max(map(len, read.values()))
    orders = [order for order in _ORDERS if len(read[order]) == most]
    if most and len(orders) > 1 and "ymd" in orders:
        # 25/02/20 is also a date in 2025, but days taken for years scatter over decades.
        spans = {order: max(read[order]) - min(read[order]) for order in orders}
        if spans["ymd"] >= spans[orders[0]]:
            orders.remove("ymd")
    return orders


def _check_order(spellings: list[str], parsed: list[_Parsed], order: str, label: str) -> None:
    for text, found in zip(spellings, parsed, strict=True):
        if not found and any(_parse(text, other) for other in ("dmy", "mdy")):
            raise DataError(
                f"{quoted(text)} in {label} is no date when read {_ORDER_NAMES[order]}. "
                f"Write all dates one way, or change {option('date_order')}."
            )


def _parse(text: str, order: str) -> _Parsed:
    try:
        found = _interpret(text, order) if len(text) < 40 else None
    except (ValueError, OverflowError):
        return None
    return found if found and _EARLIEST <= found[0] <= _LATEST else None


def _interpret(text: str, order: str) -> _Parsed:
    if _ISO.fullmatch(text):
        return date.fromisoformat(text), 0
    if three := _THREE_NUMBERS.fullmatch(text):
        field = dict(zip(order, map(int, three.groups()), strict=True))
        return date(_year(field["y"]), field["m"], field["d"]), 0
    if plain := re.fullmatch(r"(?:[a-z]{1,2}y ?)?(\d+)(?:[.,](\d*))?", text):
        return _from_number(plain[1], float(f"0.{plain[2] or 0}"))
    numbers = re.findall(r"\d+", text)
    if part := re.search(
        r"(?<![a-z])([qtks]|h[yj]?)([1-4])(?!\d{1,3}$)|^([1-4])([qths])(?![a-z])", text
    ):
        months = 3 if (part[1] or part[4]) in "qtk" else 6
        year = int(re.sub(r"\D", "", text.replace(part[0], "", 1)))
        return date(_year(year), months * (int(part[2] or part[3]) - 1) + 1, 1), months
    if month := _month_named(text):
        *day, year_number = map(int, sorted(numbers, key=lambda digits: len(digits) == 4))
        return date(_year(year_number), month, day[0] if day else 1), 0 if day else 1
    if len(numbers) == 3 and len(numbers[0]) == 4:
        return date(*map(int, numbers)), 0
    if len(numbers) == 2 and max(map(len, numbers)) == 4:
        month, year_number = sorted(map(int, numbers))
        return date(year_number, month, 1), 1
    return None


def _from_number(digits: str, fraction: float) -> _Parsed:
    """A year, a decimal year, a spreadsheet's serial day, 202103 or 20210304."""
    number, size = int(digits), len(digits)
    if size == 4 and fraction:
        return date(number, 1, 1) + timedelta(int(365 * fraction)), 0
    if fraction:
        return None
    if size in (1, 2, 4):
        return date(_year(number), 1, 1), 12
    if size == 5:
        return _SPREADSHEET_EPOCH + timedelta(number), 0
    if size == 6:
        return date(number // 100, number % 100, 1), 1
    return (date(number // 10_000, number // 100 % 100, number % 100), 0) if size == 8 else None


def _month_named(text: str) -> int | None:
    for word in re.findall(r"[^\W\d_]{3,}", unicodedata.normalize("NFC", text)):
        for number, starts in enumerate(_MONTHS, 1):
            if re.match(starts, word):
                return number
    return None


def _year(number: int) -> int:
    return number if number >= 100 else number + (2000 if number < _CENTURY_PIVOT else 1900)
