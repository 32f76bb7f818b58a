"""From a resolved study to the simulator's plans, and from their tallies to the run's dataset."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from ruinlab.model import Company
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval, Plan, Tally, deficit_bins, run_plans, to_dataset
from ruinlab.study.files import study_tables
from ruinlab.study.resolving import ResolvedStudy, dimension

FORMAT_VERSION = 1
"""Of a run's dataset, and of the store that holds it."""
_PACKAGES = ("ruinlab", "numpy", "scipy", "numba", "xarray")


def plans(resolved: ResolvedStudy) -> list[Plan]:
    """One for each scenario, all with the same seed and bins."""
    models = [scenario.model for scenario in resolved.scenarios]
    shared = resolved.paths, resolved.study.simulation.seed, deficit_bins(models)
    return [Plan(one.model, resolved.grid, one.position, *shared) for one in resolved.scenarios]


def simulate_resolved(
    resolved: ResolvedStudy, parallel_map: ParallelMap = serial_map
) -> xr.Dataset:
    planned = plans(resolved)
    return assemble(resolved, run_plans(planned, parallel_map), planned)


def assemble(
    resolved: ResolvedStudy, tallies: Sequence[Tally], planned: Sequence[Plan] | None = None
) -> xr.Dataset:
    """The dataset of a tally for each scenario. In a run under way, their paths may differ."""
    pairs = zip(planned or plans(resolved), tallies, strict=True)
    parts = [to_dataset(plan, tally, resolved.study.unit) for plan, tally in pairs]
    if any(scenario.position != resolved.position for scenario in resolved.scenarios):
        words = {"long_name": "Loading θ at the position"}
        parts = [part.assign(position_theta=((), part.position_theta, words)) for part in parts]
    dataset = stack_scenarios(resolved, _with_common_marks(parts))
    lines = "line", list(resolved.line_names), dataset["line"].attrs
    return dataset.assign_coords(line=lines).assign_attrs(
        position_theta=float(resolved.position.theta),
        format_version=FORMAT_VERSION,
        name=resolved.study.name,
        study=json.dumps(resolved.study.model_dump(mode="json", exclude_none=True)),
        study_as_written=json.dumps(study_tables(resolved.written)),
        paths=min(tally.paths for tally in tallies),
        claims_simulated=sum(tally.claims for tally in tallies),
        data_sha256=resolved.data_sha256,
        versions=_versions(),
        notes=json.dumps([*resolved.notes, *_notes(resolved)]),
        warnings=json.dumps([asdict(warning) for warning in resolved.warnings]),
    )


def stack_scenarios(resolved: ResolvedStudy, parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """One dataset from one for each scenario, with the swept dimensions first."""
    first, sweep = parts[0], resolved.sweep
    if not sweep:
        return first
    shape = tuple(len(values) for values in sweep.values())
    variables = {}
    for name, variable in first.data_vars.items():
        stacked = np.stack([part.variables[name].values for part in parts])
        values = stacked.reshape(shape + variable.shape)
        variables[name] = xr.Variable((*sweep, *variable.dims), values, variable.attrs)
    swept = {
        dimension(key): (dimension(key), list(sweep[dimension(key)]), {"long_name": key})
        for key in resolved.study.sweep
    }
    return xr.Dataset(variables, first.coords, first.attrs).assign_coords(swept)


def interval_in(cell: Any, name: str) -> Interval:
    """A variable with its `_low` and `_high`, from a dataset or a row with one value of each."""
    return Interval(*(float(cell[name + end]) for end in ("", "_low", "_high")))


def event_ids(resolved: ResolvedStudy) -> dict[str, Any]:
    """The names of the events, for each line that has an event table: what `story` takes."""
    read = zip(resolved.line_names, (source.claims for source in resolved.sources), strict=True)
    return {name: claims.events.ids for name, claims in read if claims and claims.events}


def _with_common_marks(parts: list[xr.Dataset]) -> list[xr.Dataset]:
    seen = [part["paths_seen"].values for part in parts]
    common = [mark for mark in seen[0] if all(mark in other for other in seen[1:])]
    return parts if len(parts) == 1 else [part.sel(paths_seen=common) for part in parts]


def _notes(resolved: ResolvedStudy) -> list[str]:
    notes = []
    models = [scenario.model for scenario in resolved.scenarios]
    lines = (line.claims_model for model in models for line in Company.of(model).lines)
    costs = (line.occurrence_severity("net") or line.claims for line in lines if line)
    if any(severity.tail_index <= 2 for severity in costs):
        notes.append(
            "The claims have an infinite variance. Unless a treaty caps it, so has the deficit: "
            "the standard error of its mean then understates the noise, and its quantiles are "
            "safer."
        )
    if steps := [m.investment.steps_per_year for m in models if m.investment.volatility]:
        notes.append(f"The random return is drawn in steps of 1/{min(steps)} year.")
    return notes


@cache
def _versions() -> str:
    return json.dumps({package: version(package) for package in _PACKAGES})
