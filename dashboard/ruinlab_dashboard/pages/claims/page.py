"""The Claims page's layout, and its flow: read, fit, choose, use."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.fit import Assessment, assess
from ruinlab.errors import RuinlabError
from ruinlab.exhibits.files import in_labels
from ruinlab.exhibits.fit import summary_tiles
from ruinlab.model import PROCESS_KEYS, Empirical
from ruinlab.model.warning import ModelWarning
from ruinlab.study.claims_table import FitOptions
from ruinlab_dashboard import drafts, services
from ruinlab_dashboard.pages.claims.inputs import Inputs
from ruinlab_dashboard.pages.claims.views import CountsView, FitsView, RuinView
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form.section import without
from ruinlab_dashboard.widgets.exhibits import Warnings
from ruinlab_dashboard.widgets.file_view import FileView
from ruinlab_dashboard.widgets.files import upload
from ruinlab_dashboard.widgets.layout import Views, button, column, workspace
from ruinlab_dashboard.widgets.line_chooser import LineChooser
from ruinlab_dashboard.widgets.text import Notice, Tiles
from ruinlab_dashboard.widgets.work import Work

_TYPED = "claims"  # its key in the address
_PRICES = ("premium", "loss_ratio", "expense_ratio")
_WELCOME = (
    "Upload a claims listing, or choose one under File: CSV, text, Excel, OpenDocument or Parquet, "
    "with a row for each claim. Then type your premium or loss ratio, and press Use this fit."
)


class ClaimsPage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._picked: dict[tuple[str | None, str], str] = {}
        self._reading: tuple[str, dict[str, Any]] | None = None
        self.inputs = inputs = Inputs(self._refresh)
        self.work, self.action = Work(session, inputs.file, inputs.options), Work(session)
        self._checks = Work(session, self.work, inputs.arrivals)
        self.tiles, self.account, self.warnings = Tiles(), Notice(), Warnings(session)
        self.warnings.mend = self.mend  # type: ignore[method-assign]
        self.fits = FitsView(session, self.choose_severity)
        self.counts, self.ruin = CountsView(self._choose_arrivals), RuinView(session)
        self.file = FileView(session, self._answer)
        self.file.work.param.watch(self._offer, "result")
        shown = {"Fits": self.fits, "Yearly counts": self.counts, "Into ruin": self.ruin}
        builders = {name: lambda v=view: self.work.showing(v) for name, view in shown.items()}
        self._rows = self.file.__panel__()
        self.tabs = Views({**builders, "The file": lambda: self._rows})
        session.keep_tab("claims_tab", self.tabs)
        self.tabs.menu.param.watch(lambda _: self._draw(), "active")
        self._tabs = self.tabs.__panel__()
        self.below = column()
        self._use = button("Use this fit", self.use_fit, primary=True, sizing_mode="stretch_width")
        self.work.param.watch(
            lambda event: self._use.param.update(disabled=not event.new), "result"
        )
        self._use.disabled = True
        typed = session.recall_table(_TYPED)
        session.follow("Claims", ["draft", "line"], self._follow_study)
        inputs.restore(typed)

    @property
    def assessment(self) -> Assessment | None:
        return self.work.result

    @property
    def severity(self) -> str:
        """The severity picked for this file, here or in the study; until then, the best."""
        found, severity = self.assessment, self._picked.get(self._whose, "")
        assert found is not None
        if severity == Empirical.name or found.named(severity):
            return severity
        return found.best.name if found.best else Empirical.name

    @property
    def _whose(self) -> tuple[str | None, str]:
        return self.inputs.line, self.inputs.file.value

    def receive(self, name: str, content: bytes) -> None:
        self.action.start(
            "Keeping the file",
            lambda: services.upload(self._session.visitor, name, content),
            self.inputs.choose_file,
        )

    def choose_severity(self, severity: str) -> None:
        self._picked[self._whose] = severity
        self._draw()

    def mend(self, warning: ModelWarning) -> None:
        """Here a warning is about what is typed on the page, which is not yet the study."""
        if severity := warning.changes.get("claims.law"):
            self._picked[self._whose] = severity
        self.inputs.change(warning.changes)

    def use_fit(self) -> None:
        """Fills the study and runs it, or fills the chosen line of a company."""
        if (found := self.assessment) is None:
            return

        def use(_: object) -> None:
            if line is None:
                self._session.draft = proposal
                self._session.run_draft()
                return
            tables = {key: proposal.get(key) for key in ("claims", "arrivals", "attritional")}
            prices = {key: proposal.get("position", {}).get(key) for key in _PRICES}
            self._session.edit_line(**tables, **prices)
            self.action.notice.show(f"{line} now has these claims.", "done")

        with self.action.reporting():
            proposal, line = self.inputs.proposal(found, self.severity), self.inputs.line
            self.action.start("Checking the study", lambda: drafts.resolved(proposal), use)

    def _follow_study(self) -> None:
        draft, line = self._session.draft, self._session.line_name
        if line is not None:
            own = self._session.line_tables
            prices = {key: own[key] for key in _PRICES if key in own}
            draft = without(own, _PRICES) | {"unit": draft.get("unit", ""), "position": prices}
        claims = draft.get("claims", {})
        self._picked[line, str(claims.get("file"))] = str(claims.get("law", Empirical.name))
        self.inputs.take(draft, line)

    def _refresh(self) -> None:
        """Only another file or other options need a new reading and new fits."""
        self._session.remember_table(_TYPED, self.inputs.typed)
        self.action.notice.clear()
        file, typed = reading = self.inputs.file.value, self.inputs.options.value
        if reading == self._reading and (self.work.busy or self.assessment):
            self._draw()
            return
        self._reading, self.below.objects = reading, [self._tabs] * bool(file)
        self.file.work.clear()
        self.inputs.clear_hints()
        if not file:
            self.work.clear(_WELCOME)
            return
        with self.work.reporting():
            path, options = services.locate(file), FitOptions.among(typed)
            self.file.open(path, options)
            self.work.start(
                "Reading and fitting", lambda: _assess(path, options), self._read, self._refused
            )

    def _read(self, found: Assessment) -> None:
        self.account.show(map(in_labels, found.experience.notes))
        self._draw()

    def _refused(self) -> None:
        """A file that cannot be read shows its rows, to choose the columns from, until it can."""
        # Not by choosing their tab: a choice that crosses the visitor's own leaves the wrong label.
        self.below.objects = [self._rows]

    def _offer(self, event: Any) -> None:
        if preview := event.new and event.new.preview:
            self.inputs.offer(list(preview.columns), list(preview.sheets))

    def _answer(self, option: str, value: Any) -> None:
        self.inputs.change({f"claims.{option}": value or None})

    def _choose_arrivals(self, keys: dict[str, Any]) -> None:
        arrivals = self.inputs.arrivals
        arrivals.value = without(arrivals.value, ["process", *PROCESS_KEYS.values()]) | keys

    def _draw(self) -> None:
        if (found := self.assessment) is None:
            return
        unit, chosen = str(self.inputs.title.value.get("unit", "")), self.severity
        # Held, so that the browser lays the page out once and not after each plot.
        with self.action.reporting(), pn.io.hold():
            arrivals = self.inputs.arrivals.value
            self.tiles.show(summary_tiles(found, chosen, unit, arrivals.get("rate")))
            self._checks.start("", lambda: found.warnings(chosen, arrivals), self.warnings.show)
            if self.tabs.current == "Fits":
                self.fits.show(found, chosen, unit)
            elif self.tabs.current == "Yearly counts":
                self.counts.show(found)
            elif self.tabs.current == "Into ruin":
                with self.ruin.work.reporting():
                    self.ruin.show(self.inputs.proposal(found, chosen), found.options.threshold)
            self.inputs.hint(found, chosen)

    def __panel__(self) -> pn.Row:
        side = [
            LineChooser(self._session, "Claims"),
            upload("Upload a claims file", self.receive, sizing_mode="stretch_width"),
            self.inputs.file,
            self.file.choices,
            *self.inputs.side,
        ]
        results = self.work.showing(self.tiles, self._checks.showing(self.warnings), self.account)
        main = [self.action, self.work, self._checks, results, self.below]
        return workspace(side, main, actions=[self.inputs.keep, self._use])


def _assess(path: Any, options: FitOptions) -> Assessment:
    try:
        return assess(path, options)
    except RuinlabError as error:
        error.args = (in_labels(str(error)),)
        raise
