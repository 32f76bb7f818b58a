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
_ULTIMATE = "Ultimate ruin, solved exactly, in place of ruin by the horizon."
_AVERSION = "Of the utility −exp(−A × wealth). Default: ln(1/target)/u."
_LOADING = "For a study without treaties: the loading of the layer tried."

Amount = float | None


def optimize(
    study: StudyFile,
    objective: Annotated[str, option("NAME", _OBJECTIVE)] = "capital",
    ultimate: Annotated[bool, typer.Option("--ultimate", help=_ULTIMATE)] = False,
    level: Annotated[Amount, option("P", "Of VaR or TVaR. Default: 0.995.")] = None,
    risk_aversion: Annotated[Amount, option("A", _AVERSION)] = None,
    vary: Annotated[list[str] | None, option("TERM", _VARY)] = None,
    budget: Annotated[Amount, option("X", "The most that reinsurance may cost a year.")] = None,
    max_ruin: Annotated[Amount, option("P", "The ceiling on the probability of ruin.")] = None,
    min_retention: Annotated[Amount, option("X", "The lowest retention or line.")] = None,
    loading: Annotated[Amount, option("X", _LOADING)] = None,
    paths: Annotated[int | None, option("N", "Simulated for each programme tried.")] = None,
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
    from ruinlab.analysis.optimize import Goal, find_optimum, pose
    from ruinlab.cli.progress import cluster_work
    from ruinlab.exhibits.optimize import OptimizeResult, headline
    from ruinlab.parallel import serial_map
    from ruinlab.store.exporting import check_writable, write_study
    from ruinlab.study import resolve_file
    from ruinlab.study.messages import as_study_error

    with as_study_error():
        goal = Goal(**{key: asked[key] for key in Goal.model_fields if asked[key] is not None})
    resolved = resolve_file(study)
    if output:
        check_writable(resolved.written, output, force)
    problem = pose(resolved, goal)
    with cluster_work("Optimising", workers, scheduler) as (cluster, progress):
        found = find_optimum(problem, cluster.map() if problem.simulates else serial_map, progress)
    if output:
        write_study(found.study, output, force, headline(found))
    show(OptimizeResult(found, output), as_json)
