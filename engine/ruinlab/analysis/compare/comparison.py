"""Two runs side by side: their inputs, their positions, and the cells that really moved."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ruinlab.analysis.compare import overlap
from ruinlab.analysis.compare import sampling_error as noise
from ruinlab.analysis.compare.inputs import InputChange, changed_inputs
from ruinlab.analysis.compare.wording import points_with_interval
from ruinlab.analysis.ruin.position import Standing
from ruinlab.analysis.ruin.scenarios import Swept, choose_pair
from ruinlab.analysis.ruin.simulating import interval_in
from ruinlab.formatting import counted, percent_with_interval, scenario_text, years
from ruinlab.simulation import Interval

NOISE_RULE = (
    "A cell has moved if its two ruin counts differ by more than chance allows (likelihood-ratio "
    "test, with Holm's correction): were nothing changed, the chance of marking even one cell "
    "would be at most 5%."
)


@dataclass(frozen=True, eq=False)
class Comparison:
    before: Standing
    after: Standing
    swept: tuple[Swept, Swept]
    scenarios: tuple[xr.Dataset, xr.Dataset]
    """Each run at its `swept` values."""
    change: Interval
    """Of the position's probability of ruin, each run at its own position and horizon."""
    inputs: tuple[InputChange, ...]
    cells: xr.Dataset | None
    """Over (theta, u) at one `time`: `before`, `after` and `difference`, each with `_low` and
    `_high`, and `moved` (1 up, −1 down, 0 within noise). None where the grids do not overlap."""
    notes: tuple[str, ...]

    @property
    def position_moved(self) -> bool:
        return not self.change.low <= 0 <= self.change.high

    @property
    def position_summary(self) -> str:
        change = change_text(self.before.psi, self.after.psi, self.change, self.position_moved)
        sentence = f"At the position, the probability of ruin {change}"
        if self.before.horizon == self.after.horizon:
            return sentence
        old, new = years(self.before.horizon), years(self.after.horizon)
        return f"{sentence} The horizon went from {old} to {new}."

    @property
    def summary(self) -> str:
        position = self.position_summary
        return position if self.cells is None else f"{position} {movement(self.cells)}"


def compare(before: xr.Dataset, after: xr.Dataset, swept: Swept | None = None) -> Comparison:
    """Of a sweep, one scenario is compared: the worst of those at the `swept` values."""
    chosen = choose_pair(before, after, swept)
    old, new = before.sel(chosen[0]), after.sel(chosen[1])
    start, end = Standing.of(old), Standing.of(new)
    low, high = noise.difference_interval(start.psi, end.psi)
    cells = _cells(old, new)
    notes = (*_scenario_notes(*chosen), *_basis_notes(old, new), *_grid_notes(old, new, cells))
    change = Interval(end.psi.value - start.psi.value, float(low), float(high))
    inputs = changed_inputs(before, after)
    return Comparison(start, end, chosen, (old, new), change, inputs, cells, notes)


def change_text(before: Interval, after: Interval, change: Interval, moved: bool) -> str:
    """The end of a sentence whose subject is a probability of ruin."""
    old, new = percent_with_interval(*before), percent_with_interval(*after)
    if before == after:
        return f"is unchanged at {new}."
    size = f"{points_with_interval(change)}, is {'more than' if moved else 'within'} noise"
    return f"went from {old} to {new}. The change, {size}."


def movement(cells: xr.Dataset) -> str:
    """How many of these cells moved, in words."""
    moved = cells["moved"].values
    rose, fell = int((moved > 0).sum()), int((moved < 0).sum())
    among = f"Of {counted(moved.size, 'cell')}"
    ways = [f"{count:,} {way}" for count, way in ((rose, "rose"), (fell, "fell")) if count]
    return f"{among}, {' and '.join(ways) or 'none moved'} by more than noise."


def readings(cell: Any) -> Iterator[Interval]:
    """Before, after and difference of one of the `cells`, as a dataset or a row of a frame."""
    for name in ("before", "after", "difference"):
        yield interval_in(cell, name)


def _cells(before: xr.Dataset, after: xr.Dataset) -> xr.Dataset | None:
    theta, u = (overlap.common_axis(before[n].values, after[n].values) for n in ("theta", "u"))
    time = overlap.common_time(before["time"].values, after["time"].values)
    if not (theta.size and u.size and time):
        return None
    old, new = (overlap.read_at(run, theta, u, time) for run in (before, after))
    paths_before, paths_after = int(before.attrs["paths"]), int(after.attrs["paths"])
    rise = noise.chance_of_rise(old.most, paths_before, new.fewest, paths_after)
    fall = noise.chance_of_rise(new.most, paths_after, old.fewest, paths_before)
    moved = noise.beyond_noise(np.minimum(rise, fall)) * np.where(rise < fall, 1, -1)
    sides = {"before": (old.psi, old.low, old.high), "after": (new.psi, new.low, new.high)}
    sides["difference"] = (new.psi - old.psi, *noise.difference_interval(*sides.values()))
    variables = {
        name + end: (("theta", "u"), values)
        for name, estimate in sides.items()
        for end, values in zip(("", "_low", "_high"), estimate, strict=True)
    }
    variables["moved"] = (("theta", "u"), moved.astype(np.int8))
    return xr.Dataset(variables, {"theta": theta, "u": u, "time": time})


def _scenario_notes(before: Swept, after: Swept) -> Iterator[str]:
    if before and before == after:
        yield f"Both runs are sweeps. The scenario compared is {scenario_text(after)}."
        return
    for place, swept in (("first", before), ("second", after)):
        if swept:
            yield f"The {place} run is a sweep. The scenario compared is {scenario_text(swept)}."


def _basis_notes(before: xr.Dataset, after: xr.Dataset) -> Iterator[str]:
    old, new = before.attrs, after.attrs
    if old["unit"] != new["unit"]:
        units = " and ".join(f'"{facts["unit"]}"' for facts in (old, new))
        yield f"The runs' units of money differ ({units}). Amounts are compared as they stand."
    if old["horizon"] != new["horizon"]:
        yield (
            f"The horizons differ ({years(old['horizon'])} and {years(new['horizon'])}). Each "
            "position is taken at its own."
        )
    if old["seed"] == new["seed"]:
        yield (
            "The runs share their random numbers, so their difference is surer than the intervals "
            "say: a small real change may be counted as noise."
        )


def _grid_notes(before: xr.Dataset, after: xr.Dataset, cells: xr.Dataset | None) -> Iterator[str]:
    if cells is None:
        yield "The grids do not overlap, so only the positions and the inputs are compared."
        return
    if all(np.array_equal(before[axis], after[axis]) for axis in overlap.AXES):
        return
    yield (
        f"The grids differ. The runs are compared where they overlap: {cells.sizes['theta']} θ by "
        f"{cells.sizes['u']} u, for ruin within {years(float(cells['time']))}."
    )
    if not all(
        overlap.on_axis(np.atleast_1d(cells[axis]), run[axis].values).all()
        for run in (before, after)
        for axis in overlap.AXES
    ):
        yield (
            "The grids share few points, so a run is interpolated between its own. Such a cell "
            "counts as moved only if it has passed all of its neighbours there."
        )
