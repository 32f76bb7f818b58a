"""A study's dataset from a user's own client, with no store."""

from collections import deque
from typing import TYPE_CHECKING

import xarray as xr

from ruinlab.analysis.ruin.simulating import assemble, plans, simulate_resolved
from ruinlab.cluster.spreading import Step, advance
from ruinlab.cluster.stream import TaskStream
from ruinlab.study import ResolvedStudy

if TYPE_CHECKING:
    from distributed import Client


def simulate_on(resolved: ResolvedStudy, client: "Client | None") -> xr.Dataset:
    if client is None:
        return simulate_resolved(resolved)
    stream = TaskStream(client)
    stream.await_workers()
    stream.check_versions(list(stream.workers))
    planned = plans(resolved)
    [last] = deque(advance(planned, stream, Step.first(planned)), maxlen=1)
    return assemble(resolved, last.tallies, planned)
