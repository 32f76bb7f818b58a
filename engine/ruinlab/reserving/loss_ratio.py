"""The ultimate loss ratio, and the loading θ behind it."""

import math
from dataclasses import dataclass

import numpy as np

from ruinlab.data import Triangle
from ruinlab.reserving.basis import Basis
from ruinlab.reserving.bootstrap import Bootstrap
from ruinlab.simulation import Interval

_RANGE = (0.025, 0.975)


@dataclass(frozen=True, eq=False)
class LossRatio:
    ultimate: Interval
    reported: float
    """The latest amounts over the same premiums: what an undeveloped listing shows."""
    origins: tuple[str, ...]
    """Those that the pooled ratios cover."""
    theta: Interval | None


def ultimate_loss_ratio(
    triangle: Triangle,
    ultimates: np.ndarray,
    premiums: np.ndarray,
    bootstrap: Bootstrap | None,
    basis: Basis,
) -> LossRatio:
    """Σ ultimate / Σ premium, with the bootstrap's range; θ = (1 − expenses) / loss ratio − 1."""
    span = slice(-basis.recent if basis.recent else None, None)
    premium, latest = premiums[span].sum(), triangle.latest[span].sum()
    low = high = math.nan
    if bootstrap:
        low, high = (
            latest + np.quantile(bootstrap.reserves[:, span].sum(axis=1), _RANGE)
        ) / premium
    pooled = Interval(float(ultimates[span].sum() / premium), float(low), float(high))
    theta = None
    if basis.expense_ratio is not None and pooled.value > 0:
        kept = 1 - basis.expense_ratio
        ends = (pooled.value, pooled.high, pooled.low)
        theta = Interval(*(math.inf if ratio <= 0 else kept / ratio - 1 for ratio in ends))
    return LossRatio(pooled, float(latest / premium), triangle.origins[span], theta)
