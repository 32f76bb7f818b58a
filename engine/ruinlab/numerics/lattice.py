"""Measures on a lattice, by local moment matching (Gerber 1982).

The mass in each cell is shared among the six nodes around it with the weights of polynomial
interpolation, so that five moments are kept cell by cell. The transform of the measure at s is
then off by O((sh)⁵) at most, even where the step h is far wider than a claim: the accuracy at a
capital u depends on the number of nodes below u, not on the size of u.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz
from scipy.linalg.blas import dtrsv
from scipy.special import betainc

from ruinlab.numerics.arrays import Floats

STENCIL = 6
BEHIND = 2  # nodes of a centred stencil that lie before its cell
FADE = (0.7, 0.95)  # the part of a lattice over which the next, coarser one takes over

_BLOCK = 128
_FINEST_DIVISOR = 2**24
# [b][k, i]: the coefficient of tᵏ in the weight of the stencil's node i, for a point at t within
# a cell that has b nodes behind it.
_WEIGHTS = [
    np.linalg.inv(np.vander(np.arange(STENCIL) - behind, increasing=True))
    for behind in range(BEHIND + 1)
]
# δ/(hD) = 1 + δ²/24 − 17δ⁴/5760: from sums over nodes to integrals from the midpoints.
_SUM_TO_INTEGRAL = np.array([-17, 308, 5178, 308, -17]) / 5760


class Lattice(NamedTuple):
    """A measure's `masses` at the nodes 0, h, 2h, …, and its `tails`: all mass beyond each."""

    masses: Floats
    tails: Floats

    @classmethod
    def of(cls, masses: Floats, beyond: float, nodes: int) -> "Lattice":
        """The first `nodes` of `masses`, which the mass `beyond` follows."""
        tails = np.cumsum(np.append(masses[1:], beyond)[::-1])[::-1]
        return cls(masses[:nodes], tails[:nodes])


def cell_moments(points: Floats, masses: Floats, cells: int) -> Floats:
    """Σ mass·tᵏ in each cell, for points given in steps, t being the place within the cell."""
    cell = np.minimum(points.astype(np.intp), cells - 1)
    within = points - cell
    moments = np.empty((cells, STENCIL))
    for power in range(STENCIL):
        moments[:, power] = np.bincount(cell, masses, cells)
        masses = masses * within
    return moments


def centred_masses(moments: Floats) -> Floats:
    """The masses at the nodes from −BEHIND on that have these cell moments."""
    shares = moments @ _WEIGHTS[BEHIND]
    masses = np.zeros(len(moments) + STENCIL - 1)
    for node in range(STENCIL):
        masses[node : node + len(moments)] += shares[:, node]
    return masses


def causal_masses(moments: Floats) -> Floats:
    """The same from node 0 on: the first cells lean forward, so that nothing falls below 0."""
    masses = centred_masses(moments[BEHIND:])
    for cell in range(BEHIND):
        masses[:STENCIL] += moments[cell] @ _WEIGHTS[cell]
    return masses


def coarsen(masses: Floats, factor: int) -> Floats:
    """The same measure on as many nodes, `factor` times as far apart."""
    nodes = len(masses)
    return causal_masses(cell_moments(np.arange(nodes) / factor, masses, nodes))[:nodes]


def fading(nodes: int, factor: int = 1) -> Floats:
    """A lattice's share of the measure, falling smoothly from 1 to 0 over FADE.

    It is given at the lattice's own nodes, or at those of one `factor` times as wide. A sharp cut
    would lose mass wherever it met a jump of the density.
    """
    start, end = FADE
    left = (end - np.arange(nodes) * factor / nodes) / (end - start)
    return betainc(6, 6, np.clip(left, 0, 1))


def renew(diagonal: Floats, masses: Floats, forcing: Floats, known: int = 0) -> Floats:
    """Solves diagonalⱼ·xⱼ = forcingⱼ + Σᵢ₌₁ʲ massesᵢ·xⱼ₋ᵢ; for j < `known`, xⱼ is forcingⱼ.

    Direct sums keep the relative accuracy of tiny values, which a transform would drown.
    """
    solution = forcing.copy()
    block = toeplitz(np.zeros(_BLOCK), -masses[:_BLOCK]).T
    for start in range(known, len(forcing), _BLOCK):
        stop = min(start + _BLOCK, len(forcing))
        if start:
            solution[start:stop] += np.convolve(masses[1:stop], solution[:start], "valid")
        part = block[: stop - start, : stop - start]
        np.fill_diagonal(part, diagonal[start:stop])
        solution[start:stop] = dtrsv(part, solution[start:stop], lower=1)
    return solution


def tail_at(tails: Floats, points: Floats) -> Floats:
    """The tail of a smooth measure at points given in steps, well inside its lattice."""
    return interpolate(np.convolve(tails, _SUM_TO_INTEGRAL, "same"), points - 0.5)


def interpolate(values: Floats, points: Floats) -> Floats:
    """The polynomial through the six nodes nearest to each point, given in steps."""
    cell = np.clip(np.floor(points).astype(np.intp), BEHIND, len(values) - STENCIL + BEHIND)
    weights = np.vander(points - cell, STENCIL, increasing=True) @ _WEIGHTS[BEHIND]
    return (weights * values[cell[:, None] + np.arange(STENCIL) - BEHIND]).sum(axis=1)


def is_whole(ratios: Floats) -> NDArray[np.bool_]:
    return np.abs(ratios - np.rint(ratios)) <= 1e-14 * ratios


def common_divisor(amounts: Floats) -> float:
    """The greatest amount of which these ascending ones are multiples; 0 if there is none."""
    if not amounts.size:
        return 0.0
    ratios, parts = amounts / amounts[-1], 1
    while (misses := ratios[~is_whole(ratios * parts)]).size:
        fraction = Fraction(misses[-1]).limit_denominator(_FINEST_DIVISOR)
        finer = math.lcm(parts, fraction.denominator)
        if finer == parts or finer > _FINEST_DIVISOR:
            return 0.0
        parts = finer
    return float(amounts[-1]) / parts
