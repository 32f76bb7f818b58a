"""Reads a claims file: one reader for the command line, the study and the upload."""

from dataclasses import replace
from datetime import date

import numpy as np

from ruinlab.data import details, headings, roles
from ruinlab.data.claim_rows import check_is_listing, join_rows
from ruinlab.data.claims_file import ClaimsFile
from ruinlab.data.exclusions import (
    left_out_notes,
    reasons_to_leave_out,
    stated_total_notes,
    total_rows,
)
from ruinlab.data.options import ReadOptions, TableOptions
from ruinlab.data.period import calendar_years, find_period
from ruinlab.data.preview import LeftOut, Preview, passed_over, preview_of
from ruinlab.data.sheet import Sheet
from ruinlab.data.source import (
    Contents,
    Source,
    about_sheet,
    choose_sheet,
    read_contents,
    source_name,
)
from ruinlab.data.table import Table, find_table
from ruinlab.data.wording import about_file, option, quoted, rows_named
from ruinlab.errors import ChoiceError, DataError
from ruinlab.formatting import counted, number, percent

_SUMMED = ("zero", "negative", "superseded")
_ROLES = {
    "column": "amounts",
    "date_column": "dates",
    "censored_column": "censoring",
    "sum_insured_column": "sums insured",
    "event_column": "events",
}


def read_claims(
    source: Source, options: ReadOptions | None = None, *, name: str | None = None
) -> ClaimsFile:
    """The claims in a path, bytes, a DataFrame or an array. Messages call the file `name`."""
    options, name = options or ReadOptions(), source_name(source, name)
    with about_file(name):
        contents = read_contents(source, options)
        sheet = choose_sheet(contents, lambda sheet: _suits(sheet, options))
        with about_sheet(contents, sheet):
            claims = _claims(contents, sheet, options, name)
        return claims if options.inflation is None else _inflated(claims, options)


def preview_claims(
    source: Source, options: TableOptions | None = None, *, name: str | None = None, rows: int = 20
) -> Preview:
    """The top of any file's table, unmarked. Works where the readers ask about its meaning."""
    reading = ReadOptions(
        **(options or ReadOptions()).model_dump(include={*TableOptions.model_fields})
    )
    with about_file(source_name(source, name)):
        contents = read_contents(source, reading)
        try:
            sheet = choose_sheet(contents, lambda sheet: _suits(sheet, reading))
        except DataError:
            sheet = contents.sheets[0]
        table = find_table(sheet, reading)
    return preview_of(table, contents.sheet_names, sheet.name, top=rows)


def _suits(sheet: Sheet, options: ReadOptions) -> bool:
    """Whether it names amounts, even if in several columns."""
    try:
        table = find_table(sheet, options)
    except DataError:
        return False
    try:
        named = [roles.amount_column(table, options)[0]]
    except ChoiceError as error:
        named = [] if options.column else list(error.choices)
    except DataError:
        return False
    if not options.column:
        named = [
            name for name in named if roles.names_amount(name) or headings.WHOLE_AMOUNT.fits(name)
        ]
    return len(table.names) > 1 and bool(named)


def _claims(contents: Contents, sheet: Sheet, options: ReadOptions, name: str) -> ClaimsFile:
    whole = find_table(sheet, options)
    table = whole.where(options.where)
    check_is_listing(table, options)
    amount, amount_notes = roles.amount_column(table, options)
    numbers = table.numbers(amount, options.decimal)
    totals = total_rows(table, numbers.values)
    joined = join_rows(table, amount, numbers.values, totals, options)
    amounts, parts = joined.amounts, {}
    if joined.last_rows is not None:
        parts[joined.reason] = joined.last_rows != np.arange(len(amounts))
    reasons = reasons_to_leave_out(table, amount, amounts, totals, parts)
    kept = ~np.any(list(reasons.values()), axis=0)
    date_name, dates, date_notes = details.find_dates(table, amount, options, kept)
    if dates and joined.last_rows is not None:
        np.fmin.at(dates.days, joined.last_rows, dates.days.copy())
    # A claim without a usable amount still shows that the file covers its day. A recovery, which
    # may be booked years later, does not.
    observed = ~np.any([totals, reasons["negative"], *parts.values()], axis=0)
    period = find_period(replace(dates, days=dates.days[observed])) if dates else None
    taken = {"column": amount, **_given_columns(table, options)}
    taken |= {"date_column": date_name} if date_name else {}
    more = details.read_details(table, taken, kept, amounts, options.decimal)
    notes = (
        *table.notes,
        _usage_note(taken, kept | reasons.get("added", False)),
        *amount_notes,
        *numbers.notes,
        *joined.notes,
        *left_out_notes(table, amount, reasons),
        *stated_total_notes(table, numbers.values, totals),
        *table.mixture_notes(),
        *date_notes,
        *(period.notes if period and options.duration is None else ()),
        *more.notes,
    )
    used = {column: _ROLES[key] for key, column in taken.items()}
    used |= {joined.column: "claims"} if joined.column else {}
    left_out = {
        why: LeftOut(table.rows[rows], float(amounts[rows].sum()) if why in _SUMMED else None)
        for why, rows in reasons.items()
        if rows.any()
    }
    marks = passed_over(whole, table) | left_out
    return ClaimsFile(
        name=name,
        sha256=contents.sha256,
        amounts=amounts[kept],
        rows=table.rows[kept],
        dates=dates.days[kept] if dates else None,
        censored=more.censored,
        sums_insured=more.sums_insured,
        events=more.events,
        period=period,
        duration=options.duration or (period.years if period else None),
        columns=table.names,
        taken=taken,
        left_out={why: part.rows for why, part in left_out.items() if why != "added"},
        notes=notes,
        preview=preview_of(
            whole, contents.sheet_names, sheet.name, used, marks, where=options.where
        ),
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
