"""The inputs of a run, key by key, and those that differ between two runs."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import PureWindowsPath
from typing import Any

import xarray as xr

from ruinlab.study.messages import label

_DIGEST = " (SHA-256)"
_NO_BEARING_ON_A_RUN = ("schedule", "growth")


@dataclass(frozen=True)
class InputChange:
    """A value is None in the run that does not have it."""

    key: str
    """Dotted as in a sweep, but with a line's name for its place, which may have changed."""
    before: Any
    after: Any
    label: str = field(default="", compare=False)


def inputs_of(run: xr.Dataset) -> dict[str, Any]:
    """All that the run depends on, by dotted key. A file counts by its name and content alone."""
    tables = {k: v for k, v in _study(run).items() if k not in _NO_BEARING_ON_A_RUN}
    # Resolving turns a premium or a loss ratio into θ, but they are what the user changed.
    written = json.loads(run.attrs["study_as_written"]).get("position", {})
    tables["position"] |= {key: written.get(key) for key in ("premium", "loss_ratio")}
    inputs = dict(_dotted(tables))
    files = [key for key in inputs if key.endswith(".file")]
    inputs |= {key: PureWindowsPath(inputs[key]).name for key in files}
    if files:
        inputs[(files[0] if len(files) == 1 else "files") + _DIGEST] = run.attrs["data_sha256"]
    return inputs


def changed_inputs(before: xr.Dataset, after: xr.Dataset) -> tuple[InputChange, ...]:
    (old, old_labels), (new, new_labels) = _by_name(before), _by_name(after)
    labels, tables = (
        old_labels | new_labels,
        [*_study(after), *(k.split(".")[0] for k in new | old)],
    )
    keys = sorted(new | old, key=lambda key: tables.index(key.split(".")[0]))
    changed = (key for key in keys if old.get(key) != new.get(key))
    return tuple(InputChange(key, old.get(key), new.get(key), labels[key]) for key in changed)


def _study(run: xr.Dataset) -> dict[str, Any]:
    return json.loads(run.attrs["study"])


def _by_name(run: xr.Dataset) -> tuple[dict[str, Any], dict[str, str]]:
    """The inputs and their labels, with a matrix of correlations given pair by pair."""
    tables, inputs, labels = _study(run), {}, {}
    names = [line["name"] for line in tables.get("lines", ())]
    for key, value in inputs_of(run).items():
        if key == "dependence.correlation" and isinstance(value, list):
            for (row, one), (column, other) in combinations(enumerate(names), 2):
                pair = ".".join([key, *sorted([one, other])])
                inputs[pair], labels[pair] = value[row][column], f"Correlation of {one} and {other}"
            continue
        named = re.sub(r"^lines\.(\d+)", lambda place: f"lines.{names[int(place[1])]}", key)
        plain = key.removesuffix(_DIGEST)
        inputs[named], labels[named] = value, label(plain, tables) + key.removeprefix(plain)
    return inputs, labels


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = {str(place): item for place, item in enumerate(value)}
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        elif value not in (None, [], ""):
            yield prefix + key, value
