"""A worker's first task: loads the compiled kernel, so that no job waits for it."""

import os

from ruinlab.simulation import run_paths
from ruinlab.study import parse_study, resolve
from ruinlab.study.simulating import plans

_TINY_STUDY = {
    "claims": {"law": "exponential", "mean": 1},
    "arrivals": {"rate": 1},
    "position": {"u": 1, "theta": 0.1},
    "grid": {"theta": [0.1], "u": [1], "horizon": 1},
    "simulation": {"paths": 1},
}


def warm_up(niceness: int) -> None:
    [plan] = plans(resolve(parse_study(_TINY_STUDY)))
    run_paths(plan, 0, 1)
    if niceness and hasattr(os, "nice"):
        os.nice(niceness)
