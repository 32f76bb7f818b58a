"""Many roots at once, of falling functions that are costly and known only within an error."""

from collections.abc import Callable

import numpy as np

from ruinlab.numerics.arrays import Floats
from ruinlab.numerics.refinement import WithError

_NARROW = 1e-7


def falling_roots(
    function: Callable[[Floats, np.ndarray], WithError], ends: Floats, values: Floats, close: float
) -> WithError:
    """Where each function falls to 0, between `ends`[2, n] at which it has these `values`.

    `function(x, which)` evaluates those not yet `close` to 0. Where one jumps across 0, the answer
    is the side below it. SciPy's solvers would evaluate the ends again, and give no slope.
    """
    (low, high), (before, last), (then, now) = ends.copy(), ends.copy(), values.copy()
    roots, errors = np.empty((2, len(low)))
    widths, left = np.full((3, len(low)), np.inf), np.arange(len(low))
    while len(left):
        with np.errstate(all="ignore"):
            guess = last - now * (last - before) / (now - then)
        quick = (low < guess) & (guess < high) & (high - low < widths[0] / 2)
        x = np.where(quick, guess, (low + high) / 2)
        widths = np.vstack([widths[1:], high - low])
        before, then, last, (now, slack) = last, now, x, function(x, left)
        low, high = np.where(now > 0, x, low), np.where(now > 0, high, x)
        with np.errstate(all="ignore"):
            run = np.abs((last - before) / (now - then))
        found = np.abs(now) <= close
        done = found | (high - low <= _NARROW * high)
        step = np.nan_to_num(now * run, posinf=0, neginf=0)
        roots[left] = np.where(found, np.clip(x + step, low, high), high)
        unsure = np.where(found | (np.abs(now) < slack), 2 * run * (slack + np.abs(now) / 2), 0)
        errors[left] = np.fmin(unsure + _NARROW * high, high)
        left, widths = left[~done], widths[:, ~done]
        low, high, before, last, then, now = (
            a[~done] for a in (low, high, before, last, then, now)
        )
    return WithError(roots, errors)
