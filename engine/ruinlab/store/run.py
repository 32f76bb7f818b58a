"""A run's row in the catalogue: enough to list it and judge it without opening its dataset."""

import hashlib
import json
import math
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Any

import xarray as xr

from ruinlab.analysis.ruin import PositionResult, Verdict, judge
from ruinlab.analysis.ruin.scenarios import choose_scenario, swept_dimensions
from ruinlab.exhibits.result import warnings_document
from ruinlab.model.warning import ModelWarning
from ruinlab.store.uploads import plain_name, reference
from ruinlab.study import Study, study_toml, with_files

LISTED_KEYS = (
    *("name", "created", "author", "scheduled", "pinned", "path", "paths", "seed", "scenarios"),
    *("unit", "horizon", "theta", "u", "target", "psi", "psi_low", "psi_high", "capital"),
    *("verdict", "warnings", "what_if_of"),
)


@dataclass(frozen=True)
class Run:
    """The figures are the position's at the horizon; of a sweep, the worst scenario's."""

    id: str
    name: str
    created: datetime
    author: str
    scheduled: bool
    pinned: bool
    notes: int
    path: Path
    paths: int
    seed: int
    claims_simulated: int
    seconds: float
    scenarios: int
    unit: str
    horizon: float
    u: float
    theta: float
    target: float
    psi: float
    psi_low: float
    psi_high: float
    capital: float | None
    claims_file: str
    fingerprint: str
    warnings: tuple[ModelWarning, ...]
    what_if_of: str | None
    """The scheduled run, or other what-if, that it came from."""
    on_schedule: bool
    """Whether a schedule has a study of this name."""
    deleted: datetime | None

    @property
    def assumed(self) -> bool:
        return any(warning.code == "assumed_position" for warning in self.warnings)

    @property
    def verdict(self) -> Verdict:
        return judge(self.psi_low, self.psi_high, self.target)

    @property
    def listed(self) -> dict[str, Any]:
        """As `ruinlab runs --json` and `open_store` list it."""
        facts = {"run": self.id, **{key: getattr(self, key) for key in LISTED_KEYS}}
        plain = {"path": str(self.path), "verdict": self.verdict.value}
        return facts | plain | {"warnings": warnings_document(self.warnings)}


_DERIVED = {
    "notes": "(SELECT count(*) FROM notes WHERE run_id = runs.id)",
    "on_schedule": "name IN (SELECT name FROM schedule)",
    "path": "''",
}
SELECT_RUNS = "SELECT {} FROM runs".format(
    ", ".join(f"{_DERIVED.get(field.name, field.name)} AS {field.name}" for field in fields(Run))
)


def run_from(row: sqlite3.Row, path: Path) -> Run:
    typed: dict[str, Any] = {
        "created": datetime.fromisoformat(row["created"]),
        "scheduled": bool(row["scheduled"]),
        "pinned": bool(row["pinned"]),
        "seed": int(row["seed"]),
        "path": path,
        "warnings": tuple(ModelWarning(**one) for one in json.loads(row["warnings"])),
        "on_schedule": bool(row["on_schedule"]),
        "deleted": row["deleted"] and datetime.fromisoformat(row["deleted"]),
    }
    return Run(**dict(row) | typed)


def run_row(
    dataset: xr.Dataset, content: bytes, written: Study, study: Study, digests: Mapping[str, str]
) -> dict[str, Any]:
    """The columns that come from the run's file. Its studies name the store's copies of files."""
    worst, facts = PositionResult.of(dataset.sel(choose_scenario(dataset))), dataset.attrs
    names = {key: plain_name(file) for key, file in written.files.items()}
    copies = {key: reference(digests[key], name) for key, name in names.items()}
    return {
        "name": study.name,
        "paths": int(facts["paths"]),
        "seed": str(study.simulation.seed),  # It may not fit SQLite's signed 64 bits.
        "claims_simulated": int(facts["claims_simulated"]),
        "scenarios": math.prod(dataset.sizes[name] for name in swept_dimensions(dataset)),
        **{key: getattr(worst, key) for key in ("unit", "horizon", "u", "theta", "target")},
        **dict(zip(("psi", "psi_low", "psi_high"), map(float, worst.psi), strict=True)),
        "capital": worst.capital.value if math.isfinite(worst.capital.value) else None,
        "warnings": json.dumps(warnings_document(worst.warnings)),
        "claims_file": ", ".join(dict.fromkeys(names.values())),
        "claims_sha256": facts["data_sha256"],
        "size": len(content),
        "sha256": hashlib.sha256(content).hexdigest(),
        "version": json.loads(facts["versions"])["ruinlab"],
        "written_study": study_toml(with_files(written, copies)),
        "resolved_study": study_toml(with_files(study, copies)),
    }
