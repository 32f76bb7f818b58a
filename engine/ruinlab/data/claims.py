"""Reads a claims file: one reader for the command line, the study and the upload."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ruinlab.data import details, roles
from ruinlab.data.claims_file import ClaimsFile
from ruinlab.data.exclusions import left_out_notes, reasons_to_leave_out
from ruinlab.data.options import ReadOptions
from ruinlab.data.period import calendar_years, find_period
from ruinlab.data.sheet import Sheet
from ruinlab.data.source import Source, choose_sheet, read_contents, source_name
from ruinlab.data.table import Table, find_table
from ruinlab.data.wording import about_file, option, quoted, rows_named
from ruinlab.errors import DataError
from ruinlab.formatting import counted, number, percent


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
    """The claims in a path, bytes, a DataFrame or an array. Messages call the file `name`."""
    options, name = options or ReadOptions(), source_name(source, name)
    with about_file(name):
        contents = read_contents(source, options)
        sheet = choose_sheet(contents, lambda sheet: _names_amounts(sheet, options))
        claims = _claims(
            find_table(sheet, options).where(options.where), options, name, contents.sha256
        )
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
    amount = roles.amount_column(table, options)
    numbers = table.numbers(amount, options.decimal)
    reasons = reasons_to_leave_out(table, amount, numbers.values)
    kept = ~np.any(list(reasons.values()), axis=0)
    date_name, dates, date_notes = details.find_dates(table, amount, options, kept)
    # A claim without a usable amount still shows that the file covers its day. A recovery, which
    # may be booked years later, does not.
    observed = ~reasons["total"] & ~reasons["negative"]
    period = find_period(replace(dates, days=dates.days[observed])) if dates else None
    taken = {"column": amount, **_given_columns(table, options)}
    taken |= {"date_column": date_name} if date_name else {}
    more = details.read_details(table, taken, kept, numbers.values, options.decimal)
    notes = (
        *table.notes,
        _usage_note(taken, kept),
        *numbers.notes,
        *left_out_notes(table, amount, reasons),
        *date_notes,
        *(period.notes if period and options.duration is None else ()),
        *more.notes,
    )
    return ClaimsFile(
        name=name,
        sha256=sha256,
        amounts=numbers.values[kept],
        rows=table.rows[kept],
        dates=dates.days[kept] if dates else None,
        censored=more.censored,
        sums_insured=more.sums_insured,
        events=more.events,
        period=period,
        duration=options.duration or (period.years if period else None),
        columns=table.names,
        taken=taken,
        left_out={reason: table.rows[where] for reason, where in reasons.items() if where.any()},
        notes=notes,
    )


def _given_columns(table: Table, options: ReadOptions) -> dict[str, str]:
    keys = ("censored_column", "sum_insured_column", "event_column")
    return {key: table.find(name, key) for key in keys if (name := getattr(options, key))}


def _usage_note(taken: dict[str, str], kept: np.ndarray) -> str:
    dated = f", dates from {quoted(taken['date_column'])}" if "date_column" in taken else ""
    return (
        f"Used {int(kept.sum()):,} of {counted(len(kept), 'row')}: "
        f"amounts from {quoted(taken['column'])}{dated}."
    )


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
        f"Amounts are in the money of {year}, at {percent(options.inflation)} a year: "
        f"their total went from {number(claims.total)} "
        f"to {number(amounts.sum())}."
    )
    insured = None if claims.sums_insured is None else claims.sums_insured * factors
    notes = (*claims.notes, note)
    return replace(
        claims, amounts=amounts, sums_insured=insured, index_factors=factors, notes=notes
    )
