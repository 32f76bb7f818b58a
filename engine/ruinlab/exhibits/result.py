"""What every public function returns, and every command prints."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from ruinlab.exhibits.blocks import Block, Paragraph, Table, Tile
from ruinlab.model.warning import ModelWarning


class Result(ABC):
    """An answer: `to_dict()` is the command's JSON, and `tables` holds its DataFrames."""

    @abstractmethod
    def _document(self) -> Mapping[str, Any]:
        """The JSON, but for its notes and warnings. It may hold NumPy values and estimates."""

    @abstractmethod
    def _blocks(self) -> Iterable[Block]:
        """The answer as it is read, the headline first."""

    def _notes(self) -> Sequence[str]:
        return ()

    def _warnings(self) -> Sequence[ModelWarning]:
        return ()

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`. What does not exist is None."""
        document = dict(self._document())
        document.setdefault("notes", self._notes())
        return plain({**document, "warnings": warnings_document(self._warnings())})

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables by name, with their figures in full."""
        return {block.name: block.frame for block in self._blocks() if isinstance(block, Table)}

    def _repr_html_(self) -> str:
        warned = [f"<p><b>Warning.</b> {escape(w.text)}</p>" for w in self._warnings()]
        noted = [Paragraph(f"Note: {note}", "small") for note in self._notes()]
        return f"<div>{''.join([*warned, *map(as_html, [*self._blocks(), *noted])])}</div>"

    def __repr__(self) -> str:
        warned = [f"Warning: {warning.text}" for warning in self._warnings()]
        noted = [f"Note: {note}" for note in self._notes()]
        return "\n".join([*warned, *map(as_text, self._blocks()), *noted])


def warnings_document(warnings: Iterable[ModelWarning]) -> list[dict[str, str]]:
    return [{"code": warning.code, "text": warning.text} for warning in warnings]


def plain(value: Any) -> Any:
    """Strict JSON values: None for NaN and infinity, and a named tuple as an object."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, date):
        return value.isoformat()
    return str(value) if isinstance(value, Path | str) else value


def as_text(block: Block, width: int = 200, styled: bool = False) -> str:
    """For a terminal; with its escape codes if `styled`."""
    if not isinstance(block, Table):
        return _sentence(block)
    from rich import box, console, table

    drawn = table.Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name, numeric in zip(block.header, block.numeric, strict=True):
        drawn.add_column(name, justify="right" if numeric else "left", overflow="fold")
    for row in block.texts:
        drawn.add_row(*row)
    literal: dict[str, Any] = {"markup": False, "emoji": False, "highlight": False}
    screen = console.Console(width=width, force_terminal=styled, force_jupyter=False, **literal)
    with screen.capture() as captured:
        if block.caption:
            screen.print(f"\n{block.caption}", style="bold")
        screen.print(drawn)
    return captured.get().removesuffix("\n")


def as_html(block: Block) -> str:
    if isinstance(block, Table):
        sides = ["right" if numeric else "left" for numeric in block.numeric]

        def row(cells: Sequence[str], tag: str) -> str:
            marked = (
                f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )
            return f"<tr>{''.join(marked)}</tr>"

        caption = f"<caption>{escape(block.caption)}</caption>" if block.caption else ""
        body = "".join(row(cells, "td") for cells in block.texts)
        head = row(block.header, "th")
        return f"<table>{caption}<thead>{head}</thead><tbody>{body}</tbody></table>"
    text = escape(_sentence(block))
    look = block.look if isinstance(block, Paragraph) else "plain"
    return {"plain": "<p>{}</p>", "small": "<p><small>{}</small></p>", "code": "<pre>{}</pre>"}[
        look
    ].format(text)


def _sentence(block: Paragraph | Tile) -> str:
    if isinstance(block, Paragraph):
        return block.text
    return f"{block.label}: {block.value}" + (f"; {block.remark}" if block.remark else "")
