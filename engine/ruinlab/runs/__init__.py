"""Studies on a cluster, and their runs in a store. Dask is imported only when a cluster starts."""

from ruinlab.review.verdict import Verdict
from ruinlab.runs.cluster import Cluster, ClusterStatus
from ruinlab.runs.estimate import Estimate
from ruinlab.runs.job import Job, JobState, Visitor
from ruinlab.runs.jobs import Jobs
from ruinlab.runs.limits import Limits
from ruinlab.runs.narrowing import narrow_run
from ruinlab.runs.pace import Pace
from ruinlab.runs.running import Outcome, Request, local_author, run_study
from ruinlab.runs.simulating import simulate
from ruinlab.runs.store import Note, Run, ScheduleEntry, Store, Upload
from ruinlab.runs.stream import Priority, Progress

__all__ = [
    "Cluster",
    "ClusterStatus",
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
    "Upload",
    "Verdict",
    "Visitor",
    "local_author",
    "narrow_run",
    "run_study",
    "simulate",
]
