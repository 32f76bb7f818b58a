"""The reinsurance programme as an editable list."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer
from pydantic import BaseModel, Field, ValidationError

from ruinlab.errors import RuinlabError
from ruinlab.formatting import treaty_text
from ruinlab.model import TREATIES, Treaty, make_treaty
from ruinlab.study.defaults import starting_treaty
from ruinlab_dashboard import drafts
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

_MOST_REINSTATEMENTS = 100


class _Reinstatements(BaseModel):
    """A study lists each one's price; a slip gives their number first."""

    reinstatement_count: int | None = Field(
        None, title="Reinstatements", description="How many; unlimited and free if empty"
    )
    reinstatement_prices: tuple[float, ...] | None = Field(
        None, title="Reinstated at", description="Of the premium: 100% for all, or 100%, 50%"
    )


class TreatyList(Viewer):
    """Edits the chosen line's treaties, which apply in their order. It stands on `page`."""

    def __init__(self, session: Session, page: str = "") -> None:
        super().__init__()
        self._session = session
        self.sections: list[Section] = []
        self._titles: list[Text] = []
        self._list = column(visible=False)
        self._view = column(
            heading("Reinsurance", button("Add treaty", self.add, **SMALL_BUTTON)), self._list
        )
        session.follow(page or session.page, ["draft", "line"], self._refresh)

    @property
    def _treaties(self) -> list[Table]:
        listed = self._session.line_tables.get("reinsurance")
        return [one for one in listed if isinstance(one, dict)] if isinstance(listed, list) else []

    def add(self) -> None:
        self._start(len(self._treaties), None)

    def flag(self, faults: Mapping[str, str]) -> None:
        counted = {k.replace("reinstatements", "reinstatement_count"): m for k, m in faults.items()}
        for place, section in enumerate(self.sections):
            section.flag(
                counted,
                drafts.line_key(
                    self._session.draft, self._session.line_name, f"reinsurance.{place}"
                ),
            )

    def _start(self, place: int, kind: str | None) -> None:
        """Puts a treaty there, on terms that suit the line's claims, which may take a fit."""
        draft, name, treaties = self._session.draft, self._session.line_name, self._treaties

        def find() -> None:
            line = None
            with suppress(RuinlabError):
                earlier = {"reinsurance": treaties[:place] or None}
                resolved = drafts.resolved(
                    without(drafts.with_line_tables(draft, name, earlier), ["sweep"])
                )
                line = resolved.company.lines[resolved.line_place(name)]
            self._session.later(lambda: put(starting_treaty(line, kind)))

        def put(terms: Table) -> None:
            if (self._session.line_name, self._treaties) == (name, treaties):
                self._set([*treaties[:place], terms, *treaties[place + 1 :]])

        self._session.in_background(find)

    def remove(self, place: int) -> None:
        self._set([treaty for at, treaty in enumerate(self._treaties) if at != place])

    def move_up(self, place: int) -> None:
        treaties = self._treaties
        treaties.insert(place - 1, treaties.pop(place))
        self._set(treaties)

    def _set(self, treaties: list[Table]) -> None:
        self._session.edit_line(reinsurance=treaties or None)

    def _refresh(self) -> None:
        treaties = self._treaties
        while len(self.sections) > len(treaties):
            self.sections.pop()
            self._titles.pop()
            self._list.pop(-1)
        for place in range(len(self.sections), len(treaties)):
            self._append(place, treaties[place])
        for place, treaty in enumerate(treaties):
            if _as_written(self.sections[place].value) != treaty:
                self.sections[place].value = _as_typed(treaty)
            self._titles[place].show(f"{place + 1}. {_described(treaty)}")
        self._list.visible = bool(treaties)
        self.flag(drafts.faults(self._session.draft))

    def _append(self, place: int, treaty: Table) -> None:
        section = Section(_as_typed(treaty), _treaty_fields, _settle_treaty)
        section.param.watch(lambda event: self._typed(place, event.new), "value")
        self.sections.append(section)
        self._titles.append(Text(look="muted", align="center"))
        actions = [self._action("Move up", place, self.move_up)] if place else []
        actions.append(self._action("Remove", place, self.remove))
        title = row(self._titles[-1], *actions, styles={"gap": "0"})
        self._list.append(column(title, section, styles={"gap": "0"}))

    def _action(self, label: str, place: int, act: Callable[[int], None]) -> pmui.Button:
        return button(label, lambda: act(place), **SMALL_BUTTON)

    def _typed(self, place: int, treaty: Table) -> None:
        treaties, written = self._treaties, _as_written(treaty)
        if written.get("kind") != treaties[place].get("kind"):
            self._start(place, written.get("kind"))
        elif written != treaties[place]:
            self._set([*treaties[:place], written, *treaties[place + 1 :]])

    def __panel__(self) -> pn.Column:
        return self._view


def _described(table: Table) -> str:
    try:
        return treaty_text(make_treaty(table))
    except ValidationError:
        return "Treaty, not yet complete"


def _as_typed(treaty: Table) -> Table:
    prices = treaty.get("reinstatements")
    if not isinstance(prices, list):
        return treaty
    shown = prices[:1] if all(price == prices[0] for price in prices) else prices
    typed = {
        "reinstatement_count": len(prices),
        **({"reinstatement_prices": shown} if shown else {}),
    }
    return without(treaty, ["reinstatements"]) | typed


def _as_written(typed: Table) -> Table:
    """The last price typed holds for all further reinstatements; without any, each is at 100%."""
    treaty = without(typed, _Reinstatements.model_fields)
    prices = typed.get("reinstatement_prices")
    count = typed.get("reinstatement_count", len(prices) if isinstance(prices, list) else prices)
    if count is None:
        return treaty
    prices = prices or [1]
    if not (type(count) is int and 0 <= count <= _MOST_REINSTATEMENTS and isinstance(prices, list)):
        return treaty | {"reinstatements": str(count)}  # For the study to refuse.
    return treaty | {"reinstatements": (prices + prices[-1:] * count)[:count]}


def _treaty_fields(table: Table) -> list[Fields]:
    parts = [Fields(Treaty, ("kind",), choices={"kind": list(TREATIES)}, wide=("kind",))]
    if kind := TREATIES.get(str(table.get("kind"))):
        apart = ("kind", "reinstatements", *kind.price_keys)
        parts.append(Fields(kind, [key for key in kind.model_fields if key not in apart], wide=()))
        if "reinstatements" in kind.model_fields:
            parts.append(Fields(_Reinstatements, wide=()))
        prices = {key: f"Price: {key}" for key in kind.price_keys}
        parts.append(Fields(kind, list(prices), prices, wide=()))
    return parts


def _settle_treaty(old: Table, new: Table) -> Table:
    kind = TREATIES.get(str(new.get("kind")))
    keys = kind.price_keys if kind else ()
    typed = [key for key in keys if key in new and key not in old]
    return without(new, set(keys) - set(typed)) if typed else new
