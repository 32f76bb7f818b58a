"""The arguments of the functions that review runs."""

import math
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from ruinlab.analysis.ruin import swept_dimensions
from ruinlab.api.arguments import PathLike
from ruinlab.errors import RuinlabError, StoreError
from ruinlab.store import Store
from ruinlab.store.history import previous_run
from ruinlab.study import ResolvedStudy, resolve
from ruinlab.study.files import study_of_run
from ruinlab.study.resolving import dimension

RunLike: TypeAlias = xr.Dataset | str


def run_dataset(run: RunLike, store: PathLike | None = None) -> xr.Dataset:
    if isinstance(run, xr.Dataset):
        if "study" not in run.attrs or "psi" not in run:
            raise RuinlabError("This dataset is no run. Give one from `simulate`, or a run's id.")
        return run
    stored = _store(store)
    return stored.dataset(stored.find(str(run)).id)


def resolved_run(run: RunLike, store: PathLike | None = None) -> ResolvedStudy:
    """The study behind a run, from the very files that it was made with."""
    if not isinstance(run, xr.Dataset):
        stored = _store(store)
        return stored.resolved(stored.find(str(run)).id)
    attrs = run_dataset(run).attrs
    file = Path(run.encoding.get("source", ""))
    if (file.parent.parent / "catalogue.sqlite").is_file() and file.is_file():
        return Store(file.parent.parent).resolved(file.stem)
    resolved = resolve(study_of_run(attrs, "study"), "", study_of_run(attrs, "study_as_written"))
    if resolved.data_sha256 != attrs["data_sha256"]:
        names = ", ".join(Path(file).name for file in resolved.study.files.values())
        raise RuinlabError(f"The data has changed since this run was made ({names}). Run it again.")
    return resolved


def run_id(run: RunLike, store: PathLike | None) -> str | None:
    """None for a dataset that was never stored."""
    if isinstance(run, xr.Dataset):
        return run.attrs.get("run")
    return _store(store).find(str(run)).id


def predecessor(run: RunLike, store: PathLike | None) -> str:
    if (named := run_id(run, store)) is None:
        raise RuinlabError("Only a stored run has a predecessor. Give two runs.")
    stored = _store(store)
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


def _store(folder: PathLike | None) -> Store:
    return Store(None if folder is None else Path(folder))
