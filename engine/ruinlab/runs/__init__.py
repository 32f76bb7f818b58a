"""Studies on a cluster, and their runs in a store. Dask is imported only when a cluster starts.

Each name is imported when first used: a worker runs code of this package, and needs no store.
"""

from typing import TYPE_CHECKING, Any

from ruinlab import lazy
from ruinlab.review.verdict import Verdict

if TYPE_CHECKING:
    from ruinlab.runs.cluster import Cluster
    from ruinlab.runs.estimate import Estimate
    from ruinlab.runs.job import Job, JobState, Visitor
    from ruinlab.runs.jobs import Jobs
    from ruinlab.runs.limits import Limits
    from ruinlab.runs.narrowing import narrow_run
    from ruinlab.runs.pace import Pace
    from ruinlab.runs.running import Outcome, Request, local_author, run_study
    from ruinlab.runs.store import Note, Run, ScheduleEntry, Store
    from ruinlab.runs.stream import Priority, Progress

__all__ = [
    "Cluster",
    "Estimate",
    "Job",
    "JobState",
    "Jobs",
    "Limits",
    "Note",
    "Outcome",
    "Pace",
    "Priority",
    "Progress",
    "Request",
    "Run",
    "ScheduleEntry",
    "Store",
    "Verdict",
    "Visitor",
    "local_author",
    "narrow_run",
    "run_study",
]

_HOMES = {
    "cluster": ["Cluster"],
    "estimate": ["Estimate"],
    "job": ["Job", "JobState", "Visitor"],
    "jobs": ["Jobs"],
    "limits": ["Limits"],
    "narrowing": ["narrow_run"],
    "pace": ["Pace"],
    "running": ["Outcome", "Request", "local_author", "run_study"],
    "store": ["Note", "Run", "ScheduleEntry", "Store"],
    "stream": ["Priority", "Progress"],
}


def __getattr__(name: str) -> Any:
    return lazy.find(__name__, _HOMES, name)
