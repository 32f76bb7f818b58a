"""`ruinlab runs`: list, search, show, repeat, pin and delete stored runs."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ruinlab.cli.options import AsJson, Scheduler, StoredRun, StoreFolder, Workers
from ruinlab.cli.output import print_block, print_json, print_notes
from ruinlab.errors import StoreError

if TYPE_CHECKING:
    from ruinlab.store import Run, Store

app = typer.Typer(help="List the stored runs against their targets, and look after them.")

Limit = Annotated[
    int, typer.Option(min=0, metavar="N", help="Runs in the table; 0 for all. JSON has all.")
]


@app.callback(invoke_without_command=True)
def overview(
    context: typer.Context, limit: Limit = 20, store: StoreFolder = None, as_json: AsJson = False
) -> None:
    if context.invoked_subcommand is None:
        search(context, [], limit, store, as_json)


@app.command()
def search(
    context: typer.Context,
    words: Annotated[list[str], typer.Argument(metavar="WORDS", help="Each must be found.")],
    limit: Limit = 20,
    store: StoreFolder = None,
    as_json: AsJson = False,
) -> None:
    """List the runs that have these words.

    It looks in ids, names, authors, claims files and notes.
    """
    stored = _store(context, store)
    runs = stored.runs(" ".join(words))
    damaged = stored.damaged()
    notes = [damaged[run.id] for run in runs if run.id in damaged]
    if _wants_json(context, as_json):
        print_json(_document(runs, notes, stored.runs()))
    elif runs:
        _print_list(stored, runs, limit)
    else:
        print("No run matches." if words else f"No runs in {stored.folder}. Try `ruinlab run`.")
    print_notes(notes)


@app.command()
def show(
    context: typer.Context, run: StoredRun, store: StoreFolder = None, as_json: AsJson = False
) -> None:
    """Print a run's conclusion, its inputs and its notes."""
    from ruinlab.analysis.compare import inputs_of
    from ruinlab.analysis.ruin import PositionResult, choose_scenario
    from ruinlab.exhibits import ruin
    from ruinlab.exhibits.blocks import Table
    from ruinlab.exhibits.compare import input_text
    from ruinlab.formatting import scenario_text
    from ruinlab.store.history import stamp

    stored = _store(context, store)
    found = stored.find(run)
    dataset, comments = stored.dataset(found.id), stored.notes.of(found.id)
    swept, inputs = choose_scenario(dataset), inputs_of(dataset)
    conclusion = ruin.conclusion(PositionResult.of(dataset.sel(swept)))
    if swept:
        conclusion += f" This is the sweep's worst scenario, {scenario_text(swept)}."
    if _wants_json(context, as_json):
        listed = _document([found], [])
        more = {"conclusion": conclusion, "inputs": inputs, "comments": list(map(asdict, comments))}
        print_json({**listed["runs"][0], **more, "notes": listed["notes"]})
        return
    print(f"{found.name}: run {found.id} by {found.author}, {stamp(found.created)}\n{conclusion}")
    rows = [[key, input_text(value)] for key, value in inputs.items()]
    print_block(Table("inputs", "", ["input", "value"], rows))
    if comments:
        rows = [[stamp(note.created), note.author, note.text] for note in comments]
        print_block(Table("notes", "Notes", ["written", "by", "note"], rows))
    print(found.path)


@app.command()
def repeat(
    context: typer.Context,
    run: StoredRun,
    store: StoreFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a run again, and say whether it agrees.

    It takes the stored study and claims.
    """
    from ruinlab.cli.progress import cluster_work
    from ruinlab.cluster.running import Request, run_study

    stored = _store(context, store)
    original = stored.find(run)
    resolved, counts = stored.resolved(original.id), stored.dataset(original.id)["ruin_count"]
    with cluster_work("Repeat", workers, scheduler) as (cluster, bar):
        again = run_study(resolved, stored, cluster, Request(progress=bar), fresh=True).run
    same = stored.dataset(again.id)["ruin_count"].equals(counts) and again.psi == original.psi
    agreement = "Every count is the same." if same else "The counts differ: compare the two runs."
    facts = {"run": again.id, "original": original.id, "identical": same}
    _tell(context, as_json, facts, f"Run {again.id} repeats {original.id}. {agreement}")


@app.command()
def pin(
    context: typer.Context, run: StoredRun, store: StoreFolder = None, as_json: AsJson = False
) -> None:
    """Keep a run: a pinned run is never deleted."""
    stored = _store(context, store)
    stored.pin(run_id := stored.find(run).id)
    _tell(context, as_json, {"run": run_id, "pinned": True}, f"Run {run_id} is pinned.")


@app.command()
def unpin(
    context: typer.Context, run: StoredRun, store: StoreFolder = None, as_json: AsJson = False
) -> None:
    """Let a run be deleted again."""
    stored = _store(context, store)
    stored.pin(run_id := stored.find(run).id, pinned=False)
    _tell(context, as_json, {"run": run_id, "pinned": False}, f"Run {run_id} is not pinned.")


@app.command()
def delete(
    context: typer.Context,
    runs: Annotated[list[str], typer.Argument(metavar="ID...", help="Whole ids of runs.")],
    store: StoreFolder = None,
    as_json: AsJson = False,
) -> None:
    """Delete runs and their notes; `undelete` brings them back for 30 days.

    If one is pinned, none is deleted.
    """
    stored = _store(context, store)
    doomed = list(dict.fromkeys(_deletable(stored, reference).id for reference in runs))
    for run_id in doomed:
        stored.delete(run_id)
    _tell(context, as_json, {"deleted": doomed}, f"Deleted {', '.join(doomed)}.")


@app.command()
def deleted(context: typer.Context, store: StoreFolder = None, as_json: AsJson = False) -> None:
    """List the deleted runs that can still be brought back."""
    from ruinlab.store.history import stamp

    runs = _store(context, store).deleted()
    lines = [f"{run.id}  {run.name}, deleted {stamp(run.deleted)}" for run in runs if run.deleted]
    listed = [run.listed | {"deleted": run.deleted} for run in runs]
    _tell(context, as_json, {"runs": listed}, "\n".join(lines) or "No run can be brought back.")


@app.command()
def undelete(
    context: typer.Context,
    run: Annotated[str, typer.Argument(metavar="ID", help="A deleted run's whole id.")],
    store: StoreFolder = None,
    as_json: AsJson = False,
) -> None:
    """Bring a deleted run back, with its notes."""
    _store(context, store).undelete(run)
    _tell(context, as_json, {"run": run}, f"Run {run} is back.")


def _document(
    runs: "list[Run]", notes: list[str], every_run: "list[Run] | None" = None
) -> dict[str, Any]:
    from ruinlab.store.history import by_study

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


def _print_list(store: "Store", runs: "list[Run]", limit: int) -> None:
    """A study is judged on all its runs, also where a search found only some."""
    from ruinlab.store.history import by_study, runs_table, studies_table

    histories = by_study(store.runs())
    print_block(studies_table(histories[name] for name in by_study(runs) if name in histories))
    print_block(runs_table(store, shown := runs[: limit or None]))
    if len(shown) < len(runs):
        print(f"These are the newest {len(shown)} of {len(runs):,} runs; --limit 0 lists all.")


def _deletable(store: "Store", reference: str) -> "Run":
    run = store.find(reference)
    if run.id != reference:
        raise StoreError(f"To delete a run, give its whole id. {reference!r} stands for {run.id}.")
    if run.pinned:
        raise StoreError(f"Run {run.id} is pinned. Unpin it first: ruinlab runs unpin {run.id}")
    return run


def _store(context: typer.Context, folder: Path | None) -> "Store":
    """`--store` may come before or after the subcommand; either outranks the environment."""
    from ruinlab.store import Store

    source = context.get_parameter_source("store")
    typed_here = source is not None and source.name == "COMMANDLINE"
    outer = context.parent and context.parent.params.get("store")
    return Store(Path(outer) if outer and not typed_here else folder)


def _wants_json(context: typer.Context, as_json: bool) -> bool:
    return as_json or bool(context.parent and context.parent.params.get("as_json"))


def _tell(context: typer.Context, as_json: bool, facts: dict[str, Any], sentence: str) -> None:
    if _wants_json(context, as_json):
        print_json({**facts, "notes": []})
    else:
        print(sentence)
