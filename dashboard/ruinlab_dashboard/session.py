"""What one visitor is looking at. Pages read it and change it; they never call each other."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import panel as pn
import param
from panel.io.state import set_curdoc

from ruinlab.analysis.ruin import Check, Selection, scenario_of, self_checks
from ruinlab.study import with_changes
from ruinlab_dashboard import drafts, services
from ruinlab_dashboard.messages import message_for
from ruinlab_dashboard.pages import FIRST_PAGE

if TYPE_CHECKING:
    import xarray as xr

    from ruinlab.study import ResolvedStudy
    from ruinlab_dashboard.widgets.layout import Views

Stop = Callable[[], None]

_SECONDS_TO_PAINT = 4


@dataclass(frozen=True, eq=False)
class OpenRun:
    """A stored run, loaded. `draft` is its study as the form holds it."""

    id: str
    dataset: xr.Dataset
    resolved: ResolvedStudy
    draft: drafts.Draft

    @classmethod
    def load(cls, reference: str) -> OpenRun:
        """A stored run never changes, so its visitors share one copy."""
        run = services.store().find(reference)
        return _loaded(run.id, run.path)

    @cached_property
    def checks(self) -> Sequence[Check]:
        return self_checks(self.dataset, self.resolved)


@lru_cache(maxsize=4)
def _loaded(run_id: str, _file: Path) -> OpenRun:
    store = services.store()
    draft = drafts.from_study(store.study(run_id))
    return OpenRun(run_id, store.dataset(run_id), store.resolved(run_id), draft)


class Session(param.Parameterized):
    """One visitor's state. Every value is replaced whole, never changed in place."""

    page = param.String(FIRST_PAGE, doc="The name of the page in view.")
    tab = param.String("", doc="The Surface page's tab; empty for its first.")
    draft = param.Dict({}, doc="The study as typed, shaped like its file. It may be invalid.")
    line = param.String("", doc="The name of the chosen line of business; empty for the first.")
    run = param.Parameter(None, doc="The OpenRun, or None.")
    job = param.Parameter(None, doc="The simulation that this visitor is waiting for, or None.")
    preview = param.Parameter(None, doc="The job's paths so far, as an OpenRun with no id.")
    selection = param.ClassSelector(class_=Selection, doc="None stands for the position's cell.")
    horizon = param.Number(None, doc="Years: None for the run's own, infinity for ever.")
    swept = param.Dict({}, doc="The value chosen for each swept dimension.")
    marks = param.Dict({}, doc="Loadings θ drawn on the surface, by label.")
    address = param.Dict({}, doc="Further text that pages keep in the address, by key.")
    message = param.Tuple(("", "info"), doc="Text and state of the notice above every page.")
    paints_asked = param.Integer(0, doc="The shell answers each with a call of `painted`.")
    run_asked = param.Event(doc="Asks the Surface page to run the draft.")

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self.visitor = services.visitor()
        self.closed = threading.Event()
        document = pn.state.curdoc
        self._document: Any = document if document and document.session_context else None
        self._drawn = False
        self._postponed: list[Callable[[], object]] = []
        self._after_paint: list[tuple[int, Callable[[], object]]] = []
        if self._document:
            self._document.on_session_destroyed(lambda _: self.closed.set())
            pn.state.onload(self._catch_up)

    def edit_draft(self, **tables: Any) -> None:
        """Replaces whole tables of the draft; None removes one."""
        self.draft = {k: v for k, v in {**self.draft, **tables}.items() if v is not None}

    def change_draft(self, changes: Mapping[str, Any]) -> None:
        """Sets dotted keys of the draft, as a warning names them; None removes one."""
        self.draft = with_changes(self.draft, changes)

    @property
    def line_name(self) -> str | None:
        """The chosen line, as the engine's `line=` takes it: None for a one-line study."""
        names = drafts.line_names(self.draft)
        return self.line if self.line in names else next(iter(names), None)

    @property
    def line_tables(self) -> drafts.Draft:
        """The chosen line's keys as a table of `[[lines]]` has them, whatever the study's kind."""
        return drafts.line_tables(self.draft, self.line_name)

    def edit_line(self, **tables: Any) -> None:
        """Replaces keys of the chosen line; None removes one."""
        self.draft = drafts.with_line_tables(self.draft, self.line_name, tables)

    def resolved(self) -> ResolvedStudy:
        """The draft as a model. It may read and fit a file, so call it inside a Work."""
        return drafts.resolved(self.draft)

    def run_draft(self) -> None:
        """Goes to the surface and presses Run."""
        self.param.update(page=FIRST_PAGE, tab="")
        self.run_asked = True

    def open_run(self, reference: str, **view: Any) -> None:
        """Shows a stored run, with its study as the draft; `view` sets other parameters too."""
        with self.reporting():
            run = OpenRun.load(reference)
            fresh: dict[str, Any] = {"selection": None, "horizon": None, "swept": {}, "job": None}
            self.param.update({"run": run, "draft": run.draft, **fresh, **view})

    def mark(self, label: str, theta: float | None) -> None:
        """Draws a labelled line on the surface at this loading; None takes it away."""
        self.marks = {k: v for k, v in {**self.marks, label: theta}.items() if v is not None}

    def remember(self, key: str, text: str | None) -> None:
        """Keeps text in the address, to be found in `address` after a reload; None forgets it."""
        self.address = {k: v for k, v in {**self.address, key: text}.items() if v}

    def remember_table(self, key: str, table: dict[str, Any]) -> None:
        text = json.dumps(table, separators=(",", ":"), default=str)
        self.remember(key, text if table else None)

    def recall_table(self, key: str) -> dict[str, Any]:
        with suppress(ValueError, RecursionError):
            if isinstance(table := json.loads(self.address.get(key, "{}")), dict):
                return table
        self.tell(f"The link's {key} is damaged, so that form has its defaults.", "warning")
        return {}

    def keep(self, key: str, form: param.Parameterized) -> None:
        """Starts a form's `value` from the address, and keeps it there."""
        form.value = self.recall_table(key) or form.value
        form.param.watch(lambda event: self.remember_table(key, event.new), "value")

    def keep_tab(self, key: str, views: Views) -> None:
        """Opens the tab that the address names, and keeps the choice there."""
        names = views.menu.items
        if self.address.get(key) in names:
            views.choose(self.address[key])
        views.menu.param.watch(lambda e: self.remember(key, e.new and names[e.new]), "active")

    def tell(self, text: str, state: str = "info") -> None:
        """Shows a notice above the page, until the visitor leaves that page."""
        self.message = (text, state)

    def tell_later(self, text: str, state: str) -> None:
        """The same from another thread."""
        self.later(lambda: self.tell(text, state))

    @contextmanager
    def reporting(self, show: Callable[[str, Any], object] | None = None) -> Iterator[None]:
        """Turns an error in the block into a notice: the one above the page, or a `Notice.show`."""
        try:
            yield
        except Exception as error:
            (show or self.tell)(message_for(error, self.draft), "failed")

    def follow(self, page: str, names: str | list[str], refresh: Callable[[], object]) -> None:
        """Calls `refresh()` now and after these parameters change, but only with `page` in view.

        A tab of the Surface page is named as "Surface/Theory".
        """
        watched = [names] if isinstance(names, str) else names
        behind = True

        def changed(*events: Any) -> None:
            nonlocal behind
            behind = behind or any(event.name in watched for event in events)
            if behind and page in (self.page, f"{self.page}/{self.tab}"):
                behind = False
                with self.reporting():
                    refresh()

        self.param.watch(changed, sorted({*watched, "page", "tab"}))
        changed()

    def every(self, seconds: float, action: Callable[[], object], page: str = "") -> Stop:
        """Repeats `action()` until stopped or the visitor leaves; with `page`, only there."""

        async def tick() -> None:
            if page in ("", self.page) and self._drawn:
                self._perform(action)

        def stop() -> None:
            while timers:
                self._document.remove_periodic_callback(timers.pop())

        period = round(1000 * seconds)
        timers = [self._document.add_periodic_callback(tick, period)] if self._document else []
        return stop

    def later(self, action: Callable[[], object], seconds: float = 0) -> None:
        """From any thread: does `action()` where it is safe to change the page.

        A wait of some `seconds` may be asked for only from the page's own thread.
        """

        # Bokeh would run a plain function in a thread, beside Panel's handling of a click on the
        # event loop, and a change to a pane that is just being sent would be lost.
        async def on_the_loop() -> None:
            self._perform(action)

        if self._document is None:
            action()
        elif seconds:
            self._document.add_timeout_callback(on_the_loop, 1000 * seconds)
        elif not self.closed.is_set():
            # The visitor may leave between the test and the call.
            with suppress(AttributeError, RuntimeError):
                self._document.add_next_tick_callback(on_the_loop)

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        """From the page's own thread: does `action()` then, if there is a page to show it on."""
        if self._document and not self.closed.is_set():
            self.later(action, seconds)

    def when_painted(self, action: Callable[[], object]) -> None:
        """Does `action()` once the browser has drawn all that it has been sent so far."""
        if self._document is None:
            action()
        else:
            self._after_paint.append((self.paints_asked + 1, action))
            self.paints_asked += 1
            # A window that is out of sight paints nothing.
            self.after(_SECONDS_TO_PAINT, partial(self.painted, self.paints_asked))

    def in_stages(self, *stages: Callable[[], object]) -> None:
        """Does each once the last is painted, so that what matters most is seen first."""

        def next_stage() -> None:
            with self.reporting(), pn.io.hold():
                stages[0]()
            self.in_stages(*stages[1:])

        if stages:
            self.when_painted(next_stage)

    def painted(self, asked: int) -> None:
        due = [action for number, action in self._after_paint if number <= asked]
        del self._after_paint[: len(due)]
        for action in due:
            self.later(action)

    def in_background(self, work: Callable[[], object]) -> None:
        """Does `work()` off the event loop; at once where there is no server, as in a test."""
        if self._document is None:
            work()
        else:
            threading.Thread(target=work, name="ruinlab-page-work", daemon=True).start()

    def scenario(self, dataset: xr.Dataset) -> xr.Dataset:
        """The dataset at the chosen swept values."""
        return scenario_of(dataset, self.swept)

    def _catch_up(self) -> None:
        self._drawn = True
        while self._postponed:
            self._perform(self._postponed.pop(0))

    def _perform(self, action: Callable[[], object]) -> None:
        # Between sending the page and hearing that it is drawn, Panel drops changes to it.
        if not self._drawn:
            self._postponed.append(action)
            return
        with set_curdoc(self._document), self.reporting():
            action()
