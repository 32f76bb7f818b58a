import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import Client

import ruinlab
from clusters import assert_same_bits, small, small_study, threaded_cluster, until
from ruinlab.cluster import estimate
from ruinlab.cluster.cluster import Cluster
from ruinlab.cluster.estimate import Pace
from ruinlab.cluster.running import Request, run_study
from ruinlab.cluster.stream import Priority
from ruinlab.errors import Cancelled, ClusterError, StudyError


def append_to(file, word):
    time.sleep(0.02)
    with file.open("a") as words:
        print(word, file=words)


@pytest.mark.parametrize("paths", [1, 100_001])
def test_a_client_gives_the_same_bits_as_this_process(scheduler, paths):
    study = small_study(paths, sweep={"arrivals.rate": [3, 10]})
    with Client(scheduler, set_as_default=False) as client:
        xr.testing.assert_identical(ruinlab.simulate(study, client=client), ruinlab.simulate(study))


def test_many_threads_add_their_tallies_on_the_workers_to_the_same_bits():
    study = small_study(300_000)
    with threaded_cluster(2, threads=8) as many, Client(many, set_as_default=False) as client:
        xr.testing.assert_identical(ruinlab.simulate(study, client=client), ruinlab.simulate(study))
        assert "merge_interactive" in many.scheduler.task_prefixes


def test_a_worker_does_not_import_pandas_nor_a_lone_simulation_dask():
    script = (
        "import sys, ruinlab.cluster.path_tasks, ruinlab.cluster.worker as worker\n"
        "worker.warm_up(0)\n"
        "assert not sys.modules.keys() & {'pandas', 'ruinlab.study'}\n"
        "import clusters; ruinlab.simulate(clusters.small_study(10))\n"
        "assert 'distributed' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[1], check=True)


def test_each_partial_surface_is_a_run_of_that_many_paths(store, cluster):
    surfaces = []
    run_study(small(100_000), store, cluster, Request(partial=surfaces.append))
    paths = [surface.attrs["paths"] for surface in surfaces]
    assert paths == sorted(set(paths)) and paths[0] < 20_000 and paths[-1] == 100_000
    assert_same_bits(surfaces[0], ruinlab.simulate(small_study(paths[0])))


def test_the_map_keeps_order_and_reports_progress_with_a_large_function(cluster):
    reports, table = [], np.arange(500_000)
    results = cluster.map(lambda *report: reports.append(report))(partial(getitem, table), range(9))
    assert list(results) == list(range(9))
    assert reports == [(done, 9) for done in range(1, 10)]


def test_a_users_mistake_on_a_worker_arrives_as_itself(cluster):
    with pytest.raises(StudyError, match="paths"):
        list(cluster.map()(lambda paths: small_study(paths).name, [1, -1]))


def test_few_tasks_are_in_flight_and_cancel_leaves_none(cluster, scheduler, tmp_path):
    cancel, file = threading.Event(), tmp_path / "done"
    results = cluster.map(cancel=cancel)(partial(append_to, file), range(10_000))
    next(results)
    cancel.set()
    with pytest.raises(Cancelled):
        next(results)
    until(lambda: all(key.startswith("warm_up") for key in list(scheduler.scheduler.tasks)))
    assert len(file.read_text().split()) <= 7


def test_interactive_tasks_overtake_scheduled_ones_that_were_waiting(tmp_path):
    file, gate = tmp_path / "order", tmp_path / "gate"

    def work(word):
        until(gate.exists)
        append_to(file, word)

    with (
        threaded_cluster(1) as one,
        Cluster(scheduler=one.scheduler_address) as cluster,
        ThreadPoolExecutor() as jobs,
    ):
        batch = cluster.map(priority=Priority.SCHEDULED)(work, ["batch"] * 3)
        known = one.workers[0].state.tasks
        try:
            jobs.submit(list, batch)
            until(lambda: sum("scheduled" in key for key in list(known)) > 1)
            jobs.submit(list, cluster.map()(work, ["person"]))
            until(lambda: any("interactive" in key for key in list(known)))
        finally:
            gate.touch()
    assert file.read_text().split() == ["batch", "person", "batch", "batch"]


def test_contrary_or_senseless_settings_are_refused(monkeypatch):
    with pytest.raises(ClusterError, match="not both"):
        Cluster(2, "tcp://127.0.0.1:1")
    with pytest.raises(ClusterError, match="The most is"):
        Cluster(100_000)
    monkeypatch.setenv("RUINLAB_CLUSTER_TIMEOUT", "soon")
    with pytest.raises(ClusterError, match="RUINLAB_CLUSTER_TIMEOUT"):
        Cluster()


def test_the_time_left_follows_the_recent_pace(monkeypatch):
    reports = [(0, 0), (10, 10), (100, 20), (140, 60)]
    monkeypatch.setattr(estimate, "monotonic", iter(time for time, _ in reports).__next__)
    watch = Pace()
    assert [watch.seconds_left(done, 100) for _, done in reports] == [None, 90, 720, 40]
