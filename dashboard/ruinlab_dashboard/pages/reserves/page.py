"""Reads the triangle when its file or options change, and values it when a choice does."""

import math
from functools import partial
from pathlib import PurePath

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.reserve import (
    METHODS,
    Basis,
    Triangle,
    TriangleOptions,
    Valuation,
    read_triangle,
    valued,
)
from ruinlab.demos.triangle import generated_triangle
from ruinlab.exhibits import blocks
from ruinlab.exhibits.reserve import reserve_tiles, triangle_tables, valuation_tables
from ruinlab.study.messages import as_study_error
from ruinlab.study.tables import PREMIUM_KEYS
from ruinlab_dashboard import services
from ruinlab_dashboard.pages.reserves.factors import SelectedFactors
from ruinlab_dashboard.plots import reserves as plots
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.files import upload
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.layout import Views, button, card, row, workspace
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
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
_TABLES = ("Triangle", "Increments", "Reserves", "Methods", "Factors", "Completed", "Quantiles")


class ReservesPage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._file = session.address.get(_FILE)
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

        self.reading = Work(session, self.options)
        self.valuing = Work(session, self.reading, self.basis, self.factors)
        self.source, self.understood = Heading(), Text(look="muted")
        self.tiles, self.notes = Tiles(), Notice()
        self.links = PlotCard(css_class="link-ratios", height=320)
        self.curves = PlotCard(css_class="development-curves", height=320)
        self.methods = PlotCard(css_class="reserve-methods", height=230)
        self.bootstrap = PlotCard("Bootstrap", css_class="reserve-bootstrap", height=230)
        self.tables = {name: Table(f"{name.lower()}.csv", max_height=460) for name in _TABLES}
        self._absent = {name: Notice() for name in _TABLES}
        self.use = button(
            "Make this θ the position", self.move_position, True, sizing_mode="stretch_width"
        )
        self.reading.clear(_WELCOME)
        self._read()

    def receive(self, name: str, content: bytes) -> None:
        with self.reading.reporting():
            self.open(services.store().uploads.add(name, content).reference)

    def open(self, file: str) -> None:
        """The last file's layout, factors and premiums do not carry over."""
        self._file = None
        self.options.value, self.factors.value = {}, {}
        self.basis.value = {key: v for key, v in self.basis.value.items() if key != "premium"}
        self._file = file
        self._session.remember(_FILE, file)
        self.factors.offer(None)
        self._read()

    def move_position(self) -> None:
        """Puts θ into the study, marks its range on the surface, and runs."""
        valuation = self.valuing.result
        if not (valuation and (ratio := valuation.loss_ratio) and ratio.theta):
            return
        position = self._session.draft.get("position", {})
        kept = {key: value for key, value in position.items() if key not in PREMIUM_KEYS}
        priced = {
            "theta": round(ratio.theta.value, 4),
            "expense_ratio": valuation.basis.expense_ratio,
        }
        self._session.edit_draft(position=kept | priced)
        for end, theta in (("low", ratio.theta.low), ("high", ratio.theta.high)):
            self._session.mark(f"Reserves, {end}", theta if math.isfinite(theta) else None)
        self._session.run_draft()

    def _read(self) -> None:
        if (file := self._file) is None:
            return
        self.source.show(_EXAMPLE_NAME if file == _EXAMPLE else PurePath(file).name)
        with self.reading.reporting():
            options = self.options.validated()
            self.reading.start("Reading the triangle", lambda: _triangle(file, options), self._take)

    def _take(self, triangle: Triangle) -> None:
        self.understood.show("\n".join(triangle.notes))
        self.factors.offer(triangle)
        self._fill(_TABLES[:2], triangle_tables(triangle))
        self._value()

    def _value(self) -> None:
        if (triangle := self.reading.result) is None:
            return
        typed = {**self.basis.value, "select": self.factors.value}

        def compute() -> Valuation:
            with as_study_error():
                return valued(triangle, typed)

        with self.valuing.reporting():
            self.basis.validated()
            self.valuing.start("Developing the triangle", compute, self._show)

    def _show(self, valuation: Valuation) -> None:
        self.tiles.show(reserve_tiles(valuation))
        self.notes.show(valuation.notes)
        self.links.show(plots.link_ratio_map(valuation))
        self.curves.show(plots.development_curves(valuation))
        self.methods.show(plots.method_bars(valuation))
        if valuation.bootstrap:
            self.bootstrap.show(plots.bootstrap_histogram(valuation))
        else:
            self.bootstrap.say("There is no bootstrap. The note above says why.")
        self._fill(_TABLES[2:], valuation_tables(valuation))
        self.factors.hint(valuation)
        self.use.disabled = not (valuation.loss_ratio and valuation.loss_ratio.theta)

    def _fill(self, names: tuple[str, ...], found: dict[str, blocks.Table]) -> None:
        for name in names:
            table = found.get(name.lower())
            self._absent[name].show("" if table else "None: the notes above say why.", "empty")
            self.tables[name].render(table or blocks.Table("", "", [""], []))

    def _table(self, name: str) -> pn.Column:
        """The triangle shows even where it cannot be developed, for the user to find the cell."""
        work = self.reading if name in _TABLES[:2] else self.valuing
        return work.showing(self._absent[name], self.tables[name])

    def __panel__(self) -> pn.Row:
        sources = row(
            upload("Upload a triangle", self.receive, sizing_mode="stretch_width"),
            button("Example", lambda: self.open(_EXAMPLE), variant="text"),
        )
        forms = Views({"Method": lambda: self.basis, "File options": lambda: self.options})
        charts = self.notes, row(self.links, self.curves), row(self.methods, self.bootstrap)
        tables = Views({name: partial(self._table, name) for name in _TABLES})
        # With its height kept, the page does not scroll away while one table replaces another.
        framed = card("", tables, styles={"min-height": "440px"})
        results = self.valuing.showing(self.tiles), self.factors, self.valuing.showing(*charts)
        return workspace(
            [sources, forms, self.source, self.reading.showing(self.understood)],
            [self.reading, self.valuing, self.reading.showing(*results, framed)],
            [self.valuing.showing(self.use)],
        )


def _triangle(file: str, options: TriangleOptions) -> Triangle:
    if file == _EXAMPLE:
        return read_triangle(generated_triangle(), options, name=_EXAMPLE_NAME)
    return read_triangle(services.locate(file, _FILE), options, name=PurePath(file).name)
