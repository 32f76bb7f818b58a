"""What heads the page: the tiles, the warnings, and the question that a study leaves open."""

import math
from functools import partial
from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.capital import quick_capital
from ruinlab.analysis.ruin import Surface
from ruinlab.errors import RuinlabError
from ruinlab.exhibits.blocks import Tile
from ruinlab.exhibits.capital import one_year_tile
from ruinlab.exhibits.ruin import checks_tile, position_labels
from ruinlab.exhibits.selection import answer_tiles
from ruinlab.formatting import MISSING
from ruinlab.study import ResolvedStudy
from ruinlab_dashboard.messages import message_for, without_keys
from ruinlab_dashboard.pages.surface.source import Source
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.entries import read_entry, write_entry
from ruinlab_dashboard.widgets.exhibits import Warnings
from ruinlab_dashboard.widgets.layout import row, text_input
from ruinlab_dashboard.widgets.text import Notice, Text, Tiles
from ruinlab_dashboard.widgets.work import Work

_ONE_ROW = ".tile { min-width: min-content; padding-inline: 10px; } .label { white-space: nowrap; }"
_ONE_YEAR = "One-year capital, VaR 99.5%"
_ONE_YEAR_TILES: dict[tuple, Tile] = {}
_TILES_KEPT = 1000
_SOLVED = {
    "coarse": "Exact by theory, on a coarse lattice so far; not simulated",
    "exact": "Exact by theory; not simulated",
}


class Answers:
    """`tiles` stay in view, `views` go above the plots, and `caption` says whence they come."""

    def __init__(self, session: Session, source: Source) -> None:
        self._session, self._source = session, source
        self._surface: Surface | None = None
        self._at_position: list[Tile] = []
        self._checking, self._one_year = Work(session, "run"), Work(session)
        self._one_year_of: tuple[Any, ...] = ()
        self.tiles, self.notice = Tiles(styles={"flex": "none"}), Notice()
        self.tiles.pane.stylesheets = [*self.tiles.pane.stylesheets, _ONE_ROW]
        self.warnings, self.question = Warnings(session), PositionQuestion(session)
        self.caption = Text(look="muted", align="center", css_classes=["surface-source"])
        self.caption.pane.styles = {"text-align": "right"}
        self.views = [self.notice, self.question, self.warnings]

    def show(self, surface: Surface | None) -> None:
        source, shown = self._source, self._source.shown
        self._surface = surface
        if source.redrawing:
            self._at_position = [Tile(tile.label, "…", "\u00a0") for tile in self._at_position]
            self.caption.show("Redrawing for your changes…")
            self._show_tiles()
            return
        self._at_position = (
            answer_tiles(surface, shown.kind == "running") if surface and shown else []
        )
        if shown and shown.kind == "outdated":
            study = source.resolved or shown.run.resolved
            labels = position_labels(study.position.target, study.grid.horizon, study.study.unit)
            self._at_position = [Tile(label, MISSING, "Press Run") for label in labels]
        asking = any(warning.code == "assumed_position" for warning in source.warnings)
        self.question.show(asking)
        self.warnings.show(w for w in source.warnings if w.code != "assumed_position")
        self._show_tiles()
        self._show_origin()

    def check(self) -> None:
        """Sets the open run against theory."""
        if run := self._session.run:
            self._checking.start("", lambda: run.checks, lambda _: self._show_origin())

    def _show_tiles(self, *_: object) -> None:
        resolved = None if self._source.redrawing else self._source.resolved
        known = self._surface.dataset if self._surface else {}
        axes = resolved.sweep.items() if resolved else ()
        swept = {name: float(known.get(name, math.nan)) for name, _ in axes}
        swept = swept if all(swept[name] in axis for name, axis in axes) else {}
        wanted = resolved and resolved.fingerprint, self.question.asking, *swept.items()
        if wanted != self._one_year_of:
            self._one_year_of = wanted
            self._one_year.clear()
            if resolved:
                compute = partial(_one_year_tile, wanted, resolved, swept)
                self._one_year.start("", compute, self._show_tiles)
        waiting = "…" if self._one_year.busy or self._source.redrawing else MISSING
        one_year = self._one_year.result or Tile(_ONE_YEAR, waiting, "\u00a0")
        self.tiles.show([*self._at_position[:3], one_year, *self._at_position[3:]])

    def _show_origin(self) -> None:
        shown, surface, (notice, state) = self._source.shown, self._surface, self._source.notice
        origin = ""
        if shown and surface:
            run = "so far" if shown.kind == "running" else f"in run {shown.run.id}"
            method = _SOLVED.get(shown.kind) or f"{surface.paths:,} paths {run}"
            origin = f"{surface.dataset.attrs['name']} · {method}"
        if shown and shown.kind == "run" and self._checking.result is not None:
            checks = checks_tile(self._checking.result)
            origin += f" · self-checks: {checks.value.lower()}"
            if checks.tone == "bad":
                notice, state = f"Self-checks: {checks.value}. See Theory for why.", "failed"
        if not self._source.redrawing:
            self.caption.show(origin)
            self.notice.show(without_keys(notice, self._session.draft), state)


def _one_year_tile(key: tuple, resolved: ResolvedStudy, swept: dict[str, float]) -> Tile:
    """Kept for the next visitor."""
    if (tile := _ONE_YEAR_TILES.get(key)) is None:
        try:
            tile = one_year_tile(quick_capital(resolved, swept))
        except RuinlabError as error:
            tile = Tile(_ONE_YEAR, MISSING, message_for(error))
        if len(_ONE_YEAR_TILES) > _TILES_KEPT:
            _ONE_YEAR_TILES.clear()
        _ONE_YEAR_TILES[key] = tile
    return tile


class PositionQuestion(Viewer):
    """Asks for the capital held and the premium, which nobody may guess for the visitor."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.fields: dict[str, Any] = {}
        self.asking = False
        self._view = row(visible=False, css_classes=["position-question"])

    def show(self, asking: bool) -> None:
        self.asking = self._view.visible = asking
        if not asking:
            return
        if not self.fields:
            for key, label in (("u", "Capital held"), ("premium", "Premium a year")):
                self.fields[key] = text_input(label, width=150, align="center")
                self.fields[key].param.watch(partial(self._typed, key), "value")
            self._view.objects = [
                Notice(_QUESTION, "warning", align="center"),
                *self.fields.values(),
            ]
        for key, field in self.fields.items():
            field.value = write_entry(self._session.draft.get("position", {}).get(key))
        self.fields["premium"].visible = self._session.line_name is None

    def _typed(self, key: str, event: Any) -> None:
        session, value = self._session, read_entry(event.new) if event.new.strip() else None
        if value == session.draft.get("position", {}).get(key):
            return
        if key == "premium":
            session.edit_line(premium=value)
        else:
            session.change_draft({"position.u": value})

    def __panel__(self) -> pn.Row:
        return self._view


_QUESTION = (
    "What capital do you hold, and what premium do you write? Until you say, there is no verdict: "
    "only the capital needed at each loading."
)
