"""`ruinlab.simulate`: a study's dataset, with no store."""

from collections import deque
from typing import TYPE_CHECKING

import xarray as xr

from ruinlab.analysis.ruin.simulating import assemble, plans, simulate_resolved
from ruinlab.cluster.spreading import Step, advance
from ruinlab.cluster.stream import TaskStream
from ruinlab.study import Study, resolve

if TYPE_CHECKING:
    from distributed import Client


def simulate(study: Study, client: "Client | None" = None) -> xr.Dataset:
    """The probability, time and depth of ruin over the study's grid, by Monte Carlo.

    It runs in this thread, or on the workers of a `distributed.Client`, which need the same
    version of ruinlab but none of the study's files. Either way it gives the same bits.
    """
    resolved = resolve(study)
    if client is None:
        return simulate_resolved(resolved)
    stream = TaskStream(client)
    stream.await_workers()
    stream.check_versions(list(stream.workers))
    planned = plans(resolved)
    [last] = deque(advance(planned, stream, Step.first(planned)), maxlen=1)
    return assemble(resolved, last.tallies, planned)
