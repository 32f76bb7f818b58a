"""Engine work done off the event loop, and the one rule for its results.

A result belongs to the inputs that it was started from. The views of it stand in `Work.showing`,
which hides them from the moment that an input changes, other work starts or anything fails.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import panel as pn
import param
from panel.viewable import Viewer

from ruinlab.errors import Cancelled
from ruinlab.formatting import duration
from ruinlab.parallel import ParallelMap
from ruinlab_dashboard import services
from ruinlab_dashboard.messages import message_for
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import button, column, row
from ruinlab_dashboard.widgets.text import Bar, Notice

Result = TypeVar("Result")

# Quicker work shows no bar, which would only flicker and move the page.
_SECONDS_UNSEEN = 0.3
_SECONDS_BETWEEN_REPORTS = 0.5
_SECONDS_WORTH_TELLING = 2
# It keeps its room while its successor is on the way, so that the page does not jump.
_VEILED = {"visibility": "hidden", "transition": "visibility 0s 0.15s"}

_last_seconds: dict[str, float] = {}


class Progress(Viewer):
    """A bar, what it measures, and Cancel. Takes no room while hidden."""

    def __init__(self, cancel: Callable[[], object]) -> None:
        super().__init__()
        self._cancel = cancel
        self.caption = Bar(align="center")
        self._view = row(visible=False)

    def show(self, caption: str, fraction: float | None = None, stoppable: bool = True) -> None:
        self.caption.show(caption, fraction)
        if not self._view.objects:
            cancel = button("Cancel", self._cancel, size="small", align="center")
            self._view.objects = [self.caption, cancel]
        self._view[1].visible, self._view.visible = stoppable, True

    @property
    def shown(self) -> bool:
        return bool(self._view.visible)

    def hide(self) -> None:
        self._view.visible = False

    def __panel__(self) -> pn.Row:
        return self._view


class Work(Viewer):
    """One piece of background work at a time: starting another cancels and forgets the last.

    Each of `inputs` is the name of a session's parameter, a form or widget (its `value`), another
    Work (its result), or a function that reads the session. `stale` is said when one changes and
    no new work starts, such as "The study has changed. Press Optimise again."

    `compute` runs in a thread and must not touch the page. `done` gets its result where the page
    may be changed. An error in either is shown here, after a call to `failed()`.
    """

    result = param.Parameter(None, doc="What `compute` gave for the inputs as they are, or None.")

    def __init__(
        self, session: Session, *inputs: Any, stale: str = "", stoppable: bool = True
    ) -> None:
        super().__init__()
        self._session, self._inputs, self._stale = session, inputs, stale
        self._stoppable = stoppable
        self._started_from: list[Any] | None = None
        self._stop: threading.Event | None = None
        self._failed: Callable[[], object] | None = None
        self._fraction: float | None = None
        self._results: list[pn.Column] = []
        self.current, self.took = False, 0.0
        self.progress, self.notice = Progress(self.cancel), Notice()
        self._view = column(self.progress, self.notice, visible=False)
        self.notice.pane.param.watch(lambda _: self._fit(), "visible")
        for one in inputs:
            if isinstance(one, param.Parameterized):
                one.param.watch(self._check, "result" if isinstance(one, Work) else "value")
            else:
                session.param.watch(self._check, one if isinstance(one, str) else [*session.param])

    def showing(self, *views: Any, **layout: Any) -> pn.Column:
        """A column of these, which is in view only while the result is `current`."""
        self._results.append(column(*views, visible=self.current, **layout))
        return self._results[-1]

    @property
    def busy(self) -> bool:
        return self._stop is not None

    def start(
        self,
        caption: str,
        compute: Callable[[], Result],
        done: Callable[[Result], object],
        failed: Callable[[], object] | None = None,
        seconds: float | None = None,
    ) -> None:
        """Work for the server's own process. Without `seconds`, the last such work's are told."""
        self._begin(caption, lambda _: compute(), done, failed, seconds)

    def start_on_cluster(
        self,
        caption: str,
        compute: Callable[[ParallelMap], Result],
        done: Callable[[Result], object],
        failed: Callable[[], object] | None = None,
        claims: float = 0,
        seconds: float | None = None,
    ) -> None:
        """Work that is handed the cluster's map. `claims` counts against the visitor's limit."""

        def take_turn(stop: threading.Event) -> Result:
            jobs, visitor = services.jobs(), self._session.visitor
            with jobs.turn(visitor, self._reporter(stop), stop, claims) as parallel_map:
                return compute(parallel_map)

        self._begin(caption, take_turn, done, failed, seconds)

    def start_in_rounds(
        self,
        caption: str,
        compute: Callable[[ParallelMap, Callable[[float, float], None]], Result],
        done: Callable[[Result], object],
        claims: float = 0,
    ) -> None:
        """Work that calls the cluster's map many times, and so reports its own progress."""

        def take_turn(stop: threading.Event) -> Result:
            with services.jobs().turn(self._session.visitor, None, stop, claims) as parallel_map:
                return compute(parallel_map, self._reporter(stop))

        self._begin(caption, take_turn, done, None)

    def at_once(self, result: Result, done: Callable[[Result], object]) -> None:
        """For a result that was too quickly made to need a thread."""
        self._started_from = self._values()
        self.notice.clear()
        self._finish(done, result)

    def cancel(self) -> None:
        if self._stop:
            self._fail("Cancelled.", "stale")

    def clear(self, message: str = "", state: Any = "empty") -> None:
        """Drops the work and its result, and says this in their place."""
        self._end()
        self._started_from = None
        self._withdraw(keeping_room=False)
        self.notice.show(message, state)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """An error in the block, such as a form's, takes the place of the result."""
        with self._session.reporting(self.clear):
            yield

    def _values(self) -> list[Any]:
        def value(one: Any) -> Any:
            if isinstance(one, Work):
                return _Itself(one.result)
            if isinstance(one, param.Parameterized):
                return one.value
            return getattr(self._session, one) if isinstance(one, str) else one()

        return list(map(value, self._inputs))

    def _check(self, *_: object) -> None:
        # By value, so that it is all the same whether the page's own watcher ran before this one.
        if self._started_from is not None and self._started_from != self._values():
            room = self.current and not self._stale
            self._end()
            self._started_from = None
            self._withdraw(room)
            self.notice.show(self._stale, "stale")

    def _withdraw(self, keeping_room: bool) -> None:
        self.current = False
        for results in self._results:
            results.param.update(
                styles=results.styles | _VEILED, visible=results.visible and keeping_room
            )
        self.result = None

    def _begin(
        self,
        caption: str,
        compute: Callable[[threading.Event], Any],
        done: Any,
        failed: Any,
        seconds: float | None = None,
    ) -> None:
        self._end()
        self._withdraw(keeping_room=True)
        stop = self._stop = threading.Event()
        self._started_from, self._failed, self._fraction = self._values(), failed, None
        self.notice.clear()
        began, expected = time.monotonic(), seconds or _last_seconds.get(caption)

        def tick() -> None:
            if caption and not stop.is_set():
                wait = _wait(time.monotonic() - began, self._fraction, expected)
                self.progress.show(caption + wait, self._fraction, self._stoppable)
                self._fit()
                self._session.after(_SECONDS_BETWEEN_REPORTS, tick)

        def work() -> None:
            try:
                result = compute(stop)
            except Cancelled:
                self._unless(stop, self.cancel)
            except Exception as error:
                message = message_for(error, self._session.draft)
                self._unless(stop, lambda: self._fail(message, "failed"))
            else:
                self.took = _last_seconds[caption] = time.monotonic() - began
                self._unless(stop, lambda: self._finish(done, result))

        self._session.after(_SECONDS_UNSEEN, tick)
        self._session.in_background(work)

    def _reporter(self, stop: threading.Event) -> Callable[[float, float], None]:
        def report(done: float, total: float) -> None:
            if self._session.closed.is_set():
                stop.set()
            elif total and not stop.is_set():
                # More rounds may follow, and a full bar would promise an end.
                self._fraction = done / total if done < total else None

        return report

    def _unless(self, stop: threading.Event, action: Callable[[], object]) -> None:
        def act() -> None:
            self._check()
            if not stop.is_set():
                action()

        self._session.later(act)

    def _finish(self, done: Callable[[Any], object], result: Any) -> None:
        started_from, waited = self._started_from, self.progress.shown
        self._end(hiding=False)
        with self._session.reporting(self._fail), pn.io.hold():
            self.result = result
            done(result)
            # `done` may have started more work, or changed an input.
            if self._started_from is started_from:
                self.current = True
                for results in self._results:
                    styles = results.styles | {"visibility": "inherit", "transition": "none"}
                    results.param.update(styles=styles, visible=True)
        if waited and self.progress.shown:
            self.progress.show("Drawing", stoppable=False)
            self._session.when_painted(lambda: None if self.busy else self._end())

    def _fail(self, message: str, state: Any) -> None:
        self._end()
        if self._failed:
            self._failed()
        self._withdraw(keeping_room=False)
        self.notice.show(message, state)

    def _end(self, hiding: bool = True) -> None:
        if self._stop:
            self._stop.set()
        self._stop = None
        if hiding:
            self.progress.hide()
            self._fit()

    def _fit(self) -> None:
        self._view.visible = self.progress.shown or bool(self.notice.text)

    def __panel__(self) -> pn.Column:
        return self._view


class _Itself:
    """Equal only for the very same object: results hold arrays, which do not compare."""

    def __init__(self, held: object) -> None:
        self.held = held

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Itself) and other.held is self.held


def _wait(spent: float, fraction: float | None, expected: float | None) -> str:
    total = spent / fraction if fraction and spent > 1 else expected or 0
    if total > max(spent, _SECONDS_WORTH_TELLING):
        return f": about {duration(total - spent)} left"
    return f": {duration(spent)} so far" if spent > _SECONDS_WORTH_TELLING else ""
