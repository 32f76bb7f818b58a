"""Build a programme, compare gross and net, and search for a better one."""

import panel as pn
from panel.viewable import Viewer

from ruinlab_dashboard.pages.reinsurance.goal_form import GoalForm
from ruinlab_dashboard.pages.reinsurance.gross_net_view import GrossNetView
from ruinlab_dashboard.pages.reinsurance.optimum_view import OptimumView
from ruinlab_dashboard.pages.reinsurance.programme_view import ProgrammeView
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form.treaties import TreatyList
from ruinlab_dashboard.widgets.layout import Views, button, row, workspace
from ruinlab_dashboard.widgets.line_chooser import LineChooser
from ruinlab_dashboard.widgets.text import Heading

PAGE = "Reinsurance"


class ReinsurancePage(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.line = LineChooser(session, PAGE)
        self.treaties = TreatyList(session, PAGE)
        self.goal = GoalForm(session, PAGE)
        self.programme = ProgrammeView(session, PAGE)
        self.gross_net = GrossNetView(session)
        self.optimum = OptimumView(session, self.goal)
        self.views = Views(
            {
                "Programme": lambda: self.programme,
                "Gross and net": lambda: self.gross_net,
                "Best programme": lambda: self.optimum,
            }
        )
        session.keep_tab("reinsurance_tab", self.views)

    def compare(self) -> None:
        self.views.choose("Gross and net")
        self.gross_net.start()

    def optimise(self) -> None:
        self.views.choose("Best programme")
        self.optimum.start()

    def __panel__(self) -> pn.Row:
        actions = row(
            button("Compare", self.compare, sizing_mode="stretch_width"),
            button("Optimise", self.optimise, primary=True, sizing_mode="stretch_width"),
        )
        side = [self.line, self.treaties, Heading("What to optimise"), self.goal]
        return workspace(side=side, actions=[actions], main=[self.views])
