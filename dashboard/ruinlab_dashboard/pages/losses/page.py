"""Arranges the three sections, and hands each the study."""

import panel as pn
from panel.viewable import Viewer

from ruinlab.formatting import money, number
from ruinlab.study import ResolvedStudy
from ruinlab_dashboard.pages.losses.layer_view import LayerView
from ruinlab_dashboard.pages.losses.premium_view import PremiumView
from ruinlab_dashboard.pages.losses.year_view import YearView
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import row, workspace
from ruinlab_dashboard.widgets.text import Heading, Text
from ruinlab_dashboard.widgets.work import Work


class LossesPage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.work, self.study = session, Work(session), Text(look="muted")
        self.year, self.layer = YearView(session), LayerView(session)
        self.premiums = PremiumView(session, self.layer.form)
        session.follow("Losses", "draft", self._read_study)

    def _read_study(self) -> None:
        self._follow(None)
        self.work.start("Reading the study", self._session.resolved, self._follow)

    def _follow(self, resolved: ResolvedStudy | None) -> None:
        facts = ""
        if resolved is not None:
            model, unit = resolved.model, resolved.study.unit
            facts = (
                f"{number(model.arrivals.rate)} claims a year, of {money(model.claims.mean, unit)}"
                " on average. "
            )
        self.study.show(f"{facts}The study is set on the Surface page.")
        for section in (self.year, self.layer, self.premiums):
            section.follow(resolved)

    def __panel__(self) -> pn.Row:
        side = [
            self.study,
            *(Heading("A year's total"), self.year.form),
            *(Heading("A layer of each claim"), self.layer.form),
            *(Heading("Premiums"), self.premiums.form),
        ]
        self.year.figures.styles |= {"flex": "3"}
        self.layer.figures.styles |= {"flex": "2"}
        tables = row(self.year.figures, self.layer.figures)
        return workspace(side, [self.work, self.year, self.layer, self.premiums, tables])
