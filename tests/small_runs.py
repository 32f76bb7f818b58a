"""Small runs that differ from one textbook study in a few keys."""

import json
from functools import cache
from typing import NamedTuple

import xarray as xr

from ruinlab.analysis.ruin.simulating import simulate_resolved
from ruinlab.cluster.running import Request, run_study
from ruinlab.study import ResolvedStudy, parse_study, resolve

MARKUP = '</script><img src=x onerror="window.ran=1"> **bold** {{ 7*7 }} $$x$$'

_BASE = {
    "claims": {"law": "exponential", "mean": 1.0},
    "arrivals": {"rate": 4.0},
    "position": {"u": 8.0, "premium": 5.0, "target": 0.05},
    "grid": {"theta": [0.0, 0.1, 0.2, 0.4], "u": [0, 4, 8, 12, 16], "horizon": 5, "times": 5},
    "simulation": {"paths": 10_000, "seed": 1},
}


class SmallRun(NamedTuple):
    resolved: ResolvedStudy
    dataset: xr.Dataset

    @property
    def psi(self):
        return float(self.dataset["position_psi"][-1])


def small_study(**changes):
    """A table given here is merged into the base's; a key set to None is taken out."""
    tables = {**changes}
    for name, table in _BASE.items():
        merged = table | changes.get(name, {})
        tables[name] = {key: value for key, value in merged.items() if value is not None}
    return resolve(parse_study(tables))


def small_run(**changes):
    return _simulated(json.dumps(changes))


def stored_run(store, author="ann", **changes):
    return run_study(small_study(**changes), store, request=Request(author=author)).run


@cache
def _simulated(changes):
    resolved = small_study(**json.loads(changes))
    return SmallRun(resolved, simulate_resolved(resolved))
