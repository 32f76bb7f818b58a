"""Independent years of claims, and who pays them: the first years of the simulator's paths."""

from dataclasses import dataclass

import numpy as np

from ruinlab.model import Floats, RiskModel
from ruinlab.simulation.source import PathSource


@dataclass(frozen=True, eq=False)
class YearlyTotals:
    """A value for each year. The last two have a row for each treaty."""

    gross: Floats
    net: Floats
    recoveries: Floats
    reinstated: Floats
    """Reinstatement premiums, in multiples of the treaty's initial premium."""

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
