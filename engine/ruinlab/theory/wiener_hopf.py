"""Ultimate ruin for renewal arrivals and any severity.

Ruin is the rise above u of a random walk with steps X − c·W. Wiener–Hopf factorisation
gives the measure V such that an ascending ladder height exceeds x with probability
∫ S(x + y) V(dy). That holds at any x, and ψ is the tail of a geometric sum of such heights.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial

import numpy as np

from ruinlab.errors import NoSolverError
from ruinlab.model import Floats
from ruinlab.numerics.lattice import (
    BEHIND,
    STENCIL,
    Lattice,
    cell_moments,
    centred_masses,
    coarsen,
    fading,
    interpolate,
)
from ruinlab.numerics.refinement import FIRST_NODES, Curve, WithError, by_level, refined
from ruinlab.theory.discretise import Discretiser
from ruinlab.theory.ladder_heights import Steps, descending_ladder
from ruinlab.theory.pollaczek import WIDENING, geometric_tails, level_of
from ruinlab.theory.process import RiskProcess

_TOLERANCE = 4e-6
_MOST_NODES = 8192
_MOST_CELLS = 2**16
_UNITS = 16  # the reach of the finest lattice, in typical steps of the walk
_LONGEST_SPAN = _MOST_CELLS // FIRST_NODES
_PROBES = np.append(0, 0.9 * 4.0 ** np.arange(-2, 5))  # in reaches
# What a longer span changes is taken from the coarsest lattice, which gets it this nearly right.
_CORRECTION_ERROR = 0.03
# Extrapolated values settle less evenly than plain ones, least of all far down the tail,
# and the FFT leaves noise in them.
_RELATIVE_FLOOR, _ABSOLUTE_FLOOR = 1e-6, 3e-16


def wiener_hopf(process: RiskProcess, claims: Discretiser, adjustment: float | None) -> Curve:
    """The curve of a renewal process with a positive drift and no interest.

    The lattice's error is of order h², which two lattices cancel. Fine lattices cut the tails off
    at a short span; the coarsest corrects for that, and measures the error of its own long span.
    """
    assert process.wait is not None
    earnings = Discretiser(process.wait.scaled(process.premium))
    spread = 2 * sum(float(side.severity.stop_loss(side.mean)) for side in (claims, earnings))
    unit = claims.mean * 2.0 ** np.clip(np.round(np.log2(spread / claims.mean + 1e-9)), -4, 0)
    reach = float(_UNITS * unit)
    walk = cache(partial(_Walk, Steps(claims, earnings, adjustment), reach))

    def coarse(span: int, us: Floats) -> Floats:
        return walk(span, FIRST_NODES).ruin(us)

    short, long = _spans(lambda span: coarse(span, reach * _PROBES), earnings.mean / reach)

    def reading(nodes: int, us: Floats) -> Floats:
        fine, rough = walk(short, nodes), walk(short, nodes // 2)
        # ψ(0) is known; the first step, which the lattices hardly reach, is bent to meet it.
        gap = (4 * fine.gap - rough.gap) / 3
        gap += walk(long, FIRST_NODES).gap - walk(short, FIRST_NODES).gap
        bend = gap * np.maximum(1 - us * nodes / reach, 0)
        return (4 * fine.ruin(us) - rough.ruin(us)) / 3 + bend

    last = int(np.clip(_MOST_CELLS // short, 4 * FIRST_NODES, _MOST_NODES))
    extrapolated = refined(reading, _TOLERANCE, 2 * FIRST_NODES, last, reach / WIDENING)

    def curve(us: Floats) -> WithError:
        values, errors = extrapolated(us)
        cut, whole, half = (coarse(span, us) for span in (short, long, long // 2))
        change = np.divide(values * (whole - cut), cut, out=whole - cut, where=cut > 1e-15)
        errors = errors + _CORRECTION_ERROR * np.abs(change) + 4 * np.abs(whole - half)
        depth = np.log(np.clip(values, 1e-12, 1))
        errors += _RELATIVE_FLOOR * values * (1 + depth**2 / 1.5) + _ABSOLUTE_FLOOR
        return WithError(np.clip(values + change, 0, 1), errors)

    return curve


def _spans(probe: Callable[[int], Floats], earned: float) -> tuple[int, int]:
    """The spans, in reaches, at which cutting the tails off matters little, and not at all."""
    span = 2 ** max(0, math.ceil(math.log2(8 * earned)))
    if span >= _LONGEST_SPAN:
        raise NoSolverError("The premium between two claims is too large beside a claim to solve.")
    changes = {}
    while span < _LONGEST_SPAN:
        try:
            changes[span] = np.abs(probe(2 * span) - probe(span)).max()
        except NoSolverError:
            if 2 * span == _LONGEST_SPAN:
                raise
        span *= 2
        if changes.get(span // 2, 1) < _TOLERANCE / 20:
            break
    good = [short for short, change in changes.items() if change < 10 * _TOLERANCE]
    return min(*good, max(min(changes), _LONGEST_SPAN // 4), span), span


class _Walk:
    """The walk on lattices of so many nodes, the finest of which ends at `reach`."""

    def __init__(self, steps: Steps, reach: float, span: int, nodes: int) -> None:
        self._steps, self._reach, self._nodes = steps, reach, nodes
        self._down = descending_ladder(steps, reach / nodes, span * nodes)
        self._ladders: list[Lattice] = []
        self._tails: dict[int, Floats] = {}

    def ruin(self, us: Floats) -> Floats:
        return by_level(level_of(np.maximum(us / self._reach, 0.5)), us, self._read)

    @cached_property
    def gap(self) -> float:
        """ψ(0) by the factorisation, less what the lattice extrapolates to."""
        return 1 - self._down.survival - float(self.ruin(np.zeros(1))[0])

    def _read(self, level: int, us: Floats) -> Floats:
        while len(self._ladders) <= level:
            self._ladders.append(self._next_ladder())
        if level not in self._tails:
            self._tails[level] = geometric_tails(self._ladders[level], self._down.defect)
        values = interpolate(self._tails[level], us / self._step(level) - 0.5)
        if level <= 1:
            values += self._down.survival * self._missed_kinks(level, us)
        return values

    def _missed_kinks(self, level: int, us: Floats) -> Floats:
        """What interpolation misses of P(X − c·W > u), which has ψ's kinks at the atoms of X."""
        step, nodes, earnings = self._step(level), self._nodes, self._steps.earnings
        amounts, shares = self._steps.claims.heaviest_atoms
        inside = (amounts > 0) & (amounts < step * nodes)
        if not inside.any():
            return np.zeros(len(us))
        amounts, shares = amounts[inside], shares[inside]
        rise = centred_masses(cell_moments(amounts / step, shares, nodes))
        fall = earnings.capped(step, nodes + STENCIL)
        steps = np.convolve(rise, fall[::-1])[len(fall) - 1 :]
        read = interpolate(Lattice.of(steps, 0, nodes).tails, us / step - 0.5)
        return earnings.severity.cdf(amounts - us[:, None]) @ shares - read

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
        excess, uniform = self._down.excess, self._down.uniform
        if level:
            excess = _widened(excess, uniform, factor)
        cells = self._nodes + len(excess) + STENCIL
        capped = self._steps.claims.capped(step, cells)
        above = Lattice.of(capped, 0, len(capped) - 2 * STENCIL + 1 + BEHIND).tails
        rest = float(self._steps.claims.severity.stop_loss(step * (len(above) - BEHIND))) / step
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
