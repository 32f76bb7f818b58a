"""The sweep as an editable list: each line is a number of the model, and the values it takes."""

from collections.abc import Mapping
from typing import Any

import panel as pn
from panel.viewable import Viewer
from pydantic import BaseModel, Field

from ruinlab.study.axes import Axis
from ruinlab.study.claims_table import parametric_class
from ruinlab.study.messages import label
from ruinlab.study.tables import PositionTable
from ruinlab_dashboard.drafts import Draft
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form.section import (
    SMALL_BUTTON,
    Fields,
    Section,
    Table,
    heading,
    table_of,
)
from ruinlab_dashboard.widgets.layout import button, column

_OF_A_LINE = (
    *("claims", "arrivals", "attritional", "reserves", "uncertainty", "reinsurance"),
    *("premium", "loss_ratio", "expense_ratio"),
)
_ALWAYS = ("investment.interest", "investment.volatility")


class _Line(BaseModel):
    key: str | None = Field(None, title="Swept number", description="Choose — to remove it")
    values: Axis | None = Field(None, description="Such as 0.6, 0.7, 0.9 or 100 to 200 in 5")


class SweepList(Viewer):
    def __init__(self, session: Session, page: str) -> None:
        super().__init__()
        self._session = session
        self.sections: list[Section] = []
        self._list = column(visible=False, styles={"gap": "4px"})
        self.hold = Section({}, self._hold_fields)
        self.hold.param.watch(self._hold_chosen, "value")
        self._view = column(
            heading("Sweep", button("Add sweep", self.add, **SMALL_BUTTON)), self._list, self.hold
        )
        session.follow(page, "draft", self._refresh)

    @property
    def _sweep(self) -> Table:
        return self._session.draft.get("sweep", {})

    def add(self) -> None:
        if unswept := self._unswept():
            self._session.draft = held(
                self._session.draft | {"sweep": {**self._sweep, unswept[0]: []}}
            )

    def flag(self, faults: Mapping[str, str]) -> None:
        for section, key in zip(self.sections, self._sweep, strict=False):
            own = (fault for at, fault in faults.items() if at.startswith(f"sweep.{key}"))
            section.flag({"values": next(own, "")})

    def _hold_fields(self, _: Table) -> list[Fields]:
        return [Fields(PositionTable, ("hold",), wide=("hold",))] if self._sweep else []

    def _hold_chosen(self, event: Any) -> None:
        if event.new.get("hold") != self._session.draft.get("position", {}).get("hold"):
            self._session.change_draft({"position.hold": event.new.get("hold")})

    def _unswept(self) -> list[str]:
        return [key for key in _numbers(self._session.draft) if key not in self._sweep]

    def _refresh(self) -> None:
        lines = [{"key": k, **({"values": v} if v != [] else {})} for k, v in self._sweep.items()]
        if len(lines) != len(self.sections):
            self.sections = [self._section(place, line) for place, line in enumerate(lines)]
            self._list.param.update(objects=list(self.sections), visible=bool(lines))
        for section, line in zip(self.sections, lines, strict=True):
            section.value = line
            section.refresh()
        hold = self._session.draft.get("position", {}).get("hold")
        self.hold.value = {"hold": hold} if hold else {}
        self.hold.refresh()

    def _section(self, place: int, line: Table) -> Section:
        section = Section(line, self._fields)
        section.param.watch(lambda event: self._typed(place, event.new), "value")
        return section

    def _fields(self, line: Table) -> list[Fields]:
        keys = sorted({*self._unswept(), *([line["key"]] if "key" in line else [])})
        return [
            Fields(
                _Line,
                choices={"key": {key: label(key, self._session.draft) for key in keys}},
                wide=("key", "values"),
            )
        ]

    def _typed(self, place: int, line: Table) -> None:
        items = list(self._sweep.items())
        items[place : place + 1] = [(line["key"], line.get("values", []))] if "key" in line else []
        self._session.edit_draft(sweep=dict(items) or None)

    def __panel__(self) -> pn.Column:
        return self._view


def held(draft: Draft) -> Draft:
    """A sweep holds a premium or loss ratio that was typed, unless the visitor chose otherwise."""
    position = draft.get("position", {})
    prices = [position] if "theta" in position else [position, *draft.get("lines", ())]
    typed = any(key in table for table in prices for key in ("premium", "loss_ratio"))
    if draft.get("sweep") and typed:
        return draft | {"position": {"hold": "premium", **position}}
    return draft


def _numbers(draft: Draft) -> list[str]:
    """The keys of the model that hold a number, or could."""
    keys = []
    lines = {f"lines.{place}.": line for place, line in enumerate(draft.get("lines", ()))}
    for start, line in (lines or {"": draft}).items():
        severity = parametric_class(str(table_of(line, "claims").get("law")))
        fields = severity.model_fields.items() if severity else ()
        own = [f"claims.{key}" for key, field in fields if field.annotation is float]
        own += _numbers_in({key: line[key] for key in _OF_A_LINE if key in line})
        keys += [start + key for key in (*own, *["arrivals.rate"] * ("claims" in line))]
    whole = _numbers_in({key: draft.get(key) for key in ("investment", "dependence", "plan")})
    return list(dict.fromkeys([*keys, *whole, *_ALWAYS]))


def _numbers_in(value: object, path: tuple[str, ...] = ()) -> list[str]:
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return [key for name, item in items for key in _numbers_in(item, (*path, str(name)))]
    return [".".join(path)] if isinstance(value, int | float) else []
