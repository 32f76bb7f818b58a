"""`ruinlab optimize`: the best reinsurance for a study."""

from pathlib import Path
from typing import Annotated

import typer

from ruinlab.cli.options import AsJson, Scheduler, StudyFile, Workers, option
from ruinlab.cli.output import show

_OBJECTIVE = (
    "The least required capital (capital), probability of ruin (ruin), or VaR or TVaR of a year's "
    "net cost (var, tvar); or the greatest adjustment coefficient (adjustment), expected "
    "exponential utility (utility) or expected log growth (growth)."
)
_VARY = (
    "A term to search, with treaties counted from 0: 0.retention, 0.limit=5:50 (a range) or "
    "1.ceded=0.2,0.4 (a list). Repeat for more. Default: each treaty's retention, line or share."
)
_LINE = "The line whose treaties are searched. They are judged by the whole company's result."
_PATHS = "Simulated for each programme. Without it, ruin is solved exactly where it can be."
_ULTIMATE = "Ultimate ruin, solved exactly, in place of ruin by the horizon."
_AVERSION = "Of the utility −exp(−A × wealth). Default: ln(1/target)/u."
_LOADING = "For a study without treaties: the loading of the layer tried."

Amount = float | None


def optimize(
    study: StudyFile,
    objective: Annotated[str, option("NAME", _OBJECTIVE)] = "capital",
    line: Annotated[str | None, option("NAME", _LINE)] = None,
    ultimate: Annotated[bool, typer.Option("--ultimate", help=_ULTIMATE)] = False,
    level: Annotated[Amount, option("P", "Of VaR or TVaR. Default: 0.995.")] = None,
    risk_aversion: Annotated[Amount, option("A", _AVERSION)] = None,
    vary: Annotated[list[str] | None, option("TERM", _VARY)] = None,
    budget: Annotated[Amount, option("X", "The most that reinsurance may cost a year.")] = None,
    max_ruin: Annotated[Amount, option("P", "The ceiling on the probability of ruin.")] = None,
    min_retention: Annotated[Amount, option("X", "The lowest retention or line.")] = None,
    loading: Annotated[Amount, option("X", _LOADING)] = None,
    paths: Annotated[int | None, option("N", _PATHS)] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the best programme's study."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """The best reinsurance: search retentions, limits and shares within hard constraints."""
    asked = dict(locals())
    from ruinlab.api.optimize import best_programme
    from ruinlab.cli.progress import cluster_work

    with cluster_work("Optimising", workers, scheduler) as (cluster, progress):
        result = best_programme(asked, cluster.map(), progress)
    show(result, as_json)
