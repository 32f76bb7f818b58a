"""What heads the Runs page: breaches of a target, and what went wrong."""

from collections.abc import Mapping, Sequence

from ruinlab.analysis.ruin import Verdict
from ruinlab.store import Run, ScheduleEntry
from ruinlab.store.history import breach_sentence, by_study, stamp

_MOST_LINES = 3


def breach_lines(runs: Sequence[Run]) -> list[str]:
    latest = (history[0] for history in by_study(runs).values() if not history[0].assumed)
    lines = [breach_sentence(run) for run in latest if run.verdict is Verdict.BREACHED]
    return _first_few(lines, "Studies in breach")


def failure_lines(schedule: Sequence[ScheduleEntry], damaged: Mapping[str, str]) -> list[str]:
    """Every failure of the schedule, as this is the only place that gives their causes."""
    failures = [
        f"The scheduled study {entry.name} failed"
        f"{f' at {stamp(entry.last_checked)}' if entry.last_checked else ''}: {entry.error}"
        for entry in schedule
        if entry.outcome == "failed"
    ]
    return [*failures, *_first_few(list(damaged.values()), "Damaged runs")]


def _first_few(lines: list[str], what: str) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[: _MOST_LINES - 1], f"{what}: {len(lines):,} in all."]
