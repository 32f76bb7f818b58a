"""The distribution of a year's total over one range of amounts, on one lattice."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruinlab.compound.staircase import Staircase
from ruinlab.model import Floats


@dataclass(frozen=True)
class Window:
    """A total S from `start`·`step` upward. It lies below that only by being zero.

    `survival[k]` is P(S > node k) on the lattice, which stands for the mean of the true survival
    function over the cell from that node. `atoms[k]` is the part of node k's mass that the true
    distribution has at exactly that amount; the rest is spread over the cells on either side.
    """

    start: int
    step: float
    survival: Floats
    atoms: Floats
    chance_of_loss: float

    @cached_property
    def nodes(self) -> Floats:
        return self.step * (self.start + np.arange(len(self.survival), dtype=np.float64))

    @cached_property
    def _curve(self) -> Floats:
        """The true survival function just before, then at, each node in turn."""
        previous = np.concatenate([[self.chance_of_loss], self.survival[:-1]])
        middle = (previous + self.survival) / 2
        curve = np.column_stack([middle + self.atoms / 2, middle - self.atoms / 2]).ravel()
        curve[:2] = self.chance_of_loss
        return np.maximum(np.minimum.accumulate(curve), 0)

    def sf(self, x: Floats) -> Floats:
        cell, share = self._locate(x)
        return self._curve[2 * cell + 1] * (1 - share) + self._curve[2 * cell + 2] * share

    def isf(self, chance: float) -> float:
        """The least x with P(S > x) ≤ chance; the last node if it lies beyond the window."""
        place = int(np.searchsorted(-self._curve, -chance))
        if place == len(self._curve):
            return float(self.nodes[-1])
        node = float(self.nodes[place // 2])
        if place % 2 or place == 0:
            return node
        above, below = self._curve[place - 1], self._curve[place]
        return node - self.step * float((chance - below) / (above - below))

    def limited_mean(self, x: float) -> float:
        """E[min(S, x)]."""
        if x <= self.nodes[0]:
            return x * self.chance_of_loss
        cell, share = self._locate(np.asarray(x))
        part = share * (self._curve[2 * cell + 1] + self.sf(np.asarray(x))) / 2
        whole = self.start * self.chance_of_loss + self.survival[:cell].sum()
        return float((whole + part) * self.step)

    def staircase(self, above: float) -> Staircase:
        """The lattice distribution from the amount `above` to the end of the window."""
        first = int(np.searchsorted(self.nodes, above, side="right"))
        heights = np.concatenate([[self.chance_of_loss], self.survival[:-1]])[first:]
        edges = np.concatenate([[above], self.nodes[first:]])
        return Staircase(edges, np.log(np.clip(heights, 1e-300, 1)))

    def _locate(self, x: Floats) -> tuple[np.ndarray, Floats]:
        # An amount that misses a node only by rounding is on it, which matters at an atom.
        position = np.clip(x / self.step * (1 + 1e-14) - self.start, 0, len(self.survival) - 1)
        cell = np.minimum(position.astype(int), len(self.survival) - 2)
        return cell, position - cell
