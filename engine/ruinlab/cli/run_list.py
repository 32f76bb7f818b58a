"""What `ruinlab runs` prints: each study's latest result, then the runs."""

from typing import Any

from ruinlab.cli.output import print_table
from ruinlab.formatting import percent, years
from ruinlab.store import Run
from ruinlab.store.history import age, by_study, ruin_text, stamp, trend, verdict_text


def list_document(
    runs: list[Run], notes: list[str], every_run: list[Run] | None = None
) -> dict[str, Any]:
    found = {run.name for run in runs}
    studies = [
        {"name": name, "latest": own[0].id, "verdict": own[0].verdict, "runs": len(own)}
        for name, own in by_study(every_run or runs).items()
        if name in found
    ]
    if any(run.capital is None for run in runs):
        notes = [*notes, "The capital is null where a run has too few paths to tell it."]
    rows = [run.listed for run in runs]
    return {"studies": studies, "runs": rows, "notes": notes}


def print_list(runs: list[Run], every_run: list[Run], limit: int) -> None:
    """A study is judged on all its runs, also where a search found only some."""
    histories = by_study(every_run)
    header = ["study", "verdict", "trend", "age", "ruin", "within", "target"]
    rows = [_study_row(histories[name]) for name in by_study(runs) if name in histories]
    print_table("Studies, by their latest run", header, rows, text_columns=4)
    shown = runs[:limit] if limit else runs
    header = ["run", "study", "made", "by", "verdict", "kept", "ruin", "paths"]
    print_table("Runs", header, map(_run_row, shown), text_columns=6)
    if len(shown) < len(runs):
        print(f"These are the newest {len(shown)} of {len(runs):,} runs; --limit 0 lists all.")


def _study_row(history: list[Run]) -> list[str]:
    run = history[0]
    result = [ruin_text(run), years(run.horizon), percent(run.target)]
    return [run.name, verdict_text(run), trend(history), age(run.created), *result]


def _run_row(run: Run) -> list[str]:
    made = [
        run.id,
        run.name,
        stamp(run.created),
        run.author + (f", a what-if of {run.what_if_of}" if run.what_if_of else ""),
    ]
    return [*made, verdict_text(run), "pinned" * run.pinned, ruin_text(run), f"{run.paths:,}"]
