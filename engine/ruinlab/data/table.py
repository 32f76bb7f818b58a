"""Finds the table in a sheet: its header below any titles, and its rows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import pyarrow as pa

from ruinlab.data import headings
from ruinlab.data.dates import DATE, Dates, read_dates
from ruinlab.data.numerals import CURRENCY, MISSING, NUMBER, Context, Numbers, read_numbers
from ruinlab.data.options import TableOptions
from ruinlab.data.sheet import Column, Sheet, text_column
from ruinlab.data.wording import listed, option, quoted, rows_named
from ruinlab.errors import ChoiceError, DataError
from ruinlab.formatting import counted

MOST_GROUPS = 1_000
"""A column with more values than this names no lines or companies."""

_TOP_ROWS = 200
_UNIT = rf"^(?:[(\[].*[)\]]|(?:in )?[kmt]? ?{CURRENCY} ?(?:k|m|'?000s?)?|[dmy/.-]{{8,}})$|{MISSING}"
_SPOILT_VALUE = rf"{MISSING}|^#[\w/]+[!?]$|^-?inf(?:inity)?$|\d[.,]\d"
_KNOWN = (headings.AMOUNT, headings.MAYBE_AMOUNT, headings.DAY, headings.YEAR)


@dataclass(frozen=True)
class Table:
    """Named columns without blank rows. `rows` are the row numbers that the user sees."""

    names: tuple[str, ...]
    columns: tuple[Column, ...]
    rows: np.ndarray
    has_header: bool
    separator: str | None
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    def find(self, wanted: str, key: str) -> str:
        return find_column(self.names, wanted, key)

    def noting(self, note: str) -> "Table":
        return replace(self, notes=(*self.notes, note))

    def without(self, unwanted: np.ndarray, note: str) -> "Table":
        if not unwanted.any():
            return self
        places = np.flatnonzero(~unwanted)
        columns = tuple(column.take(places) for column in self.columns)
        return replace(self, columns=columns, rows=self.rows[places]).noting(note)

    def where(self, conditions: Mapping[str, str] | None) -> "Table":
        """The rows that meet every condition."""
        if not conditions:
            return self
        met = np.ones(len(self.rows), bool)
        said: list[str] = []
        for wanted, value in conditions.items():
            name = self.find(wanted, "where")
            found = self[name].equals(value) & met
            if not found.any():
                values = self[name].take(np.flatnonzero(met)).values
                raise ChoiceError(
                    f"no row has {' and '.join([*said, f'{quoted(value)} in {quoted(name)}'])}. "
                    f"Set {option('where')} to one of {listed(map(quoted, values), 30)}.",
                    "where",
                    values[:MOST_GROUPS],
                    name,
                )
            met = found
            said.append(f"{quoted(value)} in {quoted(name)}")
        note = f"Kept the {met.sum():,} of {counted(len(met), 'row')} with {' and '.join(said)}."
        return self.without(~met, note)

    @cached_property
    def groups(self) -> dict[str, tuple[str, ...]]:
        """The columns that name lines, companies or the like, with their values."""
        found = {}
        for name, column in zip(self.names, self.columns, strict=True):
            sample = column.sample
            most = MOST_GROUPS if headings.GROUP.fits(name) else 0.7 * len(sample)
            if not 0 < len(sample.values) <= min(MOST_GROUPS, most, 0.7 * len(column)):
                continue
            worded = headings.GROUP.fits(name) or sample.matches(f"{NUMBER}|{DATE}").mean() < 0.5
            if worded and 1 < len(column.values) <= MOST_GROUPS:
                found[name] = tuple(column.values)
        return dict(sorted(found.items(), key=lambda group: not headings.GROUP.fits(group[0])))

    def telling_apart(self, keys: np.ndarray, taken: Collection[str | None]) -> str | None:
        """The column of few values that best tells apart rows whose `keys` repeat."""
        before, ranks = len(np.unique(keys)), {}
        for name in (name for name in self.names if name not in taken):
            codes = self[name].codes
            count, named = int(codes.max()) + 1, name in self.groups
            coded = count <= min(MOST_GROUPS, len(keys) / 3) and self[name].signs <= {"-"}
            labels = named or (coded and not headings.PREMIUM.fits(name))
            if labels and (after := len(np.unique(keys * count + codes))) > before:
                ranks[name] = (named, after)
        return max(ranks, key=ranks.__getitem__, default=None)

    def mixture_notes(self) -> list[str]:
        """Of columns that are named as lines or companies, and hold several."""
        return [
            f"{quoted(name)} is {listed(map(quoted, values))}, and all were taken together. "
            f"To use one, set {option('where')}."
            for name, values in self.groups.items()
            if headings.GROUP.fits(name)
        ]

    def several(self, name: str, what: str) -> ChoiceError:
        values = self[name].values
        return ChoiceError(
            f"it holds several {what}: {quoted(name)} is {listed(map(quoted, values), 30)}. "
            f"Pick one with {option('where')}, such as {quoted(f'{name}={values[0]}')}.",
            "where",
            values[:MOST_GROUPS],
            name,
        )

    def wrong_cell(self, name: str, wrong: np.ndarray, advice: str) -> DataError:
        place = int(wrong.argmax())
        cell = quoted(self[name][place]) if self[name][place] else "nothing"
        return DataError(f"row {self.rows[place]} has {cell} in {quoted(name)}. {advice}")

    def others(self, name: str) -> list[Column]:
        return [self[other] for other in self.names if other != name]

    def context(self, name: str, decimal: str | None) -> Context:
        return Context(decimal, self.others(name), self.separator)

    def dates(self, name: str, order: str | None) -> Dates:
        return read_dates(self[name], quoted(name), order, self.others(name))

    def totals(self) -> np.ndarray:
        """Whether each row names a total in any column."""
        return np.any([column.matches(headings.NAMES_TOTAL) for column in self.columns], axis=0)

    def numbers(self, name: str, decimal: str | None) -> Numbers:
        return read_numbers(self[name], quoted(name), self.context(name, decimal))


def find_column(names: Sequence[str], wanted: str, key: str) -> str:
    """The column that the option `key` names: exactly, in any letter case, or by number."""
    if wanted in names:
        return wanted
    alike = [name for name in names if headings.words(name) == headings.words(wanted)]
    if len(alike) == 1:
        return alike[0]
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(names):
        return names[int(wanted) - 1]
    near = get_close_matches(wanted, names, 1)
    problem = (
        f"{option(key)} is {quoted(wanted)}, but the columns are {listed(map(quoted, names), 20)}."
        + (f" Did you mean {quoted(near[0])}?" if near else "")
    )
    raise DataError(problem) if key == "where" else ChoiceError(problem, key, names)


def find_table(sheet: Sheet, options: TableOptions) -> Table:
    filled = np.array([column.filled for column in sheet.columns])
    used = np.flatnonzero(filled.any(axis=0))
    header = given_header(sheet, options) if options.header_row else None
    if options.header_row is None:
        header = _find_header(sheet, used[:_TOP_ROWS])
        header = 0 if header is None and sheet.headed else header
    notes = sheet.notes
    titles = [""] * len(sheet.columns)
    if header is not None:
        if len(above := used[used < header]):
            notes += (f"Skipped {rows_named(above + 1)}, above the header in row {header + 1}.",)
        used = used[used > header]
        titles = _align_header(sheet, header, filled, used)
    if not len(used):
        raise DataError("it has no rows of data. Export it again.")
    kept = [place for place, title in enumerate(titles) if title or filled[place, used].any()]
    unbroken = len(used) == sheet.height - used[0]
    columns = tuple(
        column.onward(used[0]) if unbroken else column.take(used)
        for column in (sheet.columns[place] for place in kept)
    )
    names = distinct_names([titles[place] for place in kept])
    return Table(names, columns, used + 1, header is not None, sheet.separator, notes)


def given_header(sheet: Sheet, options: TableOptions) -> int:
    place = (options.header_row or 1) - 1
    if place >= sheet.height:
        raise DataError(f"{option('header_row')} is {place + 1}, past its {sheet.height} rows.")
    return place


def _find_header(sheet: Sheet, places: np.ndarray) -> int | None:
    """The row of words that best names the columns of numbers and dates below it."""
    top = [column.take(places) for column in sheet.columns]
    filled = np.array([column.filled for column in top]).T
    every_cell = Column(pa.concat_arrays([column.text for column in top]))
    values = every_cell.matches(f"{NUMBER}|{DATE}").reshape(len(top), -1).T
    if not values.any():
        return int(places[filled.sum(axis=1).argmax()])
    valued = values.sum(axis=0) > values.sum(axis=0).max() / 2
    is_data = values[:, valued].mean(axis=1) > 0.5
    first_data, width = int(is_data.argmax()), np.median(filled[values.any(axis=1)].sum(axis=1))
    ranks: dict[tuple[str, ...], tuple[int, bool, bool, bool, int]] = {}
    for row in np.flatnonzero(~is_data & (filled & ~values)[:, valued].any(axis=1)):
        cells = tuple(column[row] for column in top)
        names = [cell for cell in cells if cell]
        over_values = [cell for cell, is_valued in zip(cells, valued, strict=True) if is_valued]
        known = any(meaning.fits(cell) for meaning in _KNOWN for cell in over_values)
        is_title = width > 1 and len(names) == 1 and filled[row, filled.any(axis=0).argmax()]
        # "Rows: 6" among a file's details looks like data, so a header may follow such rows.
        late = row > first_data
        if late and (len(names) < max(2, width) or is_data[:row].sum() > is_data[row:].sum()):
            continue
        if is_title or ((late or values[row].any()) and not known):
            continue
        plain = not text_column(over_values).matches(_UNIT).all()
        if known or not text_column(over_values).matches(_SPOILT_VALUE).all():
            ranks.setdefault(cells, (len(set(names)), known, plain, not late, int(row)))
    return int(places[max(ranks.values())[-1]]) if ranks else None


def _align_header(sheet: Sheet, header: int, filled: np.ndarray, used: np.ndarray) -> list[str]:
    """The header's cells, once it is sure that no row of a text file overruns them."""
    titles = sheet.row(header)
    if sheet.row_lengths is None:
        return titles
    length = sheet.row_lengths[header]
    overruns = filled[length:].any(axis=0)[used]
    if overruns.any():
        # A footnote may have any number of commas.
        long_rows = [column.take(used[overruns]).matches(NUMBER) for column in sheet.columns]
        overruns[overruns] = np.any(long_rows, axis=0)
    if not overruns.any():
        return titles
    # R writes no name over its row names.
    if sheet.separator != "," and len(titles) == length + 1 and overruns.all():
        return ["", *titles[:-1]]
    raise DataError(
        f"row {used[overruns.argmax()] + 1} has more fields than the header in row {header + 1}, "
        f"so its columns cannot be told. Put quotes around cells that hold "
        f"{quoted(sheet.separator or '')}, or set {option('separator')} or {option('header_row')}."
    )


def distinct_names(titles: list[str]) -> tuple[str, ...]:
    names: list[str] = []
    for number, title in enumerate(titles, 1):
        name = " ".join(title.split()) or f"column {number}"
        names.append(f"{name} ({number})" if name in names else name)
    return tuple(names)
