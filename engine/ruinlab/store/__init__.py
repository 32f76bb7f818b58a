"""The folder of stored runs.

    catalogue.sqlite    runs, notes, uploads and the schedule's state
    audit.jsonl         who did what; only ever added to
    runs/ID.nc          each run's dataset
    tallies/            each run's counts, to which more paths can be added
    uploads/            uploads and the runs' claims files, by hash
    checkpoints/, jobs/ unfinished work
    locks/

A run exists once its row is committed, and the row is committed after its files are whole.
"""

from ruinlab.store.audit import Role, User
from ruinlab.store.notes import Note
from ruinlab.store.run import Run
from ruinlab.store.schedule_log import ScheduleEntry
from ruinlab.store.store import Provenance, Store
from ruinlab.store.uploads import Upload
