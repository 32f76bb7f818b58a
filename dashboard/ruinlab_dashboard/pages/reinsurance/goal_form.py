"""The objective, the terms that may move, and the constraints."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
import param
from panel.viewable import Viewer
from pydantic import ValidationError

from ruinlab.analysis.optimize import OBJECTIVE_KEYS, OBJECTIVES, Goal, read_span, term_keys
from ruinlab.errors import StudyError
from ruinlab.model import TREATIES
from ruinlab.study.messages import faults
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
        self.form = ModelForm(Goal, exclude=("objective", "line", "vary"))
        session.keep("goal", self.form)
        if session.address.get("objective") in OBJECTIVES:
            self.objective.value = session.address["objective"]
        self.objective.param.watch(lambda event: session.remember("objective", event.new), "value")
        self.terms: dict[tuple[int, str], tuple[Any, Any]] = {}
        self._kinds: list[str] = []
        self._term_rows = column(styles={"gap": "4px"})
        self.objective.param.watch(lambda _: self._refresh(), "value")
        self._count_edits(self.objective, self.form)
        session.follow(page, ["draft", "line"], self._refresh)

    def validated(self) -> Goal:
        ticked = {term: widgets for term, widgets in self.terms.items() if widgets[0].value}
        vary = tuple(f"{place}.{key}{_span(*ticked[place, key])}" for place, key in ticked)
        if not vary:
            raise StudyError("Tick at least one term to search.")
        widgets = self.form.widgets
        shown = {k: v for k, v in self.form.value.items() if k in widgets and widgets[k].visible}
        chosen = {"objective": self.objective.value, "line": self._session.line_name, "vary": vary}
        try:
            goal = Goal(**shown, **chosen)
        except ValidationError as error:
            self.form.flag(found := faults(error))
            names = {key: widget.label for key, widget in widgets.items()}
            said = (f"{names.get(key, 'The terms')} {fault}." for key, fault in found.items())
            raise StudyError("\n".join(said)) from None
        self.form.flag({})
        return goal

    def _refresh(self) -> None:
        treaties = self._session.line_tables.get("reinsurance", [])
        for key, objectives in OBJECTIVE_KEYS.items():
            self.form.widgets[key].visible = self.objective.value in objectives
        self.form.widgets["loading"].visible = not treaties
        tried = "excess_of_loss" if "claims" in self._session.line_tables else "stop_loss"
        kinds = [str(treaty.get("kind")) for treaty in treaties] or [tried]
        if kinds != self._kinds:
            self._kinds = kinds
            self.terms = {
                (place, key): _term_widgets(
                    f"Treaty {place + 1} {key.replace('_', ' ')}", ticked=rank == 0
                )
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


def _span(box: Any, span: Any) -> str:
    span.param.update(error_state=False)
    if not span.value.strip():
        return ""
    try:
        read_span(span.value)
    except ValueError as error:
        span.param.update(error_state=True)
        raise StudyError(f"{box.label}: {error}") from None
    return f"={span.value}"


def _term_widgets(label: str, ticked: bool) -> tuple[Any, Any]:
    box = pmui.Checkbox(label=label, value=ticked, size="small", margin=0, width=166, align="end")
    span = text_input("Between", description=_RANGE, placeholder="any", visible=ticked)
    box.param.watch(lambda event: span.param.update(visible=event.new), "value")
    return box, span
