"""Functions held as polynomials on panels, and the convolution of two of them."""

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from ruinlab.numerics.arrays import Floats

ORDER = 8
_POINTS, _WEIGHTS = legendre.leggauss(ORDER)
FROM_POWERS = np.linalg.inv(np.vander(_POINTS, increasing=True))
"""[k, i]: the coefficient of ξᵏ in the weight of a panel's node i, for ξ from −1 to 1."""


def gauss_nodes(left: Floats, right: Floats) -> Floats:
    """The nodes of each panel in turn."""
    return (left[:, None] + (right - left)[:, None] * (1 + _POINTS) / 2).ravel()


def basis(edges: Floats, points: Floats) -> sparse.csr_array:
    """The matrix that takes a function's values at the panels' nodes to those at `points`."""
    panel = np.clip(np.searchsorted(edges, points) - 1, 0, len(edges) - 2)
    within = 2 * (points - edges[panel]) / np.diff(edges)[panel] - 1
    weights = np.vander(within, ORDER, increasing=True) @ FROM_POWERS
    columns = ORDER * panel[:, None] + np.arange(ORDER)
    rows = ORDER * np.arange(len(points) + 1)
    shape = len(points), ORDER * (len(edges) - 1)
    return sparse.csr_array((weights.ravel(), columns.ravel(), rows), shape=shape)


class Convolution:
    """∫₀ᵗ g(s)·k(t − s) ds at each of `times`, exact for g and k that are panels' polynomials."""

    def __init__(self, edges: Floats, times: Floats) -> None:
        cuts = [np.union1d(edges[edges < t], t - edges[edges < t]) for t in times]
        left = np.concatenate([cut[:-1] for cut in cuts])
        right = np.concatenate([cut[1:] for cut in cuts])
        which = np.repeat(np.arange(len(times)), [ORDER * (len(cut) - 1) for cut in cuts])
        points = gauss_nodes(left, right)
        self._behind, ahead = basis(edges, times[which] - points), basis(edges, points)
        self._shape = len(times), ahead.shape[1]
        weights = ahead.data * np.repeat(np.outer(right - left, _WEIGHTS / 2), ORDER)
        places = ahead.indices + np.repeat(which * ahead.shape[1], ORDER)
        shape = len(times) * ahead.shape[1], len(points)
        self._sums = sparse.csc_array((weights, places, ahead.indptr), shape=shape)

    def weights(self, kernel: Floats) -> Floats:
        """[time, node]: what multiplies g at each node, given k at the nodes."""
        return (self._sums @ (self._behind @ kernel)).reshape(self._shape)
