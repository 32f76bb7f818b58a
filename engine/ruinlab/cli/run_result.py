"""What `ruinlab run` says of the position: one result for each scenario."""

import json
import math
from typing import Any

import xarray as xr

from ruinlab.analysis.ruin.position import Standing, loading_text
from ruinlab.analysis.ruin.scenarios import all_scenarios
from ruinlab.analysis.ruin.simulating import interval_in
from ruinlab.cli.output import print_table
from ruinlab.cluster.running import Outcome
from ruinlab.formatting import (
    counted,
    money,
    number,
    percent,
    percent_with_interval,
    scenario_text,
    with_known_ends,
    with_unit,
    years,
)
from ruinlab.simulation import Interval, IntervalMethod, position_cell
from ruinlab.store import Run

LEVELS = (0.1, 0.5, 0.9, 0.99)
Result = dict[str, Any]


def position_results(dataset: xr.Dataset, method: IntervalMethod) -> list[Result]:
    return [_result(dataset.sel(swept), swept, method) for swept in all_scenarios(dataset)]


def result_notes(dataset: xr.Dataset, results: list[Result], method: IntervalMethod) -> list[str]:
    """The study's own notes, and why any figure is missing."""
    notes = json.loads(dataset.attrs["notes"])
    ruined = {result["ruined"] for result in results}
    if 0 in ruined:
        notes.append("Where no path is ruined, there is no ruin time and no deficit.")
    if 1 in ruined:
        notes.append("Where one path is ruined, the means have no interval.")
    if method != "wilson" and ruined & {0, int(dataset.attrs["paths"])}:
        notes.append(
            f"With none or all ruined, the {method} interval has no width. Wilson's is shown."
        )
    if not all(_finite(result["capital"]) for result in results):
        notes.append("These paths are too few to bound the capital for the target from above.")
    if not all(_finite(result["loading"]) for result in results):
        notes.append(
            "The loading for the target is read off grid.theta. To bound it from both sides, widen "
            "that axis or add paths."
        )
    deficits = (q for r in results if r["ruined"] for q in r["deficit"]["quantiles"].values())
    if not all(map(_finite, deficits)):
        notes.append(
            "A quantile of the deficit has no upper end where too few ruins lie beyond it."
        )
    return notes


def print_results(outcome: Outcome, results: list[Result], method: IntervalMethod) -> None:
    run = outcome.run
    print(f"{run.name}, at θ = {number(run.theta)} and u = {money(run.u, run.unit)}")
    if len(results) == 1:
        _print_one(run, results[0], method)
    else:
        _print_sweep(run, results, method)
    took = "already stored" if outcome.reused else f"{run.seconds:.1f} s"
    size = f"{counted(run.paths, 'path')}, {counted(run.claims_simulated, 'claim')}"
    print(f"Run {run.id}: {size}, {took}")
    print(run.path)


def _result(scenario: xr.Dataset, swept: dict[str, float], method: IntervalMethod) -> Result:
    cell, standing = position_cell(scenario), Standing.of(scenario)
    return {
        "swept": swept,
        "theta": cell.theta,
        "u": cell.u,
        "horizon": float(cell.times[-1]),
        "target": standing.target,
        "ruined": cell.ruined,
        "psi": cell.psi(method)._asdict(),
        "verdict": standing.verdict.value,
        "capital": standing.capital._asdict(),
        "loading": interval_in(scenario, "position_loading")._asdict(),
        "ruin_time": {
            "mean": cell.ruin_time_mean()._asdict(),
            "quantiles": {str(level): cell.ruin_time_quantile(level)._asdict() for level in LEVELS},
        },
        "deficit": {
            "mean": cell.deficit_mean()._asdict(),
            "quantiles": {str(level): cell.deficit_quantile(level)._asdict() for level in LEVELS},
        },
    }


def _print_one(run: Run, result: Result, method: IntervalMethod) -> None:
    psi, target = percent_with_interval(*result["psi"].values()), percent(run.target)
    print(f"Ruin in {years(run.horizon)}: {psi}, with its 95% {method.capitalize()} interval")
    print(f"Against the target of {target}: {result['verdict']}")
    print(f"Capital for {target}: {_text(result['capital'], run.unit)}")
    print(f"Loading θ for {target}: {loading_text(Interval(**result['loading']))}")
    if not result["ruined"]:
        return
    rows = [
        [label, *map(_text, (result[key]["mean"], *result[key]["quantiles"].values()))]
        for key, label in (
            ("ruin_time", "time, years"),
            ("deficit", with_unit("deficit", run.unit)),
        )
    ]
    quantiles = [f"{percent(level)} quantile" for level in LEVELS]
    print_table("", [f"of {result['ruined']:,} ruined", "mean", *quantiles], rows)


def _print_sweep(run: Run, results: list[Result], method: IntervalMethod) -> None:
    header = ["scenario", f"against {percent(run.target)}", f"ruin in {years(run.horizon)}"]
    header += [
        with_unit("capital", run.unit),
        "mean ruin time, years",
        with_unit("mean deficit", run.unit),
    ]
    rows = [
        [
            scenario_text(result["swept"]),
            result["verdict"],
            percent_with_interval(*result["psi"].values()),
            *map(
                _text, (result["capital"], result["ruin_time"]["mean"], result["deficit"]["mean"])
            ),
        ]
        for result in results
    ]
    print_table(f"Ruin with its 95% {method.capitalize()} interval", header, rows, 2)


def _text(estimate: dict[str, float], unit: str = "") -> str:
    value, low, high = estimate.values()
    return with_known_ends(value, low, high, unit)


def _finite(estimate: dict[str, float]) -> bool:
    return all(map(math.isfinite, estimate.values()))
