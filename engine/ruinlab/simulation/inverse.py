"""The inverse questions at the horizon: the capital, or the loading, that meets the target."""

import math

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats
from ruinlab.simulation.bins import Bins
from ruinlab.simulation.intervals import Interval, histogram_quantile, wilson


def capital(losses: NDArray[np.int32], bins: Bins, target: float) -> Interval:
    """A quantile of the paths' greatest losses, so it does not depend on the grid of u.

    NaN where there are too few paths for the target to allow even one ruin.
    """
    edges = np.concatenate([[0.0], bins.edges, [np.inf]])
    value, low, high = histogram_quantile(losses, edges, 1 - target)
    told = target * losses.sum() >= 1
    return Interval(value if told else math.nan, low, high if math.isfinite(high) else math.nan)


def loading(theta: Floats, ruined: NDArray[np.int64], paths: int, target: float) -> Interval:
    """Interpolated in ln ψ between the ascending loadings; NaN where they do not span it.

    The interval runs from the last loading that surely fails to the first that surely suffices.
    """
    low, high = wilson(ruined, paths)
    fails, suffices = theta[low > target], theta[high <= target]
    meets = np.flatnonzero(ruined <= target * paths)
    if ruined[-1] > ruined[0]:  # a commission can make the net premium fall as θ rises
        return Interval(math.nan, math.nan, math.nan)
    value = math.nan
    if meets.size and meets[0] > 0 and target * paths >= 1:
        pair = slice(meets[0] - 1, meets[0] + 1)
        logs = np.log(np.maximum(ruined[pair], 0.5))
        value = float(np.interp(-math.log(target * paths), -logs, theta[pair]))
    return Interval(
        value,
        float(fails[-1]) if fails.size else math.nan,
        float(suffices[0]) if suffices.size else math.nan,
    )
