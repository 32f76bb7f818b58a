"""From a tally to estimates with names, units and intervals."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Company, Floats
from ruinlab.model.line import SOURCES
from ruinlab.numerics import exact_sums
from ruinlab.simulation.bins import Bins
from ruinlab.simulation.intervals import Interval, histogram_quantile, wilson
from ruinlab.simulation.moments import LINE_TOTAL
from ruinlab.simulation.plan import Plan
from ruinlab.simulation.tally import EXAMPLES, NO_PATH, Tally, line_units, sum_units

if TYPE_CHECKING:
    import xarray as xr

_MONEY = "money"
_CELL = ("theta", "u")

# A variable's name, dimensions, values over the tallied axes, long name and units.
_Variable = tuple[str, tuple[str, ...], NDArray[Any], str, str]


def to_dataset(plan: Plan, tally: Tally, unit: str = "") -> "xr.Dataset":
    """Each variable over the grid, and again at the position under the prefix `position_`."""
    import xarray as xr  # Here, because a worker only tallies, and starts sooner without it.

    grid, position, company = plan.grid, plan.position, Company.of(plan.model)
    axes = {"theta": plan.theta, "u": plan.u}
    places = {
        "": {name: np.searchsorted(axis, getattr(grid, name)) for name, axis in axes.items()},
        "position_": {
            name: axis.searchsorted(getattr(position, name)) for name, axis in axes.items()
        },
    }

    def labelled(dims: tuple[str, ...], values: Any, long_name: str, units: str) -> xr.Variable:
        units = unit if units == _MONEY else units
        return xr.Variable(
            dims, values, {"long_name": long_name, **({"units": units} if units else {})}
        )

    seen, converging = _convergence(tally)
    variables = {}
    for name, dims, values, long_name, units in (
        *_by_cell(plan, tally, converging),
        *_by_axis(plan, tally),
    ):
        for prefix, place in places.items():
            where = f"{long_name}, at the position" if prefix else long_name
            variable = labelled(dims, values, where, units)
            variables[prefix + name] = variable.isel({d: place[d] for d in dims if d in place})
    variables["path_count"] = labelled((), tally.paths, "Paths simulated", "")
    variables["path_checksum"] = labelled((), tally.checksum, "Checksum of the first path", "")
    coordinates = {
        "theta": (np.array(grid.theta, float), "Loading θ", ""),
        "u": (np.array(grid.u, float), "Initial capital u", _MONEY),
        "time": (grid.times, "Time", "years"),
        "deficit": (plan.deficit_bins.edges, "Deficit at ruin, lower edge of the bin", _MONEY),
        "paths_seen": (seen, "Paths so far", ""),
        "example": (np.arange(EXAMPLES), "Place among the first ruined paths", ""),
        "line": (np.array([line.name for line in company.lines]), "Line of business", ""),
        "source": (np.array(SOURCES), "Source of loss", ""),
    }
    attributes = {
        "paths": tally.paths,
        "seed": plan.seed,
        "claims_simulated": tally.claims,
        "horizon": float(grid.horizon),
        "position_theta": float(position.theta),
        "position_u": float(position.u),
        "ruin_level": float(company.ruin_level),
        "target": float(position.target),
        "unit": unit,
    }
    coords = {name: labelled((name,), *facts) for name, facts in coordinates.items()}
    return xr.Dataset(variables, coords, attributes)


def _by_cell(plan: Plan, tally: Tally, converging: NDArray[np.int64]) -> Iterator[_Variable]:
    steps, by_time = plan.grid.steps, (*_CELL, "time")
    count = np.cumsum(tally.cells[..., :steps], axis=-1, dtype=np.int64)
    low, high = wilson(count, tally.paths)
    yield "psi", by_time, count / (tally.paths or np.nan), "Probability of ruin by that time", ""
    yield "psi_low", by_time, low, "Probability of ruin, low end of the 95% Wilson interval", ""
    yield "psi_high", by_time, high, "Probability of ruin, high end of the 95% Wilson interval", ""
    yield "ruin_count", by_time, count, "Paths ruined by that time", ""

    sums, ruined = exact_sums.value(tally.sums, sum_units(plan)), count[..., -1]
    for name, words, units, first in (
        ("mean_ruin_time", "time of ruin", "years", 0),
        ("mean_deficit", "deficit at ruin", _MONEY, 2),
    ):
        mean, error = _mean_and_error(sums[..., first], sums[..., first + 1], ruined)
        yield name, _CELL, mean, f"Mean {words}, given ruin by the horizon", units
        yield f"{name}_se", _CELL, error, f"Standard error of the mean {words}", units
    yield from _by_line(plan, tally, sums, ruined)

    deficits = tally.cells[..., steps:].astype(np.int64)
    yield "deficit_count", (*_CELL, "deficit"), deficits, "Ruined paths by deficit", ""
    words = "Paths ruined by the horizon among the first so many"
    yield "convergence_count", (*_CELL, "paths_seen"), converging, words, ""
    words = "Numbers of the first ruined paths; -1 for none"
    yield "ruined_path", (*_CELL, "example"), _first_ruined(tally), words, ""


def _mean_and_error(total: Floats, squares: Floats, count: NDArray[np.int64]) -> Floats:
    mean = total / np.where(count > 0, count, np.nan)
    spread = np.maximum(squares - mean * total, 0.0)
    return np.array([mean, np.sqrt(spread / np.where(count > 1, count * (count - 1), np.nan))])


def _by_line(
    plan: Plan, tally: Tally, sums: Floats, ruined: NDArray[np.int64]
) -> Iterator[_Variable]:
    """Each array here holds the means, and then their standard errors."""
    lines = Company.of(plan.model).lines
    if tally.line_sums.size:
        limbs = np.cumsum(tally.line_sums[:, :0:-1], axis=1)[:, ::-1]
        totals, squares = np.moveaxis(exact_sums.value(limbs, line_units(plan)), -2, 0)
        found = _mean_and_error(totals, squares, ruined[..., None, None])
        loss, excess = found[..., LINE_TOTAL], found[..., :LINE_TOTAL]
    else:
        loss, excess = _of_one_line(plan, sums, ruined)
        loss, excess = loss[..., None], excess[..., None, None]
    has = [[line.attritional, line.claims, line.reserves or line.reserve_shift] for line in lines]
    excess = np.where([[bool(source) for source in each] for each in has], excess, np.nan)
    for name, dims, (mean, error), words in (
        ("line_loss", ("line",), loss, "net underwriting loss of a line up to ruin"),
        ("source_excess", ("line", "source"), excess, "net loss up to ruin above that expected"),
    ):
        yield name, (*_CELL, *dims), mean, f"Mean {words}, given ruin by the horizon", _MONEY
        yield f"{name}_se", (*_CELL, *dims), error, f"Standard error of the mean {words}", _MONEY


def _of_one_line(plan: Plan, sums: Floats, ruined: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """Its claims stand above their mean by its loss and the profit that was expected until ruin."""
    profit = plan.model.expected_profit(plan.theta)[:, None]
    time, time_squared, deficit, deficit_squared, *invested = np.moveaxis(sums, -1, 0)
    if invested:
        excess, squared, by_time, _ = invested
        squares = squared - 2 * profit * by_time + profit**2 * time_squared
        loss = _mean_and_error(excess - profit * time, squares, ruined)
        return loss, _mean_and_error(excess, squared, ruined)
    loss = _mean_and_error(deficit, deficit_squared, ruined)
    loss[0] += plan.u
    # Adding the two errors bounds that of the sum.
    return loss, loss + _mean_and_error(time, time_squared, ruined) * [profit, np.abs(profit)]


def _by_axis(plan: Plan, tally: Tally) -> Iterator[_Variable]:
    target, theta = plan.position.target, plan.theta
    ruined = tally.cells[..., : plan.grid.steps].sum(axis=-1)
    capitals = [_capital(row, plan.loss_bins, target) for row in tally.losses]
    loadings = [_loading(theta, column, tally.paths, target) for column in ruined.T]
    yield from _with_ends("capital", "theta", capitals, _MONEY)
    yield from _with_ends("loading", "u", loadings, "")
    premium = plan.model.net_premium(theta)
    yield "net_premium", ("theta",), premium, "Premium a year, net of expenses and treaties", _MONEY


def _capital(losses: NDArray[np.int32], bins: Bins, target: float) -> Interval:
    """A quantile of the paths' greatest losses, so it does not depend on the grid of u.

    NaN where there are too few paths for the target to allow even one ruin.
    """
    edges = np.concatenate([[0.0], bins.edges, [np.inf]])
    value, low, high = histogram_quantile(losses, edges, 1 - target)
    told = target * losses.sum() >= 1
    return Interval(value if told else math.nan, low, high if math.isfinite(high) else math.nan)


def _loading(theta: Floats, ruined: NDArray[np.int64], paths: int, target: float) -> Interval:
    """Interpolated in ln ψ between the ascending loadings; NaN where they do not span it.

    The interval runs from the last loading that surely fails to the first that surely suffices.
    """
    low, high = wilson(ruined, paths)
    fails, suffices = theta[low > target], theta[high <= target]
    meets = np.flatnonzero(ruined <= target * paths)
    if ruined[-1] > ruined[0]:  # a commission can make the net premium fall as θ rises
        return Interval(math.nan, math.nan, math.nan)
    value = math.nan
    if meets.size and meets[0] > 0 and target * paths >= 1:
        pair = slice(meets[0] - 1, meets[0] + 1)
        logs = np.log(np.maximum(ruined[pair], 0.5))
        value = float(np.interp(-math.log(target * paths), -logs, theta[pair]))
    return Interval(
        value,
        float(fails[-1]) if fails.size else math.nan,
        float(suffices[0]) if suffices.size else math.nan,
    )


def _with_ends(name: str, dim: str, found: list[Interval], units: str) -> Iterator[_Variable]:
    words = f"{name.capitalize()} that meets the target by the horizon"
    value, low, high = np.array(found).T
    yield name, (dim,), value, words, units
    yield f"{name}_low", (dim,), low, f"{words}, low end of the 95% interval", units
    yield f"{name}_high", (dim,), high, f"{words}, high end of the 95% interval", units


def _convergence(tally: Tally) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The path counts, and by θ, u and path count the ruins: the paths of a greater depth."""
    paths = tally.depths[:, 0].sum(axis=-1)
    deeper = np.cumsum(tally.depths[paths > 0][..., :0:-1], axis=-1, dtype=np.int64)[..., ::-1]
    return np.cumsum(paths[paths > 0]), np.moveaxis(np.cumsum(deeper, axis=0), 0, -1)


def _first_ruined(tally: Tally) -> NDArray[np.int32]:
    first = tally.examples[:, 1:].copy()
    for k in reversed(range(first.shape[1] - 1)):
        first[:, k] = np.sort(first[:, k : k + 2].reshape(len(first), -1))[:, :EXAMPLES]
    return np.where(first == NO_PATH, -1, first)
