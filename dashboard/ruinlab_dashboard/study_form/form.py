"""The whole study form."""

from collections.abc import Callable, Mapping
from functools import partial

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab.demos import demo_files
from ruinlab.exhibits.optimize import is_assumed
from ruinlab.study import ResolvedStudy, study_tables
from ruinlab_dashboard import drafts
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form import tables
from ruinlab_dashboard.study_form.line import LineForm
from ruinlab_dashboard.study_form.section import (
    SMALL_BUTTON,
    Fields,
    Section,
    Table,
    heading,
    without,
)
from ruinlab_dashboard.study_form.sweep import SweepList, held
from ruinlab_dashboard.widgets.files import download, upload
from ruinlab_dashboard.widgets.layout import button, column, row
from ruinlab_dashboard.widgets.text import Text

_TITLE = ("name", "unit")


class StudyForm(Viewer):
    def __init__(self, session: Session, page: str) -> None:
        super().__init__()
        self._session = session
        self._hinted: ResolvedStudy | None = None
        self.title = Section(self._title(), tables.title_fields)
        self.title.param.watch(self._title_typed, "value")
        self.sections: dict[str, Section] = {}
        self.line = LineForm(session, page, offer_sources=False)
        self._lines = Text(look="muted", align="center")
        to_company = button("Edit", lambda: setattr(session, "page", "Company"), **SMALL_BUTTON)
        self._company = column(heading("Lines", to_company), self._lines, styles={"gap": "2px"})
        self._losses = column()
        self.sweep = SweepList(session, page)
        self._view = column(
            self._file_buttons(),
            self.title,
            heading("Position"),
            self._section("position", self._position_fields, tables.settle_position),
            self._losses,
            heading("Investment"),
            self._section("investment", tables.investment_fields),
            heading("Grid"),
            self._section("grid", tables.grid_fields),
            self._section("simulation", tables.simulation_fields),
            self.sweep,
            styles={"gap": "6px"},
        )
        session.follow(page, "draft", self._refresh)

    def flag(self, faults: Mapping[str, str]) -> None:
        """Says what is wrong beside each field that a refusal names."""
        for name, section in {"": self.title, **self.sections}.items():
            section.flag(faults, name)
        self.line.flag(faults)
        self.sweep.flag(faults)

    def hint(self, resolved: ResolvedStudy | None) -> None:
        """Shows in grey what the blank fields come to."""
        if resolved is not self._hinted:
            self._hinted = resolved
            self._show_hints()

    def _section(
        self, name: str, fields: Callable[[Table], list[Fields]], *settle: Callable
    ) -> Section:
        section = self.sections[name] = Section(self._session.draft.get(name, {}), fields, *settle)
        section.param.watch(partial(self._table_typed, name), "value")
        return section

    def _table_typed(self, name: str, event: object) -> None:
        table = self.sections[name].value
        if table != self._session.draft.get(name, {}):
            draft = self._session.draft | {name: table}
            self._session.draft = held(draft if table else without(draft, [name]))

    def _title(self) -> Table:
        return {key: value for key, value in self._session.draft.items() if key in _TITLE}

    def _title_typed(self, _: object) -> None:
        self._session.edit_draft(**{key: self.title.value.get(key) for key in _TITLE})

    def _refresh(self) -> None:
        draft = self._session.draft
        self.title.value = self._title()
        for name, section in self.sections.items():
            section.value = draft.get(name, {})
        self.sections["position"].refresh()
        names = drafts.line_names(draft)
        self._lines.show(", ".join(names))
        shown = self._company if names else self.line.__panel__()
        if self._losses.objects != [shown]:
            self._losses.objects = [shown]
        self.flag(drafts.faults(draft))
        self._show_hints()

    def _show_hints(self) -> None:
        resolved = self._hinted
        used = study_tables(resolved.study) if resolved else {}
        if resolved and is_assumed(resolved):
            del used["position"]
        elif resolved and len(lines := resolved.company.lines) == 1 and lines[0].premium:
            ratio = round(lines[0].expected_claims / lines[0].premium, 3)
            used["position"] |= {"premium": lines[0].premium, "loss_ratio": ratio}
        for name, section in self.sections.items():
            section.hint(used.get(name, {}))
        self.line.hint(used)

    def _position_fields(self, table: Table) -> list[Fields]:
        return tables.position_fields(table, "lines" in self._session.draft)

    def _file_buttons(self) -> pn.Row:
        tight = SMALL_BUTTON | {"sx": SMALL_BUTTON["sx"] | {"px": "3px", "letterSpacing": 0}}
        look = {**tight, "icon_size": "16px"}
        items = [{"label": name.capitalize()} for name in demo_files()]
        demos = pmui.MenuButton(label="Demos", items=items, margin=0, **tight)
        demos.on_click(self._take_demo)
        return row(
            button("New", self.start_anew, **tight),
            upload("Open study", self._take_study, ".toml", **look),
            download("Save study", self._file_name, self._as_file, self._session, **look),
            demos,
            styles={"gap": "0", "flex-wrap": "wrap"},
        )

    def start_anew(self) -> None:
        self._session.draft = drafts.blank()

    def _file_name(self) -> str:
        return f"{self._session.draft.get('name', 'study')}.toml"

    def _as_file(self) -> str:
        return drafts.to_file(self._session.draft)

    def _take_demo(self, item: dict[str, str]) -> None:
        self._session.draft = drafts.from_demo(item["label"].lower())

    def _take_study(self, name: str, content: bytes) -> None:
        with self._session.reporting():
            self._session.draft = drafts.from_file(name, content)
            self._session.tell("")

    def __panel__(self) -> pn.Column:
        return self._view
