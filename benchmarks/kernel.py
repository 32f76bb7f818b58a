"""The simulator on one core: against the floor, and as the work grows.

The cube has n claims a path of mean 1, 40 θ from 0 to 0.5, 100 u from 0 to 6√n, 50 times, and
its deficit histograms. It is timed from the study to the dataset. The floor is the time that
NumPy's default generator takes only to draw as many waits and claims, 100,000 at a time.
"""

import math
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import ruinlab
from benchmarks.timing import Row, at_most, best_times

CLAIMS = 100_000_000
SEVERITIES: dict[str, dict[str, Any]] = {
    "exponential": {"law": "exponential", "mean": 1},
    "lognormal": {"law": "lognormal", "mu": -0.5, "sigma": 1},
}


def cube_study(
    claims_a_path: int,
    paths: int,
    severity: str = "exponential",
    cells: tuple[int, int] = (40, 100),
    **tables: Any,
) -> ruinlab.Study:
    grid = {
        "theta": {"start": 0, "stop": 0.5, "num": cells[0]},
        "u": {"start": 0, "stop": 6 * math.sqrt(claims_a_path), "num": cells[1]},
        "horizon": 10,
        "times": 50,
    }
    model = {"claims": SEVERITIES[severity], "arrivals": {"rate": claims_a_path / 10}}
    return ruinlab.Study.model_validate(
        {**model, "grid": grid, "simulation": {"paths": paths}, **tables}
    )


def _cube(*arguments: Any, **tables: Any) -> Callable[[], object]:
    study = cube_study(*arguments, **tables)
    return lambda: ruinlab.simulate(study)


def _floor(severity: str) -> Callable[[], None]:
    def draw() -> None:
        generator = np.random.default_rng(1)
        for _ in range(CLAIMS // 100_000):
            generator.exponential(1.0, 100_000)
            if severity == "exponential":
                generator.exponential(1.0, 100_000)
            else:
                generator.lognormal(-0.5, 1.0, 100_000)

    return draw


def _peak_memory(function: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _against_the_floor() -> Iterator[Row]:
    for claims_a_path, target in ((1000, 1.0), (100, 1.5)):
        for severity in SEVERITIES:
            cube, floor = best_times(
                _cube(claims_a_path, CLAIMS // claims_a_path, severity), _floor(severity), repeats=5
            )
            words = f"cube over floor, {claims_a_path:,} claims a path, {severity}"
            row = at_most(words, cube / floor, target)
            yield row._replace(value=f"{row.value} ({CLAIMS / cube / 1e6:.0f} million claims/s)")


def _ten_times(
    words: str, small: Callable[[], object], large: Callable[[], object]
) -> Iterator[Row]:
    short, long = best_times(small, large)
    yield at_most(f"ten times the {words}: time", long / short, 11)
    yield at_most(f"ten times the {words}: memory", _peak_memory(large) / _peak_memory(small), 1.1)


def measure() -> Iterator[Row]:
    yield from _against_the_floor()
    yield from _ten_times("paths", _cube(1000, 30_000), _cube(1000, 300_000))
    words = "claims a path, to 50,000 a year"
    yield from _ten_times(words, _cube(50_000, 1000), _cube(500_000, 1000))

    layer = [{"kind": "excess_of_loss", "retention": 5, "loading": 0.3}]
    base, finer, treaty = best_times(
        _cube(1000, 100_000),
        _cube(1000, 100_000, cells=(125, 320)),
        _cube(1000, 100_000, reinsurance=layer),
    )
    yield at_most("ten times the cells (125 × 320), 1,000 claims a path", finer / base, 3)
    yield at_most("a per-claim treaty over none", treaty / base, 1.25)
