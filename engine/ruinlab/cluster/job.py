"""A run in the background, which any number of pages may watch."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import xarray as xr

from ruinlab.cluster.estimate import Pace
from ruinlab.store import Role, Run, User
from ruinlab.study import ResolvedStudy


@dataclass(frozen=True)
class Visitor:
    name: str
    """Signs runs and notes."""
    key: str
    """What the limits count by."""
    rights: Callable[[], User] | None = field(default=None, compare=False)
    """Gives the signed-in user as they stand now, or raises if they may no longer be here."""

    @property
    def signed_in(self) -> bool:
        return self.rights is not None

    def user(self) -> User:
        """To be asked at each action. Without sign-in, everyone may do everything."""
        return self.rights() if self.rights else User(self.name)


@dataclass(frozen=True)
class JobState:
    phase: Literal["starting", "running", "done", "failed", "cancelled"] = "starting"
    fraction: float = 0.0
    seconds_left: float | None = None
    dataset: xr.Dataset | None = None
    """Of the paths so far; when done, the stored one."""
    version: int = 0
    """Grows whenever `dataset` is replaced."""
    run: Run | None = None
    reused: bool = False
    error: str = ""

    @property
    def finished(self) -> bool:
        return self.phase in ("done", "failed", "cancelled")


class Job:
    """Only the job's own thread writes `state`, and always whole."""

    def __init__(self, job_id: str, resolved: ResolvedStudy, visitor: Visitor) -> None:
        self.id = job_id
        self.resolved = resolved
        self.visitor = visitor
        self.state = JobState()
        self.stopping = threading.Event()
        self._ended = threading.Event()
        self._pace = Pace()

    @property
    def name(self) -> str:
        return self.resolved.study.name

    def may_be_cancelled_by(self, visitor: Visitor) -> bool:
        """A link to a job lets a colleague watch it."""
        return visitor.user().role is Role.ADMINISTRATOR or visitor.key == self.visitor.key

    def cancel(self) -> None:
        self.stopping.set()

    def wait(self, timeout: float | None = None) -> JobState:
        self._ended.wait(timeout)
        return self.state

    def progress(self, done: float, total: float) -> None:
        left = self._pace.seconds_left(done, total)
        self.update(phase="running", fraction=done / total, seconds_left=left)

    def update(self, **changes: Any) -> None:
        if changes.get("dataset", self.state.dataset) is not self.state.dataset:
            changes["version"] = self.state.version + 1
        self.state = replace(self.state, **changes)
        if self.state.finished:
            self._ended.set()
