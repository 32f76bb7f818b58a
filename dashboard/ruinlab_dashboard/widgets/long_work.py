"""Simulations that a page starts for the open run. A long one first says how long, and asks."""

from collections.abc import Callable
from typing import Any, Protocol

import panel as pn
from panel.viewable import Viewer

from ruinlab.cluster.estimate import JobSize
from ruinlab.formatting import duration
from ruinlab.parallel import ParallelMap
from ruinlab_dashboard import services
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import button, column
from ruinlab_dashboard.widgets.text import Notice
from ruinlab_dashboard.widgets.work import Work

# A small run's time is mostly that of starting, so its pace says nothing.
_CLAIMS_SURELY_QUICK = 5e8


class Simulations(Protocol):
    @property
    def claims(self) -> float: ...

    def run(self, parallel_map: ParallelMap) -> Any: ...


class LongWork(Viewer):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._waiting: Callable[[], object] = lambda: None
        self.work, self.question = Work(session), Notice()
        self._start = button("Start", self.go_ahead, primary=True)
        self._asking = column(self.question, self._start, visible=False)

    def start(
        self,
        caption: str,
        simulations: Simulations,
        done: Callable[[Any], object],
        seconds: float | None = None,
    ) -> None:
        """Work whose `seconds` are known from what went before it does not ask."""
        self.stop()
        claims = simulations.claims
        self._waiting = lambda: self.work.start_on_cluster(
            caption, simulations.run, done, self._offer_again, claims, seconds
        )
        run = services.store().find(self._session.run.id)
        estimate = JobSize(claims, run.seconds * claims / max(run.claims_simulated, 1))
        if seconds is None and claims > _CLAIMS_SURELY_QUICK and estimate.long:
            wait = duration(estimate.seconds)
            self.question.show(f"{caption} may take up to {wait}.", "warning")
            self._start.label, self._asking.visible = "Start", True
        else:
            self.go_ahead()

    def go_ahead(self) -> None:
        self._asking.visible = False
        self._waiting()

    def stop(self) -> None:
        """Drops the work, without a word: what it was for is no longer in view."""
        self.work.cancel()
        self.work.notice.clear()
        self._asking.visible = False

    def _offer_again(self) -> None:
        self.question.clear()
        self._start.label, self._asking.visible = "Try again", True

    def __panel__(self) -> pn.Column:
        # With no box of its own, it leaves no gap while it has nothing to say.
        return column(self.work, self._asking, styles={"display": "contents"})
