"""The sweep as an editable list: each line is a number of the model, and the values it takes."""

import panel as pn
from panel.viewable import Viewer
from pydantic import BaseModel, Field

from ruinlab.study.axes import Axis
from ruinlab.study.claims_table import parametric_class
from ruinlab_dashboard.drafts import Draft
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form.section import SMALL_BUTTON, Fields, Section, Table, heading
from ruinlab_dashboard.widgets.layout import button, column

_ALWAYS = ("arrivals.rate", "investment.interest", "investment.volatility")


class _Line(BaseModel):
    key: str | None = Field(None, title="Swept number", description="Choose — to remove it")
    values: Axis | None = Field(None, description="Such as 0.6, 0.7, 0.9 or 100 to 200 in 5")


class SweepList(Viewer):
    def __init__(self, session: Session, page: str) -> None:
        super().__init__()
        self._session = session
        self.sections: list[Section] = []
        self._list = column(visible=False, styles={"gap": "4px"})
        self._view = column(
            heading("Sweep", button("Add sweep", self.add, **SMALL_BUTTON)), self._list
        )
        session.follow(page, "draft", self._refresh)

    @property
    def _sweep(self) -> Table:
        return self._session.draft.get("sweep", {})

    def add(self) -> None:
        if unswept := self._unswept():
            self._session.edit_draft(sweep={**self._sweep, unswept[0]: []})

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

    def _section(self, place: int, line: Table) -> Section:
        section = Section(line, self._fields)
        section.param.watch(lambda event: self._typed(place, event.new), "value")
        return section

    def _fields(self, line: Table) -> list[Fields]:
        keys = sorted({*self._unswept(), *([line["key"]] if "key" in line else [])})
        return [Fields(_Line, choices={"key": keys}, wide=("key", "values"))]

    def _typed(self, place: int, line: Table) -> None:
        items = list(self._sweep.items())
        items[place : place + 1] = [(line["key"], line.get("values", []))] if "key" in line else []
        self._session.edit_draft(sweep=dict(items) or None)

    def __panel__(self) -> pn.Column:
        return self._view


def _numbers(draft: Draft) -> list[str]:
    """The keys of the model that hold a number, or could."""
    law = parametric_class(str(draft.get("claims", {}).get("law")))
    fitted = (
        [f"claims.{k}" for k, f in law.model_fields.items() if f.annotation is float] if law else []
    )
    tables = {k: draft.get(k, {}) for k in ("claims", "arrivals", "investment", "reinsurance")}
    return list(dict.fromkeys([*fitted, *_numbers_in(tables), *_ALWAYS]))


def _numbers_in(value: object, path: tuple[str, ...] = ()) -> list[str]:
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return [key for name, item in items for key in _numbers_in(item, (*path, str(name)))]
    return [".".join(path)] if isinstance(value, int | float) else []
