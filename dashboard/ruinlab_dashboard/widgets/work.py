"""Engine work done off the event loop, with its progress, Cancel and errors in one place."""

import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import panel as pn
import panel_material_ui as pmui
from panel.viewable import Viewer

from ruinlab.errors import Cancelled
from ruinlab.parallel import ParallelMap
from ruinlab_dashboard import services
from ruinlab_dashboard.session import Session, message_for
from ruinlab_dashboard.widgets.layout import button, column, row
from ruinlab_dashboard.widgets.text import Notice, Text

Result = TypeVar("Result")

_SECONDS_BETWEEN_REPORTS = 0.2
# Quicker work shows no bar, which would only flicker and move the page.
_SECONDS_UNSEEN = 0.2


class Progress(Viewer):
    """A bar, what it measures, and Cancel. Takes no room while hidden."""

    def __init__(self, cancel: Callable[[], object]) -> None:
        super().__init__()
        self.caption = Text(look="muted")
        self._bar = pmui.LinearProgress(
            sizing_mode="stretch_width", margin=0, sx={"& *": {"transitionDuration": "0s"}}
        )
        self._view = row(
            column(self.caption, self._bar, styles={"gap": "3px"}, align="center"),
            button("Cancel", cancel, size="small", align="center"),
            visible=False,
        )

    def show(self, caption: str, fraction: float | None = None) -> None:
        self.caption.show(caption)
        variant = "indeterminate" if fraction is None else "determinate"
        self._bar.param.update(variant=variant, value=round(100 * (fraction or 0)))
        self._view.visible = True

    @property
    def shown(self) -> bool:
        return bool(self._view.visible)

    def hide(self) -> None:
        self._view.visible = False

    def __panel__(self) -> pn.Row:
        return self._view


class Work(Viewer):
    """One piece of background work at a time: starting another cancels and forgets the last.

    `compute` runs in a thread and must not touch the page. `done` gets its result where the page
    may be changed. An error in either is shown here, after a call to `failed()`.
    """

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._stop: threading.Event | None = None
        self._failed: Callable[[], object] | None = None
        self.progress = Progress(self.cancel)
        self.notice = Notice()
        self._view = column(self.progress, self.notice, visible=False)
        self.notice.pane.param.watch(lambda _: self._fit(), "visible")

    @property
    def busy(self) -> bool:
        return self._stop is not None

    def start(
        self,
        caption: str,
        compute: Callable[[], Result],
        done: Callable[[Result], object],
        failed: Callable[[], object] | None = None,
    ) -> None:
        """Work for the server's own process, such as a fit."""
        self._begin(caption, lambda _: compute(), done, failed)

    def start_on_cluster(
        self,
        caption: str,
        compute: Callable[[ParallelMap], Result],
        done: Callable[[Result], object],
        failed: Callable[[], object] | None = None,
        claims: float = 0,
    ) -> None:
        """Work that is handed the cluster's map. `claims` counts against the visitor's limit."""

        def take_turn(stop: threading.Event) -> Result:
            progress = self._reporter(caption, stop)
            jobs, visitor = services.jobs(), self._session.visitor
            with jobs.turn(visitor, progress=progress, cancel=stop, claims=claims) as parallel_map:
                return compute(parallel_map)

        self._begin(caption, take_turn, done, failed)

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
                return compute(parallel_map, self._reporter(caption, stop))

        self._begin(caption, take_turn, done, None)

    def cancel(self) -> None:
        if self._stop:
            self._fail("Cancelled.", "stale")

    def _begin(
        self, caption: str, compute: Callable[[threading.Event], Any], done: Any, failed: Any
    ) -> None:
        self._end()
        stop = self._stop = threading.Event()
        self._failed = failed
        self.notice.clear()
        self._session.later(lambda: self._show_progress(stop, caption), _SECONDS_UNSEEN)

        def work() -> None:
            try:
                result = compute(stop)
            except Cancelled:
                self._unless(stop, self.cancel)
            except Exception as error:
                message = message_for(error)
                self._unless(stop, lambda: self._fail(message, "failed"))
            else:
                self._unless(stop, lambda: self._finish(done, result))

        self._session.in_background(work)

    def _reporter(self, caption: str, stop: threading.Event) -> Callable[[float, float], None]:
        last = time.monotonic()

        def report(done: float, total: float) -> None:
            nonlocal last
            if self._session.closed.is_set():
                stop.set()
            elif total and time.monotonic() - last > _SECONDS_BETWEEN_REPORTS:
                last = time.monotonic()
                self._session.later(lambda: self._show_progress(stop, caption, done / total))

        return report

    def _show_progress(self, stop: threading.Event, *progress: Any) -> None:
        if not stop.is_set():
            self.progress.show(*progress)
            self._fit()

    def _unless(self, stop: threading.Event, action: Callable[[], object]) -> None:
        self._session.later(lambda: None if stop.is_set() else action())

    def _finish(self, done: Callable[[Any], object], result: Any) -> None:
        self._end()
        with self._session.reporting(self._fail):
            done(result)

    def _fail(self, message: str, state: Any) -> None:
        self._end()
        if self._failed:
            self._failed()
        self.notice.show(message, state)

    def _end(self) -> None:
        if self._stop:
            self._stop.set()
        self._stop = None
        self.progress.hide()
        self._fit()

    def _fit(self) -> None:
        self._view.visible = self.progress.shown or bool(self.notice.text)

    def __panel__(self) -> pn.Column:
        return self._view
