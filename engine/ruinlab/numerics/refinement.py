"""Ruin curves from lattices, refined until two in a row agree."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ruinlab.numerics.arrays import Floats

FIRST_NODES = 256
_SAFETY = 3.0
_RELATIVE_TOLERANCE = 2e-4
_SMALLEST_HELD_RELATIVE = 1e-13
# What no refinement shows: the severity's own rounding, and the quadrature's.
_RELATIVE_FLOOR, _ABSOLUTE_FLOOR = 1e-9, 5e-16
# Two lattices can agree by chance at one point, so they are compared at its neighbours too.
_NEIGHBOURS = np.array([0.0, 2.3, 5.1])
_FAR_EXPONENT = 30.0


class WithError(NamedTuple):
    """Computed values, and how far off each may be."""

    values: Floats
    errors: Floats


Curve = Callable[[Floats], WithError]
"""Ultimate ruin as a function of the initial capital."""

Reading = Callable[[int, Floats], Floats]
"""ψ at some capitals, from lattices of so many nodes."""


def refined(reading: Reading, tolerance: float, first: int, last: int, least: float = 0.0) -> Curve:
    """Doubles the nodes from `first` to `last`, at each capital until its error is tolerable.

    The error is three times the change made by the last doubling. That covers what is left
    whenever a doubling cuts the error by a quarter; for a smooth severity it cuts it 32-fold.
    Capitals below `least` share one lattice, and so its step.
    """

    def curve(us: Floats) -> WithError:
        values, errors = np.zeros(len(us)), np.zeros(len(us))
        unsettled, nodes = np.arange(len(us)), first
        while len(unsettled) and nodes < last:
            left = us[unsettled, None]
            points = np.abs(left - np.maximum(left, least) * _NEIGHBOURS / nodes)
            coarse, fine = (
                reading(count, points.ravel()).reshape(points.shape) for count in (nodes, 2 * nodes)
            )
            value, error = fine[:, 0], _SAFETY * np.abs(fine - coarse).max(axis=1)
            values[unsettled], errors[unsettled] = value, error
            relative = _RELATIVE_TOLERANCE * np.maximum(value, _SMALLEST_HELD_RELATIVE)
            unsettled, nodes = unsettled[~(error <= np.minimum(tolerance, relative))], 2 * nodes
        values = np.clip(values, 0, 1)
        return WithError(values, errors + _RELATIVE_FLOOR * values + _ABSOLUTE_FLOOR)

    return curve


def monotone(found: WithError, *axes: Floats) -> WithError:
    """Removes rises along each axis, which only the errors can cause, and adds them to the errors.

    NaN stays, and counts for nothing.
    """
    lowest = found.values
    for place, axis in enumerate(axes):
        order = np.argsort(axis, kind="stable")
        falling = np.fmin.accumulate(lowest.take(order, place), axis=place)
        lowest = np.where(np.isnan(lowest), np.nan, falling.take(np.argsort(order), place))
    return WithError(lowest, found.errors + (found.values - lowest))


def by_level(levels: np.ndarray, us: Floats, read: Callable[[int, Floats], Floats]) -> Floats:
    """Reads each capital from the lattice of its level."""
    values = np.empty(len(us))
    for level in np.unique(levels):
        chosen = levels == level
        values[chosen] = read(int(level), us[chosen])
    return values


def with_exponential_tail(curve: Curve, adjustment: float | None) -> Curve:
    """Continues a curve as C·e^(−Ru) below ψ = 1e-13, where a lattice would need many nodes.

    ψ(u)·e^(Ru) is an average of its own earlier values, so it stays in the range it has had.
    """
    if adjustment is None:
        return curve
    far = _FAR_EXPONENT / adjustment

    def continued(us: Floats) -> WithError:
        beyond = us > far
        if not beyond.any():
            return curve(us)
        values, errors = curve(np.minimum(us, far))
        anchors = far * np.linspace(0.5, 1, 12)
        constants, slack = np.array(curve(anchors)) * np.exp(adjustment * anchors)
        decay = np.exp(-adjustment * us[beyond])
        values[beyond] = constants[-1] * decay
        errors[beyond] = (np.ptp(constants) + slack.max()) * decay
        return WithError(values, errors)

    return continued
