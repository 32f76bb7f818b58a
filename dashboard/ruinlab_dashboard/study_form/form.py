"""The whole study form."""

from collections.abc import Callable
from functools import partial
from pathlib import PurePath

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab.demos import demo_files
from ruinlab.study import study_tables
from ruinlab_dashboard import drafts, services
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form import tables
from ruinlab_dashboard.study_form.section import SMALL_BUTTON, Fields, Section, Table, heading
from ruinlab_dashboard.study_form.sweep import SweepList
from ruinlab_dashboard.study_form.treaties import TreatyList
from ruinlab_dashboard.widgets.files import download, upload
from ruinlab_dashboard.widgets.layout import button, column, row

_TITLE = ("name", "unit")


class StudyForm(Viewer):
    def __init__(self, session: Session, page: str) -> None:
        super().__init__()
        self._session = session
        self._every_option = False
        self.title = Section(self._title(), tables.title_fields)
        self.title.param.watch(self._title_typed, "value")
        self.sections: dict[str, Section] = {}
        self.treaties = TreatyList(session, page)
        self.sweep = SweepList(session, page)
        self._view = column(
            self._file_buttons(),
            self.title,
            heading(
                "Claims",
                button("File options", self._toggle_options, **SMALL_BUTTON),
                upload("Upload claims", self._take_claims, icon_size="16px", **SMALL_BUTTON),
            ),
            self._section("claims", self._claims_fields, tables.settle_claims),
            heading("Arrivals"),
            self._section("arrivals", tables.arrivals_fields, tables.settle_arrivals),
            heading("Investment"),
            self._section("investment", tables.investment_fields),
            self.treaties,
            heading("Position"),
            self._section("position", tables.position_fields, tables.settle_position),
            heading("Grid"),
            self._section("grid", tables.grid_fields),
            self._section("simulation", tables.simulation_fields),
            self.sweep,
            styles={"gap": "6px"},
        )
        session.follow(page, ["draft", "run"], self._refresh)

    def flag(self, message: str) -> None:
        """Marks the fields that a refusal names: each of its lines starts with a key."""
        keys = [line.partition(":")[0] for line in message.splitlines()]
        treaties = {f"reinsurance.{at}": s for at, s in enumerate(self.treaties.sections)}
        self.title.flag(keys)
        for name, section in {**self.sections, **treaties}.items():
            inside = [key.removeprefix(f"{name}.") for key in keys if key.startswith(f"{name}.")]
            section.flag([key.partition(".")[0] for key in inside])

    def _section(
        self, name: str, fields: Callable[[Table], list[Fields]], *settle: Callable
    ) -> Section:
        section = self.sections[name] = Section(self._session.draft.get(name, {}), fields, *settle)
        section.param.watch(partial(self._table_typed, name), "value")
        return section

    def _table_typed(self, name: str, event: object) -> None:
        table = self.sections[name].value
        if table != self._session.draft.get(name, {}):
            self._session.edit_draft(**{name: table or None})

    def _title(self) -> Table:
        return {key: value for key, value in self._session.draft.items() if key in _TITLE}

    def _title_typed(self, _: object) -> None:
        self._session.edit_draft(**{key: self.title.value.get(key) for key in _TITLE})

    def _refresh(self) -> None:
        draft, run = self._session.draft, self._session.run
        # What the defaults came to is known only for a study that has been run.
        used = study_tables(run.resolved.study) if run and run.draft == draft else {}
        self.title.value = self._title()
        for name, section in self.sections.items():
            section.value = draft.get(name, {})
            section.hint(used.get(name, {}))

    def _claims_fields(self, table: Table) -> list[Fields]:
        return tables.claims_fields(table, self._every_option)

    def _toggle_options(self) -> None:
        self._every_option = not self._every_option
        self.sections["claims"].refresh()

    def _file_buttons(self) -> pn.Row:
        look = {**SMALL_BUTTON, "icon_size": "16px"}
        demos = pmui.MenuButton(label="Demos", items=list(demo_files()), margin=0, **SMALL_BUTTON)
        demos.on_click(self._take_demo)
        return row(
            upload("Open study", self._take_study, ".toml", **look),
            download("Save study", self._file_name, self._as_file, self._session, **look),
            demos,
            styles={"gap": "2px"},
        )

    def _file_name(self) -> str:
        return f"{self._session.draft.get('name', 'study')}.toml"

    def _as_file(self) -> str:
        return drafts.to_file(self._session.draft)

    def _take_demo(self, name: str) -> None:
        self._session.draft = drafts.from_demo(name)

    def _take_study(self, name: str, content: bytes) -> None:
        with self._session.reporting():
            self._session.draft = drafts.from_file(name, content)
            self._session.tell("")

    def _take_claims(self, name: str, content: bytes) -> None:
        with self._session.reporting():
            file = services.store().uploads.add(name, content).reference
            claims = self._session.draft.get("claims", {})
            # A study that already waits for a file of this name keeps its law and its options.
            awaited = PurePath(str(claims.get("file"))).name == name
            self._session.edit_draft(
                claims={**(claims if awaited else {"law": "empirical"}), "file": file}
            )

    def __panel__(self) -> pn.Column:
        return self._view
