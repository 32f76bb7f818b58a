"""What to simulate, and its division into blocks and tasks."""

from dataclasses import dataclass, field

import numpy as np

from ruinlab.model import Floats, Grid, Position, RiskModel
from ruinlab.simulation import bins
from ruinlab.simulation.bins import Bins
from ruinlab.simulation.source import return_steps

_BLOCK_ENTRIES = 2**19
_ENTRIES_TO_CLOSE_A_PATH = 32
_FIRST_TASK_BLOCKS = 4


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

    def tasks(self, start: int = 0, most_blocks: int = 64) -> list[tuple[int, int]]:
        """Ranges of paths from `start` on: short at first, so that a surface comes at once.

        A last, incomplete block is a task of its own.
        """
        ranges, blocks = [], min(_FIRST_TASK_BLOCKS, most_blocks)
        while start < self.whole_blocks_end:
            stop = min(start + blocks * self.block_paths, self.whole_blocks_end)
            ranges.append((start, stop))
            start, blocks = stop, min(blocks + (blocks + 1) // 2, most_blocks)
        return [*ranges, (start, self.paths)] if start < self.paths else ranges
