"""The top of the file as it was split into columns, and the rows that were left out."""

import pandas as pd
import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.fit import Assessment
from ruinlab.data import Preview
from ruinlab.data.wording import rows_named
from ruinlab_dashboard.widgets.layout import card, column
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading

_MOST_COLUMNS, _LONGEST_CELL = 30, 60


class FileView(Viewer):
    def __init__(self) -> None:
        super().__init__()
        self.top, self.left_out, self._heading = Table(), Table(), Heading()
        self._left_out_card = card("Rows left out", self.left_out, visible=False)

    def preview(self, preview: Preview | None) -> None:
        self._left_out_card.visible = False
        if preview is None:
            return
        names = preview.columns[:_MOST_COLUMNS]
        cells = [[cell[:_LONGEST_CELL] for cell in row[: len(names)]] for row in preview.rows]
        frame = pd.DataFrame(cells, columns=list(names))
        frame.insert(0, "Row", list(map(str, preview.row_numbers)), allow_duplicates=True)
        self.top.show(frame)
        more = f", {len(names)} of {len(preview.columns)} columns" * (names != preview.columns)
        self._heading.show("As written", f"{len(cells)} of {preview.row_count:,} rows{more}")

    def show(self, found: Assessment) -> None:
        left_out = found.data.left_out
        rows = [(why, len(rows), rows_named(rows.tolist())) for why, rows in left_out.items()]
        self.left_out.show(pd.DataFrame(rows, columns=["Reason", "Rows", "Which"]))
        self._left_out_card.visible = bool(rows)

    def __panel__(self) -> pn.Column:
        return column(self._left_out_card, card("", self._heading, self.top))
