"""Which column of a claims table holds the amounts, which the dates, and which names the claims."""

import re
from itertools import product

import numpy as np

from ruinlab.data import headings
from ruinlab.data.dates import DATE
from ruinlab.data.numerals import MISSING, rough_numbers
from ruinlab.data.options import ReadOptions
from ruinlab.data.sheet import Column
from ruinlab.data.table import Table
from ruinlab.data.wording import listed, option, quoted
from ruinlab.errors import ChoiceError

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
    return headings.AMOUNT.fits(name) and not names_other(name)


def amount_column(table: Table, options: ReadOptions) -> tuple[str, tuple[str, ...]]:
    """The column of the claims' whole amounts, and a note that names its rivals."""
    if options.column:
        return table.find(options.column, "column"), ()
    only = table.names[0]
    if len(table.names) == 1 and not (names_other(only) and _is_label(table[only])):
        return only, ()
    keys = ("date_column", "censored_column", "sum_insured_column", "event_column")
    given = [(getattr(options, key), key) for key in keys]
    given += [(name, "where") for name in options.where or ()]
    taken = {table.find(name, key) for name, key in given if name and name.lower() != "none"}
    free = [name for name in table.names if name not in taken]
    numeric = [name for name in free if _is_numeric(table[name]) and not names_other(name)]
    plausible = [name for name in numeric if not _is_label(table[name])]
    candidates = _likeliest(table, free, plausible)
    if whole := _whole_amount(table, candidates, numeric):
        return whole
    if len(candidates) == 1:
        candidates += [name for name in plausible if _rivals(table, name, candidates[0], numeric)]
    if len(candidates) > 1:
        raise ChoiceError(
            f"the amounts could be in {listed(map(quoted, candidates), 12)}. "
            f"Name one with {option('column')}.",
            "column",
            candidates,
        )
    return candidates[0], _rival_notes(candidates[0], plausible)


def _likeliest(table: Table, free: list[str], plausible: list[str]) -> list[str]:
    """The columns named as amounts, or else those whose numbers could be amounts."""
    named = [name for name in free if names_amount(name) and _could_be_amounts(table[name])]
    maybe = [name for name in plausible if headings.MAYBE_AMOUNT.fits(name)]
    others = [name for name in plausible if not headings.CONTRACT.fits(name)]
    for candidates in (
        [name for name in named if not _is_beside(name)],
        [name for name in maybe if not _is_beside(name)],
        named and list(dict.fromkeys(named + others)),
        maybe,
        [name for name in others if not _is_beside(name)],
        others,
    ):
        if len(candidates) > 1:
            candidates = [name for name in candidates if name in plausible] or candidates
            candidates = [n for n in candidates if not headings.CONTRACT.fits(n)] or candidates
        if candidates:
            return candidates
    raise ChoiceError(
        f"no column looks like claim amounts among {listed(map(quoted, table.names), 12)}. "
        f"Name it with {option('column')}, or check {option('separator')}.",
        "column",
        table.names,
    )


def _is_beside(name: str) -> bool:
    """An excess, a reserve or a fee. "Loss net of excess" and "Paid + reserve" are none."""
    qualified = re.search(r"\b(?:net|gross) of\b|\bincl|\bexcl|\bafter\b|\band\b|[+&]", name, re.I)
    meanings = (headings.SIDE_AMOUNT, headings.OUTSTANDING, headings.EXPENSE)
    return not qualified and any(m.fits(name) for m in meanings) and "incurred" not in name.lower()


def _figures(table: Table, name: str) -> np.ndarray:
    places = np.arange(0, len(table.rows), max(1, len(table.rows) // 2_000))
    return np.nan_to_num(rough_numbers(table[name].take(places)))


def _add_up(table: Table, whole: str, *parts: str) -> bool:
    total = sum(_figures(table, part) for part in parts)
    return bool(np.isclose(_figures(table, whole), total, rtol=1e-3, atol=0.011).mean() > 0.9)


def _whole_amount(
    table: Table, candidates: list[str], numeric: list[str]
) -> tuple[str, tuple[str, ...]] | None:
    """The column that is what was paid plus what is still outstanding."""
    reserves = [name for name in numeric if headings.OUTSTANDING.fits(name)]
    paid = [name for name in numeric if headings.PAID.fits(name)]
    for part, reserve, whole in product(paid[:4], reserves[:4], numeric[:30]):
        others = set(candidates) - {part, reserve, whole}
        if len({part, reserve, whole}) < 3 or others or _is_beside(whole):
            continue
        if _add_up(table, whole, part, reserve):
            return whole, (
                f"{quoted(whole)} is {quoted(part)} plus {quoted(reserve)}, and so the whole "
                f"claim. To use another column, set {option('column')}.",
            )
    return None


def _rivals(table: Table, name: str, chosen: str, numeric: list[str]) -> bool:
    """Whether this column may be the whole claim, and differs materially from the one chosen."""
    words = headings.words(name)
    whole = headings.WHOLE_AMOUNT.fits(name) or (
        headings.PAID.fits(chosen) and re.search(r"\bclaim (?:value|sum)|damage", words)
    )
    # "Loan amount" is more surely an amount than "Claim" is, but no more surely the claim's.
    whole = whole or (
        headings.THE_CLAIM.fits(name)
        and not (headings.OCCURRENCE.fits(chosen) or headings.OF_CLAIM.fits(chosen))
        and not headings.WHOLE_AMOUNT.fits(chosen)
        and not _may_number_claims(table, name, chosen)
    )
    if name == chosen or not whole or _is_beside(name) or headings.CONTRACT.fits(name):
        return False
    if any(_add_up(table, name, chosen, fee) for fee in numeric if headings.EXPENSE.fits(fee)):
        return False
    return not np.isclose(_figures(table, name).sum(), _figures(table, chosen).sum(), rtol=0.01)


def _may_number_claims(table: Table, name: str, amount: str) -> bool:
    """Whole numbers beside amounts with cents, or in a range as narrow as serial numbers'."""
    values = _figures(table, name)
    narrow = values.max() < max(3 * len(table.rows), 10 * values.min())
    return not (values % 1).any() and bool(narrow or (_figures(table, amount) % 1).any())


def _rival_notes(chosen: str, plausible: list[str]) -> tuple[str, ...]:
    meanings = (headings.AMOUNT, headings.MAYBE_AMOUNT)
    others = [name for name in plausible if name != chosen]
    named = [name for name in others if _is_beside(name) or any(m.fits(name) for m in meanings)]
    if not named:
        return ()
    note = f"The amounts in {listed(map(quoted, named))} were not used: see {option('column')}."
    if headings.PAID.fits(chosen) and any(map(headings.OUTSTANDING.fits, named)):
        note += " What is paid so far understates an open claim: add a column of the two together."
    return (note,)


def claim_column(table: Table) -> str | None:
    """The column that is named as identifying the claims."""
    return next((name for name in table.names if headings.CLAIM_ID.fits(name)), None)


def reference_column(table: Table) -> str | None:
    """A column that may identify the claims, or else their policies."""
    for name in filter(headings.REFERENCE.fits, table.names):
        sample = table[name].sample
        if headings.NOT_AMOUNT.fits(name) or sample.matches(r"^\pL.*\d").all():
            return name
    return None


def names_later_date(name: str) -> bool:
    return any(m.fits(name) for m in (headings.REPORT, headings.PAYMENT, headings.CLOSING))


def names_loss_date(name: str) -> bool:
    return headings.OCCURRENCE.fits(name) and not names_later_date(name)


def nearness_to_loss(name: str) -> int:
    """How near the time of the loss a date of this name is."""
    if names_later_date(name):
        return 0 if headings.CLOSING.fits(name) else 1 if headings.PAYMENT.fits(name) else 2
    return 5 if headings.OCCURRENCE.fits(name) else 4 if headings.OF_CLAIM.fits(name) else 3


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
            ranks[name] = (nearness_to_loss(name), spelled, headings.DAY.fits(name))
    return sorted(ranks, key=ranks.__getitem__, reverse=True)


def _numbers_are_dates(name: str, sample: Column, has_header: bool) -> bool:
    dated = sample.matches(f"{_DATE_AS_NUMBER}|{DATE}")
    if "to date" in headings.words(name):
        return False
    if headings.YEAR.fits(name):
        return dated.mean() > 0.5
    if headings.DAY.fits(name) or headings.PERIOD.fits(name):
        return (dated & sample.matches(".{4}")).mean() > 0.5
    unnamed = not has_header or nearness_to_loss(name) > 3
    return unnamed and not names_other(name) and _are_years(rough_numbers(sample))


def names_other(name: str) -> bool:
    # "Paid to date" is an amount.
    name = headings.words(name).replace("to date", "")
    return any(meaning.fits(name) for meaning in _OTHER_MEANINGS)


def _present(column: Column) -> Column:
    sample = column.sample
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
    values = rough_numbers(column.sample)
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
