"""What the plots of a run are about: one scenario at one time, and the cells chosen in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ruinlab.formatting import with_unit, years
from ruinlab.model import Position, RiskModel
from ruinlab.simulation import Cell, cell, position_cell, probability
from ruinlab.study import ResolvedStudy
from ruinlab_dashboard.selection import Selection, nearest, scenario_of


@dataclass(frozen=True, eq=False)
class Plane:
    """One scenario of a run on rising axes, seen at one of its times or for ever."""

    dataset: xr.Dataset
    step: int
    is_ever: bool
    model: RiskModel | None
    """None where the claims file is not at hand: what needs the model is then left out."""

    @classmethod
    def of(
        cls,
        dataset: xr.Dataset,
        swept: Mapping[str, float],
        horizon: float | None = None,
        resolved: ResolvedStudy | None = None,
    ) -> "Plane":
        """At the run's time nearest to `horizon`. Infinity means for ever, where that is solved."""
        one = scenario_of(dataset, swept)
        if any((np.diff(one[axis].values) < 0).any() for axis in ("theta", "u")):
            one = one.sortby(["theta", "u"])
        step = nearest(one["time"].values, math.inf if horizon is None else horizon)
        model = resolved.model_at({n: float(one[n]) for n in resolved.sweep}) if resolved else None
        return cls(one, step, horizon == math.inf and _is_solved(one), model)

    def values(self, name: str) -> NDArray:
        return self.dataset.variables[name].values

    @property
    def thetas(self) -> NDArray:
        return self.values("theta")

    @property
    def us(self) -> NDArray:
        return self.values("u")

    @property
    def time(self) -> float:
        return float(self.values("time")[self.step])

    @property
    def horizon(self) -> float:
        return float(self.dataset.attrs["horizon"])

    @property
    def when(self) -> str:
        return "ever" if self.is_ever else f"in {years(self.time)}"

    @property
    def paths(self) -> int:
        return int(self.values("path_count"))

    @property
    def unit(self) -> str:
        return str(self.dataset.attrs["unit"])

    @property
    def capital_label(self) -> str:
        return with_unit("Initial capital u", self.unit)

    @property
    def position(self) -> Position:
        facts = self.dataset.attrs
        return Position(*(float(facts[key]) for key in ("position_u", "position_theta", "target")))

    @property
    def is_solved(self) -> bool:
        return _is_solved(self.dataset)

    @property
    def unseen(self) -> float:
        """The most that ψ may be in a cell where no path was ruined."""
        return probability(0, self.paths).high

    @property
    def simulated(self) -> tuple[NDArray, ...]:
        """ψ over θ × u at this time, with the ends of its interval."""
        return tuple(self.values(name)[..., self.step] for name in ("psi", "psi_low", "psi_high"))

    @property
    def psi(self) -> tuple[NDArray, ...]:
        """As `simulated`; for ever, the solver's values with their error bounds."""
        if not self.is_ever:
            return self.simulated
        psi, error = self.values("psi_ultimate"), self.values("psi_ultimate_error")
        return psi, np.maximum(psi - error, 0), np.minimum(psi + error, 1)


@dataclass(frozen=True, eq=False)
class Focus:
    """Without a selection it is on the position, which has its own tallies and need be no cell."""

    plane: Plane
    selection: Selection | None = None

    @cached_property
    def region(self) -> tuple[slice, slice]:
        position = self.plane.position
        chosen = self.selection or Selection.point(position.theta, position.u)
        return chosen.places(self.plane.thetas, self.plane.us)

    @property
    def cell_count(self) -> int:
        return math.prod(side.stop - side.start for side in self.region)

    @cached_property
    def marked(self) -> tuple[int, int]:
        """The cell that stands for a region: the most central of those with a ruin, if any has."""
        ruined = self.plane.values("ruin_count")[(*self.region, -1)] > 0
        rows, columns = np.indices(ruined.shape)
        off_centre = np.hypot(rows - (len(ruined) - 1) / 2, columns - (len(ruined.T) - 1) / 2)
        row, column = np.unravel_index((off_centre + ruined.size * ~ruined).argmin(), ruined.shape)
        return self.region[0].start + int(row), self.region[1].start + int(column)

    @cached_property
    def cell(self) -> Cell:
        plane, (row, column) = self.plane, self.marked
        if self.selection is None:
            return position_cell(plane.dataset)
        return cell(plane.dataset, plane.thetas[row], plane.us[column])

    @property
    def place(self) -> str:
        return Selection.point(self.cell.theta, self.cell.u).text(self.plane.unit)

    @property
    def ultimate(self) -> float | None:
        """The probability that the cell is ever ruined, where the model has a solver."""
        if not self.plane.is_solved:
            return None
        if self.selection is None:
            return float(self.plane.values("position_psi_ultimate"))
        return float(self.plane.values("psi_ultimate")[self.marked])

    def counts(self, name: str) -> NDArray:
        """A variable over the selected cells, with its own dimension last."""
        if self.selection is None:
            return self.plane.values(f"position_{name}")[None, None]
        return self.plane.values(name)[self.region]


def _is_solved(dataset: xr.Dataset) -> bool:
    return "psi_ultimate" in dataset and math.isfinite(dataset["position_psi_ultimate"].values)
