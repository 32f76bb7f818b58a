"""The chosen line's sources of loss and its treaties."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import PurePath
from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.errors import ChoiceError
from ruinlab.formatting import rounded
from ruinlab.study.claims_table import EVENT_TABLE
from ruinlab.study.files import file_tables
from ruinlab.study.messages import field_label
from ruinlab_dashboard import drafts, services
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form import tables
from ruinlab_dashboard.study_form.section import (
    SMALL_BUTTON,
    Fields,
    Section,
    Table,
    heading,
    table_of,
)
from ruinlab_dashboard.study_form.treaties import TreatyList
from ruinlab_dashboard.widgets.files import upload
from ruinlab_dashboard.widgets.layout import button, column, row, select

_TITLES = {
    "attritional": "Attritional losses",
    "claims": "Claims",
    "reserves": "Reserve risk",
    "uncertainty": "Parameter uncertainty",
}
_UPLOAD: dict[str, Any] = {**SMALL_BUTTON, "icon_size": "16px"}


class LineForm(Viewer):
    """With `offer_sources` each source can be added; without, only those in use are shown."""

    def __init__(self, session: Session, page: str, offer_sources: bool = True) -> None:
        super().__init__()
        self._session, self._offer, self._every_option = session, offer_sources, False
        self.sections: dict[str, Section] = {}
        self.treaties = TreatyList(session, page)
        self._asked: ChoiceError | None = None
        self.question = column(visible=False)
        self._parts: dict[tuple[str, bool], Any] = {}
        self._view = column(styles={"gap": "6px"})
        session.follow(page, ["draft", "line"], self._refresh)

    def flag(self, faults: Mapping[str, str]) -> None:
        for name, section in self.sections.items():
            section.flag(
                faults, drafts.line_key(self._session.draft, self._session.line_name, name)
            )
        self.treaties.flag(faults)
        asked = drafts.refusal(self._session.draft)
        asked = asked if isinstance(asked, ChoiceError) else None
        if asked is not self._asked:
            self._asked = asked
            choices = [self._choice(asked)] if asked else []
            self.question.param.update(objects=choices, visible=bool(choices))

    def _choice(self, asked: ChoiceError) -> Any:
        """For a file that can be read in several ways, such as one of several analyses."""

        def answer(event: Any) -> None:
            key, value = f"{asked.table}.{asked.option}", event.new
            if asked.column:
                table = file_tables(self._session.draft)[f"{asked.table}.file"]
                value = {**table_of(table, "where"), asked.column: value}
            self._session.change_draft({key: value})

        what = f"Only rows with {asked.column}" if asked.column else field_label(asked.option)
        choice = select(f"Choose: {what}", {"—": "", **{c: c for c in asked.choices}}, value="")
        choice.param.watch(answer, "value")
        return choice

    def hint(self, line: Table) -> None:
        for name, section in self.sections.items():
            section.hint(line.get(name, {}))

    def add(self, source: str) -> None:
        """On figures in proportion to the premium, to be typed over."""
        premium = self._session.line_tables.get("premium")
        size = premium if isinstance(premium, int | float) and premium > 0 else 100
        starts: dict[str, Table] = {
            "attritional": {"attritional": {"mean": rounded(0.6 * size, 2), "cv": 0.1}},
            "claims": {
                "claims": {"law": "pareto", "shape": 2.5, "minimum": rounded(size / 100, 1)},
                "arrivals": {"rate": 3},
            },
            "reserves": {"reserves": {"amount": size, "cv": 0.1}},
            "uncertainty": {"uncertainty": {"rate": 0.05, "size": 0.03}},
        }
        self._session.edit_line(**starts[source])

    def remove(self, source: str) -> None:
        self._session.edit_line(**dict.fromkeys([source, *["arrivals"] * (source == "claims")]))

    def take_file(self, severity: str, name: str, content: bytes) -> None:
        with self._session.reporting():
            file = services.upload(self._session.visitor, name, content)
            claims = table_of(self._session.line_tables, "claims")
            # A study that already waits for a file of this name keeps its severity and options.
            if PurePath(str(claims.get("file"))).name == name:
                self._session.edit_line(claims={**claims, "file": file})
            else:
                draft, line = self._session.draft, self._session.line_name
                self._session.draft = drafts.with_new_claims(
                    draft, line, {"law": severity, "file": file}
                )

    def _refresh(self) -> None:
        line = self._session.line_tables
        has = {source: source in line for source in _TITLES}
        has["claims"] |= not (self._offer or has["attritional"] or has["reserves"])
        shown = [
            self._part(source, has[source]) for source in _TITLES if has[source] or self._offer
        ]
        shown = [self.question, *shown, self.treaties.__panel__()]
        if shown != self._view.objects:
            self._view.objects = shown
        for name, section in self.sections.items():
            section.value = table_of(line, name)
        self.flag(drafts.faults(self._session.draft))

    def _part(self, source: str, present: bool) -> Any:
        if (source, present) not in self._parts:
            self._parts[source, present] = (self._present if present else self._absent)(source)
        return self._parts[source, present]

    def _absent(self, source: str) -> pn.Column:
        add = self._button("Add", source, self.add)
        return column(heading(_TITLES[source], add), *self._uploads(source), styles={"gap": "6px"})

    def _present(self, source: str) -> pn.Column:
        actions = [self._button("Remove", source, self.remove)] * (
            self._offer or source != "claims"
        )
        if source != "claims":
            fields = [self._section(source, getattr(tables, f"{source}_fields"))]
        else:
            actions.insert(0, button("More options", self._toggle_options, **SMALL_BUTTON))
            fields = [
                self._section("claims", self._claims_fields, tables.settle_claims),
                self._section("arrivals", tables.arrivals_fields, tables.settle_arrivals),
            ]
        title = heading(_TITLES[source], *actions)
        return column(title, *self._uploads(source), *fields, styles={"gap": "6px"})

    def _uploads(self, source: str) -> list[pn.Row]:
        if source != "claims":
            return []
        kinds = {
            "Upload claims": "empirical",
            **({"Upload events": EVENT_TABLE} if self._offer else {}),
        }
        buttons = (
            upload(text, partial(self.take_file, kind), **_UPLOAD) for text, kind in kinds.items()
        )
        return [row(*buttons, styles={"gap": "2px"})]

    def _button(self, verb: str, source: str, action: Callable[[str], None]) -> Any:
        return button(
            verb, partial(action, source), css_classes=[f"{verb}-{source}".lower()], **SMALL_BUTTON
        )

    def _section(self, name: str, fields: Callable[[Table], list[Fields]], *settle: Any) -> Section:
        section = Section(table_of(self._session.line_tables, name), fields, *settle)
        section.param.watch(partial(self._typed, name), "value")
        self.sections[name] = section
        return section

    def _typed(self, name: str, event: Any) -> None:
        if event.new != table_of(self._session.line_tables, name):
            self._session.edit_line(**{name: event.new or (None if name == "arrivals" else {})})

    def _claims_fields(self, table: Table) -> list[Fields]:
        return tables.claims_fields(table, self._every_option)

    def _toggle_options(self) -> None:
        self._every_option = not self._every_option
        self.sections["claims"].refresh()

    def __panel__(self) -> pn.Column:
        return self._view
