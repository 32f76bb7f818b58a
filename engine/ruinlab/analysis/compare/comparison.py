"""Two runs side by side: their inputs, their positions, and the cells that really moved."""

from dataclasses import dataclass

import xarray as xr

from ruinlab.analysis.compare.cells import compared_cells
from ruinlab.analysis.compare.inputs import InputChange, changed_inputs
from ruinlab.analysis.compare.sampling_error import difference_interval
from ruinlab.analysis.ruin import PositionResult, choose_pair
from ruinlab.analysis.ruin.scenarios import Swept
from ruinlab.simulation import Interval


@dataclass(frozen=True, eq=False)
class Comparison:
    before: PositionResult
    after: PositionResult
    swept: tuple[Swept, Swept]
    scenarios: tuple[xr.Dataset, xr.Dataset]
    """Each run at its `swept` values."""
    change: Interval
    """Of the position's probability of ruin, each run at its own position and horizon."""
    inputs: tuple[InputChange, ...]
    cells: xr.Dataset | None
    """As `compared_cells` gives them."""

    @property
    def position_moved(self) -> bool:
        return not self.change.low <= 0 <= self.change.high


def compare(before: xr.Dataset, after: xr.Dataset, swept: Swept | None = None) -> Comparison:
    """Of a sweep, one scenario is compared: the worst of those at the `swept` values."""
    chosen = choose_pair(before, after, swept)
    old, new = before.sel(chosen[0]), after.sel(chosen[1])
    start, end = PositionResult.of(old), PositionResult.of(new)
    low, high = difference_interval(start.psi, end.psi)
    change = Interval(end.psi.value - start.psi.value, float(low), float(high))
    inputs = changed_inputs(before, after)
    return Comparison(start, end, chosen, (old, new), change, inputs, compared_cells(old, new))
