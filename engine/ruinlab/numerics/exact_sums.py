"""Sums that do not depend on the order of addition.

A block's floating-point sum is split into four whole numbers of 36 bits, from 2⁻⁴⁸ up to 2⁹⁶ of
its unit. Those add exactly, so blocks can be added in any order or grouping, on any worker.
"""

import numpy as np
from numpy.typing import NDArray

from ruinlab.numerics.arrays import Floats
from ruinlab.numerics.compiled import kernel

LIMBS = 4
_WEIGHTS = 2.0 ** (60 - 36 * np.arange(LIMBS))
_GREATEST = 2.0**96


class ExactSums:
    """The limbs of floating-point sums, whose last axes are those of `units`."""

    def __init__(self, sums: Floats, units: Floats) -> None:
        self.limbs = np.zeros((*sums.shape, LIMBS), np.int64)
        self._sums, self._units = sums.reshape(-1, units.size), units.ravel()

    def take_in(self) -> None:
        """Adds the floating-point sums, and empties them."""
        _move_into(self.limbs.reshape(*self._sums.shape, LIMBS), self._sums, self._units)


@kernel
def _move_into(limbs: NDArray[np.int64], sums: Floats, units: Floats) -> None:
    for cell in range(sums.shape[0]):
        for j in range(sums.shape[1]):
            if sums[cell, j] == 0:
                continue
            rest = max(min(sums[cell, j] / units[j], _GREATEST), -_GREATEST)
            sums[cell, j] = 0.0
            for limb in range(LIMBS):
                digit = np.int64(rest * (1 / _WEIGHTS[limb]))
                limbs[cell, j, limb] += digit
                rest -= digit * _WEIGHTS[limb]


def value(limbs: NDArray[np.int64], units: Floats) -> Floats:
    return sum(limbs[..., limb] * _WEIGHTS[limb] for limb in reversed(range(LIMBS))) * units
