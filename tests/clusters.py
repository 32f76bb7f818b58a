"""Dask clusters and ruinlab commands for tests, all on loopback, and small studies to give them."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psutil
import pytest

from ruinlab.study import parse_study, resolve, study_toml

PATIENCE = 120  # seconds; only a failing test waits this long
SCRIPTS = Path(sys.executable).parent
_PORTS = count(20_000 + os.getpid() % 100 * 100)


def small_study(paths=2_000, **tables):
    """About 4,000 paths make a block. ψ at the position is near 12%."""
    return parse_study(
        {
            "name": "small",
            "claims": {"law": "exponential", "mean": 1},
            "arrivals": {"rate": 10},
            "position": {"u": 10, "theta": 0.2},
            "grid": {"theta": [0, 0.2], "u": [0, 10, 20], "horizon": 10, "times": 4},
            "simulation": {"paths": paths, "seed": 7},
            **tables,
        }
    )


def small(paths=2_000, **tables):
    return resolve(small_study(paths, **tables))


def write_study(file, paths=2_000, **tables):
    file.write_text(study_toml(small_study(paths, **{"name": file.stem, **tables})), "utf-8")
    return file


def write_claims(file, scale=1):
    """Generated amounts with a mean near `scale`."""
    file.write_text("amount\n" + "".join(f"{scale * (n % 19 + 1) / 10}\n" for n in range(57)))
    return file


def assert_same_bits(run, reference):
    """A stored run may hold more than `simulate` gives: the solver's variables."""
    for name, variable in reference.variables.items():
        assert run[name].values.tobytes() == variable.values.tobytes(), name
    for name in ("paths", "seed", "claims_simulated"):
        assert run.attrs[name] == reference.attrs[name]


def until(condition):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def tool(name):
    """The path of a program."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or missing(name)


def missing(program):
    """Without a program, a developer's test is skipped, and CI's fails."""
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{program} is not installed")


def free_port():
    """Below the range that the system deals out, or another process might get it first."""
    while True:
        with suppress(OSError), socket.create_server(("127.0.0.1", port := next(_PORTS))):
            return port


@contextmanager
def threaded_cluster(workers=2, threads=1, port=0):
    """A real scheduler and workers, which cost no start-up because they share this process."""
    import dask
    from distributed import LocalCluster

    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            scheduler_port=port,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
        ) as cluster,
    ):
        yield cluster


class Process:
    """A command in a process group of its own, as a shell would start it."""

    def __init__(self, log, program, *arguments, **environment):
        self._log = log
        self._family = set()
        search = f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"
        with log.open("w") as output:
            self.popen = subprocess.Popen(
                [program, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env={**os.environ, "PATH": search, **environment},
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.popen.poll() is None or self.survivors():
            with suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.wait()

    @property
    def log(self):
        return self._log.read_text("utf-8", errors="replace")

    def until(self, condition):
        """Waits for `condition()`, for which this process must stay alive."""

        def holds():
            value = condition()
            assert value or self.popen.poll() is None, self.log
            return value

        return until(holds)

    def children(self):
        self._family |= set(psutil.Process(self.popen.pid).children(recursive=True))
        return self._family

    def stop(self, number, whole_group=False):
        """Sends the signal, and gives the exit code."""
        self.children()
        (os.killpg if whole_group else os.kill)(self.popen.pid, number)
        return self.popen.wait(PATIENCE)

    def survivors(self):
        return [child for child in self._family if _is_alive(child)]


def _is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
