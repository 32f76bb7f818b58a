"""Reads the triangle when its file or options change, and values it when a choice does."""

import math
from contextlib import suppress
from pathlib import PurePath

import panel as pn
from panel.viewable import Viewer

from ruinlab.data import Triangle, TriangleOptions, read_triangle
from ruinlab.demos.triangle import generated_triangle
from ruinlab.errors import RuinlabError
from ruinlab.reserving import METHODS, Basis, Valuation, value_reserves
from ruinlab.study.messages import as_study_error
from ruinlab.study.tables import PREMIUM_KEYS
from ruinlab_dashboard import services
from ruinlab_dashboard.pages.reserves.factors import SelectedFactors
from ruinlab_dashboard.pages.reserves.results import Plots, Tables, answers
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.files import upload
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.layout import Views, button, row, workspace
from ruinlab_dashboard.widgets.text import Heading, Notice, Text, Tiles
from ruinlab_dashboard.widgets.work import Work

_FILE = "triangle"  # its key in the address
_EXAMPLE, _EXAMPLE_NAME = "example", "Generated example, no real insurer's"
_WELCOME = (
    "Upload a development triangle, or try the example. It may be wide or long, cumulative or "
    "incremental, in CSV, a workbook or Parquet. With premiums and an expense ratio it gives the θ "
    "that the business really earns."
)
_LABELS = {
    "last": "Last n links",
    "premium": "Premiums, oldest first",
    "loss_ratio": "Expected loss ratio",
    "recent": "θ of last n origins",
    "column": "Amount column",
}


class ReservesPage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._file = session.address.get(_FILE)
        self.triangle: Triangle | None = None
        self.valuation: Valuation | None = None

        expenses = session.draft.get("position", {}).get("expense_ratio")
        self.basis = ModelForm(
            Basis,
            {} if expenses is None else {"expense_ratio": expenses},
            exclude=["select"],
            labels=_LABELS,
            wide=["method", "premium"],
        )
        self.basis.widgets["method"].options = {label: key for key, label in METHODS.items()}
        self.options = ModelForm(TriangleOptions, labels=_LABELS)
        self.factors = SelectedFactors()
        forms = {"layout": self.options, "basis": self.basis, "factors": self.factors}
        for key, form in forms.items():
            session.keep(key, form)
        self.options.param.watch(lambda _: self._read(), "value")
        for choices in (self.basis, self.factors):
            choices.param.watch(lambda _: self._value(), "value")

        self.reading, self.valuing = Work(session), Work(session)
        self.welcome = Notice(_WELCOME, "empty")
        self.source, self.understood = Heading(), Text(look="muted")
        self.tiles, self.plots, self.tables = Tiles(), Plots(), Tables()
        self.use = button(
            "Make this θ the position",
            self.move_position,
            primary=True,
            disabled=True,
            sizing_mode="stretch_width",
        )
        self._read()

    def receive(self, name: str, content: bytes) -> None:
        with self._session.reporting(self.reading.notice.show):
            self.open(services.store().uploads.add(name, content).reference)

    def open(self, file: str) -> None:
        """The last file's layout, factors and premiums do not carry over."""
        self._file = self.triangle = None
        self.options.value, self.factors.value = {}, {}
        self.basis.value = {key: v for key, v in self.basis.value.items() if key != "premium"}
        self._file = file
        self._session.remember(_FILE, file)
        self.factors.offer(None)
        self._read()

    def move_position(self) -> None:
        """Puts θ into the study, marks its range on the surface, and runs."""
        ratio = self.valuation and self.valuation.loss_ratio
        if not (self.valuation and ratio and ratio.theta):
            return
        position = self._session.draft.get("position", {})
        kept = {key: value for key, value in position.items() if key not in PREMIUM_KEYS}
        priced = {
            "theta": round(ratio.theta.value, 4),
            "expense_ratio": self.valuation.basis.expense_ratio,
        }
        self._session.edit_draft(position=kept | priced)
        for end, theta in (("low", ratio.theta.low), ("high", ratio.theta.high)):
            self._session.mark(f"Reserves, {end}", theta if math.isfinite(theta) else None)
        self._session.run_draft()

    def _read(self) -> None:
        if (file := self._file) is None:
            return
        self._forget()
        self.welcome.clear()
        self.source.show(_EXAMPLE_NAME if file == _EXAMPLE else PurePath(file).name)
        self.understood.show("")
        with self._session.reporting(self.reading.notice.show):
            options = self.options.validated()
            self.reading.start("Reading the triangle", lambda: _triangle(file, options), self._take)

    def _forget(self) -> None:
        self.triangle = None
        self.valuing.cancel()
        self.valuing.notice.clear()
        self._show(None)

    def _take(self, triangle: Triangle) -> None:
        self.triangle = triangle
        self.understood.show("\n".join(triangle.notes))
        self.factors.offer(triangle)
        self._value()

    def _value(self) -> None:
        if (triangle := self.triangle) is None:
            return
        # The fields at fault are marked here; the message comes from the work below.
        with suppress(RuinlabError):
            self.basis.validated()
        typed = {**self.basis.value, "select": self.factors.value}

        def compute() -> Valuation:
            with as_study_error():
                basis = Basis.model_validate(typed)
            return value_reserves(triangle, basis)

        self.use.disabled = True
        self.valuing.start("Developing the triangle", compute, self._show, lambda: self._show(None))

    def _show(self, valuation: Valuation | None) -> None:
        self.valuation = valuation
        self.tiles.show(answers(valuation) if valuation else ())
        self.plots.show(valuation)
        self.tables.show(self.triangle, valuation)
        if valuation:
            self.factors.hint(valuation.pattern)
        self.use.disabled = not (valuation and valuation.loss_ratio and valuation.loss_ratio.theta)

    def __panel__(self) -> pn.Row:
        sources = row(
            upload("Upload a triangle", self.receive, sizing_mode="stretch_width"),
            button("Example", lambda: self.open(_EXAMPLE), variant="text"),
        )
        forms = Views({"Method": lambda: self.basis, "File options": lambda: self.options})
        results = [self.tiles, self.factors, self.plots, self.tables]
        return workspace(
            [sources, forms, self.source, self.understood],
            [self.welcome, self.reading, self.valuing, *results],
            [self.use],
        )


def _triangle(file: str, options: TriangleOptions) -> Triangle:
    if file == _EXAMPLE:
        return read_triangle(generated_triangle(), options, name=_EXAMPLE_NAME)
    return read_triangle(services.locate(file, _FILE), options, name=PurePath(file).name)
