"""A study's runs through time, from the catalogue alone."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta

from ruinlab.analysis.compare.inputs import InputChange, changed_inputs
from ruinlab.analysis.compare.sampling_error import difference_interval
from ruinlab.analysis.ruin import Verdict
from ruinlab.errors import RuinlabError
from ruinlab.exhibits.blocks import Cell, Table
from ruinlab.exhibits.compare import input_text
from ruinlab.formatting import MISSING, counted, money, percent, percent_with_interval, years
from ruinlab.store import Run, Store
from ruinlab.store.audit import Event
from ruinlab.store.store import DAYS_TO_UNDELETE

_BARS = "▁▂▃▄▅▆▇█"
_RUNS_IN_A_TREND = 12
_CHANGES_NAMED = 2
_LONGEST_VALUE = 24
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


def signed_verdict(run: Run) -> str:
    if run.assumed or run.verdict is Verdict.TOO_CLOSE:
        sign = "?"
    else:
        sign = "✕" if run.verdict is Verdict.BREACHED else "!" if run.warnings else "✓"
    return f"{sign} {verdict_text(run)}"


def studies_table(histories: Iterable[list[Run]]) -> Table:
    """Of the runs that each study stands on, newest first."""
    header = ["Study", "Verdict", "Ruin", "Target", "Latest run", "Trend"]
    rows: list[list[str | Cell]] = [
        [
            *(run.name, signed_verdict(run), _ruin_at_position(run)),
            f"{percent(run.target)} in {years(run.horizon)}",
            age(run.created),
            MISSING if run.assumed else trend([run, *(one for one in older if not one.assumed)]),
        ]
        for run, *older in histories
    ]
    return Table("studies", "Studies, by their latest run", header, rows)


def runs_table(store: Store, runs: Iterable[Run]) -> Table:
    header = ["Run", "Study", "Made", "By", "What differs", "Verdict", "Ruin", "Capital needed"]
    rows: list[list[str | Cell]] = [
        [
            *(run.id, run.name, Cell(run.created, stamp(run.created)), run.author),
            what_differs(store, run),
            *(signed_verdict(run), _ruin_at_position(run), _capital(run), _remarks(run)),
        ]
        for run in runs
    ]
    return Table("runs", "Runs", [*header, "Remarks"], rows)


def what_differs(store: Store, run: Run) -> str:
    """From the run before it, or the one that it is a what-if of."""
    lead = f"What-if of {run.what_if_of}. " if run.what_if_of else ""
    try:
        if (before := store.before(run)) is None:
            return lead or "First run"
        changes = changed_inputs(store.inputs(before.id), store.inputs(run.id))
    except RuinlabError:  # Deleted just now, or its study is of a later version.
        return lead or MISSING
    if run.what_if_of not in (None, before.id):
        lead += f"Against {before.id}: "
    named = list(map(_change_text, changes[:_CHANGES_NAMED]))
    if (more := len(changes) - _CHANGES_NAMED) > 0:
        named.append(f"{more:,} more")
    return lead + ("; ".join(named) or "Same inputs")


def _change_text(change: InputChange) -> str:
    if "SHA-256" in change.key:
        return "Other data"
    rate = change.key.endswith(("theta", "target", "loss_ratio", "loading", "share"))
    before, after = (
        percent(value, 6) if rate and isinstance(value, float) else input_text(value)
        for value in (change.before, change.after)
    )
    if max(len(before), len(after)) > _LONGEST_VALUE:
        return change.label
    return f"{change.label} {before} → {after}"


def _ruin_at_position(run: Run) -> Cell:
    return Cell(None, MISSING) if run.assumed else Cell(run.psi, ruin_text(run))


def _capital(run: Run) -> Cell:
    if run.capital is None:
        return Cell(None, "too few paths")
    loading = f" at θ = {percent(run.theta)}" * run.assumed
    return Cell(run.capital, f"{money(run.capital, run.unit)} for {years(run.horizon)}{loading}")


def _remarks(run: Run) -> str:
    marks = {
        "pinned": run.pinned,
        f"worst of {run.scenarios} scenarios": run.scenarios > 1,
        counted(run.notes, "note"): run.notes,
        "✕ file missing": not run.path.exists(),
    }
    return ", ".join(mark for mark, applies in marks.items() if applies)


def deleted_table(runs: Sequence[Run], events: Iterable[Event]) -> Table:
    deleters = {event.run: event.user for event in events if event.action == "delete"}
    header = ["Run", "Study", "Made", "By", "Verdict", "Notes", "Deleted by", "Kept until"]
    rows = [
        [
            *(run.id, run.name, stamp(run.created), run.author, signed_verdict(run)),
            *(str(run.notes), deleters.get(run.id, MISSING)),
            stamp(run.deleted + timedelta(DAYS_TO_UNDELETE)),
        ]
        for run in runs
        if run.deleted
    ]
    return Table("deleted", "Deleted runs", header, rows)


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
    return f"{bars} {'rose' if low > 0 else 'fell' if high < 0 else 'within sampling error'}"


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
