"""The rows of a claims table that are no claims, and why."""

import numpy as np

from ruinlab.data.numerals import LARGEST_AMOUNT, MISSING
from ruinlab.data.table import Table
from ruinlab.data.totals import total_rows
from ruinlab.data.wording import listed, option, quoted, rows_named
from ruinlab.errors import DataError
from ruinlab.formatting import counted

_REASONS = {
    "total": "that sum{s} up other rows",
    "empty": "with no amount",
    "text": "whose amount is no number",
    "zero": "with an amount of zero",
    "negative": "with a negative amount",
}


def reasons_to_leave_out(table: Table, name: str, amounts: np.ndarray) -> dict[str, np.ndarray]:
    """Where each reason applies. Refuses a column that is mostly garbled or leaves nothing."""
    total, empty = total_rows(table, amounts), table[name].matches(MISSING)
    reasons = {
        "total": total,
        "empty": empty & ~total,
        "text": np.isnan(amounts) & ~empty & ~total,
        "zero": (amounts == 0) & ~total,
        "negative": (amounts < 0) & ~total,
    }
    garbled = reasons["text"] & table[name].matches(r"\d")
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


def _refuse_cells(table: Table, name: str, wrong: np.ndarray) -> None:
    place = int(wrong.argmax())
    raise DataError(
        f"{quoted(name)} holds cells that are no amounts, such as {quoted(table[name][place])} in "
        f"row {table.rows[place]}. Write plain numbers, or set {option('column')} or "
        f"{option('separator')}."
    )
