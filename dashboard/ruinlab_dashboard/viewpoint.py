"""What a visitor was looking at, as a note keeps it and a report repeats it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ruinlab.analysis.ruin import Selection, swept_dimensions
from ruinlab.formatting import scenario_text, years

if TYPE_CHECKING:
    from ruinlab_dashboard.session import Session


@dataclass(frozen=True)
class Viewpoint:
    """Its fields are the session's of the same names."""

    selection: Selection | None = None
    horizon: float | None = None
    swept: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, session: "Session") -> "Viewpoint":
        """In the open run's own cells and scenario."""
        scenario = session.scenario(session.run.dataset)
        swept = {name: float(scenario[name]) for name in swept_dimensions(session.run.dataset)}
        axes = (np.sort(scenario[axis].values) for axis in ("theta", "u"))
        return cls(session.selection and session.selection.snapped(*axes), session.horizon, swept)

    @classmethod
    def from_json(cls, kept: Mapping[str, Any] | None) -> "Viewpoint":
        kept = kept or {}
        spans = [(min(kept[axis]), max(kept[axis])) for axis in ("theta", "u") if axis in kept]
        horizon = math.inf if kept.get("horizon") == "ever" else kept.get("horizon")
        return cls(Selection(*spans) if len(spans) == 2 else None, horizon, kept.get("swept", {}))

    def to_json(self) -> dict[str, Any]:
        kept: dict[str, Any] = {"swept": dict(self.swept)} if self.swept else {}
        if self.selection:
            kept |= {"theta": self.selection.theta, "u": self.selection.u}
        if self.horizon is not None:
            kept["horizon"] = "ever" if self.horizon == math.inf else self.horizon
        return kept

    def text(self, unit: str) -> str:
        """Such as "θ from 10% to 20%, u = 50 EUR m, within 5 years"."""
        parts = ["the position"] if self.selection is None else [self.selection.text(unit)]
        if self.horizon is not None:
            parts.append("ever" if self.horizon == math.inf else f"within {years(self.horizon)}")
        return ", ".join(filter(None, [*parts, scenario_text(self.swept)]))
