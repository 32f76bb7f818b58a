"""The arguments of the functions that review runs."""

import math
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import xarray as xr

from ruinlab.analysis.ruin import swept_dimensions
from ruinlab.api.arguments import PathLike, RunLike
from ruinlab.errors import RuinlabError, StoreError
from ruinlab.store import Store
from ruinlab.store.history import previous_run
from ruinlab.study.resolving import dimension


def run_id(run: RunLike, store: PathLike | None) -> str | None:
    """None for a dataset that was never stored."""
    if isinstance(run, xr.Dataset):
        return run.attrs.get("run")
    return Store(Path(store) if store else None).find(str(run)).id


def predecessor(run: RunLike, store: PathLike | None) -> str:
    if (named := run_id(run, store)) is None:
        raise RuinlabError("Only a stored run has a predecessor. Give two runs.")
    stored = Store(Path(store) if store else None)
    later = stored.find(named)
    if (earlier := previous_run(stored, later)) is None:
        raise StoreError(f"No earlier run of {later.name!r} differs from it. Name two runs.")
    return earlier.id


def checked_paths(paths: Any) -> int | None:
    if paths is not None and not (isinstance(paths, Integral) and 1 <= int(paths) <= 10**9):
        raise RuinlabError(f"paths must be a whole number from 1 to 1,000,000,000, not {paths!r}.")
    return None if paths is None else int(paths)


def swept_values(at: Mapping[str, Any] | None, *runs: xr.Dataset) -> dict[str, float]:
    """The values of `at`, by dimension. A key may be written as in the study."""
    known = sorted({name for run in runs for name in swept_dimensions(run)})
    values = {}
    for key, value in (at or {}).items():
        if (name := dimension(key.strip())) not in known:
            choices = f"Choose from: {', '.join(known)}." if known else "Leave --at out."
            raise RuinlabError(f"--at {key}={value}: {key!r} was not swept. {choices}")
        try:
            values[name] = float(value)
        except (TypeError, ValueError):
            values[name] = math.nan
        if not math.isfinite(values[name]):
            raise RuinlabError(f"--at {key}={value}: give a number, as in --at {name}=0.5.")
    return values
