"""Reads the triangle when its file or options change, values it, and sends a line the result."""

import math
from functools import partial
from pathlib import PurePath
from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis import reserve
from ruinlab.analysis.reserve import METHODS, Basis, Triangle, TriangleOptions, Valuation
from ruinlab.demos import FOLDER
from ruinlab.exhibits import blocks
from ruinlab.exhibits import reserve as exhibits
from ruinlab.exhibits.files import in_labels
from ruinlab.study.messages import as_study_error
from ruinlab_dashboard import drafts, services
from ruinlab_dashboard.pages.reserves.factors import SelectedFactors
from ruinlab_dashboard.plots import reserves as plots
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form.section import table_of
from ruinlab_dashboard.widgets.exhibits import Warnings
from ruinlab_dashboard.widgets.file_view import FileView
from ruinlab_dashboard.widgets.files import upload
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.layout import Views, button, card, column, row, workspace
from ruinlab_dashboard.widgets.line_chooser import LineChooser
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text, Tiles
from ruinlab_dashboard.widgets.work import Work

_FILE = "triangle"  # its key in the address
_WELCOME = (
    "Upload a development triangle or a listing of payments, or try the example. It may be wide or "
    "long, cumulative or incremental, in CSV, a workbook or Parquet. It gives a line its reserve "
    "risk and, with premiums, the loss ratio that the business really has."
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
        self._lines_own: str | None = None
        self.basis = ModelForm(
            Basis, exclude=["select"], labels=_LABELS, wide=["method", "premium"]
        )
        self.basis.widgets["method"].options = {label: key for key, label in METHODS.items()}
        self.options = ModelForm(TriangleOptions, exclude=["where"], labels=_LABELS)
        self.factors, self.file = SelectedFactors(), FileView(session, self._answer)
        forms = {"layout": self.options, "basis": self.basis, "factors": self.factors}
        for key, form in forms.items():
            session.keep(key, form)
        self.reading = Work(session, self.options)
        self.valuing = Work(session, self.reading, self.basis, self.factors, self._line_expenses)
        self.sending = Work(session, self.valuing, "line")
        self.options.param.watch(lambda _: self._read(), "value")
        for choices in (self.basis, self.factors):
            choices.param.watch(lambda _: self._value(), "value")

        self.source, self.understood = Heading(), Text(look="muted")
        self.tiles, self.notes, self.sent = Tiles(), Notice(), Notice()
        self.warnings = Warnings(session)
        self.links = PlotCard(css_class="link-ratios", height=320)
        self.curves = PlotCard(css_class="development-curves", height=320)
        self.methods = PlotCard(css_class="reserve-methods", height=230)
        self.bootstrap = PlotCard("Bootstrap", css_class="reserve-bootstrap", height=230)
        self.tables = {name: Table(f"{name.lower()}.csv", max_height=460) for name in _TABLES}
        self._absent = {name: Notice() for name in _TABLES}
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self.use_risk = button("Use this reserve risk", self.send_reserve_risk, True, **wide)
        self.use_ratio = button("Use this loss ratio", self.send_loss_ratio, **wide)
        self.reading.clear(_WELCOME)
        session.follow("Reserves", ["draft", "line"], self._follow_line)
        if self._file == "example":
            self.open_example()
        elif not (self.reading.busy or self.reading.current):
            self._read()

    def receive(self, name: str, content: bytes) -> None:
        with self.reading.reporting():
            self.open(services.upload(self._session.visitor, name, content))

    def open_example(self) -> None:
        self.receive("generated-example.csv", (FOLDER / "liability-paid.csv").read_bytes())

    def open(self, file: str | None, layout: dict[str, Any] | None = None) -> None:
        """The last file's layout, factors and premiums do not carry over."""
        self._file = None
        self.reading.clear(_WELCOME)
        self.options.value, self.factors.value = layout or {}, {}
        self.basis.value = {key: v for key, v in self.basis.value.items() if key != "premium"}
        self._file = file
        self._session.remember(_FILE, file)
        self.factors.offer(None)
        self._read()

    def send_reserve_risk(self) -> None:
        session, found = self._session, self.valuing.result
        draft, name = session.draft, session.line_name

        def compute() -> reserve.ReserveChange:
            return reserve.with_reserve_risk(drafts.resolved(draft), name, found)

        def send(change: reserve.ReserveChange) -> None:
            if self._apply(draft, change.changes):
                self.sent.show(
                    exhibits.reserve_risk_text(change), "warning" if change.out_of_scale else "done"
                )

        if found:
            self.sending.start("Changing the study", compute, send)

    def send_loss_ratio(self) -> None:
        session, found = self._session, self.valuing.result
        draft, name = session.draft, session.line_name

        def compute() -> reserve.LossRatioChange:
            ratio, expenses = found.loss_ratio.ultimate, found.basis.expense_ratio
            return reserve.at_loss_ratio(drafts.resolved(draft), name, ratio, expenses)

        def send(change: reserve.LossRatioChange) -> None:
            if not self._apply(draft, change.changes):
                return
            for end, theta in (("high", change.theta.low), ("low", change.theta.high)):
                session.mark(f"Reserves, {end}", theta if math.isfinite(theta) else None)
            self.sent.show(exhibits.loss_ratio_text(change), "done")

        if found and found.loss_ratio:
            self.sending.start("Changing the study", compute, send)

    def _apply(self, draft: drafts.Draft, changes: dict[str, Any]) -> bool:
        if unchanged := self._session.draft == draft:
            self._session.change_draft(changes)
        else:
            self.sent.show("The study has changed meanwhile. Press again.", "stale")
        return unchanged

    def _line_expenses(self) -> Any:
        """The line's own expense ratio serves until another is typed."""
        return self.basis.value.get("expense_ratio", self._session.line_tables.get("expense_ratio"))

    def _follow_line(self) -> None:
        """Opens the line's own triangle, unless another is being worked on here."""
        own = table_of(self._session.line_tables, "reserves")
        before, self._lines_own = self._lines_own, own.get("file")
        if self._file in (None, before) and self._file != self._lines_own:
            layout = {key: own[key] for key in TriangleOptions.model_fields if key in own}
            self.open(self._lines_own, layout)
        self.basis.hint({"expense_ratio": self._session.line_tables.get("expense_ratio")})
        if not (self.valuing.current or self.valuing.busy):
            self._value()

    def _answer(self, option: str, value: Any) -> None:
        self.options.value = {k: v for k, v in (self.options.value | {option: value}).items() if v}

    def _read(self) -> None:
        self.source.show(name := PurePath(self._file or "").name)
        self.file.open(None, TriangleOptions())
        if self._file is None:
            return
        with self.reading.reporting():
            path, options = services.locate(self._file, _FILE), self.options.validated()
            self.file.open(path, options, name)
            read = partial(reserve.read_triangle, path, options, name=name)
            self.reading.start("Reading the triangle", read, self._take)

    def _take(self, triangle: Triangle) -> None:
        self.understood.show("\n".join(map(in_labels, triangle.notes)))
        self.factors.offer(triangle)
        self._fill(_TABLES[:2], exhibits.triangle_tables(triangle))
        self._value()

    def _value(self) -> None:
        if (triangle := self.reading.result) is None:
            return
        more = {"select": self.factors.value, "expense_ratio": self._line_expenses()}
        typed = self.basis.value | more

        def compute() -> Valuation:
            with as_study_error():
                return reserve.valued(triangle, typed)

        with self.valuing.reporting():
            self.basis.validated()
            self.valuing.start("Developing the triangle", compute, self._show)

    def _show(self, valuation: Valuation) -> None:
        self.tiles.show(exhibits.reserve_tiles(valuation))
        self.warnings.show(valuation.warnings)
        self.notes.show(map(in_labels, valuation.notes))
        self.links.show(plots.link_ratio_map(valuation))
        self.curves.show(plots.development_curves(valuation))
        self.methods.show(plots.method_bars(valuation))
        if valuation.bootstrap:
            self.bootstrap.show(plots.bootstrap_histogram(valuation))
        else:
            self.bootstrap.say("There is no bootstrap. The note above says why.")
        self._fill(_TABLES[2:], exhibits.valuation_tables(valuation))
        self.factors.hint(valuation)
        self.use_ratio.disabled = valuation.loss_ratio is None

    def _fill(self, names: tuple[str, ...], found: dict[str, blocks.Table]) -> None:
        for name in names:
            table = found.get(name.lower())
            self._absent[name].show("" if table else "None: the notes above say why.", "empty")
            self.tables[name].render(table or blocks.Table("", "", [""], []))

    def _table(self, name: str) -> pn.Column:
        """The triangle shows even where it cannot be developed, for the user to find the cell."""
        work = self.reading if name in _TABLES[:2] else self.valuing
        return work.showing(self._absent[name], self.tables[name])

    def _results(self) -> pn.Column:
        valuing = self.valuing
        charts = self.notes, row(self.links, self.curves), row(self.methods, self.bootstrap)
        tables = Views({name: partial(self._table, name) for name in _TABLES})
        # With its height kept, the page does not scroll away while one table replaces another.
        framed = card("", tables, styles={"min-height": "440px"})
        answers = valuing.showing(self.warnings, self.tiles)
        return self.reading.showing(answers, self.factors, valuing.showing(*charts), framed)

    def __panel__(self) -> pn.Row:
        sources = row(
            upload("Upload a triangle", self.receive, sizing_mode="stretch_width"),
            button("Example", self.open_example, variant="text"),
        )
        forms = Views({"Method": lambda: self.basis, "File options": lambda: self.options})
        side = LineChooser(self._session, "Reserves"), sources, self.source, self.file.choices
        views = Views({"Results": self._results, "File": lambda: column(self.file)})
        return workspace(
            [*side, forms, self.reading.showing(self.understood)],
            [self.reading, self.valuing, self.sending, self.sending.showing(self.sent), views],
            [self.valuing.showing(self.use_risk, self.use_ratio)],
        )
