"""Printing: results on standard output, notes on standard error, users' text as plain text."""

import json
import shutil
import sys
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ruinlab.exhibits.blocks import Block
    from ruinlab.exhibits.result import Result
    from ruinlab.model.warning import ModelWarning


def show(result: "Result", as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        for block in result._blocks():
            print_block(block)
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


def print_block(block: "Block") -> None:
    from ruinlab.exhibits.result import as_text

    styled = sys.stdout.isatty()
    print(as_text(block, shutil.get_terminal_size().columns if styled else 200, styled))
