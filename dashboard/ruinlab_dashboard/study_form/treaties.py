"""The reinsurance programme as an editable list."""

from collections.abc import Callable

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab.model import TREATIES, Treaty
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form.section import (
    SMALL_BUTTON,
    Fields,
    Section,
    Table,
    heading,
    without,
)
from ruinlab_dashboard.widgets.layout import button, column, row
from ruinlab_dashboard.widgets.text import Text


class TreatyList(Viewer):
    """Edits the draft's treaties, which apply in their order. `page` is the page that it is on."""

    def __init__(self, session: Session, page: str = "") -> None:
        super().__init__()
        self._session = session
        self.sections: list[Section] = []
        self._list = column(visible=False)
        self._view = column(
            heading("Reinsurance", button("Add treaty", self.add, **SMALL_BUTTON)), self._list
        )
        session.follow(page or session.page, "draft", self._refresh)

    @property
    def _treaties(self) -> list[Table]:
        return list(self._session.draft.get("reinsurance", []))

    def add(self) -> None:
        self._set([*self._treaties, {"kind": next(iter(TREATIES))}])

    def remove(self, place: int) -> None:
        self._set([treaty for at, treaty in enumerate(self._treaties) if at != place])

    def move_up(self, place: int) -> None:
        treaties = self._treaties
        treaties.insert(place - 1, treaties.pop(place))
        self._set(treaties)

    def _set(self, treaties: list[Table]) -> None:
        self._session.edit_draft(reinsurance=treaties or None)

    def _refresh(self) -> None:
        treaties = self._treaties
        while len(self.sections) > len(treaties):
            self.sections.pop()
            self._list.pop(-1)
        for section, treaty in zip(self.sections, treaties, strict=False):
            section.value = treaty
        for place in range(len(self.sections), len(treaties)):
            self._append(place, treaties[place])
        self._list.visible = bool(treaties)

    def _append(self, place: int, treaty: Table) -> None:
        section = Section(treaty, _treaty_fields, _settle_treaty)
        section.param.watch(lambda event: self._typed(place, event.new), "value")
        self.sections.append(section)
        actions = [self._action("Move up", place, self.move_up)] if place else []
        actions.append(self._action("Remove", place, self.remove))
        # Messages and sweeps name a treaty by its key in the study, which counts from 0.
        name = Text(f"Treaty {place + 1} (reinsurance.{place})", "muted", align="center")
        title = row(name, *actions, styles={"gap": "0"})
        self._list.append(column(title, section, styles={"gap": "0"}))

    def _action(self, label: str, place: int, act: Callable[[int], None]) -> pmui.Button:
        return button(label, lambda: act(place), **SMALL_BUTTON)

    def _typed(self, place: int, treaty: Table) -> None:
        self._set([treaty if at == place else other for at, other in enumerate(self._treaties)])

    def __panel__(self) -> pn.Column:
        return self._view


def _treaty_fields(table: Table) -> list[Fields]:
    parts = [Fields(Treaty, ("kind",), choices={"kind": list(TREATIES)}, wide=("kind",))]
    if kind := TREATIES.get(str(table.get("kind"))):
        terms = [key for key in kind.model_fields if key not in ("kind", *kind.price_keys)]
        prices = {key: f"Price: {key}" for key in kind.price_keys}
        parts.append(Fields(kind, [*terms, *prices], prices, wide=()))
    return parts


def _settle_treaty(old: Table, new: Table) -> Table:
    kind = TREATIES.get(str(new.get("kind")))
    if kind is None:
        return new
    typed = [key for key in kind.price_keys if key in new and key not in old]
    other_prices = set(kind.price_keys) - set(typed) if typed else set()
    return without(new, other_prices | (new.keys() - kind.model_fields.keys()))
