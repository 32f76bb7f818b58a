"""The open run's report and exports."""

from functools import partial
from urllib.parse import quote, unquote

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.stress import Shocks
from ruinlab.model import Company
from ruinlab.store.exporting import FORMATS, exported
from ruinlab.store.history import previous_run
from ruinlab.study.messages import as_study_error
from ruinlab_dashboard import services
from ruinlab_dashboard.report import Report
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.viewpoint import Viewpoint
from ruinlab_dashboard.widgets.files import FileSaver, download
from ruinlab_dashboard.widgets.layout import button, column, row
from ruinlab_dashboard.widgets.long_work import LongWork

AGAINST = "against"
"""The key in the address of the run that the open one is compared with."""
SHOCKS = "shocks"
"""The key of the stress test's sizes, joined by colons."""


def baseline_id(session: Session) -> str | None:
    """The run chosen to compare with; else the one before the open run, if there is one."""
    if chosen := session.address.get(AGAINST):
        return services.store().find(chosen).id
    earlier = previous_run(services.store(), services.store().find(session.run.id))
    return earlier.id if earlier else None


def shock_names(session: Session) -> list[str]:
    """Those that the page offers for the open run. One line of claims has only the first four."""
    is_company = isinstance(session.run.resolved.model, Company)
    return [*Shocks.model_fields][: None if is_company else 4]


def shocks_of(session: Session) -> Shocks:
    given = zip(shock_names(session), session.address.get(SHOCKS, "").split(":"), strict=False)
    with as_study_error("The link's shocks"):
        return Shocks.model_validate({name: unquote(text) for name, text in given if text})


def remember_shocks(session: Session, shocks: Shocks) -> None:
    texts = (
        f"{size:.12g}" if isinstance(size, float) else quote(size or "", safe="")
        for _, size in shocks
    )
    session.remember(SHOCKS, None if shocks == Shocks() else ":".join(texts).rstrip(":"))


class RunDownloads(Viewer):
    """The report takes the visitor's selection, horizon, scenario, comparison and shocks."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._saver, self.work = FileSaver(margin=0), LongWork(session)
        report = button(
            "Report", self.report, size="small", icon="download", attached=[self._saver]
        )
        exports = [
            download(name, partial(self._filename, kind), partial(self._export, kind), session)
            for kind, name in FORMATS.items()
        ]
        self.buttons = row(report, *exports, styles={"gap": "2px", "flex-wrap": "wrap"})
        session.follow(session.page, "run", self._offer)

    def report(self) -> None:
        session, filename = self._session, self._filename("html")
        with session.reporting():
            runs = session.run.id, baseline_id(session)
            report = Report(services.store(), *runs, Viewpoint.of(session), shocks_of(session))
            self.work.start("Writing the report", report, partial(self._saver.save, filename))

    def _offer(self) -> None:
        self.buttons.visible = self._session.run is not None

    def _filename(self, kind: str) -> str:
        run = self._session.run
        return f"{run.dataset.attrs['name'][:80]}-{run.id}.{kind}"

    def _export(self, kind: str) -> bytes:
        return exported(services.store(), self._session.run.id, kind)

    def __panel__(self) -> pn.Column:
        return column(self.buttons, self.work)
