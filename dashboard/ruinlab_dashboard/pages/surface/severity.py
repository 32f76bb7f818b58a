"""The Severity tab: one claim of the chosen line, and what was done to read the study."""

import json

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.ruin import Surface
from ruinlab.model import Company
from ruinlab_dashboard.messages import without_keys
from ruinlab_dashboard.plots import severity
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import column, row
from ruinlab_dashboard.widgets.line_chooser import LineChooser
from ruinlab_dashboard.widgets.plot import PlotCard
from ruinlab_dashboard.widgets.text import Notice


class SeverityView(Viewer):
    def __init__(self, session: Session, page: str) -> None:
        super().__init__()
        self._session, self._chooser = session, LineChooser(session, page, width=240)
        self.density = PlotCard("Density", height=400, css_class="claim-density")
        self.tail = PlotCard("Tail", height=400, css_class="claim-tail")
        self.notes = Notice()

    def show(self, surface: Surface) -> None:
        model, notes = surface.model, json.loads(surface.dataset.attrs["notes"])
        if isinstance(model, Company):
            name = self._session.line_name or model.lines[0].name
            others = tuple(f"{line.name}: " for line in model.lines if line.name != name)
            notes = [note for note in notes if not note.startswith(others)]
            model = next((line.claims_model for line in model.lines if line.name == name), None)
        for card, make in (
            (self.density, severity.density_chart),
            (self.tail, severity.tail_chart),
        ):
            if model is None:
                card.say("This line has no claims that are modelled one by one.")
            else:
                card.show(make(model, surface.unit))
        self.notes.show(map(without_keys, notes))

    def __panel__(self) -> pn.Column:
        return column(self._chooser, row(self.density, self.tail), self.notes)
