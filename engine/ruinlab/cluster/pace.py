"""The time that a job has left."""

from collections import deque
from time import monotonic

_SECONDS_REMEMBERED = 30


class Pace:
    """Judges by the last half minute, since workers come and go and other jobs overtake."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, float]] = deque()

    def seconds_left(self, done: float, total: float) -> float | None:
        """None until there are two reports to judge by."""
        now = monotonic()
        if self._marks and done < self._marks[-1][1]:
            self._marks.clear()
        self._marks.append((now, done))
        while len(self._marks) > 2 and now - self._marks[1][0] > _SECONDS_REMEMBERED:
            self._marks.popleft()
        then, before = self._marks[0]
        return (total - done) * (now - then) / (done - before) if done > before else None
