"""The solvers: a whole surface, and the single answers that other features ask for in loops."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.timing import Row, at_most, best_time
from ruinlab import Study, solve
from ruinlab.study import resolve
from ruinlab.theory import required_capital, ultimate_ruin

_SURFACE = {
    "claims": {"law": "lognormal", "mu": -0.5, "sigma": 1.0},
    "arrivals": {"rate": 100},
    "position": {"theta": 0.2, "u": 50},
    "grid": {
        "theta": {"start": 0.0125, "stop": 0.5, "num": 40},
        "u": {"start": 0, "stop": 200, "num": 100},
    },
}
_RENEWAL = {"rate": 100, "process": "renewal", "waiting": {"law": "gamma", "shape": 2}}


def measure() -> Iterator[Row]:
    yield _surface("Pollaczek–Khinchine", 1)
    yield _surface("Volterra", 3, investment={"interest": 0.03})
    yield _surface("Wiener–Hopf", 5, arrivals=_RENEWAL)
    model = resolve(Study.model_validate(_SURFACE)).model
    for name, answer in (
        ("ultimate ruin at one cell", partial(ultimate_ruin, model, 0.2, 50)),
        ("capital for one loading", partial(required_capital, model, 0.2, 0.005)),
    ):
        yield at_most(f"lognormal {name}", 1000 * best_time(answer, 10), 20, " ms")


def _surface(method: str, target: float, **tables: Any) -> Row:
    seconds = best_time(partial(solve, Study.model_validate({**_SURFACE, **tables})))
    return at_most(f"solve a 40 × 100 lognormal surface, {method}", seconds, target, " s")
