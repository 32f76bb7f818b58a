"""Putting claims on a lattice: the masses at its nodes, and where its nodes should start."""

import math

import numpy as np

from ruinlab.compound.counts import Counts
from ruinlab.model import Floats, Severity

_LOG_NEGLIGIBLE = -50.0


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
