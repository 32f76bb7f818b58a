"""Simulated years, occurrence by occurrence, for what only a year's own claims can tell."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.compound.counts import Counts
from ruinlab.compound.sides import side_of
from ruinlab.model import Floats, RiskModel
from ruinlab.simulation.source import PathSource


class Occurrences(NamedTuple):
    year: NDArray[np.int64]
    """Counted from the first year asked for."""
    gross: Floats
    cost: Floats
    """The net claim, and the reinstatement premiums that it sets off."""


def has_exact_year(model: RiskModel) -> bool:
    """Whether a lattice gives the law of a year's net claims, or they must be simulated."""
    return Counts.of(model.occurrences) is not None and side_of(model, "net") is not None


def occurrences(model: RiskModel, years: range, seed: int) -> Iterator[Occurrences]:
    """The years are independent, and each has the same claims under any programme."""
    premiums = np.array([price.premium or 0.0 for price in model.prices])
    for batch, _, settled in PathSource(model, 1.0, seed).settlements(years):
        first = batch.first_path - years.start
        year = first + np.repeat(np.arange(batch.stops.size), np.diff(batch.stops, prepend=0))
        is_claim = np.ones(year.size, np.bool_)
        is_claim[batch.stops[: batch.finished] - 1] = False
        cost = settled.net + premiums @ settled.reinstated
        yield Occurrences(year[is_claim], settled.gross[is_claim], cost[is_claim])
