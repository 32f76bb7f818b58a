"""The questions put to a model: a grid of prices, capitals and times, and where we stand."""

from dataclasses import dataclass

import numpy as np

from ruinlab.model.value import Floats


@dataclass(frozen=True)
class Grid:
    """The axes as the study gives them, in its order; `steps` equal steps to the horizon."""

    theta: tuple[float, ...]
    u: tuple[float, ...]
    horizon: float
    steps: int = 1

    @property
    def times(self) -> Floats:
        return np.append(np.arange(1, self.steps) * self.horizon / self.steps, self.horizon)


@dataclass(frozen=True)
class Position:
    u: float
    theta: float
    target: float
    """The probability of ruin by the horizon that the company accepts."""

    def as_grid(self, horizon: float, steps: int = 1) -> Grid:
        """The grid of this one cell."""
        return Grid((self.theta,), (self.u,), horizon, steps)
