"""What the public functions take: a study or its file, and where to work."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from ruinlab.errors import RuinlabError
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.study import ResolvedStudy, Study, resolve, resolve_file

if TYPE_CHECKING:
    from distributed import Client

PathLike: TypeAlias = str | os.PathLike[str]
StudyLike: TypeAlias = Study | PathLike


def resolved_study(study: StudyLike) -> ResolvedStudy:
    return resolve_file(Path(study)) if isinstance(study, str | os.PathLike) else resolve(study)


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
