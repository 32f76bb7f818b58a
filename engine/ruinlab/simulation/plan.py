"""What to simulate, and its division into blocks."""

import math
from dataclasses import dataclass, field

import numpy as np

from ruinlab.model import Company, Floats, Grid, Model, Position, Support, features
from ruinlab.simulation import bins
from ruinlab.simulation.bins import Bins
from ruinlab.simulation.company_source import is_monthly
from ruinlab.simulation.source import return_steps

SUPPORT = Support("Simulation", *features.ONE_LINE, *features.COMPANY)
_BLOCK_ENTRIES = 2**19
_ENTRIES_TO_CLOSE_A_PATH = 32


def entries_a_path(model: Model, horizon: float) -> float:
    """About how long a path is, counted in claims and in what takes as long to simulate."""
    lines = Company.of(model).lines
    claims = sum(line.claims.arrivals.count_within(horizon) for line in lines if line.claims)
    entries = claims + _ENTRIES_TO_CLOSE_A_PATH + return_steps(model.investment, horizon)
    return entries + (12 + 2 * len(lines)) * math.ceil(horizon) if is_monthly(model) else entries


@dataclass(frozen=True)
class Plan:
    """All that a worker needs. It names no file."""

    model: Model
    grid: Grid
    position: Position
    paths: int
    seed: int
    shared_bins: Bins | None = None
    """The deficit bins, where several scenarios share them."""
    deficit_bins: Bins = field(init=False)
    loss_bins: Bins = field(init=False)
    block_paths: int = field(init=False)
    """Sums are rounded block by block, so this follows from a path's length and nothing else."""
    theta: Floats = field(init=False, compare=False)
    """The loadings that are tallied: the grid's and the position's, ascending."""
    u: Floats = field(init=False, compare=False)

    def __post_init__(self) -> None:
        SUPPORT.check(self.model)
        entries = entries_a_path(self.model, self.grid.horizon)
        derived = {
            "deficit_bins": self.shared_bins or bins.deficit_bins([self.model]),
            "loss_bins": bins.loss_bins(self.model),
            "block_paths": max(1, int(_BLOCK_ENTRIES / entries)),
            "theta": np.union1d(self.grid.theta, [self.position.theta]),
            "u": np.union1d(self.grid.u, [self.position.u]),
        }
        for name, value in derived.items():
            object.__setattr__(self, name, value)

    @property
    def whole_blocks_end(self) -> int:
        """The tally of the paths before this one serves a run of any greater length too."""
        return self.paths - self.paths % self.block_paths
