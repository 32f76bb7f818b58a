"""Panjer's recursion (ASTIN Bulletin 12, 1981), in a form that cannot underflow."""

import numba
import numpy as np

from ruinlab.compound.counts import Counts
from ruinlab.model import Floats

_RESCALE_ABOVE = 1e100
_NEGLIGIBLE = 1e-40


def panjer_survival(counts: Counts, claim_survival: Floats, start: int) -> Floats:
    """P(S > start + k) on a lattice, in a year that is not silent, from P(X > k).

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
