"""A compound law on a lattice by the fast Fourier transform, with no wrap-around."""

import numpy as np
from scipy import fft, special

from ruinlab.aggregate.counts import Counts
from ruinlab.model import Floats

_PADDING = 4
_DAMPING = 22.0
# What wraps around, as a share of the true survival probability, at most.
WRAP_AROUND = float(np.exp(-_DAMPING))


def fourier_survival(counts: Counts, claim_survival: Floats, start: int) -> Floats:
    """P(S > start + k) on a lattice, in a year that is not silent, from P(X > k).

    With s(z) = Σ P(X > k)·z^k and the count's generating function P, the result has the
    generating function (1 − z^−start·P(1 − (1 − z)·s(z)))/(1 − z), provided that S is never below
    `start`. Survival probabilities, unlike masses, lose no digits to 1 − E[z^X] when claims are
    many. Taking |z| < 1 is the exponential tilting of Grübel and Hermesmeier (ASTIN Bulletin 29).
    """
    size = len(claim_survival)
    length = fft.next_fast_len(_PADDING * size, real=True)
    damping = np.exp(-_DAMPING / length * np.arange(size))
    log_z = -(_DAMPING + 2j * np.pi * np.arange(length // 2 + 1)) / length
    one_less_z = -special.expm1(log_z)
    log_transform = counts.log_pgf(one_less_z * fft.rfft(claim_survival * damping, length))
    transform = -special.expm1(log_transform - start * log_z) / one_less_z
    return fft.irfft(transform, length)[:size] / damping
