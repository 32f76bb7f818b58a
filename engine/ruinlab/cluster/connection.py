"""Reaching a Dask scheduler: someone else's, or one started here with its worker processes."""

import logging
import signal
import warnings
from multiprocessing import resource_tracker

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from ruinlab.errors import ClusterError

_SECONDS_TO_CONNECT = 3
_LOCAL_SETTINGS: dict[str, object] = {
    # With Dask's eager trimming of the heap, each task would fault its arrays in anew.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}

# Every fault that Dask would log with a traceback reaches the user as a ClusterError.
logging.getLogger("distributed").setLevel(logging.CRITICAL)
warnings.filterwarnings("ignore", message="Sending large graph")


def start_local(workers: int | None) -> LocalCluster:
    """A scheduler in this process and one-thread workers, all listening on loopback only."""
    _shield_from_ctrl_c()
    dask.config.set(_LOCAL_SETTINGS)
    try:
        return LocalCluster(
            n_workers=workers or CPU_COUNT,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
    except (OSError, RuntimeError) as error:
        raise ClusterError(f"Cannot start local workers: {error.__cause__ or error}") from error


def connect(scheduler: str | LocalCluster, patience: float) -> Client:
    """TLS, where the address asks for it, comes from Dask's own configuration."""
    local = not isinstance(scheduler, str)
    try:
        return Client(
            scheduler,
            timeout=60 if local else min(patience, _SECONDS_TO_CONNECT),
            set_as_default=False,
            direct_to_workers=local,
        )
    except (OSError, RuntimeError, TypeError, ValueError, ImportError) as error:
        raise ClusterError(
            f"Cannot reach the Dask scheduler at {scheduler}: {_first_cause(error)}. Check the "
            "address, that the scheduler is running, and for tls:// the certificates."
        ) from error


def _first_cause(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    text = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    return text.rstrip(".") or "it does not answer"


def _shield_from_ctrl_c() -> None:
    """A terminal sends Ctrl-C to the workers too. They are for this process to stop.

    Threads and processes started from this thread inherit its blocked signals.
    """
    if hasattr(signal, "pthread_sigmask"):
        resource_tracker.ensure_running()  # Starting it later would unblock the signal.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
