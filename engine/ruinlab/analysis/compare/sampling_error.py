"""Telling a change in a simulated probability from sampling error."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import erfc, xlogy

FALSE_ALARM = 0.05


def chance_of_rise(
    before: ArrayLike, paths_before: int, after: ArrayLike, paths_after: int
) -> NDArray[np.float64]:
    """Two-sided p-value that two ruin counts share one probability; 1 unless `after` is higher.

    The likelihood-ratio (G) test of the 2 × 2 table, with Yates's correction. Unlike the normal
    test, it errs on the side of caution when ruins are few and the runs differ in size.
    """
    before, after = np.asarray(before, float), np.asarray(after, float)
    pooled = (before + after) / (paths_before + paths_after)
    excess = np.maximum(after - pooled * paths_after - 0.5, 0)
    statistic = np.zeros_like(pooled)
    for paths, sign in ((paths_before, -1), (paths_after, 1)):
        for share, shift in ((pooled, sign * excess), (1 - pooled, -sign * excess)):
            expected = share * paths
            seen = expected + shift
            statistic += 2 * (xlogy(seen, seen) - xlogy(seen, expected))
    return np.where(excess > 0, erfc(np.sqrt(np.maximum(statistic, 0) / 2)), 1.0)


def significant(chances: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The tests that stand out, with at most a 5% chance that any one does so by luck.

    Holm's step-down rule (1979), which holds however the tests depend on each other. Cells that
    share paths depend on each other strongly.
    """
    ordered = np.sort(chances, axis=None)
    passed = ordered <= FALSE_ALARM / np.arange(ordered.size, 0, -1)
    first_failure = np.inf if passed.all() else ordered[np.argmin(passed)]
    return chances < first_failure


def difference_interval(
    before: tuple[ArrayLike, ArrayLike, ArrayLike], after: tuple[ArrayLike, ArrayLike, ArrayLike]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The 95% interval of after − before, from each side's (estimate, low, high).

    With Wilson intervals this is Newcombe's (1998) hybrid score interval for independent runs.
    """
    old, old_low, old_high = map(np.asarray, before)
    new, new_low, new_high = map(np.asarray, after)
    return (
        new - old - np.hypot(new - new_low, old_high - old),
        new - old + np.hypot(new_high - new, old - old_low),
    )
