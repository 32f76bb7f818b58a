"""The descending ladder heights of a walk with steps X − c·W, by Wiener–Hopf on a lattice.

The step's transform splits as 1 − f = (1 − H₊)(1 − H₋), into the distributions of ascending and
descending ladder heights; the FFT parts them in the series of ln(1 − f). Only H₋ is kept. It
hardly depends on the size of a large claim, which the walk has forgotten on its way down, so a
short lattice serves even a heavy tail.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.optimize import brentq

from ruinlab.errors import NoSolverError
from ruinlab.model import Floats
from ruinlab.numerics.lattice import BEHIND
from ruinlab.theory.discretise import Discretiser

_NEGLIGIBLE_SHARE = 1e-18


class Steps(NamedTuple):
    """The two sides of a step, and the walk's adjustment coefficient if it has one."""

    claims: Discretiser
    earnings: Discretiser
    adjustment: float | None


class DescendingLadder(NamedTuple):
    """V: the renewal measure of the descending ladder heights, convolved with c·W."""

    excess: Floats
    """V at the nodes from −BEHIND on, less the uniform measure that it tends to."""
    uniform: float
    """The mass at each node of that uniform measure."""
    defect: float
    """The probability that the walk never rises above 0."""
    survival: float
    """The same with half the ties counted as ruin, which makes it 1 − ψ(0) to second order."""


def descending_ladder(steps: Steps, step: float, cells: int) -> DescendingLadder:
    """For the walk whose distributions are cut off after so many cells."""
    rise = steps.claims.capped(step, cells)
    fall, mean_lost = _earnings(steps, step, cells)
    drift = (steps.earnings.mean - steps.claims.mean - mean_lost) / step
    if drift <= 0:
        raise NoSolverError("The waits are too heavy-tailed to solve for at so low a loading.")
    size = 8 * cells

    def transform(masses: Floats) -> np.ndarray:
        return fft.rfft(np.roll(np.pad(masses, (0, size - len(masses))), -BEHIND))

    # With the zeros at z = 1 and z = e^(Rh) divided out, the logarithm's series is short at any θ.
    capped_drift = drift + float(steps.claims.severity.stop_loss(step * cells)) / step
    root, falling = _lattice_root(rise, fall, capped_drift), transform(fall).conj()
    turn = np.expm1(2j * np.pi * fft.rfftfreq(size)[1:])
    zeros = turn * (math.expm1(-root) + math.exp(-root) * turn.conj())
    rest = np.append(-capped_drift / math.expm1(-root), (1 - transform(rise) * falling)[1:] / zeros)
    series = fft.irfft(np.log(rest))
    series[1 : size // 2] = 0

    increments = fft.irfft(falling * np.exp(-fft.rfft(series)))
    visits = np.cumsum(increments[BEHIND - np.arange(size // 2)])
    uniform = math.exp(-series.sum())
    defect = drift * uniform
    return DescendingLadder(visits - uniform, uniform, defect, defect * math.exp(series[0] / 2))


def _earnings(steps: Steps, step: float, cells: int) -> tuple[Floats, float]:
    """The masses of c·W with its tail lumped at one point, and what that takes from its mean.

    After so long a wait ψ falls like e^(−Ru), so the point keeps E[e^(−R·c·W)]; without an R it
    keeps the mean. It lies at most three lattices out.
    """
    severity, end = steps.earnings.severity, step * cells
    masses, share = steps.earnings.capped(step, cells), float(severity.sf(end))
    if share < _NEGLIGIBLE_SHARE:
        return masses, 0.0
    beyond = float(severity.stop_loss(end))
    further = beyond / share
    if r := steps.adjustment:
        kept = severity.expect(lambda y: np.expm1(-r * np.maximum(y - end, 0)), [end]) / share
        further = -math.log1p(max(kept, 1e-12 - 1)) / r
    further = min(further, 2 * end)
    whole, part = int(further / step), further / step % 1
    masses = np.pad(masses, (0, whole))
    masses[BEHIND + cells] -= share
    masses[BEHIND + cells + whole :][:2] += share * (1 - part), share * part
    return masses, beyond - share * further


def _lattice_root(rise: Floats, fall: Floats, drift: float) -> float:
    """R·h of the lattice walk; infinite where it is so large as not to matter."""
    up, down = np.arange(len(rise)) - BEHIND, BEHIND - np.arange(len(fall))

    def slope(r: float) -> float:
        if r == 0:
            return -drift
        gain, loss = rise @ np.expm1(r * up), fall @ np.expm1(r * down)
        return float(gain + loss + gain * loss) / r

    high = 12 / len(rise)
    if slope(high) <= 0:
        return math.inf
    return float(brentq(slope, 0, high, xtol=1e-300, rtol=1e-10, disp=False))
