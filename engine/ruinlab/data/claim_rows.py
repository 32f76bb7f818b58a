"""What a claims table's row is: a claim, a part of one, a group of them or a triangle's cell."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ruinlab.data import headings, limits, roles
from ruinlab.data.dates import read_dates
from ruinlab.data.numerals import MISSING, rough_numbers
from ruinlab.data.options import ReadOptions
from ruinlab.data.sheet import text_column
from ruinlab.data.table import Table
from ruinlab.data.triangles.long import period_columns
from ruinlab.data.wording import option, quoted, rows_named
from ruinlab.errors import ChoiceError, DataError
from ruinlab.formatting import counted, number

_BAND = re.compile(r"\D{0,5}(\d[\d.,' ]*?)\D{0,4}(?:[-–]|to|bis|à|tot)\D{0,5}(\d[\d.,' ]*)\D{0,4}")
_MOST_BANDS = 200
_IMMATERIAL_SHARE = 0.01
# So many rising steps in a row are no chance.
_SURE_STEPS = 8
_EACH = f'If each row is one claim, set {option("rows")} to "each".'


@dataclass(frozen=True)
class Joined:
    """Each claim's amount stands in its last row."""

    amounts: np.ndarray
    last_rows: np.ndarray | None = None
    """For each row, the place of its claim's last row. None where each row is a claim."""
    reason: str = ""
    """Why the other rows are left out: "added" or "superseded"."""
    column: str | None = None
    notes: tuple[str, ...] = ()


def check_is_listing(table: Table, options: ReadOptions) -> None:
    """Refuses grouped data and triangles, whose figures would pass for single claims."""
    if options.rows == "each":
        return
    if evidence := _grouping(table, options):
        raise ChoiceError(
            f"it holds grouped data: {evidence}. A fit needs each claim's own amount, so list the "
            f"claims one by one. {_EACH}",
            "rows",
            ["each"],
        )
    if _is_wide_triangle(table) or _is_long_triangle(table, options):
        raise ChoiceError(
            "it holds a development triangle, whose cells are totals and not claims. Use it for "
            f"reserves, and fit a listing of claims. {_EACH}",
            "rows",
            ["each"],
        )


def _grouping(table: Table, options: ReadOptions) -> str | None:
    given = options.column and table.find(options.column, "column")
    for name in table.names:
        bare = headings.words(name) in ("claims", "n", "number")
        others = [other for other in table.names if other != name]
        if name == given or not others or not (bare or headings.CLAIM_COUNT.fits(name)):
            continue
        counts = rough_numbers(table[name])
        counts = counts[np.isfinite(counts) & ~table.columns[0].matches(headings.NAMES_TOTAL)]
        if not len(counts) or counts.max() <= 1 or (counts % 1).any():
            continue
        serial = len(counts) > 2 and (np.diff(counts) > 0).all()
        if bare and not (given or any(map(roles.names_amount, others))):
            continue
        # "Claim nb" and "n" may also number the claims.
        if not (
            headings.words(name) in ("claim nb", "n", "number") and (serial or counts.min() > 99)
        ):
            return f"{quoted(name)} gives a number of claims, up to {counts.max():,.0f} in a row"
    if 2 < len(table.rows) <= _MOST_BANDS and len(table.names) > 1:
        return _bands(table)
    return None


def _bands(table: Table) -> str | None:
    """Size bands, each starting where the one above ends: in one column, or in two."""
    for name in table.names:
        found = [_BAND.fullmatch(cell[:60]) for cell in table[name].text.to_pylist()]
        ends = [re.sub(r"\D", "", end) for band in found if band for end in band.groups()]
        if _are_chained(*rough_numbers(text_column(ends)).reshape(-1, 2).T):
            return f"{quoted(name)} gives bands of size"
    for lower, upper in pairwise(table.names):
        dated = any(m.fits(lower) for m in (headings.YEAR, headings.DAY, headings.NOT_AMOUNT))
        if not dated and _are_chained(rough_numbers(table[lower]), rough_numbers(table[upper])):
            return f"{quoted(lower)} and {quoted(upper)} give bands of size"
    return None


def _are_chained(lower: np.ndarray, upper: np.ndarray) -> bool:
    gaps, widths = lower[1:] - upper[:-1], (upper - lower)[:-1]
    known = np.isfinite(gaps) & np.isfinite(widths)
    return known.sum() > 1 and bool(((gaps >= 0) & (gaps <= 1) & (widths > 1))[known].all())


def _is_wide_triangle(table: Table) -> bool:
    """Three columns in a row, each with fewer amounts than the last and none that it lacks."""
    if len(table.rows) > limits.MAX_PERIODS or roles.claim_column(table):
        return False
    known = [np.nan_to_num(rough_numbers(column)) != 0 for column in table.columns]
    for columns in (known, known[::-1]):
        steps = [
            after.any() and 1 <= (before & ~after).sum() <= 4 and not (after & ~before).any()
            for before, after in pairwise(columns)
        ]
        names = table.names if columns is known else table.names[::-1]
        aged = [bool(re.search(r"\d", name)) for name in names[1:]]
        run = np.logical_and(steps, aged)
        if (run[1:] & run[:-1]).any() and 2 * run.sum() >= len(run) - 1:
            return True
    return False


def _is_long_triangle(table: Table, options: ReadOptions) -> bool:
    """Each origin has each age once, or once for each line, and later origins have fewer."""
    if len(table.names) < 3 or len(table.rows) < 6 or roles.claim_column(table):
        return False
    periods = list(period_columns(table, options.date_order))
    origins = [name for name in periods if headings.ORIGIN.fits(name)] or periods
    for origin, age in ((o, a) for o in origins[:3] for a in periods[:6] if a != o):
        width = int(table[age].codes.max()) + 1
        keys = table[origin].codes * width + table[age].codes
        cells, repeats = np.unique(keys, return_counts=True)
        lengths = np.unique(np.bincount(cells // width))
        stairs = len(lengths) > 2 and len(set(np.diff(lengths[1:]))) == 1
        named = headings.AGE.fits(age) and headings.ORIGIN.fits(origin)
        if repeats.max() == 1:
            found = len(cells) >= 6 and (
                named or (stairs and not headings.PERIOD.fits(f"{origin} {age}"))
            )
        else:
            even = named and stairs and np.median(repeats) == repeats.max()
            found = even and table.telling_apart(keys, (origin, age)) is not None
        if found:
            return True
    return False


def join_rows(
    table: Table, amount: str, amounts: np.ndarray, totals: np.ndarray, options: ReadOptions
) -> Joined:
    """One amount for each claim: the sum of its payments, or the last of its valuations."""
    if options.rows == "each":
        return Joined(amounts)
    name = roles.claim_column(table) or roles.reference_column(table)
    if name is None and options.rows:
        raise DataError(
            f'{option("rows")} is "{options.rows}", but no column names each row\'s claim. '
            'Head that column "Claim ID".'
        )
    if name is None or not table[name].filled.any():
        note = "No column names the claims, so each row is one. If rows are payments, add one."
        paid = any(map(headings.PAYMENT.fits, roles.date_columns(table, amount)))
        return Joined(amounts, notes=(note,) if paid else ())
    if table[name].all_differ:
        return Joined(amounts)
    places = np.flatnonzero(np.isfinite(amounts) & ~totals & ~table[name].matches(MISSING))
    claims, notes = _claim_codes(table, name, amount, places)
    when = _time_column(table, amount)
    order = np.lexsort((_times(table, when, options)[places], claims))
    places, claims = places[order], claims[order]
    follows = claims[1:] == claims[:-1]
    if not follows.any():
        return Joined(amounts, notes=notes)
    values, ends = amounts[places], np.flatnonzero(np.append(~follows, True))
    sums, lasts = np.add.reduceat(values, np.append(0, ends[:-1] + 1)), values[ends]
    example = np.sort(places[claims == claims[follows.argmax()]])
    found = (
        f"{len(places):,} rows belong to {counted(len(ends), 'claim')} by {quoted(name)}, such as "
        f"{quoted(table[name][example[0]])} in {rows_named(table.rows[example])}"
    )
    rule = options.rows or _evident_rule(table, amount, when, np.diff(values)[follows])
    if not rule:
        gap = abs(sums.sum() - lasts.sum())
        slight = max(follows.mean(), gap / (abs(sums.sum()) or 1)) < _IMMATERIAL_SHARE
        if slight or not (roles.claim_column(table) or _loss_date(table, amount)):
            note = f"{found}. Each row was taken for a claim; if not so, set {option('rows')}."
            return Joined(amounts, notes=(note,))
        raise ChoiceError(
            f'{found}. Set {option("rows")} to "sum" if they are payments (total '
            f'{number(sums.sum(), 7)}), "last" if they are valuations (total '
            f'{number(lasts.sum(), 7)}), or "each" if each is a claim.',
            "rows",
            ["sum", "last", "each"],
        )
    joined, last_rows = amounts.copy(), np.arange(len(amounts))
    # Payments and recoveries that cancel leave nothing, not a rounding error.
    nil = np.abs(sums) < 1e-12 * np.add.reduceat(np.abs(values), np.append(0, ends[:-1] + 1))
    joined[places[ends]] = np.where(nil, 0.0, sums) if rule == "sum" else lasts
    last_rows[places] = np.repeat(places[ends], np.diff(ends, prepend=-1))
    by = quoted(when) if when else "the file's order"
    done = (
        f"They were added up as payments; as valuations they would total {number(lasts.sum(), 7)}"
        if rule == "sum"
        else f"The last valuation of each was taken, by {by}; as payments they would total "
        f"{number(sums.sum(), 7)}"
    )
    notes += (f"{found}. {done}. To overrule, set {option('rows')}.",)
    return Joined(joined, last_rows, "added" if rule == "sum" else "superseded", name, notes)


def _loss_date(table: Table, amount: str) -> str | None:
    dated = roles.date_columns(table, amount)
    return dated[0] if dated and roles.names_loss_date(dated[0]) else None


def _claim_codes(
    table: Table, name: str, amount: str, places: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Numbering may start again each year, so one number in two years of loss is two claims."""
    codes = table[name].codes[places]
    if not (dated := _loss_date(table, amount)) or not table[dated].filled[places].all():
        return codes, ()
    # The order of day and month does not bear on the year.
    years = table[dated].codes[places]
    for order in ("dmy", "mdy"):
        try:
            days = read_dates(table[dated], quoted(dated), order).days[places]
        except DataError:
            continue
        years = np.unique(days.astype("datetime64[Y]").astype(np.int64), return_inverse=True)[1]
        break
    parted = codes * (years.max(initial=0) + 1) + years
    if len(np.unique(parted)) == len(np.unique(codes)):
        return codes, ()
    return parted, (
        f"Rows that share {quoted(name)} but not the year of {quoted(dated)} are separate claims.",
    )


def _time_column(table: Table, amount: str) -> str | None:
    """The column that puts a claim's rows in order."""
    dated = [name for name in roles.date_columns(table, amount) if not roles.names_loss_date(name)]
    valued = [
        name
        for name in table.names
        if name != amount and headings.VALUATION.fits(name) and not headings.AMOUNT.fits(name)
    ]
    paid = [name for name in dated if headings.PAYMENT.fits(name)]
    return next(iter(valued or paid or dated), None)


def _times(table: Table, name: str | None, options: ReadOptions) -> np.ndarray:
    if name is None:
        return table.rows
    numbers = rough_numbers(table[name])
    if np.isfinite(numbers).mean() > 0.5:
        return np.nan_to_num(numbers)
    dates = table.dates(name, options.date_order)
    return dates.days.astype(np.int64)


def _evident_rule(table: Table, amount: str, when: str | None, steps: np.ndarray) -> str | None:
    """What the headings say, unless they disagree with each other or with the amounts."""
    running = headings.TO_DATE.fits(amount) or headings.INCURRED.fits(amount)
    moving = headings.INCREMENTAL.fits(amount) or headings.MOVEMENT.fits(amount)
    valued = bool(when and headings.VALUATION.fits(when))
    paid = any(
        headings.PAYMENT.fits(name) and roles.names_other(name)
        for name in table.names
        if name != amount
    )
    rising = bool((steps >= 0).all())
    if moving:
        return "sum"
    if running:
        return "last" if valued or (headings.TO_DATE.fits(amount) and rising) else None
    if valued:
        return "last" if rising and not paid else None
    return "sum" if paid and not (rising and len(steps) >= _SURE_STEPS) else None
