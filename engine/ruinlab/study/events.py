"""From an event loss table to the severity of one event."""

from functools import lru_cache
from pathlib import Path

from ruinlab.data import EventFile, read_events
from ruinlab.formatting import percent
from ruinlab.model import EventTable
from ruinlab.study.claims import ResolvedClaims
from ruinlab.study.claims_table import ClaimsTable


def resolve_events(table: ClaimsTable) -> ResolvedClaims:
    changed = Path(str(table.file)).stat()
    read = table.model_dump_json(exclude={"limit"})
    events, severity = _read(read, (changed.st_mtime_ns, changed.st_size))
    notes = events.notes
    if severity.features:
        notes += (
            "Simulation draws from every event. Treaty prices and curves rest on a summary of the "
            f"table, whose layers' expected losses were within {percent(severity.error, 1)} of "
            "the table's where they were checked. No ± includes that.",
        )
    return ResolvedClaims(table, severity, notes=notes, events=events)


@lru_cache(8)
def _read(written: str, _version: tuple[int, int]) -> tuple[EventFile, EventTable]:
    """A page resolves its study at each edit, and a large table takes seconds."""
    table = ClaimsTable.model_validate_json(written)
    events = read_events(Path(str(table.file)), table.read_options, years=table.years)
    return events, EventTable.of(events.rates, events.means, events.deviations, events.exposures)
