"""The objective, the terms that may move, and the constraints."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
import param
from panel.viewable import Viewer

from ruinlab.analysis.optimize import OBJECTIVES, Goal, term_keys
from ruinlab.analysis.optimize.goal import OBJECTIVE_KEYS
from ruinlab.errors import StudyError
from ruinlab.model import TREATIES
from ruinlab.study.messages import as_study_error
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.layout import column, row, select, text_input

_RANGE = "A range such as 5:50, or a list such as 5, 10, 20. Blank: all that claims reach."


class GoalForm(Viewer):
    value = param.Integer(0, doc="Counts the visitor's edits, each of which outdates a result.")

    def __init__(self, session: Session, page: str) -> None:
        super().__init__()
        self._session = session
        names = {f"{o.aim.capitalize()} {o.noun}": name for name, o in OBJECTIVES.items()}
        self.objective = select("Objective", names, value="capital")
        self.form = ModelForm(Goal, exclude=("objective", "vary"))
        session.keep("goal", self.form)
        if session.address.get("objective") in OBJECTIVES:
            self.objective.value = session.address["objective"]
        self.objective.param.watch(lambda event: session.remember("objective", event.new), "value")
        self.terms: dict[tuple[int, str], tuple[Any, Any]] = {}
        self._kinds: list[str] = []
        self._term_rows = column(styles={"gap": "4px"})
        self.objective.param.watch(lambda _: self._refresh(), "value")
        self._count_edits(self.objective, self.form)
        session.follow(page, "draft", self._refresh)

    def validated(self) -> Goal:
        vary = [
            f"{place}.{key}={span.value}" if span.value.strip() else f"{place}.{key}"
            for (place, key), (box, span) in self.terms.items()
            if box.value
        ]
        if not vary:
            raise StudyError("Tick at least one term to search.")
        hidden = {"objective", "vary", *(k for k, w in self.form.widgets.items() if not w.visible)}
        shown = {k: v for k, v in self.form.value.items() if k not in hidden}
        with as_study_error():
            return Goal(**shown, objective=self.objective.value, vary=tuple(vary))

    def _refresh(self) -> None:
        treaties = self._session.draft.get("reinsurance", [])
        for key, objectives in OBJECTIVE_KEYS.items():
            self.form.widgets[key].visible = self.objective.value in objectives
        self.form.widgets["loading"].visible = not treaties
        kinds = [str(treaty.get("kind")) for treaty in treaties] or ["excess_of_loss"]
        if kinds != self._kinds:
            self._kinds = kinds
            self.terms = {
                (place, key): _term_widgets(f"Treaty {place + 1} {key}", ticked=rank == 0)
                for place, kind in enumerate(kinds)
                for rank, key in enumerate(term_keys(TREATIES[kind]) if kind in TREATIES else ())
            }
            self._term_rows.objects = [row(*widgets) for widgets in self.terms.values()]
            self._count_edits(*(widget for pair in self.terms.values() for widget in pair))

    def _count_edits(self, *widgets: Any) -> None:
        for widget in widgets:
            widget.param.watch(lambda _: self.param.update(value=self.value + 1), "value")

    def __panel__(self) -> pn.Column:
        return column(self.objective, self._term_rows, self.form, styles={"gap": "4px"})


def _term_widgets(label: str, ticked: bool) -> tuple[Any, Any]:
    box = pmui.Checkbox(label=label, value=ticked, size="small", margin=0, width=166, align="end")
    span = text_input("Between", description=_RANGE, placeholder="any", visible=ticked)
    box.param.watch(lambda event: span.param.update(visible=event.new), "value")
    return box, span
