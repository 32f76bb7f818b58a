"""95% intervals for a probability, a mean, and a quantile that is read off a histogram."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, stdtrit

from ruinlab.model import Floats

Z = 1.959963984540054
_TAIL = 0.025

IntervalMethod = Literal["wilson", "wald", "bootstrap"]


class Interval(NamedTuple):
    """An estimate with its 95% interval; NaN for what the paths cannot tell."""

    value: float
    low: float
    high: float

    @classmethod
    def around(
        cls, value: float, margin: float, least: float = -math.inf, most: float = math.inf
    ) -> "Interval":
        return cls(value, max(value - margin, least), min(value + margin, most))


def wilson(count: Any, paths: Any) -> tuple[Floats, Floats]:
    """Wilson's score interval, which has a positive width at a count of none or all."""
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.true_divide(count, paths)
        centre = count + Z**2 / 2
        half = Z * np.sqrt(count * (1 - share) + Z**2 / 4)
    low, high = (centre - half) / (paths + Z**2), (centre + half) / (paths + Z**2)
    return np.where(share == 0, 0.0, low), np.where(share == 1, 1.0, high)


def probability(count: int, paths: int, method: IntervalMethod = "wilson") -> Interval:
    """At a count of none or all, Wald's and the bootstrap's have no width: Wilson's stands in."""
    share = count / paths if paths else math.nan
    if method == "wilson" or count in (0, paths):
        low, high = wilson(count, paths)
        return Interval(share, float(low), float(high))
    if method == "wald":
        half = Z * math.sqrt(share * (1 - share) / paths)
        return Interval.around(share, half, 0.0, 1.0)
    # Resampling the paths makes the count binomial, so the percentiles need no resampling.
    lower, upper = (_binomial_quantile(level, paths, share) for level in (_TAIL, 1 - _TAIL))
    return Interval(share, lower / paths, upper / paths)


def sample_mean(mean: float, standard_error: float, size: int, most: float = math.inf) -> Interval:
    """Student's interval, as ruins are often few, for amounts that lie between 0 and `most`."""
    half = stdtrit(size - 1, 1 - _TAIL) * standard_error
    low, high = np.clip([mean - half, mean + half], 0, most)
    return Interval(mean, float(low), float(high))


def histogram_quantile(counts: NDArray[Any], edges: Floats, level: float) -> Interval:
    """`edges` has one more value than `counts`, and may end in infinity.

    The estimate is interpolated in its bin. The interval runs between two order statistics, and is
    widened to their bins' outer edges, so it covers the binning as well as the sampling.
    """
    cumulative = np.cumsum(counts)
    size = int(cumulative[-1])
    if size == 0:
        return Interval(math.nan, math.nan, math.nan)
    lowest = _binomial_quantile(_TAIL, size, level)
    highest = _binomial_quantile(1 - _TAIL, size, level) + 1
    first, place, last = np.searchsorted(cumulative, [lowest, max(level * size, 1e-9), highest])
    left, right = edges[place], edges[place + 1]
    beyond = (cumulative[place] - level * size) / counts[place]
    value = right - beyond * (right - left) if math.isfinite(right) else math.nan
    return Interval(float(value), float(edges[first]), float(edges[min(last + 1, len(counts))]))


def _binomial_quantile(level: float, size: int, share: float) -> int:
    low, high = -1, size
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if _binomial_cdf(middle, size, share) >= level else (middle, high)
    return high


def _binomial_cdf(count: int, size: int, share: float) -> float:
    return float(betainc(size - count, count + 1, 1 - share))
