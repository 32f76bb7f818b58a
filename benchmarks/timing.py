"""What every benchmark shares."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    measure: str
    value: str
    target: str
    met: bool


def best_time(function: Callable[[], object], repeats: int = 3) -> float:
    """The least of several wall-clock times, in seconds: the one least disturbed."""
    return best_times(function, repeats=repeats)[0]


def best_times(*functions: Callable[[], object], repeats: int = 3) -> list[float]:
    """The same for several functions, taken in turn so that a busy spell slows them alike."""
    best = [float("inf")] * len(functions)
    for _ in range(repeats):
        for place, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[place] = min(best[place], time.perf_counter() - start)
    return best


def at_most(measure: str, value: float, target: float, unit: str = "") -> Row:
    return Row(measure, f"{value:.2f}{unit}", f"at most {target:g}{unit}", value <= target)
