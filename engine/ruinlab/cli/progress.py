"""Progress on standard error: a bar in a terminal, and an occasional line in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as columns
from rich.console import Console

from ruinlab.cli.service import stopping_cleanly
from ruinlab.cluster.cluster import Cluster
from ruinlab.cluster.estimate import Pace
from ruinlab.cluster.stream import Progress
from ruinlab.formatting import duration
from ruinlab.parallel import ParallelMap

_SECONDS_BETWEEN_LINES = 5


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _Lines(label)
        return
    pace = Pace()
    with columns.Progress(
        columns.TextColumn("{task.description}", markup=False),
        columns.BarColumn(),
        columns.TaskProgressColumn(),
        columns.TextColumn("{task.fields[left]}"),
        console=console,
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(label, total=None, left="starting")

        def show(done: float, total: float) -> None:
            bar.update(task, completed=done, total=total, left=_left(pace, done, total))

        yield show


@contextmanager
def cluster_work(
    label: str, workers: int | None, scheduler: str | None
) -> Iterator[tuple[Cluster, Progress]]:
    """The cluster that a command's options name, with a bar and a clean stop."""
    with stopping_cleanly(), Cluster(workers, scheduler) as cluster, progress_bar(label) as show:
        yield cluster, show


@contextmanager
def cluster_map(label: str, workers: int | None, scheduler: str | None) -> Iterator[ParallelMap]:
    """For work that is all one map, whose tasks are then what the bar counts."""
    with cluster_work(label, workers, scheduler) as (cluster, show):
        yield cluster.map(show)


class _Lines:
    def __init__(self, label: str) -> None:
        self._label = label
        self._pace = Pace()
        self._printed = -float("inf")

    def __call__(self, done: float, total: float) -> None:
        left = _left(self._pace, done, total)
        if left and time.monotonic() - self._printed > _SECONDS_BETWEEN_LINES:
            print(f"{self._label}: {done / total:.0%}, {left}", file=sys.stderr, flush=True)
            self._printed = time.monotonic()


def _left(pace: Pace, done: float, total: float) -> str:
    seconds = pace.seconds_left(done, total)
    return "" if seconds is None else f"{duration(seconds)} left"
