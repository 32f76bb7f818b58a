"""Rows that sum up other rows, and so are no claims."""

import numpy as np

from ruinlab.data.dates import DATE
from ruinlab.data.headings import SUMMARY_WORD, TOTAL_WORD
from ruinlab.data.numerals import NUMBER
from ruinlab.data.table import Table

_MENTION = rf"(?:^|\PL){TOTAL_WORD}(?:\PL|$)|^{SUMMARY_WORD}\PL*$"
_BARE_LABEL = rf"^\PL*(?:{TOTAL_WORD}|{SUMMARY_WORD})\PL*$"
_WRITE_OFF = "total (?:loss|theft)$|perte totale"
_FOOT_ROWS = 8
_FEWEST_FOR_BARE_SUM = 5


def total_rows(table: Table, amounts: np.ndarray) -> np.ndarray:
    """Where a row is a total. The word alone is not enough: "total loss" describes a claim."""
    values = np.nan_to_num(amounts)
    mentions, labels, others = (np.zeros(len(values), bool) for _ in range(3))
    for column in table.columns:
        found = column.matches(_MENTION)
        mentions |= found
        if found.any():
            sample = column.sample()
            among_values = (sample.matches(NUMBER) | sample.matches(DATE)).mean() >= 0.5
            labels |= found & among_values
            labels[-_FOOT_ROWS:] |= column.matches(_BARE_LABEL)[-_FOOT_ROWS:]
    for column in table.columns if mentions.any() else ():
        others |= column.filled & ~column.matches(f"{_MENTION}|{NUMBER}")
        others |= column.matches(_WRITE_OFF)
    totals = labels & ~others
    totals |= _sum_their_rows(values, mentions, ~others)
    return totals | _unlabelled_total(table, np.where(totals, 0.0, values))


def _sum_their_rows(values: np.ndarray, mentions: np.ndarray, bare: np.ndarray) -> np.ndarray:
    """Mentions that equal the sum of the rows since the last mention, or of all rows."""
    places = np.flatnonzero(mentions)
    running = np.cumsum(np.where(mentions, 0.0, values))
    since = np.diff(running[places], prepend=0.0)
    enough = (np.diff(places, prepend=-1) > 2) | bare[places]
    found = np.zeros(len(values), bool)
    found[places] = _agree(values[places], since) & enough
    if len(values) - len(places) > 1:
        found[places] |= _agree(values[places], running[-1])
    return found


def _unlabelled_total(table: Table, values: np.ndarray) -> np.ndarray:
    """A last or first row that equals the sum of the others, and says less than they do."""
    found = np.zeros(len(values), bool)
    places = np.flatnonzero(values)
    if len(places) < 3:
        return found
    for place, neighbour in ((places[-1], places[-2]), (places[0], places[1])):
        if _agree(values[place], values.sum() - values[place]):
            own, usual = (_cells_said(table, row) for row in (place, neighbour))
            bare_list = usual == 1 and len(places) > _FEWEST_FOR_BARE_SUM
            found[place] = own < usual or (bare_list and place == places[-1])
    return found


def _cells_said(table: Table, place: int) -> int:
    return sum(bool(column[place]) for column in table.columns)


def _agree(total: np.ndarray, parts: np.ndarray) -> np.ndarray:
    # A total of unrounded amounts differs a little from the sum of the rounded ones.
    return (total != 0) & np.isclose(total, parts, rtol=1e-5, atol=0)
