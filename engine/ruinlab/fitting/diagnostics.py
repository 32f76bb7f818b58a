"""The figures behind the diagnostic plots, thinned so that a million claims draw as fast as 500."""

from dataclasses import dataclass

import numpy as np

from ruinlab.fitting.fits import Fit
from ruinlab.fitting.sample import Sample
from ruinlab.model import Floats, Severity

_POINTS = 250
_Z = 1.959963984540054


@dataclass(frozen=True, eq=False)
class Series:
    x: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Band:
    """An estimate with its pointwise 95% interval."""

    x: Floats
    y: Floats
    low: Floats
    high: Floats


def observed_tail(sample: Sample) -> Series:
    """The share of claims above each amount, taken half-way down its step."""
    places = _thinned(len(sample.exact.values))
    before = np.append(1.0, sample.survival[:-1])
    return Series(sample.exact.values[places], (before + sample.survival)[places] / 2)


def quantile_pairs(fit: Fit) -> Series:
    """QQ: the fitted quantile at each claim's probability, and the claim."""
    tail = observed_tail(fit.sample)
    return Series(fit.severity.isf(tail.y * fit.severity.sf(fit.sample.seen_from)), tail.x)


def probability_pairs(fit: Fit) -> Series:
    """PP: the fitted probability up to each claim, and the observed."""
    tail = observed_tail(fit.sample)
    log_tails = fit.severity.logsf(tail.x) - fit.severity.logsf(fit.sample.seen_from)
    return Series(-np.expm1(log_tails), 1 - tail.y)


def observed_density(sample: Sample) -> Series:
    """A histogram of ln X, in which claims of every size can be seen: edges, and heights."""
    low, high = sample.amounts.values[[0, -1]]
    bins = int(np.clip(2 * sample.count ** (1 / 3), 5, 60))
    edges = np.geomspace(low, high, bins + 1) if high > low else low * np.array([0.9, 1.1])
    above = np.append(1.0, sample.survival_at(edges[1:]))
    return Series(edges, -np.diff(above) / np.diff(np.log(edges)))


def observed_mean_excess(sample: Sample) -> Series:
    """E[X − x | X > x] at the claims with at least three above: the area under the tail over S(x).

    Where the largest claim is censored, the area beyond it is unknown and is left out.
    """
    values, survival = sample.exact.values, sample.survival
    widths = np.diff(values, append=sample.amounts.values[-1])
    areas = np.cumsum((widths * survival)[::-1])[::-1]
    places = _thinned(len(values))
    places = places[sample.amounts.count_above(values[places]) >= 3]
    return Series(values[places], areas[places] / survival[places])


def hill_estimates(sample: Sample) -> Band:
    """Hill's ξ = 1/α from the median up: the mean of ln(X/threshold) over the claims above.

    This is the Pareto's maximum likelihood, so censored claims add to the sum only, and a claim
    counts from its year's own threshold. The interval is ξ·e^(±1.96/√k), for k exact claims above.
    """
    every = sample.amounts
    logs = np.log(every.values)
    above = every.count - np.cumsum(every.counts)
    sums = np.cumsum((np.diff(logs, append=logs[-1]) * above)[::-1])[::-1]
    places = _thinned(len(logs))
    exact = sample.exact.count_above(every.values[places])
    in_the_tail = (exact >= 5) & (exact <= every.count / 2)
    places, exact = places[in_the_tail], exact[in_the_tail]
    starts = sample.starts
    unlisted = np.log(np.maximum(starts.values / every.values[places, None], 1)) @ starts.counts
    xi, reach = (sums[places] - unlisted) / exact, np.exp(_Z / np.sqrt(exact))
    return Band(every.values[places], xi, xi / reach, xi * reach)


def fitted_tail(fit: Fit, sample: Sample) -> Series:
    """P(X > x) among all of `sample`'s claims, to three times the largest."""
    severity, amounts, share = _on_the_sample(fit, sample, reach=3.0)
    return Series(amounts, share * severity.sf(amounts))


def fitted_density(fit: Fit, sample: Sample) -> Series:
    """The density of ln X, x·f(x), to go with `observed_density`."""
    severity, amounts, share = _on_the_sample(fit, sample)
    return Series(amounts, share * amounts * severity.pdf(amounts))


def fitted_mean_excess(fit: Fit, sample: Sample) -> Series:
    """Empty where the mean is infinite."""
    severity, amounts, _ = _on_the_sample(fit, sample)
    amounts = amounts[(severity.sf(amounts) > 1e-100) & (not fit.infinite_mean)]
    return Series(amounts, severity.stop_loss(amounts) / severity.sf(amounts))


def _on_the_sample(fit: Fit, sample: Sample, reach: float = 1.0) -> tuple[Severity, Floats, float]:
    """The fitted part of the severity, amounts to draw it at, and its share of the claims."""
    low, high = fit.sample.amounts.values[[0, -1]]
    share = 1.0 if fit.threshold is None else float(sample.survival_at(fit.threshold))
    return (
        fit.severity.known_from(fit.sample.seen_from),
        np.geomspace(low, high * reach, 200),
        share,
    )


def _thinned(count: int) -> np.ndarray:
    """Places in a sorted list: evenly spread, and ever closer toward its ends."""
    if count <= 2 * _POINTS:
        return np.arange(count)
    from_end = np.geomspace(1, count, _POINTS).astype(int)
    even = np.linspace(0, count - 1, _POINTS).astype(int)
    return np.unique(np.concatenate([even, count - from_end, from_end[::5] - 1]))
