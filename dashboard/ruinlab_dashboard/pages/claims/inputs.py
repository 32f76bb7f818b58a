"""The side of the Claims page: which file, how to read it, and what the business charges."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import panel_material_ui as pmui

from ruinlab.analysis.fit import Assessment
from ruinlab.errors import StudyError
from ruinlab.model import Attritional
from ruinlab.store.uploads import shown_name
from ruinlab.study import with_changes
from ruinlab.study.claims_table import EVENT_TABLE, FitOptions
from ruinlab.study.tables import PositionTable
from ruinlab_dashboard import services
from ruinlab_dashboard.drafts import Draft, is_draft
from ruinlab_dashboard.study_form import tables
from ruinlab_dashboard.study_form.section import Fields, Section, Table, heading, without
from ruinlab_dashboard.widgets.layout import column, select

_NO_FILE = {"—": ""}
_FIT_KEYS = ("known_from", "large_from", "inflation", "money_year", "limit", "threshold")
_COLUMN_KEYS = ("column", "date_column", "censored_column")
_READING_KEYS = ("duration", "rows", "exponentials")
_DIALECT_KEYS = ("decimal", "date_order", "separator", "encoding", "header_row", "sheet")
_TITLE = ("name", "unit")
_OWN_TABLES = ("position", "arrivals", "attritional")


class Inputs:
    """Holds what is typed here, apart from the study, until a fit is used.

    It is shaped like a study of one line, also where it stands for a company's `line`.
    """

    def __init__(self, changed: Callable[[], object]) -> None:
        self._changed = changed
        self._columns: list[str] = []
        self._sheets: list[str] = []
        self._draft: Draft = {}
        self._taken: Draft = {}
        self._filling = False
        self.line: str | None = None
        self.file = select("File", _NO_FILE)
        self.options = Section({}, self._option_fields)
        self.position = Section({}, self._position_fields, tables.settle_position)
        self.arrivals = Section({}, tables.arrivals_fields, tables.settle_arrivals)
        self.attritional = Section({}, lambda _: [Fields(Attritional, ("mean", "cv"))])
        self.title = Section({}, tables.title_fields)
        self.keep = pmui.Checkbox(
            label="Keep the study's treaties, interest and grid", size="small", margin=0
        )
        self.file.param.watch(self._file_chosen, "value")
        for part in (self.options, self.title, self.keep, *self._sections.values()):
            part.param.watch(lambda _: self._filling or changed(), "value")
        self._title = column(self.title)
        self._small = column(heading("Attritional losses, a year"), self.attritional, visible=False)
        self.side = [
            self._title,
            heading("Premium and capital"),
            self.position,
            self._small,
            heading("Fitting and columns"),
            self.options,
            heading("Arrivals"),
            self.arrivals,
        ]

    @property
    def _sections(self) -> dict[str, Section]:
        return {name: getattr(self, name) for name in _OWN_TABLES}

    def take(self, draft: Draft, line: str | None) -> None:
        """Shows the study's own file and terms, unless another file is being worked on here."""
        before, self._draft = (self.line, _file_of(self._draft)), draft
        self.line, self._title.visible, self.keep.visible = line, line is None, line is None
        if self.file.value in ("", before[1]) or (line, _file_of(draft)) != before:
            self.position.refresh()
            self._fill(draft, keep=True)

    @property
    def typed(self) -> Draft:
        """All that is typed here; nothing while it is the study's own."""
        return {} if self._tables() == self._taken else self._tables()

    def restore(self, typed: Draft) -> None:
        if typed and is_draft(typed):
            self._fill(typed, keep=_file_of(typed) == _file_of(self._draft))

    def change(self, changes: Mapping[str, Any]) -> None:
        self._fill(with_changes(self._tables(), changes), self.keep.value)

    def choose_file(self, file: str) -> None:
        self.file.param.update(options=_file_options(file), value=file)

    def offer(self, columns: list[str], sheets: list[str]) -> None:
        self._columns, self._sheets = columns, sheets
        self.options.refresh()

    def hint(self, found: Assessment, severity: str) -> None:
        """Shows in grey what the blank fields come to."""
        experience, spliced = found.experience, found.named("spliced")
        read = {"duration": found.data.duration, "known_from": experience.known_from}
        self.options.hint(
            read | {"exponentials": 3, "threshold": spliced and spliced.fit.threshold}
        )
        self.arrivals.hint({"rate": found.rate(severity)})
        small = experience.attritional[0]
        self.attritional.hint(small.model_dump() if small else {})
        self._small.visible = bool(experience.start or self.attritional.value)
        self.position.hint({"premium": found.premium(self._tables())})

    def clear_hints(self) -> None:
        for section in (self.options, *self._sections.values()):
            section.hint({})

    def proposal(self, found: Assessment, severity: str) -> Draft:
        """The study that these inputs and this severity make."""
        keep = self.keep.value or self.line is not None
        kept = without(self._draft, ("claims", *_TITLE, *_OWN_TABLES)) if keep else {}
        if severity != self._draft.get("claims", {}).get("law") and "sweep" in kept:
            # Another severity has other parameters to sweep.
            kept["sweep"] = {k: v for k, v in kept["sweep"].items() if not k.startswith("claims")}
        study = found.study_tables(self.file.value, severity, self._tables() | kept)
        return {key: table for key, table in study.items() if table}

    def _tables(self) -> Draft:
        typed = {name: section.value for name, section in self._sections.items()}
        return (
            self.title.value | {"claims": {"file": self.file.value, **self.options.value}} | typed
        )

    def _file_chosen(self, _: object) -> None:
        if self._filling:
            return
        file, title, position = self.file.value, self.title.value, self.position.value
        if file == _file_of(self._draft):
            self._fill(self._draft, keep=True)
            return
        if self.line is None:
            # Another file may be in other money, so only what was typed on this page carries over.
            own = self._draft.get("position", {})
            position = {key: value for key, value in position.items() if own.get(key) != value}
            unit = {} if title.get("unit") == self._draft.get("unit") else without(title, ["name"])
            title = unit | ({"name": PurePath(file).stem} if file else {})
        small = self._draft.get("attritional", {}) if self.line else {}
        fresh = {"claims": {"file": file}, "position": position, "attritional": small}
        self._fill(title | fresh, keep=False)

    def _fill(self, draft: Draft, keep: bool) -> None:
        claims = draft.get("claims", {}) if _file_of(draft) else {}
        self._filling = True
        try:
            self.choose_file(_file_of(draft))
            self.options.value = {
                key: claims[key] for key in FitOptions.model_fields if claims.get(key) is not None
            }
            for name, section in self._sections.items():
                section.value = draft.get(name, {})
            self.title.value = {key: draft[key] for key in _TITLE if key in draft}
            self.keep.value = keep
        finally:
            self._filling = False
        if draft is self._draft:
            self._taken = self._tables()
        self._changed()

    def _option_fields(self, table: Table) -> list[Fields]:
        # These serve only the empirical severity's treaties, and show where the study has them.
        others = [key for key in ("sum_insured_column", "event_column") if key in table]
        choices = dict.fromkeys([*_COLUMN_KEYS, *others], self._columns)
        choices["date_column"] = [*self._columns, "none"]
        sheets = {"sheet": self._sheets} if self._sheets else {}
        return [
            Fields(FitOptions, _FIT_KEYS, {"threshold": "GPD threshold"}, table="claims"),
            Fields(FitOptions, (*_COLUMN_KEYS, *_READING_KEYS, *others), choices=choices),
            Fields(FitOptions, _DIALECT_KEYS, choices=sheets),
        ]

    def _position_fields(self, table: Table) -> list[Fields]:
        keys = ("premium", "loss_ratio", "expense_ratio", *["theta"] * ("theta" in table))
        return [Fields(PositionTable, keys + ("u", "target") * (self.line is None))]


def _file_of(draft: Draft) -> str:
    claims = draft.get("claims", {})
    return "" if claims.get("law") == EVENT_TABLE else str(claims.get("file", ""))


def _file_options(file: str) -> dict[str, str]:
    """Uploads go by their own names, numbered where several share one."""
    options = dict(_NO_FILE)
    with_its_folder = ""
    with suppress(StudyError, ValueError):  # A stored run's study names an upload without one.
        with_its_folder = services.locate(file).relative_to(services.store().folder).as_posix()
    files = (file if known == with_its_folder else known for known in services.files())
    for known in filter(None, dict.fromkeys([*files, file])):
        name = shown_name(known)
        labels = (name, *(f"{name}, copy {n}" for n in range(2, len(options) + 2)))
        options[next(label for label in labels if label not in options)] = known
    return options
