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


RUN_HELP = "A run's id, the start of one, or a study's name for its latest run."

StoredRun = Annotated[str, typer.Argument(metavar="RUN", help=RUN_HELP)]
At = Annotated[
    list[str] | None,
    typer.Option(
        "--at",
        metavar="KEY=VALUE",
        help="A scenario of a sweep; repeat for each key. Default: the one most often ruined.",
    ),
]
TrialPaths = Annotated[
    int | None,
    typer.Option(
        "--paths",
        min=1,
        max=10**9,
        metavar="N",
        help="Simulate each variant on N paths. Default: solve it, or take the run's paths.",
    ),
]
Why = Annotated[bool, typer.Option("--why/--no-why", help="Split the change by cause.")]


def scenario(typed: list[str] | None) -> dict[str, str]:
    """The keys and values of `--at`."""
    return {key: value for key, _, value in (text.partition("=") for text in typed or ())}


def option(metavar: str | None, text: str) -> Any:
    """An option by its placeholder and its help, short enough for one line of a signature."""
    return typer.Option(metavar=metavar, help=text)
