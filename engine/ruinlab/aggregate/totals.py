"""Chooses how a year's total is found."""

from ruinlab.aggregate.counts import Counts
from ruinlab.aggregate.loss import AggregateLoss, Method
from ruinlab.aggregate.numerical import NumericalLoss
from ruinlab.aggregate.sides import side_of
from ruinlab.model import RiskModel, Side

TOLERANCE = 1e-4


def aggregate_loss(
    model: RiskModel,
    side: Side = "gross",
    method: Method = "fft",
    tolerance: float = TOLERANCE,
    years: int | None = None,
    seed: int = 1,
) -> AggregateLoss:
    counts, total = Counts.of(model.occurrences), side_of(model, side)
    if counts is None or total is None or method == "simulation":
        raise NotImplementedError
    return NumericalLoss(total.parts, counts, total.annual, method, tolerance)
