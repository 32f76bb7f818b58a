"""Independent years of claims, and who pays them: the first years of the simulator's paths."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.formatting import rounded
from ruinlab.model import Floats, RiskModel, Settlement
from ruinlab.simulation.source import PathSource


@dataclass(frozen=True)
class YearlyTotals(Settlement):
    """A settlement with an entry for each year."""

    @property
    def ceded(self) -> Floats:
        return self.recoveries.sum(axis=0)


def yearly_totals(model: RiskModel, years: int, seed: int, first: int = 0) -> YearlyTotals:
    """Years `first` to `first + years − 1` of this seed. The treaties need no prices."""
    treaties = len(model.programme)
    totals = np.zeros((2 + 2 * treaties, years))
    for batch, _, settled in PathSource(model, 1.0, seed).settlements(range(first, first + years)):
        amounts = np.vstack([settled.gross, settled.net, settled.recoveries, settled.reinstated])
        amounts[:, batch.stops[: batch.finished] - 1] = 0.0
        year, starts = batch.first_path - first, np.append(0, batch.stops[:-1])
        totals[:, year : year + starts.size] += np.add.reduceat(amounts, starts, axis=1)
    return YearlyTotals(totals[0], totals[1], totals[2 : 2 + treaties], totals[2 + treaties :])


class Occurrences(NamedTuple):
    path: NDArray[np.int64]
    """Counted from the first path asked for."""
    year: NDArray[np.int64]
    gross: Floats
    cost: Floats
    """The net claim, and the reinstatement premiums that it sets off."""


def occurrences(
    model: RiskModel, paths: range, seed: int, horizon: float = 1.0
) -> Iterator[Occurrences]:
    """A batch at a time, in order. A path has the same claims under any programme."""
    for batch, _, settled in PathSource(model, horizon, seed).settlements(paths):
        first = batch.first_path - paths.start
        path = first + np.repeat(np.arange(batch.stops.size), np.diff(batch.stops, prepend=0))
        year = np.minimum(batch.time, np.nextafter(horizon, 0)).astype(np.int64)
        real = np.delete(np.arange(path.size), batch.stops[: batch.finished] - 1)
        cost = settled.cost(model.prices)
        yield Occurrences(path[real], year[real], settled.gross[real], cost[real])


def paths_worth(claims: float, claims_a_path: float, fewest: int, most: int) -> int:
    """A round number of paths that hold about this many claims."""
    return int(max(min(rounded(claims / claims_a_path, 1), most), fewest))
