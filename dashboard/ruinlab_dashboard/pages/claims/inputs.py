"""The side of the Claims page: which file, how to read it, and where the company stands."""

from collections.abc import Callable
from pathlib import PurePath

import panel_material_ui as pmui

from ruinlab.data import Preview
from ruinlab.study.claims_table import FitOptions
from ruinlab.study.tables import PositionTable
from ruinlab_dashboard import services
from ruinlab_dashboard.drafts import Draft, is_draft
from ruinlab_dashboard.study_form import tables
from ruinlab_dashboard.study_form.section import Fields, Section, Table, heading, without
from ruinlab_dashboard.widgets.files import upload
from ruinlab_dashboard.widgets.layout import select

_NO_FILE = {"—": ""}
_COLUMN_KEYS = ("column", "date_column", "censored_column")
_FIT_KEYS = ("duration", "known_from", "threshold", "exponentials", "inflation", "money_year")
_DIALECT_KEYS = ("decimal", "date_order", "separator", "encoding", "header_row", "sheet")
_LABELS = {
    "column": "Amounts",
    "date_column": "Dates",
    "censored_column": "Censored",
    "duration": "Duration, years",
    "threshold": "GPD threshold",
    "decimal": "Decimal mark",
    "u": "Capital u",
    "theta": "Loading θ",
}
_TITLE = ("name", "unit")
_OWN_TABLES = ("claims", "position", "arrivals", *_TITLE)


class Inputs:
    """Holds what is typed here, apart from the study, until a fit is used."""

    def __init__(
        self, received: Callable[[str, bytes], object], changed: Callable[[], object]
    ) -> None:
        self._changed = changed
        self._preview: Preview | None = None
        self._draft: Draft = {}
        self._taken: Draft = {}
        self._filling = False
        self.file = select("File", _NO_FILE)
        self.options = Section({}, self._option_fields)
        self.position = Section({}, _position_fields, tables.settle_position)
        self.arrivals = Section({}, tables.arrivals_fields, tables.settle_arrivals)
        self.title = Section({}, tables.title_fields)
        self.keep = pmui.Checkbox(
            label="Keep the study's treaties, interest and grid", size="small", margin=0
        )
        self.file.param.watch(self._file_chosen, "value")
        for part in (self.options, self.position, self.arrivals, self.title, self.keep):
            part.param.watch(lambda _: self._filling or changed(), "value")
        self.side = [
            upload("Upload a claims file", received, sizing_mode="stretch_width"),
            self.file,
            self.title,
            heading("Position"),
            self.position,
            heading("Columns and fitting"),
            self.options,
            heading("Arrivals"),
            self.arrivals,
        ]

    def take(self, draft: Draft) -> None:
        """Shows the study's own file and terms, unless another file is being worked on here."""
        before, self._draft = _file_of(self._draft), draft
        if self.file.value in ("", before) or _file_of(draft) != before:
            self._fill(draft, keep=True)

    @property
    def typed(self) -> Draft:
        """All that is typed here, shaped like a study; nothing while it is the study's own."""
        return {} if self._tables() == self._taken else self._tables()

    def restore(self, typed: Draft) -> None:
        if typed and is_draft(typed):
            self._fill(typed, keep=_file_of(typed) == _file_of(self._draft))

    def choose_file(self, file: str) -> None:
        self.file.param.update(options=_file_options(file), value=file)

    def offer(self, preview: Preview | None) -> None:
        """Lists this file's columns and sheets to choose from."""
        self._preview = preview
        self.options.refresh()

    def proposal(self, law: str) -> Draft:
        """The study that these inputs and this law make."""
        claims = FitOptions.among(self.options.value).claims_table(self.file.value, law)
        kept = without(self._draft, _OWN_TABLES) if self.keep.value else {}
        if law != self._draft.get("claims", {}).get("law") and "sweep" in kept:
            # Another law has other parameters to sweep.
            kept["sweep"] = {k: v for k, v in kept["sweep"].items() if not k.startswith("claims")}
        typed = {"position": self.position.value, "arrivals": self.arrivals.value, **kept}
        return {**self.title.value, "claims": claims, **{k: v for k, v in typed.items() if v}}

    def _tables(self) -> Draft:
        claims = {"file": self.file.value, **self.options.value}
        typed = {"claims": claims, "position": self.position.value, "arrivals": self.arrivals.value}
        return self.title.value | typed

    def _file_chosen(self, _: object) -> None:
        if self._filling:
            return
        file = self.file.value
        if file == _file_of(self._draft):
            self._fill(self._draft, keep=True)
            return
        # Another file may be in other money, so only what was typed on this page carries over.
        own, title = self._draft.get("position", {}), self.title.value
        position = {k: v for k, v in self.position.value.items() if own.get(k) != v}
        unit = {} if title.get("unit") == self._draft.get("unit") else without(title, ["name"])
        name = {"name": PurePath(file).stem} if file else {}
        self._fill({**name, **unit, "claims": {"file": file}, "position": position}, keep=False)

    def _fill(self, draft: Draft, keep: bool) -> None:
        claims = draft.get("claims", {})
        options = {
            key: claims[key] for key in FitOptions.model_fields if claims.get(key) is not None
        }
        self._filling = True
        try:
            self.choose_file(_file_of(draft))
            self.options.value = options
            self.position.value = draft.get("position", {})
            self.arrivals.value = draft.get("arrivals", {})
            self.title.value = {key: draft[key] for key in _TITLE if key in draft}
            self.keep.value = keep
        finally:
            self._filling = False
        if draft is self._draft:
            self._taken = self._tables()
        self._changed()

    def _option_fields(self, table: Table) -> list[Fields]:
        columns = list(self._preview.columns) if self._preview else []
        # These serve only the empirical law's treaties, and show only where the study has them.
        others = [key for key in ("sum_insured_column", "event_column") if key in table]
        choices = dict.fromkeys([*_COLUMN_KEYS, *others], columns)
        choices["date_column"] = [*columns, "none"]
        sheets = {"sheet": list(self._preview.sheets)} if self._preview else {}
        keys = (*_COLUMN_KEYS, *_FIT_KEYS, *others)
        return [
            Fields(FitOptions, keys, _LABELS, choices, wide=("column",)),
            Fields(FitOptions, _DIALECT_KEYS, _LABELS, sheets),
        ]


def _file_of(draft: Draft) -> str:
    return str(draft.get("claims", {}).get("file", ""))


def _position_fields(table: Table) -> list[Fields]:
    others = [key for key in ("theta", "premium") if key in table]
    keys = ("loss_ratio", "expense_ratio", "u", "target", *others)
    return [Fields(PositionTable, keys, _LABELS)]


def _file_options(file: str) -> dict[str, str]:
    """Uploads go by their own names, and by the start of their hash where two share one."""
    options = dict(_NO_FILE)
    for known in dict.fromkeys([*services.files(), file or ""]):
        path = PurePath(known)
        label = path.name if known.startswith("uploads/") else known
        if known:
            options[f"{label} ({path.parent.name[:6]})" if label in options else label] = known
    return options
