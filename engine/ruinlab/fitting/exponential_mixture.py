"""The EM algorithm for a mixture of exponentials, with truncation and censoring.

Above `known_from` a mixture of exponentials is again one, with the same rates: so EM runs on the
excesses, and the weights are turned back into those of the whole severity at the end.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from ruinlab.fitting.sample import Sample
from ruinlab.model import Floats

_STARTS = 8
_SCOUTING_STEPS = 25
_FINISHING_STEPS = 100
_FINALISTS = 2


@dataclass(frozen=True, eq=False)
class _Mixture:
    weights: Floats
    rates: Floats
    log_likelihood: float = -np.inf


def likeliest_mixtures(sample: Sample, components: int) -> list[dict[str, tuple[float, ...]]]:
    """The weights and rates that EM reaches from its best starts, the likeliest first."""
    excesses = np.concatenate([sample.exact.values, sample.censored.values]) - sample.known_from
    scouted = [
        _improve(start, excesses, sample, _SCOUTING_STEPS) for start in _starts(sample, components)
    ]
    scouted.sort(key=lambda mixture: -mixture.log_likelihood)
    finished = [
        _improve(start, excesses, sample, _FINISHING_STEPS) for start in scouted[:_FINALISTS]
    ]
    finished.sort(key=lambda mixture: -mixture.log_likelihood)
    severities = [
        _whole_severity(m, sample.known_from) for m in finished if np.isfinite(m.log_likelihood)
    ]
    return [
        severity
        for severity in severities
        if min(severity["weights"]) > 1e-200 and min(severity["rates"]) > 0
    ]


def _starts(sample: Sample, components: int) -> list[_Mixture]:
    """Each start cuts the claims into bands, and gives each band an exponential of its mean."""
    amounts = sample.amounts.where(sample.amounts.values > sample.known_from)
    shares = np.append(0, np.cumsum(amounts.counts)) / amounts.count
    sums = np.append(0, np.cumsum(amounts.counts * (amounts.values - sample.known_from)))
    bands = np.arange(components)
    rng = np.random.default_rng(0)
    cuts = [ratio**bands for ratio in (1.0, 0.3, 0.1, 0.02, 10.0)]
    cuts += list(rng.dirichlet(np.ones(components), _STARTS - len(cuts)))
    starts = []
    for cut in cuts:
        weights = np.maximum(cut / cut.sum(), 0.5 / amounts.count)
        weights /= weights.sum()
        band_sums = np.diff(np.interp(np.append(0, np.cumsum(weights)), shares, sums))
        starts.append(_Mixture(weights, weights * amounts.count / band_sums))
    return starts


def _improve(mixture: _Mixture, excesses: Floats, sample: Sample, steps: int) -> _Mixture:
    counts = np.concatenate([sample.exact.counts, sample.censored.counts])
    exact = np.arange(len(counts)) < len(sample.exact.counts)
    weights, rates = mixture.weights, mixture.rates
    for _ in range(steps):
        logs = np.outer(np.log(rates), exact) - np.outer(rates, excesses) + np.log(weights)[:, None]
        peaks = logs.max(axis=0)
        parts = np.exp(logs - peaks)
        wholes = parts.sum(axis=0)
        shares = parts * (counts / wholes)
        weights, rates = shares.sum(axis=1) / counts.sum(), (shares @ exact) / (shares @ excesses)
    log_likelihood = float(counts @ (peaks + np.log(wholes)))
    # Claims at exactly `known_from` let a component shrink onto them, with no end to the gain.
    spike = not rates.max() * excesses[excesses > 0].min() < 20
    return _Mixture(
        weights, rates, -np.inf if spike or np.isnan(log_likelihood) else log_likelihood
    )


def _whole_severity(mixture: _Mixture, known_from: float) -> dict[str, tuple[float, ...]]:
    weights = softmax(np.log(mixture.weights) + mixture.rates * known_from)
    return {"weights": tuple(weights.tolist()), "rates": tuple(mixture.rates.tolist())}
