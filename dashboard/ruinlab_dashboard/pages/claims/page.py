"""The Claims page's layout, and its flow: read, fit, choose, use."""

from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.fit import Assessment, assess
from ruinlab.data import Preview, preview_claims
from ruinlab.errors import DataError
from ruinlab.exhibits.fit import summary_tiles
from ruinlab.model import PROCESS_KEYS, Empirical
from ruinlab.study.claims_table import FitOptions
from ruinlab_dashboard import drafts, services
from ruinlab_dashboard.pages.claims.file_view import FileView
from ruinlab_dashboard.pages.claims.inputs import Inputs
from ruinlab_dashboard.pages.claims.views import CountsView, FitsView, RuinView
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form.section import Table, without
from ruinlab_dashboard.widgets.layout import Views, button, column, workspace
from ruinlab_dashboard.widgets.text import Notice, Tiles
from ruinlab_dashboard.widgets.work import Work

_TYPED = "claims"  # its key in the address
_WELCOME = (
    "Upload a claims listing, or choose one under File: CSV, text, Excel, OpenDocument or Parquet, "
    "with a row for each claim. Then type a loss ratio, an expense ratio and your capital, and "
    "press Use this fit."
)


class ClaimsPage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.assessment: Assessment | None = None
        self._picked: dict[str, str] = {}
        self._reading: tuple[str, Table] | None = None
        self.work, self.tiles, self.account = Work(session), Tiles(), Notice()
        self.inputs = Inputs(self.receive, self._refresh)
        self.fits = FitsView(session, self.choose_law)
        self.counts = CountsView(self._choose_arrivals)
        self.ruin = RuinView(session)
        self.file = FileView()
        self._views: dict[str, Any] = {
            "Fits": self.fits,
            "Yearly counts": self.counts,
            "Into ruin": self.ruin,
            "The file": self.file,
        }
        self.tabs = Views({name: view.__panel__ for name, view in self._views.items()})
        self.tabs.menu.param.watch(lambda _: self._draw(), "active")
        self._results = column(visible=False)
        self._use = button(
            "Use this fit", self.use_fit, primary=True, sizing_mode="stretch_width", disabled=True
        )
        typed = session.recall_table(_TYPED)
        session.follow("Claims", "draft", self._follow_study)
        self.inputs.restore(typed)

    @property
    def law(self) -> str:
        """The one picked for this file, here or in the study; until then, the best."""
        assert self.assessment is not None
        law, best = self._picked.get(self.inputs.file.value, ""), self.assessment.best
        offered = [Empirical.name, *(assessed.fit.name for assessed in self.assessment.fits)]
        if law in offered:
            return law
        return best.name if best else Empirical.name

    def choose_law(self, law: str) -> None:
        self._picked[self.inputs.file.value] = law
        self._draw()

    def use_fit(self) -> None:
        """Fills the study and runs it; what is still missing is said here, beside its field."""

        def run(_: object) -> None:
            self._session.draft = proposal
            self._session.run_draft()

        proposal = self.inputs.proposal(self.law)
        self.work.start("Checking the study", lambda: drafts.resolved(proposal), run)

    def _follow_study(self) -> None:
        claims = self._session.draft.get("claims", {})
        self._picked[str(claims.get("file"))] = str(claims.get("law", Empirical.name))
        self.inputs.take(self._session.draft)

    def receive(self, name: str, content: bytes) -> None:
        self.work.start(
            "Keeping the file",
            lambda: services.store().uploads.add(name, content).reference,
            self.inputs.choose_file,
        )

    def _refresh(self) -> None:
        """Only another file or other options need a new reading and new fits."""
        self._session.remember_table(_TYPED, self.inputs.typed)
        reading = self.inputs.file.value, self.inputs.options.value
        if reading == self._reading:
            self._draw()
        else:
            self._reading = reading
            self._read(*reading)

    def _read(self, file: str, typed: Table) -> None:
        self.assessment, self._use.disabled = None, True
        if not file:
            self.work.cancel()
            self.work.notice.clear()
            self._show((None, _WELCOME), "empty")
            return

        def read() -> tuple[Preview | None, Assessment | str]:
            path, options = services.locate(file), FitOptions.among(typed)
            preview = None
            try:
                preview = preview_claims(path, options)
                return preview, assess(path, options)
            except DataError as error:
                return preview, str(error)

        self.work.start("Reading and fitting", read, self._show, self._not_read)

    def _not_read(self) -> None:
        self._reading = None
        self._show((None, ""))

    def _show(self, read: tuple[Preview | None, Assessment | str], state: Any = "failed") -> None:
        """A file that cannot be read still shows its first rows, to choose the columns from."""
        preview, found = read
        self.inputs.offer(preview)
        self.file.preview(preview)
        if isinstance(found, str):
            self.tiles.show([])
            self.account.show(found, state)
            self._results.param.update(objects=[self.file], visible=preview is not None)
            return
        self.assessment, self._use.disabled = found, False
        self.account.show(found.data.notes)
        self.inputs.options.hint({"duration": found.data.duration, "exponentials": 3})
        self._results.param.update(objects=[self.tabs], visible=True)
        self._draw()

    def _draw(self) -> None:
        if (found := self.assessment) is None:
            return
        unit, chosen = str(self.inputs.title.value.get("unit", "")), self.law
        # Held, so that the browser lays the page out once and not after each plot.
        with self._session.reporting(), pn.io.hold():
            self.tiles.show(summary_tiles(found, chosen, unit))
            self.inputs.arrivals.hint({"rate": (found.named(chosen) or found.data).rate})
            match self.tabs.current:
                case "Fits":
                    self.fits.show(found, chosen, unit)
                case "Yearly counts":
                    self.counts.show(found)
                case "Into ruin":
                    self.ruin.show(self.inputs.proposal(chosen), found.threshold)
                case _:
                    self.file.show(found)

    def _choose_arrivals(self, keys: dict[str, Any]) -> None:
        arrivals = self.inputs.arrivals
        arrivals.value = without(arrivals.value, ["process", *PROCESS_KEYS.values()]) | keys

    def __panel__(self) -> pn.Row:
        return workspace(
            side=self.inputs.side,
            actions=[self.inputs.keep, self._use],
            main=[self.work, self.tiles, self.account, self._results],
        )
