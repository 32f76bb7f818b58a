"""`ruinlab optimize`: the best reinsurance for a study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ruinlab.cli.options import AsJson, Scheduler, StudyFile, Workers, option
from ruinlab.cli.output import print_json, print_notes, print_table

if TYPE_CHECKING:
    from ruinlab.analysis.optimize import Optimum, Problem, Trial


_OBJECTIVE = (
    "The least required capital (capital), probability of ruin (ruin), or VaR or TVaR of a year's "
    "net cost (var, tvar); or the greatest adjustment coefficient (adjustment), expected "
    "exponential utility (utility) or expected log growth (growth)."
)
_VARY = (
    "A term to search, with treaties counted from 0: 0.retention, 0.limit=5:50 (a range) or "
    "1.ceded=0.2,0.4 (a list). Repeat for more. Default: each treaty's retention, line or share."
)
_ULTIMATE = "Ruin ever, from the exact solvers, in place of ruin by the horizon."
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
    asked = locals()
    from ruinlab.analysis.optimize import Goal, pose
    from ruinlab.analysis.optimize.summary import headline
    from ruinlab.cli.study_output import check_writable, write_study
    from ruinlab.study import resolve_file
    from ruinlab.study.messages import as_study_error

    with as_study_error():
        goal = Goal(**{key: asked[key] for key in Goal.model_fields if asked[key] is not None})
    resolved = resolve_file(study)
    if output is not None:
        check_writable(resolved.written, output, force)
    optimum = _search(pose(resolved, goal), workers, scheduler)
    notes = [*resolved.notes, *optimum.notes]
    if output is not None:
        write_study(optimum.study, output, force, headline(optimum))
    if as_json:
        print_json(_document(optimum) | {"output": output, "notes": notes})
    else:
        _print_tables(optimum)
        print(f"Wrote {output}." if output else "Add -o FILE to write the best programme's study.")
    print_notes(notes)


def _search(problem: "Problem", workers: int | None, scheduler: str | None) -> "Optimum":
    from ruinlab.analysis.optimize import find_optimum
    from ruinlab.cli.progress import cluster_work
    from ruinlab.parallel import serial_map

    with cluster_work("Optimising", workers, scheduler) as (cluster, progress):
        # The exact solvers are done before a cluster could start.
        parallel_map = cluster.map() if problem.simulates else serial_map
        return find_optimum(problem, parallel_map, progress)


def _document(optimum: "Optimum") -> dict[str, Any]:
    from ruinlab.study import study_toml

    problem = optimum.problem
    bench, written = problem.bench, optimum.written
    samples = [b.paths or b.years for b in (bench, problem.fresh_bench)]
    return {
        **problem.goal.model_dump(exclude={"vary", "loading", "paths"}),
        "terms": [{"term": t.name, "low": t.low, "high": t.high} for t in problem.terms],
        "method": "simulation" if problem.simulates else "exact",
        "paths": samples[0] if problem.simulates else 0,
        "fresh_paths": samples[1] if problem.simulates else 0,
        "tried": len(optimum.tried),
        "best": _trial(optimum.best),
        "nothing": _trial(optimum.nothing),
        **({} if written is None else {"written": _trial(written)}),
        "binding": optimum.binding,
        "frontier": [_trial(trial) for trial in optimum.frontier],
        "study": study_toml(optimum.study),
    }


def _trial(trial: "Trial") -> dict[str, Any]:
    from ruinlab.model import treaty_table

    figures = {name: getattr(trial, name) for name in ("objective", "ruin", "capital")}
    return {
        "reinsurance": [treaty_table(treaty) for treaty in trial.treaties],
        "premium": trial.premium,
        "profit_given_up": trial.profit_given_up,
        **{name: figure._asdict() for name, figure in figures.items() if figure is not None},
    }


def _print_tables(optimum: "Optimum") -> None:
    from ruinlab.analysis.optimize import summary

    unit = optimum.problem.resolved.study.unit
    amounts = f"Premium and profit are a year's{f', in {unit}' if unit else ''}"
    named = summary.finalists(optimum)
    finals = {"": list(named)} | summary.figure_columns(optimum.problem, list(named.values()))
    frontier = summary.figure_columns(optimum.problem, optimum.frontier)
    print(summary.headline(optimum), end="\n\n")
    print_table(amounts, list(finals), zip(*finals.values(), strict=True), text_columns=2)
    print_table("The frontier", list(frontier), zip(*frontier.values(), strict=True))
    print(summary.method(optimum))
