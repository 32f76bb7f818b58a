"""What runs on a worker. Work arrives as bytes, which only the same version may open."""

import atexit
import gc
import os
import pickle
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

from ruinlab.errors import ClusterError
from ruinlab.model import Arrivals, Exponential, Position, RiskModel
from ruinlab.numerics.arrays import keep_work_memory
from ruinlab.simulation import Plan, run_paths

_KEPT_OPEN = 4
_opened: dict[str, Any] = {}


class PackedFunction(NamedTuple):
    """A function and all that it holds, pickled once for many tasks."""

    version: str
    key: str
    content: Any
    """The bytes, or a future of them."""


def warm_up(niceness: int) -> None:
    """A worker's first task: loads the compiled kernel, so that no job waits for it."""
    model = RiskModel(Exponential(mean=1), Arrivals(rate=1))
    position = Position(u=1.0, theta=0.1, target=0.005)
    run_paths(Plan(model, position.as_grid(1.0), position, paths=1, seed=1), 0, 1)
    atexit.register(gc.freeze)  # Collecting Numba's objects would hold up the worker's exit.
    if niceness and hasattr(os, "nice"):
        os.nice(niceness)


def call_packed(wanted: str, key: str, content: bytes, arguments: bytes) -> Any:
    """Runs on a worker. One that joined after the job began is checked here."""
    if wanted != own_version():
        raise other_version("A worker", own_version(), wanted)
    keep_work_memory()
    function = _opened.get(key)
    if function is None:
        if len(_opened) >= _KEPT_OPEN:
            _opened.clear()
        function = _opened[key] = pickle.loads(content)
    return function(*pickle.loads(arguments))


def other_version(worker: str, found: str, wanted: str) -> ClusterError:
    has = f"ruinlab {found}" if found else "no ruinlab"
    return ClusterError(
        f"{worker} has {has}, and this is ruinlab {wanted}. Install the same version on every "
        "worker and restart them."
    )


@cache
def own_version() -> str:
    return version("ruinlab")
