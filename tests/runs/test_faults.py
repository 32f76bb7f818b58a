"""What goes wrong on a server, done to real processes."""

import os
import signal
import sys
import threading
import time
from contextlib import contextmanager
from functools import cache

import psutil
import pytest
from distributed import Client, Worker
from distributed.utils import LoopRunner

import ruinlab
from clusters import (
    PATIENCE,
    Process,
    assert_same_bits,
    free_port,
    small,
    small_study,
    threaded_cluster,
    until,
    write_study,
)
from ruinlab.cluster import path_tasks
from ruinlab.cluster.cluster import Cluster, client_map
from ruinlab.cluster.job import Visitor
from ruinlab.cluster.jobs import Jobs
from ruinlab.cluster.running import Request, run_study
from ruinlab.errors import ClusterError
from ruinlab.simulation import run_paths
from ruinlab.store.orders import Order
from ruinlab.study import study_toml

PATHS = 100_000
ENDLESS = 900_000_000
LOOPBACK_ONLY = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# The `ruinlab` command, with no wait for its first checkpoint.
CHECKPOINTING = (
    sys.executable,
    "-c",
    "from ruinlab import cli; from ruinlab.cluster import running\n"
    "running._SECONDS_BETWEEN_CHECKPOINTS = 0; cli.main()",
)


@cache
def undisturbed(paths):
    return ruinlab.simulate(small_study(paths))


@pytest.fixture
def start(tmp_path):
    logs = (tmp_path / f"{number}.log" for number in range(99))
    return lambda *command, **environment: Process(next(logs), *command, **environment)


@contextmanager
def stalling_after_the_first_task():
    """On workers in this process."""
    released = threading.Event()

    def stalling(plan, start, stop):
        if start:
            released.wait(PATIENCE)
        return run_paths(plan, start, stop)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(path_tasks, "run_paths", stalling)
        try:
            yield
        finally:
            released.set()


@contextmanager
def threaded_worker(address):
    options = {
        "nthreads": 1,
        "host": "127.0.0.1",
        "memory_limit": 0,
        "dashboard_address": "127.0.0.1:0",
    }
    runner = LoopRunner()
    runner.start()

    async def begin():
        return await Worker(address, **options)

    worker = runner.run_sync(begin)
    try:
        yield
    finally:
        runner.run_sync(worker.close)
        runner.stop()


def checkpoint(store):
    return list(store.checkpoints.folder.glob("*.npz"))


def test_a_worker_killed_in_mid_run_changes_no_bit(store):
    others, killed = set(psutil.Process().children()), []

    def kill_a_worker(done, total):
        if done and not killed:
            started = set(psutil.Process().children()) - others
            killed.append(next(p for p in started if "spawn_main" in " ".join(p.cmdline())))
            killed[0].kill()

    with Cluster(workers=2) as cluster:
        run = run_study(small(3 * PATHS), store, cluster, Request(progress=kill_a_worker)).run
        listening = {c.laddr.ip for c in psutil.Process().net_connections() if c.status == "LISTEN"}
    assert not killed[0].is_running() and listening == {"127.0.0.1"}
    assert_same_bits(store.dataset(run.id), undisturbed(3 * PATHS))


@pytest.mark.parametrize(
    ("number", "whole_group"),
    [(signal.SIGINT, True), (signal.SIGTERM, False)],
    ids=["ctrl-c", "term"],
)
def test_a_stopped_run_leaves_a_checkpoint_and_no_process(
    store, start, tmp_path, number, whole_group
):
    study = write_study(tmp_path / "small.toml", ENDLESS)
    with start("ruinlab", "run", study, "--workers", 1) as client:
        client.until(lambda: " left" in client.log)
        assert client.children() and client.stop(number, whole_group) == 128 + number
        until(lambda: not client.survivors())
    assert "Traceback" not in client.log and checkpoint(store) and not store.runs()


def test_a_killed_client_resumes_from_its_checkpoint_to_the_same_bits(store, start, tmp_path, cli):
    study = write_study(tmp_path / "small.toml", PATHS)
    with threaded_cluster(1) as one:
        run = ("run", study, "--scheduler", one.scheduler_address)
        with stalling_after_the_first_task(), start(*CHECKPOINTING, *run) as client:
            client.until(lambda: checkpoint(store))
            client.stop(signal.SIGKILL)
        assert not store.runs()
        resumed = cli(*run, "--json")
    assert "Going on from a checkpoint" in resumed.err and not checkpoint(store)
    assert_same_bits(store.dataset(resumed.json["run"]), undisturbed(PATHS))


def test_a_killed_servers_job_goes_on_from_its_checkpoint_to_the_same_bits(store, start, caplog):
    """That the server takes up the order shows that it resumes jobs when it starts."""
    caplog.set_level("INFO", "ruinlab")
    store.orders.add(Order("job", "Ann", "ann", study_toml(small_study(PATHS))))
    with threaded_cluster(1) as one, Cluster(scheduler=one.scheduler_address) as cluster:
        serve = ("serve", "--port", free_port(), "--scheduler", one.scheduler_address)
        with stalling_after_the_first_task(), start(*CHECKPOINTING, *serve) as server:
            server.until(lambda: checkpoint(store))
            server.stop(signal.SIGKILL)
        assert not store.runs()
        successor = Jobs(store, cluster)
        successor.resume()
        run = successor.find("job").wait(PATIENCE).run
    assert "going on from a checkpoint" in caplog.text and run.author == "Ann"
    assert_same_bits(store.dataset(run.id), undisturbed(PATHS))


def test_an_unreachable_scheduler_and_one_without_workers_are_named(cli, tmp_path, monkeypatch):
    study, address = write_study(tmp_path / "a.toml"), f"tcp://127.0.0.1:{free_port()}"
    monkeypatch.setenv("RUINLAB_CLUSTER_TIMEOUT", "0.2")
    refused = cli("run", study, "--scheduler", address)
    assert refused.code == 2 and f"Cannot reach the Dask scheduler at {address}" in refused.err
    monkeypatch.setenv("RUINLAB_CLUSTER_TIMEOUT", "1.5")
    with threaded_cluster(0) as empty:
        refused = cli("run", study, "--scheduler", empty.scheduler_address)
    assert refused.code == 2 and "has no workers" in refused.err


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_lost_scheduler_fails_the_job_and_is_used_again_when_back(
    store, start, number, monkeypatch, tmp_path
):
    port, visitor = free_port(), Visitor("Ann", "ann")
    address = f"tcp://127.0.0.1:{port}"
    (tmp_path / "ruinlab.py").write_text("raise ImportError('a scheduler needs no ruinlab')")
    scheduler = ("dask", "scheduler", "--host", "127.0.0.1", "--port", port, *LOOPBACK_ONLY)
    with Cluster(scheduler=address) as cluster:
        cluster.start()
        jobs = Jobs(store, cluster)
        with start(*scheduler, PYTHONPATH=str(tmp_path)) as lost, threaded_worker(address):
            lost.until(lambda: cluster.status().workers)
            monkeypatch.setenv("RUINLAB_CLUSTER_TIMEOUT", "3")
            job = jobs.submit(small(ENDLESS), visitor)
            until(lambda: job.state.fraction or job.state.finished)
            lost.popen.send_signal(number)
            assert f"Lost the Dask scheduler at {address}" in job.wait(PATIENCE).error
            monkeypatch.delenv("RUINLAB_CLUSTER_TIMEOUT")
            lost.popen.kill()
        until(lambda: cluster.status().problem)
        with threaded_cluster(1, port=port):
            until(lambda: cluster.status().workers)
            assert jobs.submit(small(), visitor).wait(PATIENCE).phase == "done"
    assert checkpoint(store)


@pytest.fixture
def old_worker(start, tmp_path):
    """Starts a worker whose ruinlab calls itself 0.0.1."""
    other = tmp_path / "other" / "ruinlab-0.0.1.dist-info"
    other.mkdir(parents=True)
    (other / "METADATA").write_text("Metadata-Version: 2.1\nName: ruinlab\nVersion: 0.0.1\n")
    options = ("--no-nanny", "--nthreads", "2", *LOOPBACK_ONLY)
    search = os.pathsep.join([str(other.parent), os.environ.get("PYTHONPATH", "")])
    return lambda address: start("dask", "worker", address, *options, PYTHONPATH=search)


def test_a_worker_of_another_version_is_left_out_even_if_it_joins_during_a_job(
    store, old_worker, caplog, monkeypatch
):
    monkeypatch.setattr("ruinlab.cluster.stream._SECONDS_BETWEEN_COUNTS", 1_000)
    with threaded_cluster(1) as mixed, Client(mixed, set_as_default=False) as client:
        results = client_map(client)(lambda k: time.sleep(0.02) or k, range(30))
        assert next(results) == 0
        with old_worker(mixed.scheduler_address) as worker:
            worker.until(lambda: len(mixed.scheduler.workers) == 2)
            assert list(results) == list(range(1, 30))
            assert "has ruinlab 0.0.1" in caplog.text and "left out" in caplog.text
            alone = ruinlab.simulate(small_study(30_000))
            assert_same_bits(ruinlab.simulate(small_study(30_000), client=client), alone)
            with Cluster(scheduler=mixed.scheduler_address) as cluster:
                run = run_study(small(30_000), store, cluster).run
                assert str(cluster.status()) == "1 worker, 1 of another version left out"
            assert_same_bits(store.dataset(run.id), alone)


def test_with_workers_of_another_version_alone_no_task_is_sent(store, old_worker):
    with threaded_cluster(0) as empty, old_worker(empty.scheduler_address) as worker:
        worker.until(lambda: empty.scheduler.workers)
        with (
            Cluster(scheduler=empty.scheduler_address) as cluster,
            pytest.raises(ClusterError, match=r"has ruinlab 0\.0\.1, and this is"),
        ):
            run_study(small(), store, cluster)
        assert not empty.scheduler.task_prefixes
