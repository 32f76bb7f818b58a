"""From a severity to lattices, by quadrature of its survival function S."""

from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ruinlab.model import Floats, Severity
from ruinlab.numerics.arrays import sums_from
from ruinlab.numerics.lattice import (
    BEHIND,
    STENCIL,
    Lattice,
    causal_masses,
    cell_moments,
    centred_masses,
    tail_at,
)

_OCTAVES = 44
_BISECTIONS = 40
_MOST_PANELS = 2_000
_TOLERANCE = 1e-12
_HEAVIEST_ATOMS, _LIGHTEST_ATOM = 64, 1e-3


def _gauss(points: int) -> tuple[Floats, Floats]:
    nodes, weights = legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def _lobatto(points: int) -> tuple[Floats, Floats]:
    polynomial = legendre.Legendre.basis(points - 1)
    nodes = np.r_[-1, np.sort(polynomial.deriv().roots().real), 1]
    weights = 1 / polynomial(nodes) ** 2
    return (nodes + 1) / 2, weights / weights.sum()


_RULE, _CHECK = _gauss(6), _lobatto(7)


class Discretiser:
    """A severity's lattices, each computed once: they serve every θ."""

    def __init__(self, severity: Severity) -> None:
        self.severity = severity
        self.mean = float(severity.mean)
        self._ladders: dict[tuple[float, int], Lattice] = {}
        self._capped: dict[tuple[float, int], Floats] = {}

    def ladder(self, step: float, nodes: int) -> Lattice:
        """The measure S(x)dx, which is E[X] times the distribution of a ladder height."""
        if (step, nodes) not in self._ladders:
            cells = nodes + BEHIND
            masses = causal_masses(self._moments(step, cells))
            beyond = float(self.severity.stop_loss(step * cells))
            self._ladders[step, nodes] = Lattice.of(masses, beyond, nodes)
        return self._ladders[step, nodes]

    def capped(self, step: float, cells: int) -> Floats:
        """The probabilities of min(X, cells·step) at the nodes from −BEHIND on."""
        if (step, cells) not in self._capped:
            masses = centred_masses(self._slopes(step, cells))
            masses[BEHIND] += 1
            self._capped[step, cells] = masses
        return self._capped[step, cells]

    def above_nodes(self, step: float, cells: int) -> Floats:
        """P(X > node) on a lattice with nothing below 0: its first cells keep only the mean."""
        slopes = self._slopes(step, cells)
        first, slopes[:BEHIND] = slopes[:BEHIND, 1].copy(), 0
        above = np.cumsum(centred_masses(slopes)[:BEHIND:-1])[::-1][:cells]
        above[:BEHIND] += first
        return above

    def _slopes(self, step: float, cells: int) -> Floats:
        """E[ℓ(X)] = ℓ(0) + ∫ℓ′(x)S(x)dx for each node's weight ℓ, so atoms need no care."""
        slopes = np.zeros((cells, STENCIL))
        slopes[:, 1:] = self._moments(step, cells)[:, :-1] * np.arange(1, STENCIL) / step
        return slopes

    @cached_property
    def heaviest_atoms(self) -> tuple[Floats, Floats]:
        """The few atoms whose kinks are worth taking out one by one, and their probabilities."""
        amounts, shares, _ = self._atoms
        heaviest = np.argsort(-shares, kind="stable")[:_HEAVIEST_ATOMS]
        heaviest = heaviest[shares[heaviest] > _LIGHTEST_ATOM]
        return amounts[heaviest], shares[heaviest]

    def missed_kinks(self, step: float, nodes: int, us: Floats) -> Floats:
        """What interpolation on a ladder lattice misses of E[(X − u)⁺].

        ψ has the kinks of that function, times a known factor, so it can be made good.
        """
        return self.severity.stop_loss(us) - tail_at(self.ladder(step, nodes).tails, us / step)

    def _moments(self, step: float, cells: int) -> Floats:
        """∫ S(x)·tᵏ dx over each cell: exact for the atoms, by quadrature for the rest."""
        breaks = self._breaks / step
        first_cell = 0.5 ** np.arange(1, max(np.log2(step / self._breaks[-1]), 0) + 1)
        edges = np.unique(np.r_[np.arange(cells + 1.0), breaks[breaks < cells], first_cell])
        (nodes, weights), widths = _RULE, np.diff(edges)[:, None]
        points = (edges[:-1, None] + widths * nodes).ravel()
        masses = self._continuous_sf(points * step) * (widths * weights).ravel()
        return step * (cell_moments(points, masses, cells) + self._atom_moments(step, cells))

    def _atom_moments(self, step: float, cells: int) -> Floats:
        amounts, shares, onward = self._atoms
        points = amounts[: np.searchsorted(amounts, step * (cells + 1))] / step
        ends = np.searchsorted(points, np.arange(1, cells + 1))
        points = points[: ends[-1]]
        within = cell_moments(points, shares[: len(points)] * (points - np.floor(points)), cells)
        return (within + onward[ends, None]) / np.arange(1, STENCIL + 1)

    @cached_property
    def _atoms(self) -> tuple[Floats, Floats, Floats]:
        """The amounts, their probabilities, and the probability of the atoms from each one up."""
        amounts, shares = self.severity.atoms
        return amounts, shares, sums_from(shares)

    def _continuous_sf(self, x: Floats) -> Floats:
        amounts, _, onward = self._atoms
        return self.severity.sf(x) - onward[np.searchsorted(amounts, x, side="right")]

    @cached_property
    def _breaks(self) -> Floats:
        """Amounts between which S, less its atoms, is a polynomial to rounding."""
        octaves = self.mean * 2.0 ** np.arange(-_OCTAVES, _OCTAVES + 1)
        edges = np.union1d(octaves, self.severity.kinks)
        found, left, right = [edges], edges[:-1], edges[1:]
        for _ in range(_BISECTIONS):
            rough = self._rough(left, right)
            if not 0 < rough.sum() < _MOST_PANELS:
                break
            middle = (left[rough] + right[rough]) / 2
            found.append(middle)
            left, right = np.append(left[rough], middle), np.append(middle, right[rough])
        return np.sort(np.concatenate(found))

    def _rough(self, left: Floats, right: Floats) -> np.ndarray:
        """Where two rules disagree. One includes the ends, so no steep fall can hide."""
        widths = right - left
        first, second = (
            self._continuous_sf(left[:, None] + widths[:, None] * nodes) @ weights
            for nodes, weights in (_RULE, _CHECK)
        )
        return np.abs(first - second) > _TOLERANCE * self.severity.sf(left) * right / widths + 1e-30
