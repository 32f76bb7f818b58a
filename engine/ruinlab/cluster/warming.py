"""A worker's first task: loads the compiled kernel, so that no job waits for it."""

import atexit
import gc
import os

from ruinlab.model import Arrivals, Exponential, Position, RiskModel
from ruinlab.simulation import Plan, run_paths


def warm_up(niceness: int) -> None:
    model = RiskModel(Exponential(mean=1), Arrivals(rate=1))
    position = Position(u=1.0, theta=0.1, target=0.005)
    run_paths(Plan(model, position.as_grid(1.0), position, paths=1, seed=1), 0, 1)
    atexit.register(gc.freeze)  # Collecting Numba's objects would hold up the worker's exit.
    if niceness and hasattr(os, "nice"):
        os.nice(niceness)
