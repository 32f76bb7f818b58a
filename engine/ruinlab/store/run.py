"""A run's row in the catalogue: enough to list it and judge it without opening its dataset."""

import math
import sqlite3
from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Any

import xarray as xr

from ruinlab.analysis.ruin.scenarios import choose_scenario
from ruinlab.analysis.ruin.verdict import Verdict, judge
from ruinlab.study import ResolvedStudy

LISTED_KEYS = (
    *("name", "created", "author", "scheduled", "pinned", "path", "paths", "seed", "scenarios"),
    *("unit", "horizon", "theta", "u", "target", "psi", "psi_low", "psi_high", "capital"),
    "verdict",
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

    @property
    def verdict(self) -> Verdict:
        return judge(self.psi_low, self.psi_high, self.target)

    @property
    def listed(self) -> dict[str, Any]:
        """As `ruinlab runs --json` and `open_store` list it."""
        facts = {"run": self.id, **{key: getattr(self, key) for key in LISTED_KEYS}}
        return facts | {"path": str(self.path), "verdict": self.verdict.value}


SELECT_RUNS = (
    f"SELECT {', '.join(f.name for f in fields(Run) if f.name not in ('notes', 'path'))}, "
    "(SELECT count(*) FROM notes WHERE run_id = runs.id) AS notes FROM runs"
)


def run_from(row: sqlite3.Row, path: Path) -> Run:
    typed: dict[str, Any] = {
        "created": datetime.fromisoformat(row["created"]),
        "scheduled": bool(row["scheduled"]),
        "pinned": bool(row["pinned"]),
        "seed": int(row["seed"]),
        "path": path,
    }
    return Run(**dict(row) | typed)


def summary(resolved: ResolvedStudy, dataset: xr.Dataset) -> dict[str, Any]:
    """The columns that come from the study and its result."""
    names = ["position_psi", "position_psi_low", "position_psi_high", "position_capital"]
    worst = dataset[names].sel(choose_scenario(dataset)).isel(time=-1)
    psi, low, high, capital = (float(worst[name]) for name in names)
    study, position = resolved.study, resolved.position
    return {
        "name": study.name,
        "paths": resolved.paths,
        "seed": str(study.simulation.seed),  # It may not fit SQLite's signed 64 bits.
        "claims_simulated": int(dataset.attrs["claims_simulated"]),
        "scenarios": len(resolved.scenarios),
        "unit": study.unit,
        "horizon": resolved.grid.horizon,
        "u": position.u,
        "theta": position.theta,
        "target": position.target,
        "psi": psi,
        "psi_low": low,
        "psi_high": high,
        "capital": capital if math.isfinite(capital) else None,
        "claims_sha256": resolved.data_sha256,
        "fingerprint": resolved.fingerprint,
    }
