"""Sums of claims on a lattice: its masses, the tilted FFT, and Panjer's recursion.

Each function takes a distribution as P(X > k), k = 0, 1, …, whose generating function s(z) gives
w = 1 − E[z^X] = (1 − z)·s(z). Unlike the masses, this loses no digits when claims are many.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from scipy import fft, special

from ruinlab.compound.counts import Counts
from ruinlab.model import Floats, Severity

_LOG_NEGLIGIBLE = -50.0
_PADDING, _DAMPING = 4, 22.0
_RESCALE_ABOVE, _NEGLIGIBLE = 1e100, 1e-40
WRAP_AROUND = float(np.exp(-_DAMPING))
"""The most that wraps around, as a share of the true survival probability."""


def cell_survival(claims: Severity, step: float, size: int) -> Floats:
    """P(X > node k) when each claim is shared between its two nodes so as to keep its mean.

    That is the mean of S over each cell: a difference of stop-loss premiums (Gerber, 1982).
    """
    premiums = claims.stop_loss(np.arange(size + 1) * step)
    survival = -np.diff(premiums) / step
    # Where the difference has lost its digits, S at the middle of the cell restores them.
    rounding = 1e-15 * premiums[:-1] / step
    blurred = np.flatnonzero(rounding > 1e-9 * survival)
    near, slack = survival[blurred], rounding[blurred]
    survival[blurred] = np.clip(claims.sf((blurred + 0.5) * step), near - slack, near + slack)
    return survival


def lower_end(claims: Severity, counts: Counts) -> tuple[float, float]:
    """An amount that the total is all but never below, and the least width of a window from it.

    Chernoff's bound, with e^(−y) ≤ 1 − y + y²/2. A window caps claims at its width, so the bound
    is taken for claims capped at the least width. Both are 0 where starting at 0 costs little.
    """
    share = float(claims.sf(0.0))
    if counts.mean * share < 100:
        return 0.0, 0.0
    cap = 4 * math.sqrt(counts.mean * share) * claims.mean / share
    amounts = np.append(0.0, cap * np.geomspace(1e-8, 1, 200))
    slices = -np.diff(claims.stop_loss(amounts))
    first, second = slices.sum(), 2 * (amounts[1:] * slices).sum()
    tilts = first / second * np.geomspace(1e-6, 1, 200)
    bounds = (_LOG_NEGLIGIBLE - counts.log_pgf(tilts * first - tilts**2 * second / 2)) / tilts
    floor = float(bounds.max())
    width = max(cap, float(counts.mean * first) - floor)
    return (floor, width) if floor > width else (0.0, 0.0)


def fourier_survival(counts: Counts, claim_survival: Floats, start: int) -> Floats:
    """P(S > start + k) in a year that is not claim-free, where S is never below `start`.

    Its generating function is (1 − z^−start·E[(1 − w)^N])/(1 − z).
    """
    return _running_sum(
        claim_survival, lambda w, log_z: -special.expm1(counts.log_pgf(w) - start * log_z)
    )


def renewal_sum(wait_survival: Floats, stopping: float) -> Floats:
    """Σ (1 − stopping)^(n − 1)·P(arrival n comes by time k); at 0, the renewal function."""
    return _running_sum(wait_survival, lambda w, _: (1 - w) / (w + stopping * (1 - w)))


def _running_sum(survival: Floats, generating: Callable[[Any, Any], Any]) -> Floats:
    """The partial sums of the sequence whose generating function is `generating(w, ln z)`.

    Taking |z| < 1 is the exponential tilting of Grübel and Hermesmeier (ASTIN Bulletin 29, 1999).
    """
    size = len(survival)
    length = fft.next_fast_len(_PADDING * size, real=True)
    damping = np.exp(-_DAMPING / length * np.arange(size))
    log_z = -(_DAMPING + 2j * np.pi * np.arange(length // 2 + 1)) / length
    one_less_z = -special.expm1(log_z)
    w = one_less_z * fft.rfft(survival * damping, length)
    return fft.irfft(generating(w, log_z) / one_less_z, length)[:size] / damping


def panjer_survival(counts: Counts, claim_survival: Floats, start: int) -> Floats:
    """P(S > start + k) on a lattice, in a year that is not claim-free, by Panjer (1981).

    g(k) = Σ (a + b·j/k)·f(j)·g(k − j), over j ≥ 1. The true g(0) underflows from about 745 claims
    a year, so the recursion starts from 1 and carries the logarithm of its scale.
    """
    positive = claim_survival[0]
    masses = np.trim_zeros(-np.diff(claim_survival), "b")
    a, b = counts.panjer_coefficients(positive)
    terms = np.zeros(start + len(claim_survival))
    weighted = masses * np.arange(1, len(masses) + 1)
    rescalings = _recurse(a * masses[::-1], b * weighted[::-1], terms)
    log_first = float(counts.log_pgf(positive))
    terms[0] = 0.0
    scale = np.exp(log_first + rescalings * np.log(_RESCALE_ABOVE))
    return -np.expm1(log_first) - np.cumsum(terms)[start:] * scale


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _recurse(flat: Floats, sloped: Floats, out: Floats) -> int:
    """Fills `out`, and returns how often it was rescaled. The coefficients come last first."""
    out[0] = peak = 1.0
    first = rescalings = 0
    for k in range(1, len(out)):
        span = min(k - first, len(flat))
        past, a, b = out[k - span : k], flat[len(flat) - span :], sloped[len(flat) - span :]
        inverse, total = 1.0 / k, 0.0
        for j in range(span):
            total += (a[j] + b[j] * inverse) * past[j]
        out[k] = total if abs(total) > 1e-200 * peak else 0.0  # subnormal numbers are slow
        peak = max(peak, total)
        # Far left of the mean the terms grow geometrically, and the early ones cease to matter.
        while first < k and abs(out[first]) < _NEGLIGIBLE * peak:
            out[first] = 0.0
            first += 1
        while peak > _RESCALE_ABOVE:
            out[first : k + 1] /= _RESCALE_ABOVE
            peak /= _RESCALE_ABOVE
            rescalings += 1
    return rescalings
