"""Printing: results on standard output, notes on standard error, users' text as plain text."""

import json
import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ruinlab.exhibits.result import Result
    from ruinlab.model.warning import ModelWarning


def show(result: "Result", as_json: bool) -> None:
    from ruinlab.exhibits.result import as_text

    if as_json:
        print_json(result.to_dict())
    else:
        styled = sys.stdout.isatty()
        width = shutil.get_terminal_size().columns if styled else 200
        for block in result._blocks():
            print(as_text(block, width, styled))
    print_notes(result._notes())
    print_warnings(result._warnings())


def print_warnings(warnings: "Iterable[ModelWarning]") -> None:
    for warning in warnings:
        print(f"Warning: {warning.text}", file=sys.stderr)


def print_json(document: Mapping[str, Any]) -> None:
    """One strict JSON document, with null for NaN and infinity."""
    from ruinlab.exhibits.result import plain

    print(json.dumps(plain(document), indent=2, allow_nan=False))


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"Note: {note}", file=sys.stderr)


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """A table whose first `text_columns` columns are words and whose others are numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for place, name in enumerate(header):
        table.add_column(name, justify="left" if place < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    width = None if sys.stdout.isatty() else 200
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    if title:
        console.print(title, style="bold")
    console.print(table)
