"""Sums of lattice variables by the fast Fourier transform, with no wrap-around.

Each function takes a law as P(X > k), k = 0, 1, …, whose generating function s(z) gives
w = 1 − E[z^X] = (1 − z)·s(z). Unlike the masses, this loses no digits when claims are many.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, special

from ruinlab.compound.counts import Counts
from ruinlab.model import Floats

_PADDING = 4
_DAMPING = 22.0
WRAP_AROUND = float(np.exp(-_DAMPING))
"""The most that wraps around, as a share of the true survival probability."""


def fourier_survival(counts: Counts, claim_survival: Floats, start: int) -> Floats:
    """P(S > start + k) in a year that is not silent, where S is never below `start`.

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
