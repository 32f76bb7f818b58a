"""A table that shows rounded figures and downloads the full ones."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import panel as pn
import param
from panel.custom import JSComponent
from panel.viewable import Viewer

from ruinlab.exhibits import blocks
from ruinlab.formatting import MISSING, number
from ruinlab_dashboard.widgets.files import download
from ruinlab_dashboard.widgets.layout import column

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class TableCells(JSComponent):
    header = param.List()
    rows = param.List()
    numeric = param.List()
    selectable = param.Boolean()
    selected = param.Integer(default=-1)

    _esm = Path(__file__).with_name("table.js").read_text(encoding="utf-8")
    _stylesheets = (Path(__file__).with_name("table.css").read_text(encoding="utf-8"),)


class Table(Viewer):
    """Shows a frame's columns, not its index. With a `filename` it offers them as CSV.

    With `on_select`, a click or Enter on a row calls it with the row's place.
    """

    def __init__(
        self,
        filename: str = "",
        on_select: Callable[[int], object] | None = None,
        max_height: int | None = None,
    ) -> None:
        super().__init__()
        self.frame = pd.DataFrame()
        self._on_select = on_select
        self.cells = TableCells(
            selectable=on_select is not None,
            sizing_mode="stretch_width",
            max_height=max_height,
            margin=0,
        )
        self.cells.param.watch(self._chosen, "selected")
        self._marked = -1
        saving = [download("Download CSV", filename, self.csv, align="end")] if filename else []
        self._view = column(self.cells, *saving, visible=False, styles={"gap": "2px"})

    def show(
        self,
        frame: pd.DataFrame,
        formats: Mapping[str, Callable[[Any], str]] | None = None,
        selected: int = -1,
    ) -> None:
        """`formats` gives a column's function from value to text; numbers default to `number`."""
        self.frame, self._marked = frame, selected
        writers = [(formats or {}).get(name, _as_text) for name in frame.columns]
        self.cells.param.update(
            header=[str(name) for name in frame.columns],
            numeric=[pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes],
            rows=[
                [write(value) for write, value in zip(writers, values, strict=True)]
                for values in frame.itertuples(index=False)
            ],
            selected=selected,
        )
        self._view.visible = not frame.empty

    def render(self, table: blocks.Table, selected: int = -1) -> None:
        """Shows an exhibit as it is written, and offers its figures in full."""
        self.frame, self._marked = table.frame, selected
        shown = {"header": list(table.header), "numeric": table.numeric, "rows": table.texts}
        self.cells.param.update(**shown, selected=selected)
        self._view.visible = bool(table.rows)

    def mark(self, place: int) -> None:
        """Shows this row as the chosen one, or none for -1, without calling `on_select`."""
        self._marked = self.cells.selected = place

    def csv(self) -> bytes:
        """The frame, with any text that a spreadsheet would run as a formula made inert."""
        safe = self.frame.map(_inert).rename(columns=_inert)
        return safe.to_csv(index=False).encode("utf-8-sig")

    def _chosen(self, event: param.parameterized.Event) -> None:
        if self._on_select and event.new != self._marked and 0 <= event.new < len(self.frame):
            self._marked = event.new
            self._on_select(event.new)

    def __panel__(self) -> pn.Column:
        return self._view


def _as_text(value: Any) -> str:
    if pd.isna(value):
        return MISSING
    return number(value) if pd.api.types.is_number(value) else str(value)


def _inert(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{value}" if risky else value
