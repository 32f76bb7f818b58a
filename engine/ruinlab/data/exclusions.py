"""The rows of a claims table that are no claims, and why."""

import numpy as np

from ruinlab.data.dates import DATE
from ruinlab.data.headings import NAMES_TOTAL, SUMMARY_WORD, TOTAL_WORD
from ruinlab.data.numerals import LARGEST_AMOUNT, MISSING, NUMBER
from ruinlab.data.table import Table
from ruinlab.data.wording import listed, option, quoted, rows_named
from ruinlab.errors import DataError
from ruinlab.formatting import counted, number

_REASONS = {
    "total": "that sum{s} up other rows",
    "empty": "with no amount",
    "text": "whose amount is no number",
    "zero": "with an amount of zero",
    "negative": "with a negative amount",
}


def reasons_to_leave_out(
    table: Table, name: str, amounts: np.ndarray, total: np.ndarray, joined: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Where each reason applies. Refuses a column that is mostly garbled or leaves nothing.

    `joined` marks the rows of a claim that another of its rows stands for.
    """
    unread = np.flatnonzero(np.isnan(amounts))
    empty, figured = np.zeros(len(amounts), bool), np.zeros(len(amounts), bool)
    cells = table[name].take(unread)
    empty[unread], figured[unread] = cells.matches(MISSING), cells.matches(r"\d")
    open_rows = ~np.any([total, *joined.values()], axis=0)
    reasons = {
        "total": total,
        **joined,
        "empty": empty & open_rows,
        "text": np.isnan(amounts) & ~empty & open_rows,
        "zero": (amounts == 0) & open_rows,
        "negative": (amounts < 0) & open_rows,
    }
    garbled = reasons["text"] & figured
    if garbled.sum() > np.isfinite(amounts).sum():
        _refuse_cells(table, name, garbled)
    if (absurd := amounts > LARGEST_AMOUNT).any():
        _refuse_cells(table, name, absurd)
    if np.any(list(reasons.values()), axis=0).all():
        found = listed(f"{where.sum():,} {why}" for why, where in reasons.items() if where.any())
        advice = f"Name the amounts with {option('column')}."
        if reasons["negative"].any():
            advice = "If claims are booked as negative amounts, change their sign."
        raise DataError(f"{quoted(name)} holds no positive amount (its rows: {found}). {advice}")
    return reasons


def left_out_notes(table: Table, name: str, reasons: dict[str, np.ndarray]) -> list[str]:
    notes = []
    for reason, where in reasons.items():
        if reason in _REASONS and (count := int(where.sum())):
            why = _REASONS[reason].format(s="s" if count == 1 else "")
            if reason == "text":
                why += f", such as {quoted(table[name][where.argmax()])}"
            notes.append(
                f"Left out {counted(count, 'row')} {why}: {rows_named(table.rows[where])}."
            )
    if reasons["zero"].any() or reasons["negative"].any():
        notes.append("Severity and frequency describe the positive claims only; nothing is netted.")
    return notes


def stated_total_notes(table: Table, amounts: np.ndarray, totals: np.ndarray) -> list[str]:
    """Of a file whose one total is not the sum of its rows: some may be missing or misread."""
    places = np.flatnonzero(totals & np.isfinite(amounts))
    named = np.any([c.take(places).matches(NAMES_TOTAL) for c in table.columns], axis=0)
    found = np.nansum(amounts[~totals])
    if named.sum() != 1 or _agree(amounts[place := places[named][0]], found):
        return []
    return [
        f"Row {table.rows[place]} states a total of {number(amounts[place], 9)}, but the rows add "
        f"up to {number(found, 9)}. Check that the file is whole."
    ]


def _refuse_cells(table: Table, name: str, wrong: np.ndarray) -> None:
    place = int(wrong.argmax())
    raise DataError(
        f"{quoted(name)} holds cells that are no amounts, such as {quoted(table[name][place])} in "
        f"row {table.rows[place]}. Write plain numbers, or set {option('column')} or "
        f"{option('separator')}."
    )


_MENTION = rf"{NAMES_TOTAL}|^{SUMMARY_WORD}[^a-zà-я]*$"
_BARE_LABEL = rf"^[^a-zà-я]*(?:{TOTAL_WORD}|{SUMMARY_WORD})[^a-zà-я]*$"
_WRITE_OFF = "total (?:loss|theft)$|perte totale"
_FOOT_ROWS = 8
_FEWEST_FOR_BARE_SUM = 5


def total_rows(table: Table, amounts: np.ndarray) -> np.ndarray:
    """Where a row is a total. The word alone is not enough: "total loss" describes a claim."""
    values = np.nan_to_num(amounts)
    mentions = np.any([column.says(_MENTION) for column in table.columns], axis=0)
    totals = np.zeros(len(values), bool)
    if len(places := np.flatnonzero(mentions)):
        labelled, bare = _read_labels(table, places)
        totals[places] = (labelled & bare) | _sum_their_rows(values, places, bare)
    return totals | _unlabelled_total(table, np.where(totals, 0.0, values))


def _read_labels(table: Table, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For these rows: whether the word stands as a label, and whether they hold no other words."""
    labelled, bare = np.zeros(len(places), bool), np.ones(len(places), bool)
    at_foot = places >= len(table.rows) - _FOOT_ROWS
    for column in table.columns:
        cells = column.take(places)
        found = cells.matches(_MENTION)
        bare &= (found & ~cells.matches(_WRITE_OFF)) | ~cells.filled | cells.matches(NUMBER)
        if found.any():
            among_values = column.sample.matches(f"{NUMBER}|{DATE}").mean() >= 0.5
            labelled |= found if among_values else at_foot & cells.matches(_BARE_LABEL)
    return labelled, bare


def _sum_their_rows(values: np.ndarray, places: np.ndarray, bare: np.ndarray) -> np.ndarray:
    """Which of these rows equal the sum of the rows since the last of them, or of all others."""
    others = values.copy()
    others[places] = 0.0
    running = np.cumsum(others)
    enough = (np.diff(places, prepend=-1) > 2) | bare
    subtotals = _agree(values[places], np.diff(running[places], prepend=0.0)) & enough
    return subtotals | (_agree(values[places], running[-1]) & (len(values) - len(places) > 1))


def _unlabelled_total(table: Table, values: np.ndarray) -> np.ndarray:
    """A last or first row that equals the sum of the others, and says less than they do."""
    found = np.zeros(len(values), bool)
    places = np.flatnonzero(values)
    if len(places) < 3:
        return found
    for place, neighbour in ((places[-1], places[-2]), (places[0], places[1])):
        if _agree(values[place], values.sum() - values[place]):
            own, usual = (_cells(table, row) for row in (place, neighbour))
            # A label such as "All years" is no date or ID. Among few rows a sum may be chance.
            undetailed = _with_digits(own) < max(_with_digits(usual), 2)
            closes_list = place == places[-1] and len(places) > _FEWEST_FOR_BARE_SUM
            found[place] = len(own) < len(usual) or (undetailed and closes_list)
    return found


def _cells(table: Table, place: int) -> list[str]:
    return [column[place] for column in table.columns if column[place]]


def _with_digits(cells: list[str]) -> int:
    return sum(any(map(str.isdigit, cell)) for cell in cells)


def _agree(total: np.ndarray, parts: np.ndarray) -> np.ndarray:
    # A total of unrounded amounts differs a little from the sum of the rounded ones.
    return (total != 0) & np.isclose(total, parts, rtol=1e-5, atol=0)
