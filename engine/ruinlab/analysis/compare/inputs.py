"""The inputs of a run, key by key, and those that differ between two runs."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

import xarray as xr

_NO_BEARING_ON_A_RUN = ("schedule", "growth")


@dataclass(frozen=True)
class InputChange:
    """`key` is dotted as in a sweep. A value is None in the run that does not have it."""

    key: str
    before: Any
    after: Any


def study_of(run: xr.Dataset) -> dict[str, Any]:
    """The tables of the run's study, with every default filled in."""
    return json.loads(run.attrs["study"])


def inputs_of(run: xr.Dataset) -> dict[str, Any]:
    """All that the run depends on. A claims file counts by its name and content alone."""
    tables = {k: v for k, v in study_of(run).items() if k not in _NO_BEARING_ON_A_RUN}
    # Resolving turns a premium or a loss ratio into θ, but they are what the user changed.
    written = json.loads(run.attrs["study_as_written"]).get("position", {})
    tables["position"] |= {key: written.get(key) for key in ("premium", "loss_ratio")}
    inputs = dict(_dotted(tables))
    if "claims.file" in inputs:
        inputs["claims.file"] = PureWindowsPath(inputs["claims.file"]).name
        inputs["claims.file (SHA-256)"] = run.attrs["data_sha256"]
    return inputs


def changed_inputs(before: xr.Dataset, after: xr.Dataset) -> tuple[InputChange, ...]:
    old, new = inputs_of(before), inputs_of(after)
    tables = list(dict.fromkeys(key.split(".")[0] for key in [*study_of(after), *old]))
    keys = sorted({**new, **old}, key=lambda key: tables.index(key.split(".")[0]))
    return tuple(InputChange(k, old.get(k), new.get(k)) for k in keys if old.get(k) != new.get(k))


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = {str(place): item for place, item in enumerate(value)}
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        elif value not in (None, [], ""):
            yield prefix + key, value
