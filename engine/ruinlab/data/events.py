"""Event loss tables: RMS's, Oasis's, and year tables such as Verisk's."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from ruinlab.data import headings
from ruinlab.data.numerals import LARGEST_AMOUNT, MISSING
from ruinlab.data.options import TableOptions
from ruinlab.data.sheet import Sheet
from ruinlab.data.source import Source, about_sheet, choose_sheet, read_contents, source_name
from ruinlab.data.table import Table, find_table
from ruinlab.data.wording import about_file, listed, option, quoted, rows_named
from ruinlab.errors import DataError
from ruinlab.formatting import counted, number

# Each role's headings, without spaces or case, the likeliest first.
_ROLES = {
    "event": "eventid event eventnumber eventno id",
    "rate": "rate eventrate annualrate annualfrequency frequency freq lambda",
    "year": "yearid year simulationyear simyear periodid period",
    "mean": "perspvalue meanloss grossloss loss mean expectedloss lossamount",
    "independent": "stddevi sdevi sdi",
    "correlated": "stddevc sdevc sdc",
    "deviation": "sdloss stddev sd standarddeviation",
    "exposure": "expvalue maxloss exposure exposurevalue",
    "sample": "sampletype",
}
# Rows that differ in one of these describe the same events over again.
_ANALYSES = "anlsid analysisid perspcode perspectivecode perspective summaryid catalogtypecode"
_DEVIATIONS = ("independent", "correlated", "deviation")
_SHARE_OF_GREATEST_DEVIATION = 0.999


@dataclass(frozen=True, eq=False)
class EventFile:
    """The events that have a rate and a loss, in the file's order.

    A loss is its exposure times a Beta variable of this mean and deviation, which always exists.
    Where the deviation is 0 the loss is its mean.
    """

    name: str
    sha256: str
    ids: np.ndarray
    """As text. A year table repeats an event that occurs in several years."""
    rates: np.ndarray
    means: np.ndarray
    deviations: np.ndarray
    exposures: np.ndarray
    notes: tuple[str, ...]


def read_events(
    source: Source,
    options: TableOptions | None = None,
    years: float | None = None,
    *,
    name: str | None = None,
) -> EventFile:
    """`years` is the number of simulated years of a table that has no rates.

    Options that have a `column` may name the losses with it.
    """
    options, name = options or TableOptions(), source_name(source, name)
    with about_file(name):
        contents = read_contents(source, options, may_be_list=False)
        sheet = choose_sheet(contents, lambda sheet: _names_events(sheet, options))
        with about_sheet(contents, sheet):
            table = find_table(sheet, options).where(options.where)
            columns = _columns(table, options)
            table = _one_row_an_event(_without_remarks(table, columns), columns)
            return _events(table, columns, options, years, name, contents.sha256)


def _names_events(sheet: Sheet, options: TableOptions) -> bool:
    try:
        return bool(_columns(find_table(sheet, options), options))
    except DataError:
        return False


def _named(table: Table, spellings: str) -> list[str]:
    """Units in brackets, as in "MeanLoss (EUR)", do not change a heading."""
    keys = {headings.words(name.split("(")[0]).replace(" ", ""): name for name in table.names[::-1]}
    return [keys[spelling] for spelling in spellings.split() if spelling in keys]


def _columns(table: Table, options: TableOptions) -> dict[str, str]:
    columns = {role: found[0] for role, names in _ROLES.items() if (found := _named(table, names))}
    if given := getattr(options, "column", None):
        columns["mean"] = table.find(given, "column")
    if "rate" in columns:
        columns.pop("year", None)
    if "independent" in columns and "correlated" in columns:
        columns.pop("deviation", None)
    if not {"event", "mean"} <= columns.keys() or not {"rate", "year"} & columns.keys():
        raise DataError(
            f"its columns, {listed(map(quoted, table.names), 12)}, are not an event loss table's. "
            "Give EVENTID, RATE and PERSPVALUE (RMS); EventId, EventRate and MeanLoss (Oasis); or "
            f"YearID, EventID and GrossLoss (a year table). Name other losses with "
            f"{option('column')}."
        )
    return columns


def _without_remarks(table: Table, columns: dict[str, str]) -> Table:
    """Totals and footnotes name no event."""
    ids = table[columns["event"]]
    remarks = ~ids.matches(r"\d") & ids.says(headings.NAMES_TOTAL)
    losses, how_often = table[columns["mean"]], table[columns.get("rate") or columns["year"]]
    remarks |= ~losses.matches(r"\d") & ~how_often.matches(r"\d") & ~ids.matches(r"^\d+$")
    if remarks.all():
        raise DataError("it lists no events. Export it again.")
    if (nameless := ~remarks & ids.matches(MISSING)).any():
        raise table.wrong_cell(columns["event"], nameless, "Name its event, or delete the row.")
    return table.without(remarks, f"Skipped {rows_named(table.rows[remarks])}: totals or notes.")


def _one_row_an_event(table: Table, columns: dict[str, str]) -> Table:
    for analysis in _named(table, _ANALYSES):
        if len(table[analysis].values) > 1:
            raise table.several(analysis, "analyses")
    events = table[columns["event"]].codes
    if name := columns.get("sample"):
        sampled = table[name].equals("2")
        if (wrong := ~sampled & ~table[name].equals("1")).any():
            raise table.wrong_cell(name, wrong, "Write 1 (analytical) or 2 (sampled).")
        twins = ~sampled & np.isin(events, events[sampled])
        note = (
            f"Left out {counted(int(twins.sum()), 'row')} of {name} 1, whose events also have a "
            "row of type 2, with its deviation."
        )
        table, events = table.without(twins, note), events[~twins]
    for part in (*_named(table, "modelcode model"), *filter(None, [columns.get("year")])):
        events = np.unique(events * len(events) + table[part].codes, return_inverse=True)[1]
    repeated = np.bincount(events)[events] > 1
    if not repeated.any():
        return table
    if name := table.telling_apart(events, [*columns.values()]):
        raise table.several(name, "rows for one event")
    first = int(repeated.argmax())
    twice = (
        f"event {quoted(table[columns['event']][first])} is in "
        f"{rows_named(table.rows[events == events[first]])}"
    )
    if "year" in columns:
        return table.noting(f"In one year, {twice}. Each such row counts as an occurrence.")
    raise DataError(f"{twice}. Keep one row for each event.")


def _events(
    table: Table,
    columns: dict[str, str],
    options: TableOptions,
    years: float | None,
    name: str,
    sha256: str,
) -> EventFile:
    notes = list(table.notes)

    def figures(role: str, blank: float = np.nan) -> np.ndarray:
        if role not in columns:
            return np.full(len(table.rows), blank)
        numbers = table.numbers(columns[role], options.decimal)
        notes.extend(numbers.notes)
        values = numbers.values
        if np.isnan(values).any():
            values = np.where(table[columns[role]].matches(MISSING), blank, values)
        if (wrong := ~((values >= 0) & (values < LARGEST_AMOUNT))).any():
            raise table.wrong_cell(columns[role], wrong, "Write a number of 0 or more.")
        return values

    if "rate" in columns and years is not None:
        raise DataError(f"its rates are in {quoted(columns['rate'])}. Leave years out.")
    rates = figures("rate") if "rate" in columns else _yearly_rates(table, columns["year"], years)
    means, exposures = figures("mean"), figures("exposure", 0.0)
    # The independent and the correlated part are each a share of the one deviation: they add.
    deviations = np.sum([figures(role, 0.0) for role in _DEVIATIONS], axis=0)
    if "sample" in columns and (analytical := table[columns["sample"]].equals("1")).any():
        deviations[analytical] = 0.0
        notes.append(
            f"No deviation is known for {counted(int(analytical.sum()), 'event')} of "
            f"{columns['sample']} 1: each always costs its mean."
        )
    kept = (rates > 0) & (means > 0)
    if not kept.any():
        raise DataError("no event has both a rate and a loss above zero. Export it again.")
    if not kept.all():
        notes.append(f"Left out, with no rate or no loss: {rows_named(table.rows[~kept])}.")
    exposures = np.where((exposures == 0) & (deviations == 0), means, exposures)
    _check_exposures(table, columns, kept & (exposures < means))
    greatest = np.sqrt(means * np.maximum(exposures - means, 0))
    if (lowered := kept & (deviations > 0) & (deviations >= greatest * (1 - 1e-9))).any():
        deviations = np.where(lowered, _SHARE_OF_GREATEST_DEVIATION * greatest, deviations)
        notes.append(
            f"No Beta distribution has the mean, deviation and exposure of "
            f"{counted(int(lowered.sum()), 'event')} ({rows_named(table.rows[lowered])}). Such a "
            "deviation was brought just below √(mean × (exposure − mean)); the mean is kept."
        )
    notes.append(_control_note(columns, rates[kept], means[kept]))
    ids = pc.filter(table[columns["event"]].text, kept).to_numpy(zero_copy_only=False)
    return EventFile(
        name, sha256, ids, rates[kept], means[kept], deviations[kept], exposures[kept], tuple(notes)
    )


def _yearly_rates(table: Table, name: str, years: float | None) -> np.ndarray:
    labels = table.numbers(name, ".").values
    if (wrong := labels != np.round(labels)).any():
        raise table.wrong_cell(name, wrong, "Write the number of the simulated year.")
    span = int(np.ptp(labels)) + 1
    if years is None:
        raise DataError(
            "it is a year table: it has no rates, and no row for a year without loss. Give years, "
            f"the number of years that were simulated; {quoted(name)} spans {span:,}."
        )
    if years < span:
        raise DataError(
            f"years is {years:,.0f}, but {quoted(name)} spans {span:,}. Give the number of years "
            "that were simulated."
        )
    return np.full(len(labels), 1 / years)


def _check_exposures(table: Table, columns: dict[str, str], wrong: np.ndarray) -> None:
    if wrong.any() and "exposure" not in columns:
        raise DataError(
            "it has deviations but no exposures, and a loss's Beta distribution needs both. "
            "Add EXPVALUE or MaxLoss."
        )
    if wrong.any():
        advice = f"An exposure is the greatest loss, so at least {quoted(columns['mean'])}."
        raise table.wrong_cell(columns["exposure"], wrong, advice)


def _control_note(columns: dict[str, str], rates: np.ndarray, means: np.ndarray) -> str:
    spread = " + ".join(quoted(columns[role]) for role in _DEVIATIONS if role in columns)
    return (
        f"Used {counted(len(rates), 'event')}, with losses from {quoted(columns['mean'])} and "
        f"{f'deviations from {spread}' if spread else 'no deviations'}: {number(rates.sum())} "
        f"events a year, and an average annual loss of {number(rates @ means, 7)}."
    )
