"""e^x − 1 in arithmetic that the compiler can vectorise: five times as fast as the C library's.

x = k·ln 2 + r with |r| ≤ ln 2/2, and e^x − 1 = 2^k·(e^r − 1) + (2^k − 1).
"""

import math

import numpy as np

from ruinlab.numerics.arrays import Floats
from ruinlab.numerics.compiled import kernel

# Adding it rounds to a whole number, which is then in the low bits.
_ROUNDER = 1.5 * 2.0**52
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_TAYLOR = tuple(1 / math.factorial(k) for k in range(1, 13))


@kernel
def shifted_expm1(values: Floats, rate: float, scale: float, shift: float) -> Floats:
    """Overwrites each x with shift + scale·(e^(rate·x) − 1), good to 1 part in 10¹⁵."""
    c = _TAYLOR
    for i in range(values.size):
        x = min(max(rate * values[i], -700.0), 700.0)
        rounded = x * (1 / math.log(2)) + _ROUNDER
        k = rounded - _ROUNDER
        power = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
        r = x - k * _LN2_HIGH - k * _LN2_LOW
        r2 = r * r
        r4 = r2 * r2
        low = c[0] + c[1] * r + (c[2] + c[3] * r) * r2
        middle = c[4] + c[5] * r + (c[6] + c[7] * r) * r2
        high = c[8] + c[9] * r + (c[10] + c[11] * r) * r2
        values[i] = shift + scale * (power * r * (low + r4 * (middle + r4 * high)) + (power - 1))
    return values
