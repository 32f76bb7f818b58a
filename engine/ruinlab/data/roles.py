"""Which column of a claims table holds the amounts, and which the dates."""

import numpy as np

from ruinlab.data import headings
from ruinlab.data.dates import DATE
from ruinlab.data.numerals import MISSING, rough_numbers
from ruinlab.data.options import ReadOptions
from ruinlab.data.sheet import Column
from ruinlab.data.table import Table
from ruinlab.data.wording import listed, option, quoted
from ruinlab.errors import DataError

_OTHER_MEANINGS = (
    headings.NOT_AMOUNT,
    headings.PREMIUM,
    headings.SUM_INSURED,
    headings.CENSORED,
    headings.DAY,
    headings.YEAR,
)
_DATE_AS_NUMBER = r"^(?:\d{1,2}|(?:19|20)\d\d(?:\d\d){0,2}|[1-6]\d{4})(?:[.,]\d+)?$"


def names_amount(name: str) -> bool:
    return headings.AMOUNT.fits(name) and not _names_other(name)


def amount_column(table: Table, options: ReadOptions) -> str:
    """The one column named as an amount, or else the one whose numbers could be amounts."""
    if options.column:
        return table.find(options.column, "column")
    only = table.names[0]
    if len(table.names) == 1 and not (_names_other(only) and _is_label(table[only])):
        return only
    keys = ("date_column", "censored_column", "sum_insured_column", "event_column")
    given = [(getattr(options, key), key) for key in keys]
    taken = {table.find(name, key) for name, key in given if name and name.lower() != "none"}
    free = [name for name in table.names if name not in taken]
    numeric = [name for name in free if _is_numeric(table[name])]
    plausible = [n for n in numeric if not _names_other(n) and not _is_label(table[n])]
    for candidates in (
        [name for name in free if names_amount(name) and _could_be_amounts(table[name])],
        [name for name in plausible if headings.MAYBE_AMOUNT.fits(name)],
        [name for name in plausible if not headings.CONTRACT.fits(name)],
    ):
        if len(candidates) > 1:
            candidates = [name for name in candidates if name in plausible] or candidates
            candidates = [n for n in candidates if not headings.CONTRACT.fits(n)] or candidates
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise DataError(
                f"the amounts could be in {listed(map(quoted, candidates), 12)}. "
                f"Name one with {option('column')}."
            )
    raise DataError(
        f"no column looks like claim amounts among {listed(map(quoted, table.names), 12)}. "
        f"Name it with {option('column')}, or check {option('separator')}."
    )


def date_columns(table: Table, amount: str) -> list[str]:
    """The columns that could date the claims, the likeliest first."""
    ranks = {}
    for name in table.names:
        sample = _present(table[name])
        if name == amount or not len(sample) or headings.NOT_OCCURRENCE.fits(name):
            continue
        spelled = sample.matches(DATE).mean() > 0.5
        named = headings.DAY.fits(name) or headings.YEAR.fits(name)
        if spelled and not named and not headings.PERIOD.fits(name):
            spelled = not headings.NOT_AMOUNT.fits(name)
        if spelled or _numbers_are_dates(name, sample, table.has_header):
            ranks[name] = (headings.OCCURRENCE.fits(name), spelled, headings.DAY.fits(name))
    return sorted(ranks, key=ranks.__getitem__, reverse=True)


def _numbers_are_dates(name: str, sample: Column, has_header: bool) -> bool:
    dated = sample.matches(f"{_DATE_AS_NUMBER}|{DATE}")
    if headings.YEAR.fits(name):
        return dated.mean() > 0.5
    if headings.DAY.fits(name) or headings.PERIOD.fits(name):
        return (dated & sample.matches(".{4}")).mean() > 0.5
    unnamed = not has_header or headings.OCCURRENCE.fits(name) or name.lower() == "origin"
    return unnamed and not _names_other(name) and _are_years(rough_numbers(sample))


def _names_other(name: str) -> bool:
    # "Paid to date" is an amount.
    name = headings.words(name).replace("to date", "")
    return any(meaning.fits(name) for meaning in _OTHER_MEANINGS)


def _present(column: Column) -> Column:
    sample = column.sample()
    return sample.take(np.flatnonzero(~sample.matches(MISSING)))


def _is_numeric(column: Column) -> bool:
    sample = _present(column)
    return 2 * np.isfinite(rough_numbers(sample)).sum() >= len(sample) > 0


def _could_be_amounts(column: Column) -> bool:
    """An amount column that is empty or badly written must not lose its place to another."""
    sample = _present(column)
    with_digits = sample.matches(r"^\PL{0,3}\d") & ~sample.matches(DATE)
    return _is_numeric(column) or 2 * with_digits.sum() >= len(sample)


def _is_label(column: Column) -> bool:
    """Whether the numbers are flags, years, an index or serial numbers."""
    values = rough_numbers(column.sample())
    values = values[np.isfinite(values)]
    if not len(values) or (values != np.round(values)).any():
        return False
    if np.isin(values, (0, 1)).all() or _are_years(values):
        return True
    if len(values) < 3 or len(np.unique(values)) < len(values):
        return False
    spread = np.ptp(values)
    return bool(spread < 1.5 * len(column) or spread < 0.02 * values.min())


def _are_years(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return len(values) > 0 and bool(np.isin(values, np.arange(1950, 2051)).all())
