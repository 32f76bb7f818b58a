"""All that a report draws on."""

from dataclasses import dataclass

import xarray as xr

from ruinlab.analysis.compare.comparison import Comparison
from ruinlab.analysis.compare.waterfall import Waterfall
from ruinlab.analysis.ruin.checks import Check
from ruinlab.analysis.ruin.position import Standing
from ruinlab.analysis.stress.shocks import Tornado
from ruinlab.model import RiskModel
from ruinlab.store import Note, Run
from ruinlab.study import ResolvedStudy
from ruinlab_dashboard.plots.focus import Focus


@dataclass(frozen=True, eq=False)
class Evidence:
    run: Run
    dataset: xr.Dataset
    resolved: ResolvedStudy
    swept: dict[str, float]
    focus: Focus
    checks: tuple[Check, ...]
    notes: list[Note]
    earlier: Run | None
    comparison: Comparison | None
    waterfall: Waterfall | None
    tornado: Tornado | None

    @property
    def standing(self) -> Standing:
        return Standing.of(self.focus.plane.dataset)

    @property
    def model(self) -> RiskModel:
        return self.resolved.model_at(self.swept)
