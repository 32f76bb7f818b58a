"""How many claims it takes to smooth out a severity's atoms and jumps, and what is left of them.

After n expected claims, a wave of frequency ω in the density of their total has shrunk by
e^(−n·(1 − E[cos ωX])). It lasts where the claims are close to multiples of its period.
"""

import math

import numpy as np
from scipy import fft

from ruinlab.model import Floats
from ruinlab.numerics.lattice import BEHIND, common_divisor
from ruinlab.theory.discretise import Discretiser

FADED, DIRECT = 1.5, 2.5
"""In units of `Roughness.count`. The sum fades into the smooth integral from 1 to FADED, and gives
the whole answer at times up to DIRECT."""
_CELLS, _CELLS_A_MEDIAN = 2048, 32
_FELT = 6.0  # a wave counts until it has shrunk by e^(−6)


class Roughness:
    def __init__(self, claims: Discretiser, tolerance: float) -> None:
        severity = claims.severity
        amounts, shares = severity.atoms
        self.amounts, self.shares = amounts[amounts > 0], shares[amounts > 0]
        self.paying = float(severity.sf(0.0))
        self.divisor = common_divisor(self.amounts)
        self.span = self.divisor if self.shares.sum() > self.paying * (1 - 1e-12) else 0.0
        """What every total is a multiple of; 0 if nothing."""
        median = float(severity.isf(self.paying / 2))
        omegas, decays = self._decays(claims, median)
        first = (omegas * median > np.pi / 2) & (omegas * median < 2 * np.pi)
        valley = float(omegas[first][np.argmax(decays[first])])
        risen = (np.maximum.accumulate(decays) - decays) / self.paying
        peak = (decays <= np.roll(decays, 1)) & (decays <= np.roll(decays, -1))
        short = peak & (risen > 0.3) & (omegas > valley)
        self._short = omegas[short], decays[short]

        marks = np.append(self.amounts, severity.kinks)
        self.last = marks.max() if marks.size else float(severity.isf(1e-9)) * short.any()
        """The largest amount at which the severity is not smooth; 0 if there is none."""
        long = (risen > 0.02) & (omegas <= valley) & (self.last > 0)
        self._long = omegas[long], decays[long]
        self.count = self._count(claims.mean / self.paying, tolerance) if self.last else 0.0
        """The expected number of claims from which their total is taken as smooth."""
        felt = (self.count * decays[short] < 12).any()
        self.cutoff = min(valley if felt else math.inf, math.pi / (self.span or 1e-300))
        """From then on, the waves above this frequency are left out."""

    def _decays(self, claims: Discretiser, median: float) -> tuple[Floats, Floats]:
        """Frequencies, and 1 − E[cos ωX] at them. The lowest see any heavy atom far out."""
        omegas, decays = _on_lattice(claims, median / _CELLS_A_MEDIAN)
        far = (self.amounts > median * _CELLS / _CELLS_A_MEDIAN / 4) & (self.shares > 0.005)
        if not far.any():
            return omegas, decays
        low, slow = _on_lattice(claims, 4 * self.amounts[far].max() / _CELLS)
        above = omegas > low[-1]
        return np.append(low, omegas[above]), np.append(slow, decays[above])

    def _count(self, mean: float, tolerance: float) -> float:
        counts = np.geomspace(12, 400 if self.span else 100, 12)
        ripple = self.ripple(DIRECT * counts / self.paying, 2) / mean**2
        enough = 0.08 * ripple / np.sqrt(DIRECT * counts) < tolerance
        lasting = _FELT / max(self._long[1].min(initial=math.inf) / self.paying, _FELT / 400)
        return max(float(counts[np.argmax(np.append(enough[:-1], True))]), lasting) / self.paying

    def ripple(self, counts: Floats, power: int) -> Floats:
        """The period of the waves that are left out, to a power, times what is left of them."""
        omegas, decays = self._short
        left = np.exp(-np.outer(counts, decays)) * (2 * np.pi / omegas) ** power
        return left.max(axis=1, initial=self.span**power)

    def waves(self, counts: Floats) -> Floats:
        """The highest frequency of the waves that are kept, and still felt after so many claims."""
        omegas, decays = self._long
        order = np.argsort(decays)
        highest = np.append(0.0, np.maximum.accumulate(omegas[order]))
        return highest[np.searchsorted(decays[order], _FELT / counts.clip(1e-9))] * (
            counts > self.count
        )

    @property
    def unit(self) -> float:
        """An amount whose halvings, as steps, put every atom on a node, or else the heaviest."""
        if self.divisor * 2**14 >= self.last:
            return self.divisor
        return float(self.amounts[np.argmax(self.shares)]) if self.shares.size else self.last


def _on_lattice(claims: Discretiser, step: float) -> tuple[Floats, Floats]:
    """The claims beyond the lattice are taken as out of phase."""
    masses = claims.capped(step, _CELLS)[: _CELLS + BEHIND]
    spectrum = fft.rfft(np.roll(np.pad(masses, (0, 7 * _CELLS - BEHIND)), -BEHIND))
    omegas = 2 * np.pi * fft.rfftfreq(8 * _CELLS, step)[: 2 * _CELLS + 2]
    return omegas, np.maximum(1 - spectrum.real[: len(omegas)], 0)
