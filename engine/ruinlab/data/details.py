"""What a claims table says about each claim beside its amount."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from ruinlab.data import headings, roles
from ruinlab.data.dates import Dates, read_dates
from ruinlab.data.numerals import CURRENCY, MISSING
from ruinlab.data.options import ReadOptions
from ruinlab.data.period import find_period
from ruinlab.data.table import Table
from ruinlab.data.wording import listed, option, quoted, rows_named
from ruinlab.errors import ChoiceError, DataError
from ruinlab.formatting import counted, years

_MATERIAL_SHARE = 0.05
_YES = r"^(?:1(?:[.,]0*)?|true|t|yes|y|x|ja|j|oui|s[ií]|wahr|vrai|censored|capped|open)\.?$"
_NO = rf"^(?:0(?:[.,]0*)?|false|f|no|n|nein|nej|non|falsch|faux|uncensored|closed)\.?$|{MISSING}"


@dataclass(frozen=True)
class Details:
    censored: np.ndarray | None
    sums_insured: np.ndarray | None
    events: np.ndarray | None
    notes: list[str]


def find_dates(
    table: Table, amount: str, options: ReadOptions, kept: np.ndarray
) -> tuple[str | None, Dates | None, list[str]]:
    """The column that dates the claims, its dates, and what to say about them."""
    given = options.date_column
    if given and given.lower() == "none" and given not in table.names:
        return None, None, []
    names = [table.find(given, "date_column")] if given else roles.date_columns(table, amount)
    if not names:
        return None, None, []
    name, *others = names
    try:
        dates = table.dates(name, options.date_order)
        undated = np.isnat(dates.days) & kept
        if 2 * undated.sum() > kept.sum():
            place = int(undated.argmax())
            raise ChoiceError(
                f"most claims have no date in {quoted(name)}: row {table.rows[place]} has "
                f"{quoted(table[name][place])}. Set {option('date_column')} to another column, "
                'or to "none".',
                "date_column",
                [*others, "none"],
            )
    except DataError as error:
        if given or options.duration is None or options.inflation is not None:
            raise
        return None, None, [f"No dates were used: {error}"]
    notes = list(dates.notes)
    if not given and options.duration is None:
        _check_no_rival(table, name, others, dates, options)
    if not given and roles.names_later_date(name):
        notes.append(f"{quoted(name)} is no date of loss, so claims may count in a later year.")
    if others:
        notes.append(
            f"{listed(map(quoted, others))} could also date the claims: "
            f"set {option('date_column')} to choose."
        )
    if undated.any():
        notes.append(
            f"No date could be read in {rows_named(table.rows[undated])}. Such claims count in "
            "the severity and the frequency, but in no year."
        )
    return name, dates, notes


def _check_no_rival(
    table: Table, name: str, others: list[str], dates: Dates, options: ReadOptions
) -> None:
    """Asks where the headings rank two columns alike, and the claim rate depends on which."""
    for other in others:
        if roles.nearness_to_loss(other) < roles.nearness_to_loss(name):
            continue
        try:
            rival = read_dates(table[other], other, options.date_order, table.others(other))
        except DataError:
            continue
        ours, theirs = find_period(dates), find_period(rival)
        alike = rival.months == dates.months
        if ours and theirs and alike and abs(theirs.years / ours.years - 1) > _MATERIAL_SHARE:
            raise ChoiceError(
                f"the dates of loss could be in {quoted(name)}, which spans {years(ours.years)}, "
                f"or in {quoted(other)}, which spans {years(theirs.years)}. "
                f"Name one with {option('date_column')}.",
                "date_column",
                [name, other],
            )


def read_details(
    table: Table, taken: dict[str, str], kept: np.ndarray, amounts: np.ndarray, decimal: str | None
) -> Details:
    """For the rows kept, the columns that the user named."""
    censored = sums_insured = events = None
    notes = _unused_column_notes(table, taken, kept)
    if name := taken.get("censored_column"):
        censored, rule = _censoring(table, name, kept, amounts, decimal)
        notes.append(f"Censored: {counted(int(censored.sum()), 'claim')} {rule}.")
    if name := taken.get("sum_insured_column"):
        sums_insured = _sums_insured(table, name, kept, decimal)
    if name := taken.get("event_column"):
        events = _events(table, name, kept)
    return Details(censored, sums_insured, events, notes)


def _censoring(
    table: Table, name: str, kept: np.ndarray, amounts: np.ndarray, decimal: str | None
) -> tuple[np.ndarray, str]:
    """Which claims are only lower bounds, from flags or from policy limits; and the rule used."""
    column = table[name]
    yes = column.matches(_YES)
    flags = yes | column.matches(_NO)
    if flags[kept].all():
        return yes[kept], f"marked in {quoted(name)}"
    limits = table.numbers(name, decimal).values
    unreadable = np.isnan(limits) & ~column.matches(f"{MISSING}|^unlimited$|^inf")
    # Beside a 1 for "yes", a 2 is a wrong flag and no limit.
    wrong = ~flags & (unreadable | yes[kept].any())
    if (wrong & kept).any():
        raise table.wrong_cell(name, wrong & kept, "Write 1 or 0, yes or no, or the policy limit.")
    reached = (limits > 0) & (amounts >= limits)
    return reached[kept], f"at or above their limit in {quoted(name)}"


def _sums_insured(table: Table, name: str, kept: np.ndarray, decimal: str | None) -> np.ndarray:
    values = table.numbers(name, decimal).values
    if (wrong := kept & ~(values > 0)).any():
        raise table.wrong_cell(name, wrong, "Give every claim a positive sum insured.")
    return values[kept]


def _events(table: Table, name: str, kept: np.ndarray) -> np.ndarray:
    column = table[name].take(np.flatnonzero(kept))
    codes = pc.utf8_lower(column.text).dictionary_encode().indices.to_numpy().astype(np.int64)
    alone = column.matches(MISSING)
    codes[alone] = codes.max() + 1 + np.arange(alone.sum())
    return np.unique(codes, return_inverse=True)[1]


def _unused_column_notes(table: Table, taken: dict[str, str], kept: np.ndarray) -> list[str]:
    """Warnings of what the file says and the reading ignores: censoring, several currencies."""
    notes = []
    places = np.flatnonzero(kept)
    for name in table.names:
        if headings.CENSORED.fits(name) and "censored_column" not in taken:
            notes.append(
                f"{quoted(name)} was not used. If it marks amounts that are only lower bounds, "
                f"name it with {option('censored_column')}."
            )
        if headings.CURRENCY_NAME.fits(name) or name == taken["column"]:
            sample = table[name].take(places[:: max(1, len(places) // 2_000)])
            signs = pc.extract_regex(sample.text, f"(?i)(?P<sign>{CURRENCY})")
            found = sorted(pc.utf8_upper(signs.drop_null().field("sign")).unique().to_pylist())
            if len(found) > 1:
                notes.append(
                    f"{quoted(name)} shows several currencies ({listed(found)}), and the amounts "
                    "were not converted. Bring them to one currency."
                )
    return notes
