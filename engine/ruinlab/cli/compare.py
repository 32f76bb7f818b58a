"""`ruinlab compare`: what changed between two runs, and why."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ruinlab.cli.options import AsJson, Scheduler, StoreFolder, Workers
from ruinlab.cli.output import print_json, print_notes, print_table
from ruinlab.cli.review_options import RUN_HELP, At, TrialPaths, Why, swept_values

if TYPE_CHECKING:
    from ruinlab.analysis.compare.comparison import Comparison
    from ruinlab.analysis.compare.waterfall import Waterfall
    from ruinlab.analysis.ruin.position import Standing


def compare(
    first: Annotated[str, typer.Argument(metavar="A", help=RUN_HELP)],
    second: Annotated[
        str | None,
        typer.Argument(metavar="[B]", help="The later run. Without it: A against its predecessor."),
    ] = None,
    at: At = None,
    why: Why = True,
    paths: TrialPaths = None,
    store: StoreFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Compare two stored runs: the inputs that differ, what moved, and why."""
    from ruinlab.analysis.compare import comparison
    from ruinlab.analysis.compare.waterfall import Attribution
    from ruinlab.cli.progress import cluster_map
    from ruinlab.errors import StoreError
    from ruinlab.store import Store
    from ruinlab.store.history import previous_run

    stored = Store(store)
    after = stored.find(first if second is None else second)
    before = previous_run(stored, after) if second is None else stored.find(first)
    if before is None:
        raise StoreError(f"No earlier run of {after.name!r} differs from it. Name two runs.")
    ids = before.id, after.id
    old, new = map(stored.dataset, ids)
    found, waterfall = comparison.compare(old, new, swept_values(at, old, new)), None
    if why:
        attribution = Attribution(found, stored.resolved(ids[0]), stored.resolved(ids[1]), paths)
        with cluster_map("Explaining", workers, scheduler) as parallel_map:
            waterfall = attribution.run(parallel_map)
    notes = [*found.notes, *(waterfall.notes if waterfall else ())]
    if as_json:
        print_json(_document(ids, found, waterfall, notes))
    else:
        _print(ids, found, waterfall)
    print_notes(notes)


def _document(
    ids: tuple[str, str], found: "Comparison", waterfall: "Waterfall | None", notes: list[str]
) -> dict[str, Any]:
    cells, absent = found.cells, []
    if waterfall is None:
        absent.append("There is no waterfall, as --no-why was given.")
    if any(not side.capital.value <= side.capital.high for side in (found.before, found.after)):
        absent.append("A run has too few paths to bound the capital that meets the target.")
    if any(None in (change.before, change.after) for change in found.inputs):
        absent.append("An input is null in the run that does not have it.")
    return {
        "before": {"run": ids[0], "swept": found.swept[0], **_standing(found.before)},
        "after": {"run": ids[1], "swept": found.swept[1], **_standing(found.after)},
        "change": found.change._asdict(),
        "position_moved": found.position_moved,
        "inputs": [asdict(change) for change in found.inputs],
        "cells": cells and {name: variable.values for name, variable in cells.variables.items()},
        "cells_compared": cells["moved"].size if cells else 0,
        "cells_moved": int((cells["moved"] != 0).sum()) if cells else 0,
        "waterfall": waterfall and _waterfall(waterfall),
        "notes": [*notes, *absent],
    }


def _standing(standing: "Standing") -> dict[str, Any]:
    intervals = {"psi": standing.psi._asdict(), "capital": standing.capital._asdict()}
    return asdict(standing) | intervals | {"verdict": standing.verdict}


def _waterfall(waterfall: "Waterfall") -> dict[str, Any]:
    from ruinlab.analysis.compare.waterfall import METHOD

    steps = [{"name": step.name, **step.change._asdict()} for step in waterfall.steps]
    ends = {"start": waterfall.start, "steps": steps, "end": waterfall.end}
    return {**ends, "paths": waterfall.paths, "method": METHOD}


def _print(ids: tuple[str, str], found: "Comparison", waterfall: "Waterfall | None") -> None:
    from ruinlab.analysis.compare.waterfall import METHOD
    from ruinlab.exhibits import review as tables

    print(found.summary, end="\n\n")
    frames = [("", tables.positions_table(found, ids))]
    frames += [("Inputs that differ", tables.inputs_table(found, ids))]
    frames += [("Cells that moved most", tables.moved_table(found, ids))]
    frames += [("Why it moved", tables.waterfall_table(waterfall, ids))] if waterfall else []
    for title, frame in frames:
        if not frame.empty:
            print_table(title, list(frame.columns), frame.values.tolist())
    if not found.inputs:
        print("No input differs.")
    if waterfall:
        print(METHOD)
