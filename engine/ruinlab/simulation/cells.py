"""What a run says about one cell, or a region. The dataset is one scenario of any sweep."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats
from ruinlab.simulation.intervals import (
    Interval,
    IntervalMethod,
    histogram_quantile,
    probability,
    sample_mean,
    wilson,
)

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Cell:
    """Means and quantiles are given ruin by the horizon."""

    theta: float
    u: float
    paths: int
    times: Floats
    ruin_count: NDArray[np.int64]
    deficit_edges: Floats
    deficit_count: NDArray[np.int64]
    mean_ruin_time: float
    mean_ruin_time_se: float
    mean_deficit: float
    mean_deficit_se: float
    paths_seen: NDArray[np.int64]
    convergence_count: NDArray[np.int64]
    ruined_paths: tuple[int, ...]
    """The numbers of the first few, for `replay`."""

    @property
    def ruined(self) -> int:
        return int(self.ruin_count[-1])

    def psi(self, method: IntervalMethod = "wilson", step: int = -1) -> Interval:
        """The probability of ruin by `times[step]`."""
        return probability(int(self.ruin_count[step]), self.paths, method)

    def ruin_time_mean(self) -> Interval:
        return sample_mean(self.mean_ruin_time, self.mean_ruin_time_se, self.ruined, self.times[-1])

    def deficit_mean(self) -> Interval:
        return sample_mean(self.mean_deficit, self.mean_deficit_se, self.ruined)

    def ruin_time_quantile(self, level: float) -> Interval:
        counts = np.diff(self.ruin_count, prepend=0)
        return histogram_quantile(counts, np.append(0.0, self.times), level)

    def deficit_quantile(self, level: float) -> Interval:
        """In the open last bin there is only a low end."""
        return histogram_quantile(self.deficit_count, np.append(self.deficit_edges, np.inf), level)

    def convergence(self) -> tuple[Floats, Floats, Floats]:
        """The estimate and its Wilson interval after each of `paths_seen`."""
        low, high = wilson(self.convergence_count, self.paths_seen)
        return self.convergence_count / self.paths_seen, low, high


def cell(dataset: "xr.Dataset", theta: float, u: float) -> Cell:
    """The grid's cell nearest to (θ, u)."""
    thetas, capitals = dataset["theta"].values, dataset["u"].values
    row, column = np.abs(thetas - theta).argmin(), np.abs(capitals - u).argmin()
    return _cell(dataset, "", (row, column), thetas[row], capitals[column])


def position_cell(dataset: "xr.Dataset") -> Cell:
    """Where a sweep holds the premium, each scenario has its own θ."""
    theta = dataset.variables.get("position_theta", dataset.attrs["position_theta"])
    return _cell(dataset, "position_", (), theta, dataset.attrs["position_u"])


def _cell(dataset: "xr.Dataset", prefix: str, place: tuple[Any, ...], theta: Any, u: float) -> Cell:
    def values(name: str) -> Any:
        return dataset.variables[name].values

    def here(name: str) -> Any:
        return values(prefix + name)[place]

    if dataset.variables["path_count"].ndim:
        raise ValueError("select one scenario of the sweep first, with dataset.sel(...)")
    return Cell(
        theta=float(theta),
        u=float(u),
        paths=int(values("path_count")),
        times=values("time"),
        ruin_count=here("ruin_count"),
        deficit_edges=values("deficit"),
        deficit_count=here("deficit_count"),
        mean_ruin_time=float(here("mean_ruin_time")),
        mean_ruin_time_se=float(here("mean_ruin_time_se")),
        mean_deficit=float(here("mean_deficit")),
        mean_deficit_se=float(here("mean_deficit_se")),
        paths_seen=values("paths_seen"),
        convergence_count=here("convergence_count"),
        ruined_paths=tuple(int(path) for path in here("ruined_path") if path >= 0),
    )


@dataclass(frozen=True, eq=False)
class Pooled:
    """The shape of a histogram over several cells. They share paths, so it has no interval."""

    share: Floats
    """Of all the cells' ruins, in each bin; zeros where there is none."""
    low: Floats
    high: Floats
    """The 10th and 90th percentile of the cells' own shares, each cell counting by its ruins."""


def pooled(counts: NDArray[np.int64]) -> Pooled:
    """From counts whose last axis is the bins."""
    by_cell = counts.reshape(-1, counts.shape[-1])
    ruins = by_cell.sum(axis=1)
    if not ruins.any():
        nothing = np.zeros(counts.shape[-1])
        return Pooled(nothing, nothing, nothing)
    shares = by_cell[ruins > 0] / ruins[ruins > 0, None]
    low, high = np.quantile(
        shares, [0.1, 0.9], axis=0, weights=ruins[ruins > 0], method="inverted_cdf"
    )
    return Pooled(by_cell.sum(axis=0) / ruins.sum(), low, high)
