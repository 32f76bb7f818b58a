"""What the page's three sections share: a form, work that follows it, and results."""

from typing import Any

import panel as pn
from panel.viewable import Viewer
from pydantic import BaseModel

from ruinlab.study import ResolvedStudy
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.layout import column
from ruinlab_dashboard.widgets.work import Work


class Section(Viewer):
    """Computes again when its form or the study changes, and shows no result that is not theirs.

    `results` goes with the plots, and `figures` with the tables at the foot of the page.
    """

    caption: str
    key: str
    """Where the address holds the form."""

    def __init__(self, session: Session, options: type[BaseModel], **form: Any) -> None:
        super().__init__()
        self.session, self.work, self.form = session, Work(session), ModelForm(options, **form)
        self.results, self.figures = column(visible=False), column(visible=False)
        self.resolved: ResolvedStudy | None = None
        session.keep(self.key, self.form)
        self.form.param.watch(lambda _: self.refresh(), "value")

    def follow(self, resolved: ResolvedStudy | None) -> None:
        self.resolved = resolved
        self.refresh()

    def refresh(self) -> None:
        resolved = self.resolved
        if resolved is None:
            self.hide()
            return
        with self.session.reporting(self._refuse):
            options = self.form.validated()
            self.work.start(
                self.caption, lambda: self.compute(resolved, options), self._done, self.hide
            )

    def compute(self, resolved: ResolvedStudy, options: Any) -> Any:
        """Runs in a thread."""
        raise NotImplementedError

    def show(self, result: Any) -> None:
        raise NotImplementedError

    def hide(self) -> None:
        self.work.cancel()
        self.work.notice.clear()
        self.results.visible = self.figures.visible = False

    def _refuse(self, message: str, state: Any) -> None:
        self.hide()
        self.work.notice.show(message, state)

    def _done(self, result: Any) -> None:
        self.show(result)
        self.results.visible = self.figures.visible = True

    def __panel__(self) -> pn.Column:
        return column(self.work, self.results)
