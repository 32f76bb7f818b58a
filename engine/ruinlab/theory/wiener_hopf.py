"""Ultimate ruin for renewal arrivals and any claim law, by Wiener–Hopf factorisation.

Ruin is the rise above u of a random walk whose steps are X − c·W. On a lattice, its transform
splits as 1 − f = (1 − H₊)(1 − H₋), into the laws of ascending and descending ladder heights.

Only H₋ is taken from the FFT. It hardly depends on the size of a large claim, since the walk has
forgotten that on its way down, so a short lattice serves even a heavy tail. With the renewal
measure U of H₋, an ascending ladder height exceeds x with probability ∫ S(x + y) V(dy), where
V = U ∗ law(c·W). That holds at any x, and ψ is the tail of a geometric sum of such heights.
"""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.optimize import brentq

from ruinlab.errors import NoSolverError
from ruinlab.model import Floats
from ruinlab.theory.discretise import Discretiser
from ruinlab.theory.lattice import (
    BEHIND,
    STENCIL,
    Lattice,
    cell_moments,
    centred_masses,
    coarsen,
    fading,
    tail_at,
)
from ruinlab.theory.pollaczek import WIDENING, geometric_tails, level_of
from ruinlab.theory.process import RiskProcess
from ruinlab.theory.refinement import FIRST_NODES, Curve, Estimate, by_level, refined

_TOLERANCE = 2e-6
_MOST_NODES = 8192
_MOST_CELLS = 2**16
_UNITS = 16  # the reach of the finest lattice, in typical steps of the walk
_LONGEST_SPAN = _MOST_CELLS // (4 * FIRST_NODES)
_PROBES = np.append(0, 0.9 * 4.0 ** np.arange(-2, 5))  # in reaches


class _Descent(NamedTuple):
    """The walk's way down, on one lattice."""

    excess: Floats
    """V at the nodes from −BEHIND on, less the uniform measure that it tends to."""
    uniform: float
    """The mass at each node of that uniform measure."""
    defect: float
    """The probability that the walk never rises above 0."""
    survival: float
    """The same with half the ties counted as ruin, which makes it 1 − ψ(0) to second order."""


def wiener_hopf(process: RiskProcess, claims: Discretiser) -> Curve:
    """The curve of a renewal process with a positive drift and no interest.

    The lattice's error is of order h², which two lattices cancel. The error of cutting the laws
    off at `span` reaches is measured by halving that span.
    """
    assert process.wait is not None
    earnings = Discretiser(process.wait.scaled(process.premium))
    spread = 2 * sum(float(side.law.stop_loss(side.mean)) for side in (claims, earnings))
    unit = claims.mean * 2.0 ** np.clip(np.round(np.log2(spread / claims.mean + 1e-9)), -4, 0)
    reach = _UNITS * unit
    walk = cache(partial(_Walk, claims, earnings, reach))

    def cut_error(span: int, us: Floats) -> Floats:
        long, short = (walk(length, FIRST_NODES).ruin(us) for length in (span, span // 2))
        return 3 * np.abs(long - short)

    span = 2 ** max(1, math.ceil(math.log2(16 * earnings.mean / reach)))
    if span > 4 * _LONGEST_SPAN:
        raise NoSolverError("The premium between two claims is too large beside a claim to solve.")
    while span < _LONGEST_SPAN and cut_error(span, reach * _PROBES).max() > _TOLERANCE / 10:
        span *= 2

    def reading(nodes: int, us: Floats) -> Floats:
        return (4 * walk(span, nodes).ruin(us) - walk(span, nodes // 2).ruin(us)) / 3

    last = int(np.clip(2 * _MOST_CELLS // span, 4 * FIRST_NODES, _MOST_NODES))
    extrapolated = refined(reading, _TOLERANCE, 2 * FIRST_NODES, last)

    def curve(us: Floats) -> Estimate:
        values, errors = extrapolated(us)
        return Estimate(values, errors + cut_error(span, us))

    return curve


class _Walk:
    """The walk on lattices of so many nodes, the finest of which ends at `reach`."""

    def __init__(
        self, claims: Discretiser, earnings: Discretiser, reach: float, span: int, nodes: int
    ) -> None:
        self._claims, self._reach, self._nodes = claims, reach, nodes
        self._descent = _descend(claims, earnings, reach / nodes, span * nodes)
        self._ladders: list[Lattice] = []
        self._tails: dict[int, Floats] = {}

    def ruin(self, us: Floats) -> Floats:
        return by_level(level_of(np.maximum(us / self._reach, 0.5)), us, self._read)

    def _read(self, level: int, us: Floats) -> Floats:
        while len(self._ladders) <= level:
            self._ladders.append(self._next_ladder())
        if level not in self._tails:
            self._tails[level] = geometric_tails(self._ladders[level], self._descent.defect)
        tails, points = self._tails[level], us / self._step(level)
        first = np.append(1 - self._descent.survival, tails[:STENCIL])
        near = np.interp(points, np.append(0, np.arange(STENCIL) + 0.5), first)
        return np.where(points < STENCIL - 1, near, tail_at(tails, points))

    def _step(self, level: int) -> float:
        return self._reach * float(WIDENING) ** level / self._nodes

    def _next_ladder(self) -> Lattice:
        """Ladder heights on the next wider lattice; the short ones come from the finer one."""
        nodes, level = self._nodes, len(self._ladders)
        tails = self._ladder_tails(level)
        masses = np.append(0, -np.diff(tails))
        if level:
            masses *= 1 - fading(nodes, WIDENING)
            masses += coarsen(self._ladders[-1].masses * fading(nodes), WIDENING)
        return Lattice.of(masses, tails[-1], nodes)

    def _ladder_tails(self, level: int) -> Floats:
        """∫ S(x + y) V(dy) at this level's nodes. Past level 0 the first few are not valid."""
        step, factor = self._step(level), float(WIDENING) ** level
        excess, uniform = self._descent.excess, self._descent.uniform
        if level:
            excess = _widened(excess, uniform, factor)
        cells = self._nodes + len(excess) + STENCIL
        capped = self._claims.capped(step, cells)
        above = Lattice.of(capped, 0, len(capped) - 2 * STENCIL + 1 + BEHIND).tails
        rest = float(self._claims.law.stop_loss(step * (len(above) - BEHIND))) / step
        onward = above + Lattice.of(above, rest, len(above)).tails
        local = np.correlate(above[: self._nodes + len(excess) - 1], excess)
        return local + uniform * factor * onward[: self._nodes]


def _widened(excess: Floats, uniform: float, factor: float) -> Floats:
    """V's `excess` over a uniform measure from node −BEHIND on, on a wider lattice."""
    edge = 1 - centred_masses(np.tile(1 / np.arange(1, STENCIL + 1), (STENCIL, 1)))[:STENCIL]
    over_half_line = excess + uniform * np.pad(edge, (0, len(excess) - STENCIL))
    points = (np.arange(len(excess)) - BEHIND) / factor
    # The two points before 0 join the first cell, whose polynomial reaches them.
    wide = centred_masses(cell_moments(points, over_half_line, int(points[-1]) + 1))
    wide[:STENCIL] -= uniform * factor * edge
    return wide


def _descend(claims: Discretiser, earnings: Discretiser, step: float, cells: int) -> _Descent:
    rise, fall = claims.capped(step, cells), _with_lumped_tail(earnings, step, cells)
    drift = float(fall @ (np.arange(len(fall)) - BEHIND)) - claims.mean / step
    if len(fall) < 3 * cells:
        drift = (earnings.mean - claims.mean) / step
    if drift <= 0:
        raise NoSolverError("The waits are too heavy-tailed for the lattice at this loading.")
    size = 8 * cells
    # Half a turn between the FFT's own frequencies keeps clear of the zero of 1 − f at z = 1.
    powers = fft.fftfreq(size, 1 / size)
    twist = np.exp(-1j * np.pi * powers / size)
    angles = -2 * np.pi * (np.arange(size) + 0.5) / size

    def transform(masses: Floats) -> np.ndarray:
        return fft.fft(np.roll(np.pad(masses, (0, size - len(masses))), -BEHIND) * twist)

    falling = transform(fall).conj()
    # With the zeros at z = 1 and z = e^(Rh) divided out, the logarithm's series is short at any θ.
    logs = np.log(1 - transform(rise) * falling) - np.log(-np.expm1(-1j * angles))
    logs -= np.log(-np.expm1(1j * angles - _lattice_root(rise, fall, drift)))
    series = (fft.ifft(logs) / twist).real
    descending = np.where(powers <= 0, series, 0)
    steps = (fft.ifft(falling * np.exp(-fft.fft(descending * twist))) / twist).real
    visits = np.cumsum(steps[BEHIND - np.arange(size // 2)])
    uniform = math.exp(-descending.sum())
    defect = drift * uniform
    return _Descent(visits - uniform, uniform, defect, defect * math.exp(series[0] / 2))


def _with_lumped_tail(earnings: Discretiser, step: float, cells: int) -> Floats:
    """The law of c·W with all beyond the lattice put at its mean, or at three lattices' length."""
    masses, end = earnings.capped(step, cells), step * cells
    share = float(earnings.law.sf(end))
    if share < 1e-300:
        return masses
    further = min(float(earnings.law.stop_loss(end)) / (share * step), 2 * cells)
    whole, part = int(further), further % 1
    masses = np.pad(masses, (0, whole))
    masses[BEHIND + cells] -= share
    masses[BEHIND + cells + whole :][:2] += share * (1 - part), share * part
    return masses


def _lattice_root(rise: Floats, fall: Floats, drift: float) -> float:
    """R·h of the lattice walk; infinite where it is so large as not to matter."""
    up, down = np.arange(len(rise)) - BEHIND, BEHIND - np.arange(len(fall))

    def slope(r: float) -> float:
        gain, loss = rise @ np.expm1(r * up), fall @ np.expm1(r * down)
        return (gain + loss + gain * loss) / r

    low, high = 1e-14 * drift / len(rise) ** 2, 12 / len(rise)
    if slope(high) <= 0:
        return math.inf
    return float(brentq(slope, low, high, xtol=1e-300, rtol=1e-11)) if slope(low) < 0 else 0.0
