"""Two amounts that users often leave unsaid: where a file starts, and where its tail does."""

import math

import numpy as np

from ruinlab.data import ClaimsFile
from ruinlab.fitting.sample import Sample
from ruinlab.model import Floats

_FEWEST_TO_NOTICE, FEWEST_TO_SPLICE = 20, 60
# Below this many claims, a cluster of small ones far under the median can pass for an edge.
_ENOUGH_FOR_ANY_EDGE = 500
_CLAIMS_FOR_AN_EDGE, _CLEAR_CUT = 30, 0.25


def noticed_threshold(*readings: Floats) -> float:
    """The round amount at which the claims are cut off; 0 where they thin out toward the smallest.

    `readings` are the same claims in different money, of which the sharpest edge counts.
    """
    return min(map(_edge, readings))[1]


def _edge(amounts: Floats) -> tuple[float, float]:
    """How blunt the lower edge is, and the threshold if it is sharp.

    Of the k smallest logarithms, take how far each lies below the next claim. At a cut they are
    spread evenly, so the farthest is twice the mean; in a thinning tail the ratio grows with
    ln k. The bound on it is the ratio's 0.5% point for lognormal claims, found by simulation.
    Few claims cannot show that, but can show that a Pareto from the smallest beats a lognormal.
    """
    count = len(amounts)
    if count < _FEWEST_TO_NOTICE or math.isclose(amounts.min(), amounts.max()):
        return math.inf, 0.0
    logs, k = np.sort(np.log(amounts)), int(min(count / 3, 6 * count**0.5))
    depths = logs[k] - logs[:k]
    ratio = depths[0] / depths.mean() if depths[0] else 1.0
    pareto_gain = count * (math.log(logs.std() / (logs.mean() - logs[0])) + 0.419)
    sharp = ratio < (2.8 if pareto_gain > 4 else min(2.6, 0.35 + 0.52 * math.log(k)))
    near = count >= _ENOUGH_FOR_ANY_EDGE or logs[count // 2] - logs[0] < math.log(5)
    if not (sharp and near):
        return math.inf, 0.0
    # The gap under the smallest claim is exponential, with the mean of the gaps just above it.
    least = float(amounts.min())
    return ratio, _roundest(least * math.exp(-5 * depths[0] / k - 1e-8), least)


def moved_threshold(data: ClaimsFile) -> tuple[float, float] | None:
    """Where the first and the last years are not listed from the same threshold.

    Gives the higher one, and the share of a year's losses that the file lacks for it. It must
    differ both as written and after inflation, since either may be the one that is held.
    """
    years, amounts = data.years, data.amounts
    if years is None or np.isfinite(years).sum() < 2 * _CLAIMS_FOR_AN_EDGE:
        return None
    dated, paid = np.sort(years[np.isfinite(years)]), data.written_amounts
    ends = years <= dated[_CLAIMS_FOR_AN_EDGE - 1], years >= dated[-_CLAIMS_FOR_AN_EDGE]
    low, high = sorted(ends, key=lambda end: paid[end].min())
    apart = all(np.mean(x[low] < x[high].min()) > _CLEAR_CUT for x in (paid, amounts))
    if not (apart and (threshold := noticed_threshold(paid[high]))):
        return None
    # Each year lacks the share of losses that the most fully listed years have below its start.
    listed = [amounts[years == year] for year in np.unique(dated)]
    starts, full = np.minimum([x.min() for x in listed], amounts[high].min()), amounts[low]
    shares = [max(full[full >= start].sum() / full.sum(), 0.01) for start in starts]
    totals = np.array([x.sum() for x in listed])
    index = 1.0 if data.index_factors is None else float(data.index_factors.max())
    return threshold * index, float(1 - totals.sum() / (totals / shares).sum())


def suggested_threshold(sample: Sample, spread: float = 2.5) -> float | None:
    """A round amount with about `spread`·√n of the n claims above it: 30 at least, half at most.

    A rule of thumb. The tail gains claims as the file grows, and yet moves ever further out.
    """
    if sample.exact.count < FEWEST_TO_SPLICE:
        return None
    above = min(max(30, spread * sample.exact.count**0.5), sample.exact.count / 2)
    values = sample.exact.values
    low, high = (values[sample.exact.count_from(values) > above * f][-1] for f in (1.25, 0.8))
    found = _roundest(float(low), float(high))
    return found if (values > found).sum() > 2 else None


def _roundest(low: float, high: float) -> float:
    """The number between these with the fewest digits; a last digit 5 counts as half of one."""
    top = math.floor(math.log10(high))
    for step in (10.0 ** (top - digit) / part for digit in range(10) for part in (1, 2)):
        candidate = float(f"{math.floor(high / step + 1e-9) * step:.12g}")
        if low <= candidate <= high:
            return candidate
    return high
