"""A triangle built from a listing of payments, each with its date of loss and its own date."""

import numpy as np

from ruinlab.data import headings, limits, roles
from ruinlab.data.dates import DATE, read_dates
from ruinlab.data.numerals import MISSING
from ruinlab.data.options import ReadOptions, TriangleOptions
from ruinlab.data.preview import LeftOut
from ruinlab.data.table import Table
from ruinlab.data.triangles.cells import Cells, read_amounts
from ruinlab.data.wording import listed, option, quoted, rows_named
from ruinlab.errors import ChoiceError, DataError
from ruinlab.formatting import counted

# A ledger that runs to the end of a period has a payment within this share of the end.
_SLACK = 1 / 12


def lists_payments(table: Table, options: TriangleOptions) -> bool:
    """Two columns of dates, on any days or beside the names of claims."""
    if options.period:
        return True
    dated = _dated_columns(table, options)
    if len(dated) < 2:
        return False
    return bool(roles.claim_column(table)) or any(_on_any_days(table, name) for name in dated[:3])


def read_payments(table: Table, options: TriangleOptions) -> Cells:
    origin, paid = _two_dates(table, options)
    amount, notes = _amount_column(table, options, origin, paid)
    undated = ~table[origin].matches(r"\d") & ~table[paid].matches(r"\d")
    totals = table.totals()
    skipped = (undated & (totals | ~table[amount].matches(r"\d"))) | table[amount].matches(MISSING)
    if skipped.all():
        raise DataError(f"{quoted(amount)} holds no payments. Set {option('column')}.")
    note = f"Skipped {rows_named(table.rows[skipped])}: totals, or no amount."
    left_out, table = {"remark": LeftOut(table.rows[skipped])}, table.without(skipped, note)
    numbers = read_amounts(
        table[amount], table.context(amount, options.decimal), lambda k: f"row {table.rows[k]}"
    )
    period = options.period or "year"
    size = 12 if period == "year" else 3
    (losses, _), (payments, whole) = (_days(table, name, size, options) for name in (origin, paid))
    down, across = (days.astype("datetime64[M]").astype(int) // size for days in (losses, payments))
    if (early := across < down).any():
        raise table.wrong_cell(paid, early, f"That is before its {quoted(origin)}. Mend the row.")
    first, last = int(down.min()), int(across.max())
    limits.check_periods(last - first + 1, f"{period}s")
    values = np.zeros((int(down.max()) - first + 1, last - first + 1))
    np.add.at(values, (down - first, across - down), np.nan_to_num(numbers.values))
    values[np.add.outer(*map(np.arange, values.shape)) > last - first] = np.nan
    built = (
        f"Built from {counted(len(table.rows), 'payment')} in {quoted(amount)}, by the {period} of "
        f"{quoted(origin)} and of {quoted(paid)}. For other periods, set {option('period')}."
    )
    days_left = (np.datetime64((last + 1) * size, "M") - payments.max()).astype(int)
    return Cells(
        [_label(first + place, size) for place in range(len(values))],
        [str(size * (age + 1)) for age in range(values.shape[1])],
        values,
        np.zeros(values.shape, bool),
        None,
        "",
        (*table.notes, built, *notes, *numbers.notes),
        roles={origin: "origin", paid: "payment date", amount: "amounts"},
        left_out=left_out,
        payments=True,
        short=str(payments.max()) if not whole and days_left > _SLACK * 30.5 * size else None,
    )


def _dated_columns(table: Table, options: TriangleOptions) -> list[str]:
    """The likeliest date of loss first."""
    dated = roles.date_columns(table, "")
    valued = [name for name in table.names if headings.VALUATION.fits(name)]
    dated += [name for name in valued if table[name].sample.matches(DATE).any()]
    keys = {"origin_column": options.origin_column, "age_column": options.age_column}
    given = [table.find(name, key) for key, name in keys.items() if name in table.names]
    return given if len(given) == 2 and set(given) <= set(dated) else list(dict.fromkeys(dated))


def _on_any_days(table: Table, name: str) -> bool:
    """Origins and valuations fall once in a month at most, and on its edge or on one fixed day."""
    for order in ("dmy", "mdy"):
        try:
            days = np.unique(read_dates(table[name].sample, name, order).days)
        except DataError:
            continue
        days = days[~np.isnat(days)]
        months = days.astype("datetime64[M]")
        day = (days - months).astype(int)
        usual = (day == 0) | (day >= 26) | (day == np.bincount(day, minlength=1).argmax())
        if len(np.unique(months)) == len(days) and (~usual).sum() <= 1:
            return False
    return True


def _two_dates(table: Table, options: TriangleOptions) -> tuple[str, str]:
    dated = _dated_columns(table, options)
    paid = options.age_column and table.find(options.age_column, "age_column")
    dated = [name for name in dated if name != paid]
    if options.origin_column:
        dated.insert(0, table.find(options.origin_column, "origin_column"))
    origin, *others = dict.fromkeys(dated) or [""]
    if not origin or not (paid or others):
        raise DataError(
            "a listing of payments needs a date of loss and a date of payment. Set "
            f"{option('origin_column')} and {option('age_column')}, or leave "
            f"{option('period')} out."
        )
    named = [name for name in others if headings.PAYMENT.fits(name)]
    if not paid and not named and any(map(headings.VALUATION.fits, others)):
        raise DataError(
            "it lists valuations of single claims, not payments. Add them up by origin period "
            "and valuation date."
        )
    candidates = named or [name for name in others if not roles.names_later_date(name)]
    if not paid and len(candidates) != 1:
        raise ChoiceError(
            f"it lists claims or payments, and the date of payment could be "
            f"{listed(map(quoted, named or others))}. Name it with {option('age_column')}.",
            "age_column",
            named or others,
        )
    return origin, paid or candidates[0]


def _amount_column(
    table: Table, options: TriangleOptions, origin: str, paid: str
) -> tuple[str, tuple[str, ...]]:
    given = ReadOptions(column=options.column, date_column=origin, event_column=paid)
    amount, notes = roles.amount_column(table, given)
    running = headings.TO_DATE.fits(amount) or headings.INCURRED.fits(amount)
    if options.values == "cumulative" or (running and not options.values):
        raise ChoiceError(
            f"it lists single claims, and {quoted(amount)} may hold totals to date, which cannot "
            f'be added up. If each is a movement, set {option("values")} to "incremental".',
            "values",
            ["incremental"],
        )
    return amount, notes


def _days(table: Table, name: str, size: int, options: TriangleOptions) -> tuple[np.ndarray, bool]:
    """A column's dates, and whether they name whole periods of `size` months."""
    dates = table.dates(name, options.date_order)
    if (undated := np.isnat(dates.days)).any():
        raise table.wrong_cell(name, undated, "Every payment needs both of its dates.")
    if dates.months > size:
        raise DataError(f'{quoted(name)} names no quarters. Set {option("period")} to "year".')
    return dates.days, dates.months == size


def _label(period: int, size: int) -> str:
    year, month = divmod(period * size, 12)
    return str(1970 + year) + ("" if size == 12 else f"Q{month // 3 + 1}")
