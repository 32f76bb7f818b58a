"""Arguments and options of the commands that work on stored runs."""

from typing import Annotated

import typer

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
