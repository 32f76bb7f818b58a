"""What to simulate, and its division into blocks."""

from dataclasses import dataclass, field

import numpy as np

from ruinlab.model import Floats, Grid, Position, RiskModel
from ruinlab.simulation import bins
from ruinlab.simulation.bins import Bins
from ruinlab.simulation.source import return_steps

_BLOCK_ENTRIES = 2**19
_ENTRIES_TO_CLOSE_A_PATH = 32


@dataclass(frozen=True)
class Plan:
    """All that a worker needs. It names no file."""

    model: RiskModel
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

    def __post_init__(self) -> None:
        entries = self.model.arrivals.count_within(self.grid.horizon) + _ENTRIES_TO_CLOSE_A_PATH
        entries += return_steps(self.model, self.grid.horizon)
        derived = {
            "deficit_bins": self.shared_bins or bins.deficit_bins([self.model]),
            "loss_bins": bins.loss_bins(self.model),
            "block_paths": max(1, int(_BLOCK_ENTRIES / entries)),
        }
        for name, value in derived.items():
            object.__setattr__(self, name, value)

    @property
    def theta(self) -> Floats:
        """The loadings that are tallied: the grid's and the position's, ascending."""
        return np.union1d(self.grid.theta, [self.position.theta])

    @property
    def u(self) -> Floats:
        return np.union1d(self.grid.u, [self.position.u])

    @property
    def whole_blocks_end(self) -> int:
        """The tally of the paths before this one serves a run of any greater length too."""
        return self.paths - self.paths % self.block_paths
