"""The open run's notes: each a comment, with its author, its time and what was selected."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab.store import Note
from ruinlab.store.history import stamp
from ruinlab.store.notes import MAX_CHARACTERS
from ruinlab_dashboard import services
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.viewpoint import Viewpoint
from ruinlab_dashboard.widgets.layout import button, column, row, text_input
from ruinlab_dashboard.widgets.text import Notice, Text

_POLL_SECONDS = 2
_MOST_SHOWN = 30
# Past the store's limit, which refuses a long note with a message where the field would cut it.
_LONGEST_TYPED = 10 * MAX_CHARACTERS
_LINK: dict[str, Any] = {
    "variant": "text",
    "size": "small",
    "sx": {"whiteSpace": "nowrap", "p": "0 4px"},
}
_ENTRY = {"gap": "1px", "border-top": "1px solid var(--mui-palette-divider)", "padding-top": "6px"}


class NotesPanel(Viewer):
    """Make one while its page is in view. Colleagues' notes appear without a reload."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.notes: list[Note] = []
        self.text = pmui.TextAreaInput(
            label="Note",
            rows=3,
            max_length=_LONGEST_TYPED,
            sizing_mode="stretch_width",
            margin=(6, 0, 0, 0),
        )
        # Without sign-in the server cannot tell who writes, so the writer says.
        self.author = text_input("Signed", value=session.visitor.name, max_length=100)
        self.author.disabled = session.visitor.signed_in
        self._save = button("Save note", self.save, align="end")
        self._about, self.notice = Text(look="muted"), Notice()
        self._list = column(css_classes=["run-notes"])
        session.follow(session.page, ["run", "selection", "horizon", "swept"], self._describe)
        session.follow(session.page, "run", self._start_afresh)
        session.every(_POLL_SECONDS, self.refresh, page=session.page)

    def save(self) -> None:
        visitor = self._session.visitor
        author = "" if visitor.signed_in else self.author.value.strip()[:100]
        with self._session.reporting(self.notice.show):
            visitor.user().check_may("write a note")
            text, seen = self.text.value, Viewpoint.of(self._session)
            services.store().notes.add(
                self._session.run.id, text, author or visitor.name, seen.to_json()
            )
            self.text.value = ""
            self._start_afresh()

    def refresh(self) -> None:
        run = self._session.run
        notes = services.store().notes.of(run.id) if run else []
        if notes != self.notes:
            self.notes = notes
            entries = [self._entry(note) for note in reversed(notes[-_MOST_SHOWN:])]
            if (older := len(notes) - _MOST_SHOWN) > 0:
                entries.append(Text(f"The report has {older:,} older notes too.", look="muted"))
            self._list.objects = entries

    def go_to(self, note: Note) -> None:
        seen = Viewpoint.from_json(note.selection)
        self._session.param.update(
            selection=seen.selection, horizon=seen.horizon, swept=dict(seen.swept)
        )

    def _start_afresh(self) -> None:
        self.notice.clear()
        self.refresh()

    def _describe(self) -> None:
        self._save.disabled = self._session.run is None
        if self._session.run is None:
            self._about.show("Notes belong to a run. Make or open one first.")
        else:
            self._about.show(f"About {Viewpoint.of(self._session).text(self._unit)}.")

    @property
    def _unit(self) -> str:
        return self._session.run.dataset.attrs["unit"]

    def _entry(self, note: Note) -> pn.Column:
        about = Viewpoint.from_json(note.selection).text(self._unit)
        return column(
            Text(note.text),
            Text(f"{note.author}, {stamp(note.created)}\nAbout {about}", look="muted"),
            button("Show on the surface", lambda: self.go_to(note), **_LINK),
            styles=_ENTRY,
        )

    def __panel__(self) -> pn.Column:
        return column(self.text, self._about, row(self.author, self._save), self.notice, self._list)
