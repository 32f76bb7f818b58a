"""A user's file as it was read: totals to tick against the ledger, and its rows, marked."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ruinlab.data import ClaimsFile, Preview, Triangle
from ruinlab.exhibits.blocks import Cell, Table
from ruinlab.formatting import counted, number
from ruinlab.study.messages import field_label

_MOST_COLUMNS, _LONGEST_CELL = 30, 60
_REASONS = {
    "where": "not picked",
    "total": "a total",
    "empty": "no amount",
    "text": "not a number",
    "zero": "zero",
    "negative": "negative",
    "superseded": "an earlier valuation",
    "below known_from": "below the threshold",
    "attritional": "attritional, and not fitted",
    "remark": "a note, total or factor",
    "prior": "earlier origins together",
}


@dataclass(frozen=True)
class MarkedRow:
    number: int
    mark: str
    used: bool
    cells: tuple[str, ...]
    follows_gap: bool
    """Whether rows between this one and the last are not shown."""


@dataclass(frozen=True)
class MarkedFile:
    """`uses` says what each column was taken for: "" for nothing."""

    remark: str
    columns: tuple[str, ...]
    uses: tuple[str, ...]
    rows: tuple[MarkedRow, ...]


def marked_file(preview: Preview) -> MarkedFile:
    names = preview.columns
    # Where columns must go, those in use stay.
    places = sorted(
        sorted(range(len(names)), key=lambda k: names[k] not in preview.roles)[:_MOST_COLUMNS]
    )
    excerpt = len(preview.rows) < preview.row_count
    gaps = np.diff(preview.row_numbers, prepend=preview.row_numbers[:1]) > 1
    rows = tuple(
        MarkedRow(
            row,
            _mark(reason) if preview.roles else "",
            reason in (None, "added"),
            tuple(cells[k][:_LONGEST_CELL] for k in places),
            bool(gap and excerpt),
        )
        for row, reason, cells, gap in zip(
            preview.row_numbers, preview.reasons, preview.rows, gaps, strict=True
        )
    )
    remark = f"{len(rows)} of " * excerpt + counted(preview.row_count, "row")
    remark += f", {len(places)} of {len(names)} columns" * (len(places) < len(names))
    remark += f", sheet {preview.sheet}" * (len(preview.sheets) > 1)
    shown = tuple(names[k] for k in places)
    return MarkedFile(remark, shown, tuple(preview.roles.get(name, "") for name in shown), rows)


def control_totals(data: ClaimsFile | Triangle) -> Table:
    """Amounts are as the file has them, to the cent, before any inflation."""
    totals = totals_document(data)
    lines = [("Rows in the file", totals["rows"], totals.get("total_in_file"))]
    lines += [(_mark(part["reason"]), part["rows"], part["amount"]) for part in totals["left_out"]]
    if isinstance(data, ClaimsFile):
        lines.append(("Claims used", data.count, totals["total"]))
        if data.index_factors is not None:
            lines.append(("The same, after inflation", data.count, data.total))
    else:
        lines.append(("Rows used", totals["rows_used"], None))
        lines.append(("Origins, and their latest amounts", totals["origins"], totals["latest"]))
        if data.premiums is not None:
            lines.append(("Premiums", int(np.isfinite(data.premiums).sum()), totals["premium"]))
    rows = [
        (label, Cell(count, f"{count:,}"), "" if amount is None else Cell(amount, _in_full(amount)))
        for label, count, amount in lines
        if count is not None
    ]
    return Table("control_totals", "Control totals", ("Item", "Count", "Amount"), rows)


def totals_document(data: ClaimsFile | Triangle) -> dict[str, Any]:
    preview = data.preview
    parts = preview.left_out if preview else {}
    rows = {
        "rows": preview and preview.row_count,
        "rows_used": preview and preview.used_count,
        "left_out": [
            {"reason": reason, "rows": len(part.rows), "amount": part.amount}
            for reason, part in parts.items()
        ],
    }
    if isinstance(data, Triangle):
        premium = None if data.premiums is None else float(np.nansum(data.premiums))
        latest = float(data.latest.sum())
        return {**rows, "origins": len(data.origins), "latest": latest, "premium": premium}
    total = float(data.written_amounts.sum())
    # The rows that were not picked may be in other units, and so are not added up.
    whole = None if "where" in parts else total + sum(part.amount or 0 for part in parts.values())
    return {**rows, "claims": data.count, "total": total, "total_in_file": whole}


def in_labels(text: str) -> str:
    """A note or message for a page, where an option is a labelled field and no key or flag."""
    keys = r"\b([a-z_]+) \(--[a-z-]+\)|(?<!\.)\b(known_from)(?= = )"
    return re.sub(keys, lambda found: f"“{field_label(found[1] or found[2])}”", text)


def _mark(reason: str | None) -> str:
    if reason in (None, "added"):
        return "Added to its claim" if reason else "Used"
    return f"Left out: {_REASONS.get(reason, reason)}"


def _in_full(amount: float) -> str:
    return f"{amount:,.2f}" if 1 <= abs(amount) < 1e15 or not amount else number(amount, 6)
