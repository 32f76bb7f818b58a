"""A run's own paths, drawn again from their numbers and thinned for plotting."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ruinlab.model import Floats, RiskModel
from ruinlab.simulation.scan import crossing_time, ruin_level
from ruinlab.simulation.source import CashFlows, PathSource

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class SurplusPath:
    """The surplus from time 0 to ruin or the horizon."""

    number: int
    time: Floats
    surplus: Floats
    ruined: bool

    @property
    def ruin_time(self) -> float | None:
        return float(self.time[-1]) if self.ruined else None

    @property
    def deficit(self) -> float | None:
        return 0.0 - float(self.surplus[-1]) if self.ruined else None


def replay(
    model: RiskModel,
    dataset: "xr.Dataset",
    theta: float,
    u: float,
    numbers: Iterable[int],
    points: int = 400,
) -> list[SurplusPath]:
    """These paths of the run that `model` gave, at (θ, u), in about `points` points each."""
    horizon = float(dataset.attrs["horizon"])
    source = PathSource(model, horizon, int(dataset.attrs["seed"]))
    premium, span = float(model.net_premium(theta)), 2 * horizon / points
    return [_follow(source, number, premium, u, span) for number in numbers]


def replays_faithfully(model: RiskModel, dataset: "xr.Dataset") -> bool:
    """False if this version, or this model, no longer draws the paths that the run had."""
    source = PathSource(model, float(dataset.attrs["horizon"]), int(dataset.attrs["seed"]))
    stored = float(dataset["path_checksum"])
    # A run in progress may not hold its first path yet.
    return stored == 0 or math.isclose(source.checksum(), stored)


def _follow(source: PathSource, number: int, premium: float, u: float, span: float) -> SurplusPath:
    times, values, total, ruined = [np.zeros(1)], [np.array([float(u)])], 0.0, False
    for flows in source.cash_flows(range(number, number + 1)):
        totals = np.cumsum(np.append(total, flows.amount))
        time, surplus, ruined = _to_ruin(flows, totals, premium, u)
        kept = _extremes(time, surplus, span)
        times.append(time[kept])
        values.append(surplus[kept])
        total = totals[-1]
        if ruined:
            break
    return SurplusPath(number, np.concatenate(times), np.concatenate(values), ruined)


def _to_ruin(
    flows: CashFlows, totals: Floats, premium: float, u: float
) -> tuple[Floats, Floats, bool]:
    """The surplus just before and just after each entry, up to the first that is below zero."""
    invested = flows.growth.size > 0
    loss = np.column_stack([totals[:-1], totals[1:]]) - premium * flows.clock[:, None]
    surplus = (
        (ruin_level(u, premium) - loss) * (flows.growth[:, None] if invested else 1.0)
    ).ravel()
    time = np.repeat(flows.time, 2)
    below = np.flatnonzero(surplus < 0)
    if below.size == 0:
        return time, surplus, False
    last = below[0]
    if last % 2 == 0:
        force = flows.force[last // 2] if invested else 0.0
        time[last], surplus[last] = crossing_time(time[last], surplus[last] / premium, force), 0.0
    return time[: last + 1], surplus[: last + 1], True


def _extremes(time: Floats, surplus: Floats, span: float) -> np.ndarray:
    """Marks the lowest and the highest point of each span of time, and the last point."""
    starts = np.flatnonzero(np.diff(np.floor(time / span), prepend=-1.0))
    sizes = np.diff(starts, append=time.size)
    kept = np.zeros(time.size, bool)
    for extreme in (np.minimum, np.maximum):
        kept |= surplus == np.repeat(extreme.reduceat(surplus, starts), sizes)
    kept[1:] &= (np.diff(surplus) != 0) | (np.diff(time) != 0) | ~kept[:-1]
    kept[-1] = True
    return kept
