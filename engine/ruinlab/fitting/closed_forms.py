"""The maximum-likelihood estimates that have a formula. Any other is climbed to."""

import numpy as np

from ruinlab.fitting.sample import Sample
from ruinlab.model import Exponential, Lognormal, Pareto, Severity


def closed_form(law: Severity, sample: Sample) -> Severity | None:
    """The likeliest law of this one's family, where a formula gives it."""
    every, exact = sample.amounts, sample.exact
    if type(law) is Exponential:
        return Exponential(mean=every.sum(every.values - sample.known_from) / exact.count)
    if type(law) is Pareto:
        logs = np.log(np.maximum(every.values / law.minimum, 1.0))
        return Pareto(shape=exact.count / every.sum(logs), minimum=law.minimum)
    if type(law) is Lognormal and not sample.known_from and not sample.censored.count:
        mu, sigma = exact.log_moments()
        return Lognormal(mu=mu, sigma=sigma)
    return None
