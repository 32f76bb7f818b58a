"""The ruin probability that follows from charging a premium for the whole year."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruinlab.compound import Estimate
from ruinlab.compound.estimate import UNDEFINED
from ruinlab.model import Grid, Position, RiskModel
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.simulation import Interval, Plan, cell, run_plans, to_dataset
from ruinlab.theory import ultimate_ruin, why_no_solver


@dataclass(frozen=True)
class Consequence:
    theta: float
    psi: Interval
    """By the horizon, with its 95% interval."""
    psi_ultimate: Estimate
    """NaN where the model has no solver."""


def consequences(
    plan: Plan, premiums: Sequence[float], parallel_map: ParallelMap = serial_map
) -> list[Consequence | None]:
    """For each premium after expenses, at the plan's position and under the model's treaties.

    None for a premium that is not finite. One set of paths serves them all.
    """
    model, capital = plan.model, plan.position.u
    thetas = [float(model.loading(premium)) for premium in premiums]
    axis = tuple(sorted(set(filter(math.isfinite, thetas))))
    if not axis:
        return [None] * len(thetas)
    position = Position(capital, axis[0], plan.position.target)
    own = Plan(model, Grid(axis, (capital,), plan.grid.horizon), position, plan.paths, plan.seed)
    dataset = to_dataset(own, run_plans([own], parallel_map)[0])
    found = {
        theta: Consequence(theta, cell(dataset, theta, capital).psi(), ever)
        for theta, ever in zip(axis, _ultimate(model, axis, capital), strict=True)
    }
    return [found.get(theta) for theta in thetas]


def _ultimate(model: RiskModel, thetas: Sequence[float], capital: float) -> list[Estimate]:
    if why_no_solver(model):
        return [UNDEFINED] * len(thetas)
    ruin = ultimate_ruin(model, np.array(thetas), capital)
    return [Estimate(*pair) for pair in np.hstack([ruin.values, ruin.errors]).tolist()]
