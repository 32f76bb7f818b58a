"""A triangle's cells and the labels along its two sides, before their meaning is settled."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ruinlab.data import headings
from ruinlab.data.dates import DATE, read_dates
from ruinlab.data.numerals import LARGEST_AMOUNT, MISSING, Context, Numbers, read_numbers
from ruinlab.data.options import TriangleOptions
from ruinlab.data.preview import LeftOut
from ruinlab.data.sheet import Column, text_column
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
    payments: bool = False
    """Whether they are sums of listed payments, and so increments."""
    short: str | None = None
    """The date at which the last diagonal stops, if that is short of a full period."""
    roles: Mapping[str, str] = field(default_factory=dict)
    left_out: Mapping[str, LeftOut] = field(default_factory=dict)
    origin_rows: Mapping[str, np.ndarray] = field(default_factory=dict)


def read_amounts(column: Column, context: Context, place: Callable[[int], str]) -> Numbers:
    """Numbers or blanks. No cell of a triangle can be left out, so any other text is refused."""
    numbers = read_numbers(column, "the triangle", context)
    sizes = np.abs(np.where(numbers.values == 0, 1, numbers.values))
    sound = (sizes > 1 / LARGEST_AMOUNT) & (sizes < LARGEST_AMOUNT)
    wrong = ~sound & ~column.matches(f"{MISSING}|{DASH}|^xx+$")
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


_YEAR = r"^(?:19|20)\d\d(?:[.,]0+)?$"
_YEAR_AND_MONTH = r"^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d)?$"
_WORDS_AND_NUMBER = re.compile(r"[^\d-]*(?:(?<=\w)-)?(\d{1,9}(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?)\D*")
# Annual reports write the ages as "At end of accident year", "One year later" and so on.
FIRST_YEAR_END = re.compile(r"(?:at )?(?:the )?end of \D*year\D*|at year.end", re.IGNORECASE)
_SPELT = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
# "N-4" is four periods before "N".
_RELATIVE = re.compile(
    r"(?:[^\W\d]+ )?(?:[nty]|cy|current(?: year)?) ?(?:([-+−–]) ?(\d{1,3}))?", re.IGNORECASE
)
_REMARK = re.compile(r"(?<=\S)(?: ?[(\[][^()]*[)\]]| ?[*†‡]+| ytd)$", re.IGNORECASE)
_NUMBERED_PART = re.compile(r"((?:19|20)\d\d)[-/. _]?([1-4])")
_AND = r"(?:and|und|u\.|et|e|y|en|og|och)"
_STEPS = (0.25, 0.5, 1, 3, 6, 12)


def calendar_months(labels: Sequence[str], date_order: str | None) -> np.ndarray:
    """Each label as a month counted from January 1970; NaN where it names no calendar period."""
    labels = _with_parts_named(_without_remarks(labels))
    column = text_column(labels)
    dated = np.flatnonzero(column.matches(f"{_YEAR}|{_YEAR_AND_MONTH}|{DATE}"))
    months = np.full(len(column), np.nan)
    if len(dated):
        days = _days(column.take(dated).text.to_pylist(), date_order)
        months[dated] = np.where(np.isnat(days), np.nan, days.astype("datetime64[M]").astype(int))
    counts = label_numbers(labels)
    years = np.isnan(months) & np.isin(counts, np.arange(1900, 2100))
    months[years] = 12 * (counts[years] - 1970)
    return months


def label_numbers(labels: Sequence[str]) -> np.ndarray:
    """The one number in each label, such as "Dev 3" or "24m"; NaN where there is not just one."""
    labels = [label[:60] for label in _without_remarks(labels)]
    numbers = np.array([_label_number(label) for label in labels], float)
    relative = {k: found for k, label in enumerate(labels) if (found := _RELATIVE.fullmatch(label))}
    if any(found[1] for found in relative.values()):
        for place, found in relative.items():
            numbers[place] = int(found[2] or 0) * (1 if found[1] in ("+", None) else -1)
    return numbers


def without_remark(label: str) -> str:
    """ "2024 (1)" and "2024*" as "2024"."""
    bare = _REMARK.sub("", label[:200])
    return bare if re.search(r"\d", bare) or _RELATIVE.fullmatch(bare) else label


def _without_remarks(labels: Sequence[str]) -> list[str]:
    bare = list(map(without_remark, labels))
    # A footnote's raised figure comes out of a spreadsheet as a fifth digit.
    years = {int(label) for label in bare if re.fullmatch(r"(?:19|20)[0-9]{2}", label)}
    marked = [re.fullmatch(r"((?:19|20)[0-9]{2})[1-9]", label) for label in bare]
    if len(years) < 2 or len(years) + sum(map(bool, marked)) < len(set(bare)) - 1:
        return bare
    near = range(min(years) - 1, max(years) + 2)
    return [m[1] if m and int(m[1]) in near else b for m, b in zip(marked, bare, strict=True)]


def _with_parts_named(labels: list[str]) -> list[str]:
    """2021-1, 2021-2, 2022-1 are half-years, and with 3 and 4 they are quarters."""
    parts = [_NUMBERED_PART.fullmatch(label) for label in labels]
    found = [part for part in parts if part]
    numbered = sum(bool(re.search(r"\d", label)) for label in labels)
    if len(found) < max(numbered, 3) or len({part[1] for part in found}) < 2:
        return labels
    letter = "Q" if max(part[2] for part in found) > "2" else "H"
    return [f"{p[1]}{letter}{p[2]}" if p else label for p, label in zip(parts, labels, strict=True)]


def prior_place(labels: Sequence[str]) -> int | None:
    """The one label, such as "2018 & prior", that stands for all earlier origins together."""
    years = [match[0] for label in labels if (match := re.search(r"(?:19|20)\d\d", label))]
    and_more = rf"{min(years, default=2000)} ?(?:[&+] ?|{_AND} )(?:[^\W\d]|$)"
    found = [
        place
        for place, label in enumerate(labels)
        if (headings.PRIOR.fits(label) and headings.words(label) != "prior year")
        or label.startswith(("<", "≤"))
        or re.search(and_more, label, re.IGNORECASE)
    ]
    return found[0] if len(found) == 1 else None


def short_last(times: np.ndarray) -> bool:
    """Whether these months run evenly, but for a last step that is shorter."""
    gaps = np.diff(np.unique(times[np.isfinite(times)]))
    return len(gaps) > 1 and gaps[0] in (3, 6, 12) and np.ptp(gaps[:-1]) == 0 and gaps[-1] < gaps[0]


def positions(labels: Sequence[str], date_order: str | None) -> tuple[np.ndarray, bool]:
    """Where each label falls in time, and whether that is in calendar months or a bare count."""
    months, counts = calendar_months(labels, date_order), label_numbers(labels)
    calendar = 2 * np.isfinite(months).sum() > np.isfinite(np.fmax(months, counts)).sum()
    return (months if calendar else counts), bool(calendar)


def count_periods(values: np.ndarray, calendar: bool) -> bool:
    """Whether these run as periods do (0, 1, 2; 12, 24, 36; years) and as amounts hardly can."""
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return False
    gaps = np.diff(values)
    step = np.sort(gaps)[(len(gaps) - 1) // 2]
    size = abs(step)
    if size not in _STEPS or (gaps * step <= 0).any() or (gaps == step).mean() <= 0.5:
        return False
    # A long run may start late, where the first ages were cut off; a short one proves too little.
    early = values.min() <= max(size, 1) * (1 if len(values) < 4 else 3)
    return bool(calendar or (early and not (values % min(size, 1)).any()))


def tidy_label(label: str) -> str:
    """2009.0 as 2009, and any text on one line."""
    if re.fullmatch(r"\d{1,9}[.,]\d*(e\+?\d\d?)?", label, re.I):
        return f"{float(label.replace(',', '.')):.10g}"
    return " ".join("".join(c if c.isprintable() else " " for c in label).split())


def _label_number(label: str) -> float:
    if headings.PREMIUM.fits(label):
        return np.nan
    if found := _WORDS_AND_NUMBER.fullmatch(label):
        return float(found[1].replace(",", "."))
    count, _, rest = headings.words(label).partition(" ")
    if count in _SPELT and rest in ("year later", "years later"):
        return _SPELT.index(count) + 1.0
    return 0.0 if FIRST_YEAR_END.fullmatch(label) else np.nan


def _days(labels: list[str], date_order: str | None) -> np.ndarray:
    column = text_column(labels)
    try:
        return read_dates(column, "the triangle's labels", date_order).days
    except DataError:
        if date_order:
            raise
        # 01/04/2020 and 01/07/2020 open quarters: no triangle develops three days at a time.
        readings = [read_dates(column, "the triangle's labels", o).days for o in ("dmy", "mdy")]
        return max(readings, key=lambda days: len(np.unique(days.astype("datetime64[M]"))))
