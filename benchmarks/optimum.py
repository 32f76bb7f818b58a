"""The best retention of one layer, in one process, from a loaded study."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timing import Row, at_most, best_time
from ruinlab.analysis.optimize import Goal, cheapest_cover, find_optimum, pose
from ruinlab.study import parse_study, resolve

STUDY = {
    "claims": {"law": "lomax", "shape": 2.5, "scale": 1.5},
    "arrivals": {"rate": 10},
    "reinsurance": [{"kind": "excess_of_loss", "retention": 5, "loading": 0.4}],
    "position": {"u": 25, "theta": 0.2},
}
GOALS = {
    "adjustment coefficient": Goal(objective="adjustment"),
    "ultimate ruin": Goal(objective="ruin", ultimate=True),
    "TVaR": Goal(objective="tvar"),
    "log growth": Goal(objective="growth"),
    "capital for 10 years, solved": Goal(),
    "capital for 10 years, simulated": Goal(paths=10_000),
}


def _optimise(goal: Goal, study: dict = STUDY) -> None:
    find_optimum(pose(resolve(parse_study(study)), goal))


def _large_fires(folder: str) -> dict:
    """Generated, with the number, the span and the tail of the Danish fire claims."""
    file = Path(folder, "fires.csv")
    amounts = 1 + 1.6 * np.random.default_rng(1).pareto(1.64, 2167)
    np.savetxt(file, amounts, "%.6f", header="loss", comments="")
    claims = {"law": "empirical", "file": str(file), "duration": 11}
    return {"claims": claims, "position": {"u": 500, "theta": 0.15}}


def measure() -> Iterator[Row]:
    for name, goal in GOALS.items():
        # One programme first, which loads the kernels.
        _optimise(goal.model_copy(update={"vary": ("retention=5",)}))
        seconds = best_time(partial(_optimise, goal), 1)
        yield at_most(f"One-retention optimum: {name}", seconds, 5, " s")
    with TemporaryDirectory() as folder:
        study = _large_fires(folder)
        seconds = best_time(partial(_optimise, Goal(), study), 1)
        yield at_most("The best layer on 2,167 resampled claims, 10 years", seconds, 10, " s")
        seconds = best_time(lambda: cheapest_cover(resolve(parse_study(study))), 1)
        yield at_most("The cheapest cover that restores the target, the same", seconds, 5, " s")
