"""The best retention of one layer on Lomax claims, in one process, from a loaded study."""

from collections.abc import Iterator
from functools import partial

from benchmarks.timing import Row, at_most, best_time
from ruinlab.analysis.optimize import Goal, find_optimum, pose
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
    "capital for 10 years, simulated": Goal(),
}


def _optimise(goal: Goal) -> None:
    find_optimum(pose(resolve(parse_study(STUDY)), goal))


def measure() -> Iterator[Row]:
    for name, goal in GOALS.items():
        yield at_most(
            f"One-retention optimum: {name}", best_time(partial(_optimise, goal), 2), 5, " s"
        )
