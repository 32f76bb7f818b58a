"""The correlations between lines, as a matrix to type in."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn
from panel.viewable import Viewer

from ruinlab.model.company import nearest_correlation
from ruinlab_dashboard import drafts
from ruinlab_dashboard.pages.company import lines
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.entries import read_entry, write_entry
from ruinlab_dashboard.widgets.layout import button, column, text_input
from ruinlab_dashboard.widgets.text import Notice, Text

_MOST_IN_A_GRID = 10
_UNSEEN_LABEL = "label { opacity: 0; } legend { max-width: 0 !important; padding: 0 !important; }"


class CorrelationMatrix(Viewer):
    """The lower triangle; of very many lines, the chosen one's row. `pair` was typed in last."""

    def __init__(self, session: Session, page: str) -> None:
        super().__init__()
        self._session = session
        self._shape: object = None
        self.pair: tuple[str, ...] = ()
        self.fields: dict[tuple[int, int], Any] = {}
        self.notice = Notice()
        self._mend = button("Use the nearest valid matrix", self.use_nearest, size="small")
        self._grid = column()
        self._view = column(self._grid, self.notice, self._mend)
        session.follow(page, ["draft", "line"], self._refresh)

    def use_nearest(self) -> None:
        near = nearest_correlation(np.array(lines.matrix_of(self._session.draft), float))
        self._session.draft = lines.with_correlation(self._session.draft, near.tolist())

    def _refresh(self) -> None:
        draft = self._session.draft
        names, matrix = drafts.line_names(draft), lines.matrix_of(draft)
        alone = self._session.line_name if len(names) > _MOST_IN_A_GRID else None
        if self._shape != (names, alone):
            self._shape = names, alone
            self._build(names, alone)
        for (i, j), field in self.fields.items():
            if read_entry(field.value) != matrix[i][j]:
                field.value = write_entry(matrix[i][j])
        faults = drafts.faults(draft)
        fault = next((m for key, m in faults.items() if key.startswith("dependence.corr")), "")
        self._mend.visible = "nearest" in fault
        what = "This" if self._mend.visible else "A correlation"
        self.notice.show(fault and f"{what} {fault.partition('. The nearest')[0]}.", "failed")

    def _build(self, names: list[str], alone: str | None) -> None:
        across = range(len(names) - 1) if alone is None else [names.index(alone)]
        down = range(alone is None, len(names))
        self.fields = {}
        cells: list[Any] = [Text(""), *(Text(names[j], "muted") for j in across)]
        for i in down:
            cells.append(Text(names[i], "muted", align="center"))
            for j in across:
                typed = j < i if alone is None else j != i
                cells.append(self._field(names, i, j) if typed else Text(""))
        widths = f"minmax(70px, 1.3fr) repeat({len(across)}, minmax(54px, 1fr))"
        grid = {"display": "grid", "grid-template-columns": widths, "gap": "6px"}
        self._grid.param.update(objects=cells, styles=self._grid.styles | grid)

    def _field(self, names: list[str], i: int, j: int) -> Any:
        start = write_entry(lines.matrix_of(self._session.draft)[i][j])
        field = self.fields[i, j] = text_input(f"{names[i]} with {names[j]}", value=start)
        field.param.update(stylesheets=[*field.stylesheets, _UNSEEN_LABEL], margin=0)
        field.param.watch(partial(self._typed, i, j), "value")
        return field

    def _typed(self, i: int, j: int, event: Any) -> None:
        draft = self._session.draft
        matrix, value = lines.matrix_of(draft), read_entry(event.new or "0")
        if value != matrix[i][j]:
            matrix[i][j] = matrix[j][i] = value
            self.pair = tuple(drafts.line_names(draft)[k] for k in sorted((i, j)))
            self._session.draft = lines.with_correlation(draft, matrix)

    def __panel__(self) -> pn.Column:
        return self._view
