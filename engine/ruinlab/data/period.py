"""The period that a file's dates cover, and the claims in each of its years."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date

import numpy as np

from ruinlab import formatting
from ruinlab.data.dates import Dates
from ruinlab.data.wording import option

# Dates that miss whole calendar years by less than both of these cover those years.
_SLACK_SHARE, _SLACK_DAYS = 0.01, 31
_FEW_DATES = 30
_PERIOD_NAMES = {12: "years", 6: "half-years", 3: "quarters", 1: "months"}


@dataclass(frozen=True)
class YearlyCounts:
    """Claims by calendar year. `exposures` is the share of each year that the file covers."""

    years: np.ndarray
    counts: np.ndarray
    exposures: np.ndarray


@dataclass(frozen=True)
class Period:
    """From the start of `first` to the end of `last`."""

    first: date
    last: date
    notes: tuple[str, ...] = ()

    @property
    def exposures(self) -> np.ndarray:
        shares = []
        for year in range(self.first.year, self.last.year + 1):
            start, end = date(year, 1, 1), date(year, 12, 31)
            covered = min(end, self.last) - max(start, self.first)
            shares.append((covered.days + 1) / ((end - start).days + 1))
        return np.array(shares)

    @property
    def years(self) -> float:
        return float(self.exposures.sum())

    def count(self, days: np.ndarray) -> YearlyCounts:
        years = np.arange(self.first.year, self.last.year + 1)
        places = calendar_years(days[~np.isnat(days)]) - years[0]
        return YearlyCounts(years, np.bincount(places, minlength=len(years)), self.exposures)


def calendar_years(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[Y]").astype(int) + 1970


def find_period(dates: Dates) -> Period | None:
    """From the first date to the last, both included; None where all fall on one day.

    A year, quarter or month counts in full: 1972 to 1992 is 21 years.
    """
    days = dates.days[~np.isnat(dates.days)]
    distinct = np.unique(days)
    months = dates.months or (_implied_months(distinct) if len(days) > len(distinct) else 0)
    if len(distinct) < (1 if months else 2):
        return None
    first, last = distinct[0].item(), distinct[-1].item()
    if months:
        first, last = _bounds(first, months)[0], _bounds(last, months)[1]
        rule = f"counting the first and the last of its {_PERIOD_NAMES[months]} in full"
    elif _nearly_whole_years(first, last):
        first, last = _bounds(first, 12)[0], _bounds(last, 12)[1]
        rule = "the whole calendar years that its dates all but fill"
    else:
        rule = "from its first date to its last"
        if len(days) < _FEW_DATES:
            rule += f", which for so few claims overstates the rate: give {option('duration')}"
    span = formatting.years(Period(first, last).years)
    note = f"The file covers {span}, {first} to {last}: {rule}."
    return Period(first, last, (note, *_gap_notes(distinct, len(days))))


def _implied_months(distinct: np.ndarray) -> int:
    """Repeated dates that all open or all close a period stand for those periods."""
    for edges in (distinct, distinct + np.timedelta64(1, "D")):
        months = edges.astype("datetime64[M]")
        if len(distinct) > 1 and (months == edges).all():
            return next(size for size in (12, 3, 1) if not (months.astype(int) % size).any())
    return 0


def _bounds(day: date, months: int) -> tuple[date, date]:
    first = (day.month - 1) // months * months + 1
    last = first + months - 1
    return date(day.year, first, 1), date(day.year, last, monthrange(day.year, last)[1])


def _nearly_whole_years(first: date, last: date) -> bool:
    missed = (first - date(first.year, 1, 1) + (date(last.year, 12, 31) - last)).days
    return missed <= min(_SLACK_DAYS, _SLACK_SHARE * (last - first).days)


def _gap_notes(distinct: np.ndarray, count: int) -> tuple[str, ...]:
    """One mistyped year stretches the span, and so thins the rate."""
    gaps = np.diff(distinct).astype(int)
    if not len(gaps):
        return ()
    widest = int(gaps.argmax())
    if gaps[widest] < max(2 * 365, 15 * (gaps.sum() - gaps[widest]) / count):
        return ()
    return (
        f"No claim is dated between {distinct[widest]} and {distinct[widest + 1]}. If a date is "
        f"mistyped the rate is too low: mend it, or give {option('duration')}.",
    )
