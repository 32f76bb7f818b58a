"""What the plots of a study are about: one scenario at one time, and the cells chosen in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ruinlab.analysis.ruin.position import warnings_of
from ruinlab.analysis.ruin.scenarios import choose_scenario, swept_dimensions
from ruinlab.formatting import number, percent, with_unit, years
from ruinlab.model import Company, Model, Position
from ruinlab.simulation import (
    Cell,
    Interval,
    IntervalMethod,
    Pooled,
    cell,
    pooled,
    position_cell,
    probability,
)
from ruinlab.simulation.intervals import Z
from ruinlab.study import ResolvedStudy

Span = tuple[float, float]


@dataclass(frozen=True)
class Selection:
    """Closed ranges of θ and u. They are values, not places, so they outlive a change of grid."""

    theta: Span
    u: Span

    @classmethod
    def point(cls, theta: float, u: float) -> "Selection":
        return cls((theta, theta), (u, u))

    def places(self, thetas: NDArray, us: NDArray) -> tuple[slice, slice]:
        """The cells that it touches on these rising axes: at least the nearest one."""
        return _touched(thetas, self.theta), _touched(us, self.u)

    def snapped(self, thetas: NDArray, us: NDArray) -> "Selection":
        """The same cells, named by their own θ and u."""
        across, up = self.places(thetas, us)
        return Selection(_ends(thetas[across]), _ends(us[up]))

    def text(self, unit: str) -> str:
        """Such as "θ = 10%, u from 40 to 80 EUR m"."""
        theta = _span_text(*(percent(end, 4) for end in self.theta))
        return f"θ {theta}, u {_span_text(*map(number, self.u))} {unit}".rstrip()


def nearest(axis: NDArray, value: float) -> int:
    """The place of the axis's value that is closest to this one."""
    return int(np.abs(axis - np.clip(value, axis.min(), axis.max())).argmin())


def _touched(axis: NDArray, span: Span) -> slice:
    return slice(nearest(axis, min(span)), nearest(axis, max(span)) + 1)


def _span_text(low: str, high: str) -> str:
    return f"= {low}" if low == high else f"from {low} to {high}"


def _ends(values: NDArray) -> Span:
    return float(values[0]), float(values[-1])


def scenario_of(dataset: xr.Dataset, swept: Mapping[str, float]) -> xr.Dataset:
    """One scenario of a sweep: the nearest to these values, and else the one with most ruin."""
    axes = {name: dataset[name].values for name in swept_dimensions(dataset)}
    wanted = {
        name: axis[nearest(axis, swept[name])] for name, axis in axes.items() if name in swept
    }
    return dataset.sel(choose_scenario(dataset, wanted)) if axes else dataset


@dataclass(frozen=True, eq=False)
class Surface:
    """One scenario on rising axes, at one of its times or ultimately. Simulated, or else exact."""

    dataset: xr.Dataset
    step: int
    is_ultimate: bool
    model: Model | None
    """None where the claims file is not at hand: what needs the model is then left out."""
    resolved: ResolvedStudy | None = None

    @classmethod
    def of(
        cls,
        dataset: xr.Dataset,
        swept: Mapping[str, float],
        horizon: float | None = None,
        resolved: ResolvedStudy | None = None,
    ) -> "Surface":
        """At the time nearest to `horizon`. Infinity means ultimate ruin, where that is solved."""
        one = scenario_of(dataset, swept)
        if any((np.diff(one[axis].values) < 0).any() for axis in ("theta", "u")):
            one = one.sortby(["theta", "u"])
        step = nearest(one["time"].values, math.inf if horizon is None else horizon)
        model = resolved.model_at({n: float(one[n]) for n in resolved.sweep}) if resolved else None
        return cls(one, step, horizon == math.inf and _is_solved(one), model, resolved)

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
        return float(self.values("time")[-1])

    @property
    def when(self) -> str:
        return "ultimately" if self.is_ultimate else f"in {years(self.time)}"

    @property
    def is_simulated(self) -> bool:
        return "ruin_count" in self.dataset.variables

    @property
    def is_computed(self) -> bool:
        """Whether `psi` is a solver's."""
        return self.is_ultimate or not self.is_simulated

    @property
    def is_solved(self) -> bool:
        return _is_solved(self.dataset)

    @property
    def paths(self) -> int:
        return int(self.values("path_count"))

    @property
    def unit(self) -> str:
        return str(self.dataset.attrs["unit"])

    @property
    def ruin_level(self) -> float:
        return self.model.ruin_level if isinstance(self.model, Company) else 0.0

    @property
    def capital_label(self) -> str:
        return with_unit("Initial capital u", self.unit)

    @cached_property
    def position(self) -> Position:
        facts = self.dataset.attrs
        theta = self.dataset.get("position_theta", facts["position_theta"])
        return Position(float(facts["position_u"]), float(theta), float(facts["target"]))

    @cached_property
    def assumed(self) -> bool:
        """Whether the position is a default, which is then not shown as anybody's."""
        return any(warning.code == "assumed_position" for warning in warnings_of(self.dataset))

    @property
    def unseen(self) -> float:
        """The most that ψ may be in a cell where no path was ruined."""
        return probability(0, self.paths).high

    def by_horizon(self, place: tuple = (), prefix: str = "") -> tuple[NDArray, ...]:
        """ψ at this place of θ × u × time, and the ends of its interval or error bound."""
        if not self.is_simulated:
            return self._bounded(prefix + "psi_horizon", place)
        return tuple(self.values(f"{prefix}psi{end}")[place] for end in ("", "_low", "_high"))

    def exact_beside(self, place: tuple, prefix: str = "") -> NDArray | None:
        """The solver's ψ at this place, where a run holds it."""
        name = prefix + "psi_horizon"
        return self.values(name)[place] if self.is_simulated and name in self.dataset else None

    @cached_property
    def psi(self) -> tuple[NDArray, ...]:
        """The same over θ × u, at this time or ultimately."""
        if self.is_ultimate:
            return self._bounded("psi_ultimate", ())
        return self.by_horizon((..., self.step))

    def mean(self, name: str) -> tuple[NDArray, ...]:
        """A mean given ruin, and the ends of its interval."""
        mean, error = self.values(name), self.values(f"{name}_se")
        return mean, mean - Z * error, mean + Z * error

    def _bounded(self, name: str, place: tuple) -> tuple[NDArray, ...]:
        psi, error = self.values(name)[place], self.values(f"{name}_error")[place]
        return psi, np.maximum(psi - error, 0), np.minimum(psi + error, 1)


@dataclass(frozen=True, eq=False)
class Focus:
    """Without a selection it is on the position, which has its own figures and need be no cell."""

    surface: Surface
    selection: Selection | None = None

    @cached_property
    def region(self) -> tuple[slice, slice]:
        position = self.surface.position
        chosen = self.selection or Selection.point(position.theta, position.u)
        return chosen.places(self.surface.thetas, self.surface.us)

    @property
    def cell_count(self) -> int:
        return math.prod(side.stop - side.start for side in self.region)

    @cached_property
    def marked(self) -> tuple[int, int]:
        """The cell that stands for a region: the most central of those with a ruin, if any has."""
        ruined = self.surface.by_horizon((*self.region, -1))[0] > 0
        rows, columns = np.indices(ruined.shape)
        off_centre = np.hypot(rows - (len(ruined) - 1) / 2, columns - (len(ruined.T) - 1) / 2)
        row, column = np.unravel_index((off_centre + ruined.size * ~ruined).argmin(), ruined.shape)
        return self.region[0].start + int(row), self.region[1].start + int(column)

    @property
    def point(self) -> tuple[float, float]:
        """The θ and u of the marked cell, or of the position."""
        surface, (row, column) = self.surface, self.marked
        if self.selection is None:
            return surface.position.theta, surface.position.u
        return float(surface.thetas[row]), float(surface.us[column])

    @property
    def place(self) -> str:
        return Selection.point(*self.point).text(self.surface.unit)

    @cached_property
    def cell(self) -> Cell:
        dataset = self.surface.dataset
        return position_cell(dataset) if self.selection is None else cell(dataset, *self.point)

    @property
    def address(self) -> tuple[tuple, str]:
        """The point's place in a variable, and the prefix of that variable's name."""
        return ((), "position_") if self.selection is None else (self.marked, "")

    @property
    def by_time(self) -> tuple[NDArray, ...]:
        """ψ at the point by each time, and the ends of its interval or error bound."""
        return self.surface.by_horizon(*self.address)

    @property
    def ultimate(self) -> float | None:
        """The probability that the point is ever ruined, where the model has a solver."""
        if not self.surface.is_solved:
            return None
        place, prefix = self.address
        return float(self.surface.values(prefix + "psi_ultimate")[place])

    def counts(self, name: str) -> NDArray:
        """A variable over the selected cells, with its own dimensions last."""
        if self.selection is None:
            return self.surface.values(f"position_{name}")[None, None]
        return self.surface.values(name)[self.region]

    def extremes(self, method: IntervalMethod) -> list[Interval]:
        """The least and the greatest simulated ψ among the selected cells."""
        counts = self.counts("ruin_count")[..., self.surface.step]
        return [
            probability(int(n), self.surface.paths, method) for n in (counts.min(), counts.max())
        ]

    def ruin_times(self) -> Pooled:
        return pooled(np.diff(self.counts("ruin_count"), prepend=0))

    def deficits(self, starts: NDArray) -> Pooled:
        """In bins that each start at one of these places among the run's own."""
        return pooled(np.add.reduceat(self.counts("deficit_count"), starts, axis=-1))


def _is_solved(dataset: xr.Dataset) -> bool:
    return "psi_ultimate" in dataset and math.isfinite(dataset["position_psi_ultimate"].values)
