"""`ruinlab export`: a stored run as NetCDF, tidy CSV or a workbook."""

from pathlib import Path
from typing import Annotated

import typer

from ruinlab.cli.options import AsJson, StoredRun, StoreFolder
from ruinlab.cli.output import print_json
from ruinlab.errors import RuinlabError


def export(
    run: StoredRun,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="Ends in .nc, .csv or .xlsx."),
    ],
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="For CSV: ruin (the default), surface, position, capital, deficit or lines.",
        ),
    ] = None,
    store: StoreFolder = None,
    as_json: AsJson = False,
) -> None:
    """Write a stored run as NetCDF, tidy CSV or xlsx."""
    from ruinlab.store import Store
    from ruinlab.store.exporting import FORMATS, check_destination, exported, write_output

    kind = output.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise RuinlabError(f"Cannot tell the format of {output}. End it in .nc, .csv or .xlsx.")
    if table and kind != "csv":
        raise RuinlabError(f"--table is for CSV; a .{kind} file holds every table. Leave it out.")
    check_destination(output)
    stored = Store(store)
    run_id = stored.find(run).id
    write_output(output, exported(stored, run_id, kind, table or "ruin"))
    if as_json:
        print_json({"run": run_id, "path": output.resolve(), "notes": []})
    else:
        print(output)
