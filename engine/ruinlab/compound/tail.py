"""A year's total beyond the amounts that a grid or a sample can resolve."""

import math

import numpy as np

from ruinlab.compound.counts import Counts
from ruinlab.compound.staircase import Staircase
from ruinlab.model import Floats, Severity


def far_tail(
    claims: Severity, counts: Counts, start: float, chance: float, decay: float, cells: int = 4096
) -> Staircase:
    """P(S > x) from x = `start`, where it is `chance` and falls by a factor e over `decay`.

    One large claim in an otherwise ordinary year gives E[N]·P(X > x − the rest), which is exact in
    the limit for a heavy tail (Embrechts, Klüppelberg and Mikosch, 1997). Whatever part of `chance`
    that leaves comes from many claims together, and goes on falling exponentially.
    """
    rest = (counts.mean + counts.contagion) * float(claims.limited_mean(start))

    def one_large_claim(x: Floats) -> Floats:
        return math.log(counts.active * counts.mean) + claims.logsf(np.maximum(x - rest, x / 2))

    many_claims = max(chance - math.exp(one_large_claim(np.asarray(start))), 1e-300)

    def log_sf(x: Floats) -> Floats:
        return np.logaddexp(one_large_claim(x), math.log(many_claims) - (x - start) / decay)

    return Staircase.tail(log_sf, start, decay, 4 * cells)
