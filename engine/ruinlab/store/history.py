"""A study's runs through time, from the catalogue alone."""

from collections.abc import Iterable
from datetime import UTC, datetime

from ruinlab.analysis.compare.sampling_error import difference_interval
from ruinlab.exhibits.blocks import Table
from ruinlab.formatting import counted, percent, percent_with_interval, years
from ruinlab.store import Run, Store
from ruinlab.store.audit import Event

_BARS = "▁▂▃▄▅▆▇█"
_RUNS_IN_A_TREND = 12
_SECONDS = (
    ("year", 31_557_600),
    ("month", 2_629_800),
    ("day", 86_400),
    ("hour", 3_600),
    ("minute", 60),
)


def by_study(runs: Iterable[Run]) -> dict[str, list[Run]]:
    """The runs that each study stands on, in their order: of a scheduled one, the schedule's."""
    studies: dict[str, list[Run]] = {}
    for run in runs:
        studies.setdefault(run.name, []).append(run)
    return {
        name: [run for run in own if run.scheduled and run.on_schedule] or own
        for name, own in studies.items()
    }


def previous_run(store: Store, run: Run) -> Run | None:
    """The study's last run before this one that it does not merely repeat or extend.

    For a what-if it is the run that it came from; a scheduled run passes over what-ifs.
    """

    def inputs(one: Run) -> object:
        return store.study(one.id).model_dump(exclude={"simulation": {"paths"}})

    def differs(other: Run) -> bool:
        if other.paths == run.paths:
            return other.fingerprint != run.fingerprint
        return inputs(other) != inputs(run)

    earlier = [
        other
        for other in store.runs(name=run.name)
        if other.created < run.created and not (run.scheduled and other.what_if_of)
    ]
    earlier.sort(key=lambda other: other.id != run.what_if_of)
    return next(filter(differs, earlier), None)


def ruin_text(run: Run) -> str:
    return percent_with_interval(run.psi, run.psi_low, run.psi_high)


def verdict_text(run: Run) -> str:
    """Never a plain "within" beside a warning, and no verdict on a position that nobody gave."""
    if run.assumed:
        return "no position given"
    return run.verdict.value + (
        f", with {counted(len(run.warnings), 'warning')}" if run.warnings else ""
    )


def audit_table(events: Iterable[Event]) -> Table:
    rows = [[stamp(e.time), e.user, e.action, e.run or ""] for e in events]
    return Table("audit", "The record", ["Time", "User", "Action", "Run"], rows)


def breach_sentence(run: Run) -> str:
    return (
        f"{run.name} breaches its target of {percent(run.target)}: ruin in {years(run.horizon)} "
        f"is {ruin_text(run)}."
    )


def trend(newest_first: list[Run]) -> str:
    """The last dozen results as bars up from zero, and what the latest did: "▃▃▄█ rose"."""
    if len(newest_first) < 2:
        return "first run"
    shown = [run.psi for run in reversed(newest_first[:_RUNS_IN_A_TREND])]
    bars = "".join(_BARS[round(7 * psi / (max(shown) or 1))] for psi in shown)
    latest, before = ((run.psi, run.psi_low, run.psi_high) for run in newest_first[:2])
    low, high = difference_interval(before, latest)
    return f"{bars} {'rose' if low > 0 else 'fell' if high < 0 else 'within noise'}"


def age(time: datetime, now: datetime | None = None) -> str:
    """How long ago, in its largest whole unit: "3 days ago"."""
    seconds = ((now or datetime.now(UTC)) - time).total_seconds()
    for unit, length in _SECONDS:
        if (count := int(seconds // length)) >= 1:
            return f"{counted(count, unit)} ago"
    return "just now"


def stamp(time: datetime) -> str:
    """A time on this machine's clock, with the zone: "2026-03-02 09:30 CET"."""
    return f"{time.astimezone():%Y-%m-%d %H:%M %Z}"
