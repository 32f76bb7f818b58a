"""Reads a claims file: one reader for the command line, the study and the upload."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ruinlab import formatting
from ruinlab.data import details, roles
from ruinlab.data.claims_file import ClaimsFile
from ruinlab.data.dates import Dates, read_dates
from ruinlab.data.numerals import MISSING
from ruinlab.data.options import ReadOptions
from ruinlab.data.period import calendar_years, find_period
from ruinlab.data.sheet import Sheet
from ruinlab.data.source import Source, choose_sheet, read_contents, source_name
from ruinlab.data.table import Table, find_table
from ruinlab.data.totals import total_rows
from ruinlab.data.wording import about_file, counted, listed, option, quoted, rows_named
from ruinlab.errors import DataError

# Past this, squares and sums of amounts overflow; no currency comes near it.
_LARGEST_AMOUNT = 1e100
_REASONS = {
    "total": "that sum{s} up other rows",
    "empty": "with no amount",
    "text": "whose amount is no number",
    "zero": "with an amount of zero",
    "negative": "with a negative amount",
}


@dataclass(frozen=True)
class Preview:
    """The top of a file's table, whatever its columns mean."""

    sheets: tuple[str, ...]
    sheet: str | None
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    row_numbers: tuple[int, ...]
    row_count: int


def read_claims(
    source: Source, options: ReadOptions | None = None, *, name: str | None = None
) -> ClaimsFile:
    """The claims in a path or in a file's bytes. `name` is what messages call the file."""
    options, name = options or ReadOptions(), source_name(source, name)
    with about_file(name):
        contents = read_contents(source, options)
        sheet = choose_sheet(contents, lambda sheet: _names_amounts(sheet, options))
        claims = _claims(find_table(sheet, options), options, name, contents.sha256)
        return claims if options.inflation is None else _inflated(claims, options)


def preview_claims(
    source: Source, options: ReadOptions | None = None, *, name: str | None = None, rows: int = 20
) -> Preview:
    """Works where `read_claims` asks about a sheet, a column, a decimal mark or a date order."""
    options = options or ReadOptions()
    with about_file(source_name(source, name)):
        contents = read_contents(source, options)
        try:
            sheet = choose_sheet(contents, lambda sheet: _names_amounts(sheet, options))
        except DataError:
            sheet = contents.sheets[0]
        table = find_table(sheet, options)
    numbers = tuple(table.rows[:rows].tolist())
    top = tuple(tuple(column[place] for column in table.columns) for place in range(len(numbers)))
    return Preview(contents.sheet_names, sheet.name, table.names, top, numbers, len(table.rows))


def _names_amounts(sheet: Sheet, options: ReadOptions) -> bool:
    try:
        table = find_table(sheet, options)
        column = roles.amount_column(table, options)
    except DataError:
        return False
    return len(table.names) > 1 and (bool(options.column) or roles.names_amount(column))


def _claims(table: Table, options: ReadOptions, name: str, sha256: str) -> ClaimsFile:
    taken = _given_columns(table, options) | {"column": roles.amount_column(table, options)}
    numbers = table.numbers(taken["column"], options.decimal)
    reasons = _reasons_to_leave_out(table, taken["column"], numbers.values)
    kept = ~np.any(list(reasons.values()), axis=0)
    _check_amounts(table, taken["column"], numbers.values, reasons, kept)
    date_name, dates, date_notes = _dates(table, taken["column"], options, kept)
    period = None
    if date_name and dates:
        taken["date_column"] = date_name
        # A claim without a usable amount still shows that the file covers its day. A recovery,
        # which may be booked years later, does not.
        observed = ~reasons["total"] & ~reasons["negative"]
        period = find_period(replace(dates, days=dates.days[observed]))
    notes = [
        *table.notes,
        _usage_note(taken, kept),
        *numbers.notes,
        *_left_out_notes(table, taken["column"], reasons),
        *date_notes,
        *(period.notes if period and options.duration is None else ()),
        *details.unused_column_notes(table, taken, kept),
    ]
    censored = sums_insured = events = None
    if column := taken.get("censored_column"):
        censored, rule = details.read_censoring(
            table, column, kept, numbers.values, options.decimal
        )
        notes.append(f"Censored: {counted(int(censored.sum()), 'claim')} {rule}.")
    if column := taken.get("sum_insured_column"):
        sums_insured = details.read_sums_insured(table, column, kept, options.decimal)
    if column := taken.get("event_column"):
        events = details.read_events(table, column, kept)
    return ClaimsFile(
        name=name,
        sha256=sha256,
        amounts=numbers.values[kept],
        rows=table.rows[kept],
        dates=dates.days[kept] if dates else None,
        censored=censored,
        sums_insured=sums_insured,
        events=events,
        period=period,
        duration=options.duration or (period.years if period else None),
        columns=table.names,
        taken=taken,
        left_out={reason: table.rows[where] for reason, where in reasons.items() if where.any()},
        notes=tuple(notes),
    )


def _given_columns(table: Table, options: ReadOptions) -> dict[str, str]:
    keys = ("censored_column", "sum_insured_column", "event_column")
    return {key: table.find(name, key) for key in keys if (name := getattr(options, key))}


def _reasons_to_leave_out(table: Table, name: str, amounts: np.ndarray) -> dict[str, np.ndarray]:
    total, empty = total_rows(table, amounts), table[name].matches(MISSING)
    return {
        "total": total,
        "empty": empty & ~total,
        "text": np.isnan(amounts) & ~empty & ~total,
        "zero": (amounts == 0) & ~total,
        "negative": (amounts < 0) & ~total,
    }


def _check_amounts(
    table: Table, name: str, amounts: np.ndarray, reasons: dict[str, np.ndarray], kept: np.ndarray
) -> None:
    garbled = reasons["text"] & table[name].matches(r"\d")
    for wrong in (
        garbled & (garbled.sum() > np.isfinite(amounts).sum()),
        amounts > _LARGEST_AMOUNT,
    ):
        if wrong.any():
            place = int(wrong.argmax())
            raise DataError(
                f"{quoted(name)} holds cells that are no amounts, such as "
                f"{quoted(table[name][place])} in row {table.rows[place]}. Write plain numbers, "
                f"or set {option('column')} or {option('separator')}."
            )
    if not kept.any():
        found = listed(f"{where.sum():,} {why}" for why, where in reasons.items() if where.any())
        advice = "If claims are booked as negative amounts, change their sign."
        raise DataError(
            f"{quoted(name)} holds no positive amount (its rows: {found}). "
            + (
                advice
                if reasons["negative"].any()
                else f"Name the amounts with {option('column')}."
            )
        )


def _usage_note(taken: dict[str, str], kept: np.ndarray) -> str:
    dated = f", dates from {quoted(taken['date_column'])}" if "date_column" in taken else ""
    return (
        f"Used {int(kept.sum()):,} of {counted(len(kept), 'row')}: "
        f"amounts from {quoted(taken['column'])}{dated}."
    )


def _left_out_notes(table: Table, name: str, reasons: dict[str, np.ndarray]) -> list[str]:
    notes = []
    for reason, where in reasons.items():
        if count := int(where.sum()):
            why = _REASONS[reason].format(s="s" if count == 1 else "")
            if reason == "text":
                why += f", such as {quoted(table[name][where.argmax()])}"
            notes.append(
                f"Left out {counted(count, 'row')} {why}: {rows_named(table.rows[where])}."
            )
    if reasons["zero"].any() or reasons["negative"].any():
        notes.append("The law and the rate describe the positive claims only; nothing is netted.")
    return notes


def _dates(
    table: Table, amount: str, options: ReadOptions, kept: np.ndarray
) -> tuple[str | None, Dates | None, list[str]]:
    given = options.date_column
    if given and given.lower() == "none" and given not in table.names:
        return None, None, []
    names = [table.find(given, "date_column")] if given else roles.date_columns(table, amount)
    if not names:
        return None, None, []
    name, *others = names
    try:
        dates = read_dates(table[name], quoted(name), options.date_order, table.others(name))
        undated = np.isnat(dates.days) & kept
        if 2 * undated.sum() > kept.sum():
            place = int(undated.argmax())
            raise DataError(
                f"most claims have no date in {quoted(name)}: row {table.rows[place]} has "
                f"{quoted(table[name][place])}. Set {option('date_column')} to another column, "
                'or to "none".'
            )
    except DataError as error:
        if given or options.duration is None or options.inflation is not None:
            raise
        return None, None, [f"No dates were used: {error}"]
    notes = list(dates.notes)
    if others:
        notes.append(
            f"{listed(map(quoted, others))} could also date the claims: "
            f"set {option('date_column')} to choose."
        )
    if undated.any():
        notes.append(
            f"No date could be read in {rows_named(table.rows[undated])}. Such claims count in "
            "the law and the rate, but in no year."
        )
    return name, dates, notes


def _inflated(claims: ClaimsFile, options: ReadOptions) -> ClaimsFile:
    """Each amount times (1 + inflation)^(money year − the claim's calendar year)."""
    if claims.dates is None:
        raise DataError(f"inflation needs each claim's date or year. Set {option('date_column')}.")
    if (undated := np.isnat(claims.dates)).any():
        raise DataError(
            f"inflation needs each claim's date. Add one in {rows_named(claims.rows[undated])}."
        )
    year = options.money_year or date.today().year
    factors = (1.0 + (options.inflation or 0.0)) ** (year - calendar_years(claims.dates))
    amounts = claims.amounts * factors
    note = (
        f"Amounts are in the money of {year}, at {formatting.percent(options.inflation)} a year: "
        f"their total went from {formatting.number(claims.total)} "
        f"to {formatting.number(amounts.sum())}."
    )
    insured = None if claims.sums_insured is None else claims.sums_insured * factors
    return replace(claims, amounts=amounts, sums_insured=insured, notes=(*claims.notes, note))
