"""Arguments and options of the commands that work on stored runs."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from ruinlab.errors import RuinlabError

if TYPE_CHECKING:
    import xarray as xr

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
        help="Paths for each variant simulated. Default: the run's, or fewer if that is long.",
    ),
]
Why = Annotated[
    bool, typer.Option("--why/--no-why", help="Split the change by cause; this simulates.")
]


def swept_values(typed: list[str] | None, *runs: "xr.Dataset") -> dict[str, float]:
    """The values of `--at`, by dimension. A key may be written as in the study."""
    from ruinlab.analysis.ruin.scenarios import swept_dimensions
    from ruinlab.study.resolving import dimension

    known = sorted({name for run in runs for name in swept_dimensions(run)})
    values = {}
    for text in typed or ():
        key, _, value = text.partition("=")
        if (name := dimension(key.strip())) not in known:
            choices = f"Choose from: {', '.join(known)}." if known else "Leave --at out."
            raise RuinlabError(f"--at {text}: {key!r} was not swept. {choices}")
        try:
            values[name] = float(value)
        except ValueError:
            values[name] = math.nan
        if not math.isfinite(values[name]):
            raise RuinlabError(f"--at {text}: give a number, as in --at {name}=0.5.")
    return values
