"""The nearest correlation matrix, by Higham's alternating projections (IMA J. Numer. Anal. 22)."""

import numpy as np

from ruinlab.numerics.arrays import Floats

_DECIMALS = 4


def nearest_correlation(matrix: Floats) -> Floats:
    """In the Frobenius norm, rounded so that it can be typed and is still valid."""
    near, correction = (matrix + matrix.T) / 2, np.zeros_like(matrix)
    for _ in range(1000):
        values, vectors = np.linalg.eigh(near - correction)
        definite = (vectors * np.maximum(values, 0.0)) @ vectors.T
        correction, before = definite - (near - correction), near
        near = (definite + definite.T) / 2
        np.fill_diagonal(near, 1.0)
        if np.abs(near - before).max() < 1e-9:
            break
    while np.linalg.eigvalsh(typed := near.round(_DECIMALS) + 0.0)[0] < -1e-12:
        near *= 1 - 10.0**-_DECIMALS / 4
        np.fill_diagonal(near, 1.0)
    return typed
