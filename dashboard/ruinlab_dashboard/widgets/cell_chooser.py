"""Choosing a cell or a region from the keyboard."""

import math
from collections.abc import Callable

import panel as pn
from numpy.typing import NDArray
from panel.viewable import Viewer

from ruinlab.analysis.ruin import Selection, Span
from ruinlab.formatting import percent, rounded
from ruinlab.model import Position
from ruinlab_dashboard.widgets.entries import read_entry, write_entry
from ruinlab_dashboard.widgets.layout import row, text_input


class CellChooser(Viewer):
    """Two fields that show the selection and set it. Left blank, they mean the position."""

    def __init__(
        self,
        chosen: Callable[[Selection | None], object],
        complain: Callable[[str, str], object],
    ) -> None:
        super().__init__()
        self._chosen, self._complain = chosen, complain
        self._position = Position(0, 0, 0)
        self._showing = False
        look = {"width": 140, "align": "center"}
        self.theta = text_input("Select θ", description="Such as 15%, or 10% to 20%", **look)
        self.u = text_input("Select u", description="Such as 50, or 40 to 80", **look)
        for field in (self.theta, self.u):
            field.param.watch(self._typed, "value")

    def show(
        self, selection: Selection | None, thetas: NDArray, us: NDArray, position: Position
    ) -> None:
        self._position, self._showing = position, True
        cells = selection and selection.snapped(thetas, us)
        try:
            _write(self.theta, cells.theta if cells else None, position.theta, _share)
            _write(self.u, cells.u if cells else None, position.u, _amount)
        finally:
            self._showing = False

    def _typed(self, _: object) -> None:
        if self._showing:
            return
        if not (self.theta.value.strip() or self.u.value.strip()):
            self._chosen(None)
            return
        theta = _read(self.theta.value, self._position.theta)
        u = _read(self.u.value, self._position.u)
        self.theta.error_state, self.u.error_state = theta is None, u is None
        if theta is None or u is None:
            self._complain("Select by a number or a range, such as 15% or 40 to 80.", "failed")
        else:
            self._complain("", "info")
            self._chosen(Selection(theta, u))

    def __panel__(self) -> pn.Row:
        return row(self.theta, self.u, sizing_mode=None, align="center", styles={"flex": "none"})


def _write(
    field: pn.widgets.WidgetBase, span: Span | None, blank: float, write: Callable[..., str]
) -> None:
    ends = sorted(set(span or ()))
    text = " to ".join(write(end, 6) for end in ends)
    field.param.update(value=text, placeholder=write(blank), error_state=False)


def _share(theta: float, digits: int = 4) -> str:
    return percent(theta, digits).replace(",", "")


def _amount(u: float, digits: int = 6) -> str:
    return write_entry(rounded(float(u), digits))


def _read(text: str, blank: float) -> Span | None:
    ends = [read_entry(end) for end in text.split(" to ", 1)] if text.strip() else [blank]
    if all(type(end) in (int, float) and math.isfinite(end) for end in ends):
        return min(ends), max(ends)
    return None
