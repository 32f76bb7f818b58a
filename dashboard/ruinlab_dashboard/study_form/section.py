"""One table of the study, whose fields may depend on what is chosen in it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer
from pydantic import BaseModel

from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.layout import column, row
from ruinlab_dashboard.widgets.text import Heading

Table = dict[str, Any]


@dataclass(frozen=True)
class Fields:
    """Some fields of a model, as the arguments of a ModelForm."""

    model: type[BaseModel]
    fields: Sequence[str] | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    choices: Mapping[str, Collection[Any]] = field(default_factory=dict)
    wide: Collection[str] | None = None
    table: str = ""


class Section(Viewer):
    """`fields_for(table)` says what to show; `settle(old, new)` tidies up after a typed change."""

    value = param.Dict({})

    def __init__(
        self,
        value: Table,
        fields_for: Callable[[Table], list[Fields]],
        settle: Callable[[Table, Table], Table] = lambda _, new: new,
    ) -> None:
        super().__init__(value=value)
        self._fields_for, self._settle = fields_for, settle
        self._shown: list[tuple[Fields, ModelForm]] = []
        self._view = column(styles={"gap": "4px"})
        self.refresh()

    @property
    def widgets(self) -> dict[str, Any]:
        return {name: w for _, form in self._shown for name, w in form.widgets.items()}

    @param.depends("value", watch=True)
    def refresh(self) -> None:
        # A form that stays is kept, so that the keyboard's focus stays too.
        shown = [
            next((pair for pair in self._shown if pair[0] == part), None) or self._build(part)
            for part in self._fields_for(self.value)
        ]
        if shown != self._shown:
            self._shown = shown
            self._view.objects = [form for _, form in shown]
        for _, form in shown:
            form.value = self.value

    def flag(self, faults: Mapping[str, str], table: str = "") -> None:
        """Shows those of a study's faults whose keys start with `table`."""
        start = f"{table}." if table else ""
        own = {key.removeprefix(start): m for key, m in faults.items() if key.startswith(start)}
        for _, form in self._shown:
            form.flag(own)

    def hint(self, values: Table) -> None:
        for _, form in self._shown:
            form.hint(values)

    def _build(self, part: Fields) -> tuple[Fields, ModelForm]:
        form = ModelForm(value=self.value, **vars(part))
        form.param.watch(self._typed, "value")
        return part, form

    def _typed(self, event: param.parameterized.Event) -> None:
        if event.new != self.value:
            before, said = self.value, {name: w.value for name, w in self.widgets.items()}
            self.value = self._settle(before, event.new)
            typed = next(iter(event.new.keys() - before.keys()), "")
            gone = [key for key in self.widgets if key in event.new and key not in self.value]
            if gone and typed in event.obj.widgets:
                what = ", ".join(f"{self.widgets[key].label} {said[key]}" for key in gone)
                event.obj.remark(typed, f"Replaces {what}")

    def __panel__(self) -> pn.Column:
        return self._view


def table_of(holder: Table, key: str) -> Table:
    """A link may hold anything in a table's place."""
    return found if isinstance(found := holder.get(key), dict) else {}


def without(table: Table, keys: Collection[str]) -> Table:
    return {key: value for key, value in table.items() if key not in keys}


def heading(title: str, *actions: Any) -> pn.Row:
    """A section's title, with its buttons at the right."""
    return row(Heading(title, align="center"), *actions, styles={"gap": "0"}, margin=(2, 0, -4, 0))


SMALL_BUTTON: dict[str, Any] = {
    "variant": "text",
    "size": "small",
    "align": "center",
    "sx": {
        "py": 0,
        "px": "5px",
        "minWidth": 0,
        "whiteSpace": "nowrap",
        "fontSize": 12.5,
        "& .MuiButton-icon": {"mx": "2px", "& > *": {"fontSize": "16px !important"}},
    },
}
