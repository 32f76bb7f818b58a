"""The cube on a cluster: what two workers gain, their memory, and how many one run keeps busy."""

import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import repeat
from pathlib import Path

import psutil
from distributed import Client

import ruinlab
from benchmarks.kernel import cube_study
from benchmarks.timing import Row, at_most, best_times
from ruinlab.analysis.ruin.simulating import assemble, plans
from ruinlab.cluster import path_tasks
from ruinlab.cluster.cluster import Cluster
from ruinlab.cluster.job import Visitor
from ruinlab.cluster.jobs import Jobs
from ruinlab.simulation import Step
from ruinlab.store import Store
from ruinlab.study import Study, resolve

PATHS = 500_000
TASKS = 800
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def measure() -> Iterator[Row]:
    yield _on_dasks_defaults()  # first: starting our own cluster changes Dask's settings
    with Cluster(workers=2) as cluster:
        _simulate(cluster, cube_study(1_000, 10_000))
        yield _speed_up("two workers", partial(_simulate, cluster))
        yield _first_surface(cluster)
        yield from _memory(cluster)
    yield from _task_costs()


def _simulate(cluster: Cluster, study: Study) -> None:
    resolved = resolve(study)
    planned = plans(resolved)
    steps = path_tasks.advance(planned, cluster.stream(), Step.first(planned))
    assemble(resolved, deque(steps, maxlen=1)[0].tallies, planned)


def _on_dasks_defaults() -> Row:
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=2, threads_per_worker=1, **loopback) as client:
        simulate = partial(ruinlab.simulate, client=client)
        simulate(cube_study(1_000, 10_000))
        return _speed_up("two workers of a stock Dask client", simulate)


def _speed_up(workers: str, simulate: Callable[[Study], object]) -> Row:
    study = cube_study(1_000, PATHS)
    alone, two = best_times(partial(ruinlab.simulate, study), partial(simulate, study))
    gain = alone / two
    return Row(f"{workers} over one thread", f"{gain:.2f}", "at least 1.7", gain >= 1.7)


def _first_surface(cluster: Cluster) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        jobs, began = Jobs(Store(Path(folder)), cluster), time.perf_counter()
        job = jobs.submit(resolve(cube_study(1_000, PATHS)), Visitor("benchmark", "benchmark"))
        while job.state.dataset is None and not job.state.finished:
            time.sleep(0.005)
        seconds = time.perf_counter() - began
        jobs.close()
    return at_most("a study, to its first surface on a warm cluster", seconds, 1, " s")


def _memory(cluster: Cluster) -> Iterator[Row]:
    workers = [p for p in psutil.Process().children() if "spawn_main" in " ".join(p.cmdline())]
    for label, study in (
        ("100,000 paths", cube_study(1_000, 100_000)),
        ("1,000,000 paths", cube_study(1_000, 1_000_000)),
        ("50,000 cells", cube_study(1_000, 500_000, cells=(100, 500))),
    ):
        run = threading.Thread(target=_simulate, args=(cluster, study))
        run.start()
        peak = 0
        while run.is_alive():
            peak = max(peak, *(worker.memory_info().rss for worker in workers))
            time.sleep(0.02)
        yield at_most(f"a worker's peak memory, {label}", peak / 1e6, 500, " MB")


def _task_costs() -> Iterator[Row]:
    """Processor time, with tasks of one path that are merged as on a large cluster.

    Results pass through the scheduler, in a process of its own, as they do from a remote one.
    """
    with ExitStack() as stack:
        scheduler = _dask(stack, "scheduler", "--port", "0")
        assert scheduler.stderr is not None
        found = (re.search(r"Scheduler at: +(\S+)", line) for line in scheduler.stderr)
        address = next(filter(None, found))[1]
        for _ in range(2):
            _dask(stack, "worker", address, "--no-nanny", "--nthreads", "1")
        cluster = stack.enter_context(Cluster(scheduler=address))
        _run_tasks(cluster, path_tasks.MOST_MERGED)
        sides = {"scheduler": psutil.Process(scheduler.pid), "client": psutil.Process()}
        before = {side: _cpu(process) for side, process in sides.items()}
        _run_tasks(cluster, TASKS)
        costs = {side: (_cpu(process) - before[side]) / TASKS for side, process in sides.items()}
    for side, cost in costs.items():
        allowed = 1000 * path_tasks.TASK_SECONDS_A_THREAD
        yield at_most(f"what a task costs the {side}", 1000 * cost, allowed, " ms")
    busy = path_tasks.LONGEST_TASK_SECONDS / max(costs.values())
    measure = "workers that one run keeps busy: the longest task over its cost"
    yield Row(measure, f"{busy:,.0f}", "at least 500", busy >= 500)


def _run_tasks(cluster: Cluster, count: int) -> None:
    [plan], stream = plans(resolve(cube_study(1_000, PATHS))), cluster.stream()
    packed, step = stream.pack(partial(path_tasks.timed_paths, plan)), Step.first([plan])
    ranges = [(0, 1)] * path_tasks.MOST_MERGED
    tasks = repeat(partial(path_tasks.submit_merged, stream, packed, ranges), count // len(ranges))
    for result in stream.in_order(tasks, lambda: 3):
        step = step.adding(0, plan, result.tally)


def _dask(stack: ExitStack, *arguments: str) -> subprocess.Popen[str]:
    command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
    process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
    stack.callback(process.kill)
    return process


def _cpu(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])
