"""The solvers: a whole surface, and the single answers that other features ask for in loops."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.kernel import cube_study
from benchmarks.timing import Row, at_most, best_time, best_times
from ruinlab import Study, simulate, solve
from ruinlab.analysis.ruin import exact_surface
from ruinlab.study import resolve
from ruinlab.theory import horizon_position, required_capital, ultimate_ruin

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
    yield from _by_a_horizon()


def _by_a_horizon() -> Iterator[Row]:
    """From the study to the dataset, with the capital for each loading and time."""
    study, longer = (cube_study(claims, 100_000, "lognormal") for claims in (1_000, 100_000))
    simulated, exact, many = best_times(
        partial(simulate, study),
        lambda: exact_surface(resolve(study)),
        lambda: exact_surface(resolve(longer)),
        repeats=2,
    )
    cube = "the exact lognormal cube of 1,000 claims a path"
    yield at_most(f"{cube}, over simulating 100,000 paths of it", exact / simulated, 0.2)
    yield at_most("the same cube of 100,000 claims, over that of 1,000", many / exact, 3)
    layer = [{"kind": "excess_of_loss", "retention": 5, "loading": 0.3}]
    model = resolve(Study.model_validate({**_SURFACE, "reinsurance": layer})).model
    position = best_time(partial(horizon_position, model, 0.2, 20, 10, 0.005))
    yield at_most("exact ruin and capital under a layer, over that cube", position / exact, 0.5)


def _surface(method: str, target: float, **tables: Any) -> Row:
    seconds = best_time(partial(solve, Study.model_validate({**_SURFACE, **tables})))
    return at_most(f"solve a 40 × 100 lognormal surface, {method}", seconds, target, " s")
