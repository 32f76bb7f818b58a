"""A triangle written a row a cell: origin, development, amount."""

from itertools import combinations

import numpy as np

from ruinlab.data import headings, limits
from ruinlab.data.numerals import NUMBER, rough_numbers
from ruinlab.data.options import TriangleOptions
from ruinlab.data.preview import LeftOut
from ruinlab.data.table import Table
from ruinlab.data.triangles.cells import (
    DASH,
    Cells,
    count_periods,
    positions,
    premium_column,
    read_amounts,
    short_last,
    tidy_label,
)
from ruinlab.data.wording import listed, option, quoted, rows_named
from ruinlab.errors import ChoiceError, DataError


def is_long(table: Table, options: TriangleOptions) -> bool:
    """Whether two columns name periods over and over, which a wide table's never do."""
    if len(table.names) < 3 or _heads_ages(table):
        return False
    if any(map(headings.AGE.fits, table.names)) and _repeats_origins(table):
        return True
    # A wide table's last columns may hold only 0 and 1, but no two of them tell its rows apart.
    keys = [
        table[name].text.to_pylist() for name in list(period_columns(table, options.date_order))[:6]
    ]
    pairs = (set(zip(*pair, strict=True)) for pair in combinations(keys, 2))
    return any(len(distinct) > 0.8 * len(table.rows) for distinct in pairs)


def read_long(table: Table, options: TriangleOptions) -> Cells:
    origin, age = _key_columns(table, options)
    picked = [table.find(name, "where") for name in options.where or ()]
    free = [name for name in table.names if name not in (origin, age, *picked)]
    premium, premium_notes = premium_column(list(table.names), options)
    amount = _amount_column(table, [name for name in free if name != premium], options)
    skipped = _totals_and_notes(table, origin, age, amount)
    places = np.flatnonzero(~skipped)
    rows = table.rows[places]
    origins, down = _labels(table, origin, places)
    developments, across = _labels(table, age, places)
    keys = down * len(developments) + across
    if len(np.unique(keys)) < len(keys):
        body = table.without(skipped, "")
        if name := body.telling_apart(keys, (origin, age, amount)):
            raise body.several(name, "triangles")
    _check_once_each(rows, down, across, origins, developments)

    def spread(name: str) -> tuple[np.ndarray, tuple[str, ...]]:
        numbers = read_amounts(
            table[name].take(places),
            table.context(name, options.decimal),
            lambda k: f"row {rows[k]} (origin {origins[down[k]]}, {developments[across[k]]})",
        )
        grid = np.full((len(origins), len(developments)), np.nan)
        grid[down, across] = numbers.values
        return grid, numbers.notes

    values, number_notes = spread(amount)
    dashes = np.zeros(values.shape, bool)
    dashes[down, across] = table[amount].matches(DASH)[places]
    notes = [
        *table.notes,
        f"Read as a long table: origins from {quoted(origin)}, development from {quoted(age)}, "
        f"amounts from {quoted(amount)}.",
        *number_notes,
        *premium_notes,
        *table.mixture_notes(),
    ]
    if skipped.any():
        notes.append(f"Skipped {rows_named(table.rows[skipped])}: no origin and age.")
    premiums = _one_each(spread(premium)[0], origins, premium) if premium else None
    used = {origin: "origin", age: "development", amount: "amounts"}
    return Cells(
        origins,
        developments,
        values,
        dashes,
        premiums,
        " ".join([amount, *(options.where or {}).values()]),
        tuple(notes),
        sparse=True,
        short=_short_valuation(table, age, options),
        roles=used | ({premium: "premiums"} if premium else {}),
        left_out={"remark": LeftOut(table.rows[skipped])},
        origin_rows={label: rows[down == place] for place, label in enumerate(origins)},
    )


def _short_valuation(table: Table, age: str, options: TriangleOptions) -> str | None:
    """Lags do not show a short last period, but valuation dates beside them do."""
    for name in table.names:
        labels = table[name].values if name != age and headings.VALUATION.fits(name) else []
        if 0 < len(labels) <= limits.MAX_PERIODS:
            times, dated = positions(labels, options.date_order)
            if dated and short_last(times):
                return labels[np.nanargmax(times)]
    return None


def _heads_ages(table: Table) -> bool:
    ages = positions([name for name in table.names if not name.startswith("column ")], None)
    return count_periods(*ages) and 2 * np.isfinite(ages[0]).sum() >= max(len(table.names), 6)


def _repeats_origins(table: Table) -> bool:
    named = [name for name in table.names if headings.ORIGIN.fits(name)]
    return any(len(table[name].values) < 0.7 * table[name].filled.sum() for name in named)


def period_columns(table: Table, date_order: str | None) -> dict[str, bool]:
    """The columns that repeat a run of periods, and whether those are calendar periods."""
    found = {}
    for name in table.names:
        if len(table[name].sample.values) > limits.MAX_PERIODS:
            continue
        labels = table[name].values
        if len(labels) < table[name].filled.sum() and len(labels) <= limits.MAX_PERIODS:
            values, calendar = positions(labels, date_order)
            if count_periods(np.unique(values), calendar):
                found[name] = calendar
    return found


def _key_columns(table: Table, options: TriangleOptions) -> tuple[str, str]:
    periods = period_columns(table, options.date_order)
    origin = options.origin_column and table.find(options.origin_column, "origin_column")
    age = options.age_column and table.find(options.age_column, "age_column")
    origin = origin or next((n for n in table.names if headings.ORIGIN.fits(n) and n != age), None)
    ages = [name for name in table.names if headings.AGE.fits(name) and name != origin]
    age = age or next((name for name in ages if name in periods), next(iter(ages), None))
    free = [name for name in periods if name not in (origin, age)]
    if not origin and not age and len(free) == 2:
        origin, age = _origin_first(table, free, periods, options)
    elif len(free) == 1:
        origin, age = origin or free[0], age or free[0]
    if not origin or not age or origin == age:
        raise DataError(
            f"the origin and the development cannot be told among "
            f"{listed(map(quoted, table.names), 12)}. "
            f"Set {option('origin_column')} and {option('age_column')}."
        )
    return origin, age


def _origin_first(
    table: Table, pair: list[str], calendar: dict[str, bool], options: TriangleOptions
) -> list[str]:
    """An origin is a calendar period beside a lag, the earlier of two such, or else the first."""
    if not all(calendar[name] for name in pair):
        return sorted(pair, key=lambda name: not calendar[name])
    samples = {name: table[name].sample.text.to_pylist() for name in pair}
    return sorted(
        pair, key=lambda name: np.nanmean(positions(samples[name], options.date_order)[0])
    )


def _amount_column(table: Table, free: list[str], options: TriangleOptions) -> str:
    if options.column:
        return table.find(options.column, "column")
    numeric = [
        name
        for name in free
        if 2 * table[name].matches(NUMBER).sum() > table[name].filled.sum()
        and not any(m.fits(name) for m in (headings.AGE, headings.PREMIUM, headings.ORIGIN))
    ]
    meanings = (
        headings.INCURRED,
        headings.AMOUNT,
        headings.MAYBE_AMOUNT,
        headings.CUMULATIVE,
        headings.INCREMENTAL,
    )
    named = [name for name in numeric if any(meaning.fits(name) for meaning in meanings)]
    candidates = named or numeric
    if len(candidates) != 1:
        raise ChoiceError(
            f"the amounts could be in {listed(map(quoted, candidates or table.names), 12)}. "
            f"Name one with {option('column')}.",
            "column",
            candidates or table.names,
        )
    return candidates[0]


def _totals_and_notes(table: Table, origin: str, age: str, amount: str) -> np.ndarray:
    """Rows without both periods that name a total, hold no amount, or close with a sum."""
    keyed = table[origin].matches(r"\d") & table[age].matches(r"\d")
    totals = table.totals()
    if not (table[origin].filled[-1] or table[age].filled[-1]):
        totals[-1] |= _is_total(rough_numbers(table[amount]), table[origin].codes)
    return ~keyed & (totals | ~table[amount].matches(r"\d"))


def _is_total(amounts: np.ndarray, origins: np.ndarray) -> bool:
    """Whether the last amount sums the others, or the latest of each origin."""
    above = np.nan_to_num(amounts[:-1])
    latest = dict(zip(origins[:-1], above, strict=True))
    return bool(np.isclose(amounts[-1], [above.sum(), sum(latest.values())], 1e-5).any())


def _labels(table: Table, name: str, places: np.ndarray) -> tuple[list[str], np.ndarray]:
    column = table[name].take(places)
    if not column.filled.all():
        row = table.rows[places][~column.filled][0]
        raise DataError(f"row {row} has nothing in {quoted(name)}. Fill it in or delete the row.")
    coded = column.text.dictionary_encode()
    limits.check_periods(len(coded.dictionary), f"labels in {quoted(name)}")
    spellings = [tidy_label(label) for label in coded.dictionary.to_pylist()]
    labels = list(dict.fromkeys(spellings))
    return labels, np.array([labels.index(s) for s in spellings], int)[coded.indices.to_numpy()]


def _check_once_each(
    rows: np.ndarray, down: np.ndarray, across: np.ndarray, origins: list[str], ages: list[str]
) -> None:
    codes = down * len(ages) + across
    repeated = np.bincount(codes)[codes] > 1
    if repeated.any():
        first = int(repeated.argmax())
        raise DataError(
            f"origin {origins[down[first]]}, development {ages[across[first]]} appears in "
            f"{rows_named(rows[codes == codes[first]])}. Keep one triangle in the file, with one "
            f"row for each cell. If its rows are payments to add up, set {option('period')}."
        )


def _one_each(premiums: np.ndarray, origins: list[str], name: str) -> np.ndarray:
    stated = np.where(premiums == 0, np.nan, premiums)
    least, most = np.fmin.reduce(stated, axis=1), np.fmax.reduce(stated, axis=1)
    if (least < most).any():
        raise DataError(
            f"origin {origins[int((least < most).argmax())]} has several values in {quoted(name)}. "
            f'Give one premium an origin, or set {option("premium_column")} to "none".'
        )
    return most
