"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (TOML).")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
StoreFolder = Annotated[
    Path | None,
    typer.Option(
        "--store",
        envvar="RUINLAB_STORE",
        metavar="DIR",
        help="The folder of stored runs. Default: your data folder.",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", min=1, metavar="N", help="Local workers. Default: one a core."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        envvar="RUINLAB_SCHEDULER",
        metavar="ADDR",
        help="A Dask scheduler to use in place of local workers.",
    ),
]


def option(metavar: str | None, text: str) -> Any:
    """An option by its placeholder and its help, short enough for one line of a signature."""
    return typer.Option(metavar=metavar, help=text)
