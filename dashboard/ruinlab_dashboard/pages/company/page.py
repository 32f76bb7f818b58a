"""Arranges the Company page, and keeps it in step with the draft."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.company import Overview, overview
from ruinlab.exhibits import company as exhibit
from ruinlab.model import Dependence
from ruinlab.model.line import SEGMENTS
from ruinlab.study.defaults import dependence_notes
from ruinlab_dashboard import drafts
from ruinlab_dashboard.pages.company import lines
from ruinlab_dashboard.pages.company.matrix import CorrelationMatrix
from ruinlab_dashboard.plots import company as plots
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form import tables
from ruinlab_dashboard.study_form.line import LineForm
from ruinlab_dashboard.study_form.section import Fields, Section, Table, without
from ruinlab_dashboard.widgets.exhibits import Blocks, Warnings
from ruinlab_dashboard.widgets.layout import button, card, column, row, workspace
from ruinlab_dashboard.widgets.line_chooser import LineChooser
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table as TableView
from ruinlab_dashboard.widgets.text import Notice, Text
from ruinlab_dashboard.widgets.work import Work

PAGE = "Company"
_OWN_KEYS = ("name", "premium", "loss_ratio", "expense_ratio", "segment")
_WHOLE_COMPANY = {
    "dependence": Fields(
        Dependence,
        ("reserves", "degrees_of_freedom"),
        {"degrees_of_freedom": "Student's degrees of freedom"},
        table="dependence",
    ),
    "plan": tables.PLAN_FIELDS,
}
_ONE_LINE = "The study has one line. Add another to model a company."


class CompanyPage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.own = Section({}, self._own_fields, tables.settle_position)
        self.own.param.watch(self._own_typed, "value")
        self.line = LineForm(session, PAGE)
        self.sections = {name: self._section(name, part) for name, part in _WHOLE_COMPANY.items()}
        self.matrix = CorrelationMatrix(session, PAGE)
        self.work = Work(session, "draft", "line")
        self.tiles, self.warnings = Blocks(), Warnings(session)
        self.table = TableView("lines.csv", self._row_chosen)
        self.exceedance = PlotCard(height=230, css_class="event-exceedance")
        self.joint = PlotCard(height=270, css_class="joint-years")
        self._remove = button("Remove line", self.remove, size="small")
        self._one_line = Text(_ONE_LINE, "muted", align="center")
        self.unreached = Notice()
        parts = self.matrix, self.work.showing(self.unreached), self.sections["dependence"]
        self._matrix = card("Correlations between lines", *parts)
        self._picture = column(self.work.showing(self.joint))
        session.follow(PAGE, ["draft", "line"], self._refresh)

    @property
    def _place(self) -> int:
        name = self._session.line_name
        return 0 if name is None else drafts.line_names(self._session.draft).index(name)

    def add(self, copy: bool = False) -> None:
        draft = lines.with_line(self._session.draft, self._place if copy else None)
        self._session.param.update(draft=draft, line=drafts.line_names(draft)[-1])

    def remove(self) -> None:
        self._session.param.update(
            draft=lines.without_line(self._session.draft, self._place), line=""
        )

    def _own_fields(self, table: Table) -> list[Fields]:
        return tables.line_fields("lines" in self._session.draft)

    def _own_keys(self) -> Table:
        own = {key: value for key, value in self._session.line_tables.items() if key in _OWN_KEYS}
        if own.get("segment") in range(1, len(SEGMENTS) + 1):
            own["segment"] = SEGMENTS[int(own["segment"]) - 1]
        return own

    def _own_typed(self, event: Any) -> None:
        before = self._own_keys()
        changes = {k: event.new.get(k) for k in _OWN_KEYS if event.new.get(k) != before.get(k)}
        draft, name = self._session.draft, self._session.line_name
        if changes.get("name") in drafts.line_names(draft):
            self.own.flag({"name": "is another line's name"})
        elif changes:
            draft = drafts.with_line_tables(draft, name, changes)
            chosen = drafts.line_names(draft)[self._place] if name else ""
            self._session.param.update(draft=draft, line=chosen)

    def _section(self, name: str, fields: Fields) -> Section:
        def typed(event: Any) -> None:
            if event.new != self._session.draft.get(name, {}):
                self._session.edit_draft(**{name: event.new or None})

        section = Section(self._session.draft.get(name, {}), lambda _: [fields])
        section.param.watch(typed, "value")
        return section

    def _row_chosen(self, place: int) -> None:
        self._session.line = "".join(drafts.line_names(self._session.draft)[place : place + 1])

    def _refresh(self) -> None:
        draft, name, pair = self._session.draft, self._session.line_name, self.matrix.pair
        faults, several = drafts.faults(draft), len(drafts.line_names(draft)) > 1
        self.own.value = self._own_keys()
        self.own.refresh()
        self.own.flag(faults, drafts.line_key(draft, name, "") or "position")
        for key, section in self.sections.items():
            section.value = draft.get(key, {})
            section.flag(faults, key)
        self._matrix.visible = self._picture.visible = self._remove.visible = several
        self._one_line.pane.visible = not several
        if self.matrix.notice.text:
            self.work.clear("The figures return once the correlations are mended.")
            return
        self.work.start(
            "Reading the lines",
            lambda: overview(drafts.resolved(without(draft, ["sweep"])), name, pair),
            self._show,
            lambda: self.line.flag(drafts.faults(without(draft, ["sweep"]))),
        )

    def _show(self, found: Overview) -> None:
        self.tiles.show(exhibit.company_tiles(found.resolved))
        self.warnings.show(found.warnings)
        self.unreached.show(dependence_notes(found.resolved.model))
        self.table.render(exhibit.lines_table(found.resolved), self._place)
        line = found.resolved.company.lines[self._place]
        ratio = line.expected_claims / line.premium if line.premium else None
        self.own.hint({"premium": line.premium, "loss_ratio": ratio and round(ratio, 3)})
        self.line.hint(found.used)
        self.exceedance.__panel__().visible = found.exceedance is not None
        if found.exceedance:
            self.exceedance.show(plots.exceedance_chart(found.exceedance))
        if found.joint:
            self.joint.show(plots.joint_chart(found.joint))

    def __panel__(self) -> pn.Row:
        side = [LineChooser(self._session, PAGE), self.own, self.line]
        actions = row(
            button("Add line", self.add, size="small"),
            button("Copy line", lambda: self.add(copy=True), size="small"),
            self._remove,
            self._one_line,
        )
        main = [
            actions,
            self.work,
            self.work.showing(self.warnings, self.tiles, card("", self.table), self.exceedance),
            row(column(self._matrix, card("Plan", self.sections["plan"])), self._picture),
        ]
        run = button("Run", self._session.run_draft, primary=True, sizing_mode="stretch_width")
        return workspace(side, main, [run])
