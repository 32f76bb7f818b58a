"""What the public functions take: a study or its file, a run or its dataset, and where to work."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import xarray as xr

from ruinlab.errors import RuinlabError
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.store import Store
from ruinlab.study import ResolvedStudy, Study, resolve, resolve_file
from ruinlab.study.files import study_of_run

if TYPE_CHECKING:
    from distributed import Client

PathLike: TypeAlias = str | os.PathLike[str]
StudyLike: TypeAlias = Study | PathLike
RunLike: TypeAlias = xr.Dataset | str


def resolved_study(study: StudyLike) -> ResolvedStudy:
    return resolve_file(Path(study)) if isinstance(study, str | os.PathLike) else resolve(study)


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


@contextmanager
def parallel_map(
    client: "Client | None" = None, workers: int | None = None, scheduler: str | None = None
) -> Iterator[ParallelMap]:
    """On the caller's client, or on a cluster of these options; with neither, in this thread."""
    from ruinlab.cluster.cluster import Cluster, client_map

    if client is not None and (workers or scheduler):
        raise RuinlabError("Give a client, or workers, or a scheduler, but only one of them.")
    if client is not None:
        yield client_map(client)
    elif workers or scheduler:
        with Cluster(workers, scheduler) as cluster:
            yield cluster.map()
    else:
        yield serial_map


def _store(folder: PathLike | None) -> Store:
    return Store(None if folder is None else Path(folder))
