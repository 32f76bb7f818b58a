"""What a claims table says about each claim beside its amount."""

import numpy as np
import pyarrow.compute as pc

from ruinlab.data import headings
from ruinlab.data.numerals import CURRENCY, MISSING
from ruinlab.data.table import Table
from ruinlab.data.wording import listed, option, quoted
from ruinlab.errors import DataError

_YES = r"^(?:1(?:[.,]0*)?|true|t|yes|y|x|ja|j|oui|s[ií]|wahr|vrai|censored|capped|open)\.?$"
_NO = (
    rf"^(?:0(?:[.,]0*)?|false|f|no|n|nein|nej|nee|non|falsch|faux|uncensored|closed)\.?$|{MISSING}"
)


def read_censoring(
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
    if (unreadable | yes)[kept].any():
        wrong = ~flags & (unreadable | yes[kept].any())
        wrong = wrong if (wrong & kept).any() else ~flags
        _refuse(table, name, wrong & kept, "Write 1 or 0, yes or no, or the policy limit.")
    reached = (limits > 0) & (amounts >= limits)
    return reached[kept], f"at or above their limit in {quoted(name)}"


def read_sums_insured(table: Table, name: str, kept: np.ndarray, decimal: str | None) -> np.ndarray:
    values = table.numbers(name, decimal).values
    _refuse(table, name, kept & ~(values > 0), "Give every claim a positive sum insured.")
    return values[kept]


def read_events(table: Table, name: str, kept: np.ndarray) -> np.ndarray:
    column = table[name].take(np.flatnonzero(kept))
    codes = pc.utf8_lower(column.text).dictionary_encode().indices.to_numpy().astype(np.int64)
    alone = column.matches(MISSING)
    codes[alone] = codes.max() + 1 + np.arange(alone.sum())
    return np.unique(codes, return_inverse=True)[1]


def unused_column_notes(table: Table, taken: dict[str, str], kept: np.ndarray) -> list[str]:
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
            signs = pc.extract_regex(
                table[name].take(places).sample().text, f"(?i)(?P<sign>{CURRENCY})"
            )
            found = sorted(pc.utf8_upper(signs.drop_null().field("sign")).unique().to_pylist())
            if len(found) > 1:
                notes.append(
                    f"{quoted(name)} shows several currencies ({listed(found)}), and the amounts "
                    "were not converted. Bring them to one currency."
                )
    return notes


def _refuse(table: Table, name: str, wrong: np.ndarray, advice: str) -> None:
    if wrong.any():
        place = int(wrong.argmax())
        raise DataError(
            f"row {table.rows[place]} has {quoted(table[name][place])} in {quoted(name)}. {advice}"
        )
