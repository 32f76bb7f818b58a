"""What all visitors of a server share: one store, one cluster, one board of jobs."""

import atexit
import os
import secrets
import threading
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import panel as pn

from ruinlab.cluster.cluster import Cluster
from ruinlab.cluster.job import Visitor
from ruinlab.cluster.jobs import Jobs
from ruinlab.cluster.limits import Limits
from ruinlab.errors import RuinlabError
from ruinlab.store import Role, Store, User
from ruinlab.store.audit import local_author
from ruinlab.study import Study
from ruinlab.study.files import with_files
from ruinlab_dashboard.access.files import AllowedFiles
from ruinlab_dashboard.access.hosts import is_loopback

# With workers at the page's own priority, a brush takes three times as long during a run.
_WORKER_NICENESS = 10


@dataclass(frozen=True)
class Settings:
    store: Path | None = None
    workers: int | None = None
    scheduler: str | None = None
    data: Path | None = None
    limits: Limits = field(default_factory=Limits)
    open_to_network: bool = False
    """Whether a visitor from another machine may come in without having signed in."""
    needs_sign_in: bool = False

    @classmethod
    def from_environment(cls) -> "Settings":
        """For a bare `panel serve`, which has no place for our options."""
        workers, data = os.environ.get("RUINLAB_WORKERS", ""), os.environ.get("RUINLAB_DATA")
        if workers and not workers.isdecimal():
            raise RuinlabError(f"RUINLAB_WORKERS is {workers!r}. Set it to a whole number.")
        return cls(
            workers=int(workers) if workers else None,
            scheduler=os.environ.get("RUINLAB_SCHEDULER"),
            data=Path(data) if data else None,
        )


class _Shared:
    def __init__(self, settings: Settings) -> None:
        data = settings.data.expanduser().resolve() if settings.data else None
        if data and not data.is_dir():
            raise RuinlabError(f"--data names {data}, which is not a folder.")
        self.settings = settings
        self.cluster = Cluster(settings.workers, settings.scheduler, _WORKER_NICENESS)
        self.store = Store(settings.store)
        self.jobs = Jobs(self.store, self.cluster, settings.limits)
        self.files = AllowedFiles(self.store, data)


_current: _Shared | None = None
_lock = threading.RLock()


def configure(settings: Settings) -> None:
    global _current
    with _lock:
        stop()
        _current = _Shared(settings)


def start() -> None:
    """Starts the cluster without waiting for it, and resumes the jobs that a stop cut short."""
    cluster().start()
    jobs().resume()


@atexit.register
def stop() -> None:
    global _current
    with _lock:
        shared, _current = _current, None
        if shared:
            shared.jobs.close()
            shared.cluster.close()


def store() -> Store:
    return _shared().store


def cluster() -> Cluster:
    return _shared().cluster


def jobs() -> Jobs:
    return _shared().jobs


def signed_in() -> bool:
    return visitor().signed_in


def visitor() -> Visitor:
    """Who is arriving. Without sign-in, each window counts as a visitor of its own."""
    context = pn.state.curdoc and pn.state.curdoc.session_context
    request, settings = context and context.request, _shared().settings
    rights = getattr(request, "rights", None)
    if not rights and pn.state.user not in (None, "", "guest"):  # Signed in by `panel serve`.
        rights = partial(User, pn.state.user, Role.ANALYST)
    if rights:
        name = rights().name
        return Visitor(name, f"user {name}", rights)
    # `panel serve` listens on every interface unless it is told otherwise.
    address = getattr(request, "remote_ip", None)
    stranger = address and not is_loopback(address) and not settings.open_to_network
    if stranger or settings.needs_sign_in:
        raise RuinlabError(f"{address} must sign in: use `ruinlab serve` with --passwords.")
    return Visitor(local_author(), f"window {secrets.token_hex(8)}")


def upload(sender: Visitor, name: str, content: bytes) -> str:
    """Keeps the file, and gives the name by which a study may read it."""
    sender.user().check_may("upload a file")
    return store().uploads.add(name, content).reference


def locate(file: str, key: str = "claims.file") -> Path:
    """The file that a browser named under this key, if it may."""
    return _shared().files.locate(file, key)


def files() -> list[str]:
    """The names that a browser may use."""
    return _shared().files.names()


def confine(study: Study) -> Study:
    """A study from a browser, with the whole path of each file, which it must be free to name."""
    return with_files(study, {key: locate(file, key) for key, file in study.files.items()})


def _shared() -> _Shared:
    global _current
    with _lock:
        _current = _current or _Shared(Settings.from_environment())
        return _current
