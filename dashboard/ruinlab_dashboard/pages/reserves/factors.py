"""The selected factors: a field for each step, blank for its average."""

from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from ruinlab.analysis.reserve import Triangle, Valuation
from ruinlab.exhibits.reserve import factor_text
from ruinlab_dashboard.widgets.entries import read_entry, write_entry
from ruinlab_dashboard.widgets.layout import button, card, column, row, text_input
from ruinlab_dashboard.widgets.text import Heading

_GRID = {
    "display": "grid",
    "grid-template-columns": "repeat(auto-fit, minmax(88px, 1fr))",
    "gap": "4px 8px",
}


class SelectedFactors(Viewer):
    value = param.Dict({}, doc="What was typed, by the age that each step starts from.")

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, Any] = {}
        self._grid = column(styles=_GRID)
        heading = Heading("Selected factors", "type over an average to replace it", align="center")
        clear = button("Back to the averages", self.clear, variant="text", size="small")
        self._view = card("", row(heading, clear), self._grid, visible=False)

    def offer(self, triangle: Triangle | None) -> None:
        """A field for each of this triangle's steps. A step that stays keeps what was typed."""
        steps = dict(zip(triangle.ages, triangle.steps, strict=False)) if triangle else {}
        self._view.visible = bool(steps)
        if list(steps) == list(self.fields):
            return
        self.fields = {
            age: text_input(step, value=write_entry(self.value.get(age)))
            for age, step in steps.items()
        }
        for field in self.fields.values():
            field.param.watch(self._typed, "value")
        self._grid.objects = list(self.fields.values())
        with param.discard_events(self):
            self.value = {age: factor for age, factor in self.value.items() if age in steps}

    def hint(self, valuation: Valuation) -> None:
        for field, average in zip(self.fields.values(), valuation.pattern.averages, strict=True):
            field.placeholder = factor_text(average)

    def clear(self) -> None:
        with param.parameterized.batch_call_watchers(self):
            for field in self.fields.values():
                field.param.update(value="", value_input="")

    def _typed(self, _: object) -> None:
        typed = {age: field.value.strip() for age, field in self.fields.items()}
        self.value = {age: read_entry(text) for age, text in typed.items() if text}

    def __panel__(self) -> pn.Column:
        return self._view
