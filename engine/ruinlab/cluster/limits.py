"""How much of a shared cluster one visitor may take."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ruinlab.cluster.job import Visitor
from ruinlab.errors import RuinlabError

# Without sign-in, one person can be any number of visitors.
MOST_JOBS_IN_ALL = 50


@dataclass(frozen=True)
class Limits:
    jobs: int = 3
    claims: float = 1e11

    def check_size(self, claims: float) -> None:
        if claims > self.claims:
            raise RuinlabError(
                f"This would simulate {claims:,.0f} claims, and a job from the page may simulate "
                f"{self.claims:,.0f}. Ask for fewer paths, or use the command line."
            )


class Places:
    """Counts each visitor's jobs."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._taken: Counter[str] = Counter()
        self._lock = threading.Lock()

    @contextmanager
    def taken_by(self, visitor: Visitor) -> Iterator[None]:
        with self._lock:
            if self._taken[visitor.key] >= self._most:
                raise RuinlabError(
                    f"You have as many jobs running as a visitor may ({self._most}). Wait for one "
                    "to end, or cancel it."
                )
            if self._taken.total() >= MOST_JOBS_IN_ALL:
                raise RuinlabError("The server is running all the jobs it can. Try again soon.")
            self._taken += Counter([visitor.key])
        try:
            yield
        finally:
            with self._lock:
                self._taken -= Counter([visitor.key])
