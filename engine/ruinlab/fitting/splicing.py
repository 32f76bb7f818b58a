"""The spliced law: the observed claims up to a threshold, and a fitted tail above it."""

import numpy as np

from ruinlab.fitting.sample import Sample
from ruinlab.model import Empirical, Mixture, Severity

# With censoring, the body's weights are held as repeats of its amounts: at least this many in all.
_REPEATS = 100_000


def splice(sample: Sample, tail: Severity) -> Severity:
    """The tail has the share of the claims above its start, and the body has the rest.

    A censored claim below the threshold passes its weight to the larger claims, as in the
    Kaplan–Meier estimate.
    """
    threshold = tail.support[0]
    body = sample.exact.where(sample.exact.values <= threshold)
    if not body.count:
        return tail
    if sample.censored.count and sample.censored.values[0] < threshold:
        reached = 1 - sample.survival_at(body.values)
        share = float(reached[-1])
        running = reached / share * max(_REPEATS, 4 * body.count)
    else:
        share, running = body.count / sample.count, np.cumsum(body.counts)
    repeats = np.diff(np.rint(running), prepend=0).astype(int)
    observed = Empirical(values=np.repeat(body.values, repeats))
    return Mixture(weights=(share, 1 - share), components=(observed, tail))
