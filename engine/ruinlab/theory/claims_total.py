"""The distribution of the claims up to a time, S(s), where it is smooth. It serves every θ and u.

Its transform is e^(−λs·w(z)), with w(z) = 1 − E[e^(−zX)]. An amount is read from a window that
reaches at most four times as far, inverted by a damped and filtered FFT. So the work does not grow
with the number of claims, nor with the capital.
"""

import math
from functools import cached_property

import numpy as np
from scipy import fft

from ruinlab.model import Floats
from ruinlab.numerics.compiled import inline, kernel
from ruinlab.numerics.lattice import BEHIND
from ruinlab.theory.discretise import Discretiser

DAMPING, READABLE = 26.0, 0.4
"""Of a window: e^(−26) wraps around, and rounding grows by e^(26 × 0.4) where it is read."""
DENSITY, DISTRIBUTION, SHORTFALL = range(3)
"""f(x), P(S ≤ x) and E[(x − S)⁺]: each is the integral of the one before."""
_LOWEST, _LEVELS = -60, 240
_MARGIN, _NEVER_BELOW = 11.0, 8.0  # in standard deviations under the mean


class ClaimTransform:
    """w(z) on each window, computed once."""

    def __init__(self, claims: Discretiser) -> None:
        self.claims = claims
        self._found: dict[tuple[int, int, int], np.ndarray] = {}

    def length(self, level: np.ndarray) -> Floats:
        return self.claims.mean * 4.0**level / READABLE

    def at(self, level: int, size: int, finer: int) -> np.ndarray:
        """From a lattice `finer` times as fine as the window's, in a form that loses no digits."""
        if (level, size, finer) not in self._found:
            nodes = size * finer
            masses = self.claims.capped(float(self.length(np.array(level))) / nodes, nodes // 2)
            above = np.cumsum(masses[:BEHIND:-1])[::-1]
            tails = np.append(-np.cumsum(masses[:BEHIND]), above)
            damped = tails * np.exp(-DAMPING / nodes * np.arange(len(tails)))
            step_z = frequencies(size) / nodes
            summed = fft.rfft(damped, nodes)[: len(step_z)] * np.exp(BEHIND * step_z)
            self._found[level, size, finer] = -np.expm1(-step_z) * summed
        return self._found[level, size, finer]

    def bulk(self, counts: Floats) -> tuple[Floats, Floats]:
        """A mean and a deviation of S, whose lower tail is then no heavier than the normal's.

        They are those of claims capped at three deviations, since a window caps them above that.
        """
        caps, first, second = self._limited_moments
        deviations = np.sqrt(np.outer(counts, second))
        lowest = np.outer(counts, first) - _NEVER_BELOW * deviations
        place = np.argmax(np.where(caps <= 3 * deviations, lowest, -np.inf), axis=1)
        place = np.maximum(place, np.searchsorted(caps, self.claims.mean))
        return counts * first[place], np.sqrt(counts * second[place])

    @cached_property
    def _limited_moments(self) -> tuple[Floats, Floats, Floats]:
        """Caps, E[X ∧ cap], and a little over E[(X ∧ cap)²]."""
        caps = self.claims.mean * 2.0 ** np.arange(-12, 14, 0.25)
        first = self.claims.severity.limited_mean(caps)
        return caps, first, 2 * np.cumsum(caps * np.diff(first, prepend=0))


def frequencies(size: int) -> np.ndarray:
    """z, times the window's length."""
    return DAMPING + 2j * np.pi * np.arange(size // 2 + 1)


class ClaimsTotal:
    """One of DENSITY, DISTRIBUTION and SHORTFALL, at each of some expected counts of claims.

    From the count `many` on, the windows start under the bulk of S and not at 0, and frequencies
    above `cutoff` are left out.
    """

    def __init__(
        self,
        transform: ClaimTransform,
        kind: int,
        counts: Floats,
        size: int,
        many: float,
        cutoff: float = math.inf,
    ) -> None:
        self._transform, self._kind, self._counts, self._size = transform, kind, counts, size
        mean, deviation = transform.bulk(counts)
        self._cutoffs = np.where(counts >= many, cutoff, math.inf)
        self._origins = np.where(counts >= many, mean - _MARGIN * deviation, 0.0)
        self._least = np.where(counts >= many, (_MARGIN - _NEVER_BELOW) * deviation, 0.0)
        self._rows = np.full((len(counts), _LEVELS), -1)
        self._tables = np.empty((0, int(READABLE * size) + 8))

    def __call__(self, amounts: Floats) -> Floats:
        """At amounts[count, …]; 0 at one that is not positive."""
        found, unit = np.empty(amounts.shape), self._transform.claims.mean
        facts = amounts, self._origins, self._least, unit, READABLE * self._size, self._rows
        if _read(*facts, self._tables, found):
            self._add_tables()
            _read(*facts, self._tables, found)
        return found

    def _add_tables(self) -> None:
        places, nodes = np.nonzero(self._rows.T == -2)
        self._rows[nodes, places] = len(self._tables) + np.arange(len(nodes))
        new = [self._invert(k + _LOWEST, nodes[places == k]) for k in np.unique(places)]
        self._tables = np.concatenate([self._tables, *new])

    def _invert(self, level: int, nodes: np.ndarray) -> Floats:
        size, length = self._size, float(self._transform.length(np.array(level)))
        z, counts = frequencies(size) / length, self._counts[nodes, None]
        # On a lattice far wider than a claim, many claims would add up its small error.
        wide = self._counts[-1] > 100 and 8 * length / size > self._transform.claims.mean
        exponents = z * self._origins[nodes, None] - counts * self._transform.at(
            level, size, 4 if wide else 1
        )
        exponents -= (z.imag / self._cutoffs[nodes, None]) ** 16
        smoothing = np.exp(-36 * np.linspace(0, 1, len(z)) ** 8) / z**self._kind
        spectra = np.exp(exponents, where=exponents.real > -60, out=np.zeros_like(exponents))
        kept = self._tables.shape[1]
        growth = np.exp(DAMPING / size * np.arange(kept)) * size / length
        return fft.irfft(spectra * smoothing, size)[:, :kept] * growth


@inline
def lagrange_weights(t: float) -> tuple[float, float, float, float, float, float, float, float]:
    """Of the nodes −3 to 4, for a point t from 0 to 1."""
    a, b, c, d, e, f, g, h = t + 3, t + 2, t + 1, t, t - 1, t - 2, t - 3, t - 4
    ab, cd, ef, gh = a * b, c * d, e * f, g * h
    low, high = ab * cd, ef * gh
    return (
        b * cd * high * (-1 / 5040),
        a * cd * high * (1 / 720),
        ab * d * high * (-1 / 240),
        ab * c * high * (1 / 144),
        low * f * gh * (-1 / 144),
        low * e * gh * (1 / 240),
        low * ef * h * (-1 / 720),
        low * ef * g * (1 / 5040),
    )


@inline
def interpolated(table: Floats, row: int, place: float) -> float:
    cell = int(place)
    weights, total = lagrange_weights(place - cell), 0.0
    for node in range(8):
        total += weights[node] * table[row, cell - 3 + node]
    return total


@kernel
def _read(
    amounts: Floats,
    origins: Floats,
    least: Floats,
    unit: float,
    cells: float,
    rows: np.ndarray,
    tables: Floats,
    found: Floats,
) -> bool:
    """Whether any table is still to be made: those are marked −2 in `rows`."""
    missing = False
    for node in range(amounts.shape[0]):
        reach, scale, row = 0.0, 0.0, -1
        for point in range(amounts.shape[1]):
            y = amounts[node, point] - origins[node]
            if amounts[node, point] <= 0 or y <= least[node]:
                found[node, point] = 0.0
                continue
            y = min(max(y / unit, 4.0**_LOWEST), 4.0 ** (_LOWEST + _LEVELS - 2))
            if not reach / 4 <= y < reach:
                level = (math.frexp(y)[1] + 1) // 2
                reach, row = math.ldexp(1.0, 2 * level), rows[node, level - _LOWEST]
                scale = cells / reach
                if row < 0:
                    rows[node, level - _LOWEST], missing = -2, True
            if row >= 0:
                found[node, point] = interpolated(tables, row, y * scale)
    return missing
