"""A year's total found without a lattice, as a sum over the number of claims."""

import itertools
from functools import cache

import mpmath
import numpy as np
from scipy import integrate, optimize, special, stats

from ruinlab.model import Arrivals, Programme, RiskModel, make_severity, make_treaty


def model_of(claims, treaties=(), **arrivals):
    severity = make_severity(claims) if isinstance(claims, dict) else claims
    programme = Programme(tuple(make_treaty({"loading": 0.3, **treaty}) for treaty in treaties))
    return RiskModel(severity, Arrivals(**arrivals), programme=programme)


def frequency_of(rate, process="poisson", dispersion=None, zero_probability=0.0):
    """The counts from 1 up that matter, and their probabilities."""
    mean = rate / (1 - zero_probability)
    frequency = (
        stats.nbinom(mean / (dispersion - 1), 1 / dispersion) if dispersion else stats.poisson(mean)
    )
    reach = 25 * frequency.std() + 100 * (dispersion or 1)
    counts = np.arange(max(1, int(mean - reach)), int(mean + reach))
    chances = frequency.pmf(counts)
    return counts, (1 - zero_probability) * frequency.sf(0) * chances / chances.sum()


class GammaTotal:
    """n gamma claims add up to a gamma amount of n times the shape."""

    def __init__(self, shape, scale, counts, chances):
        self.shapes, self.scale, self.chances = shape * counts, scale, chances
        self.value_at_risk = cache(self._value_at_risk)

    def sf(self, x):
        return self.chances @ special.gammaincc(self.shapes, x / self.scale)

    def stop_loss(self, x):
        above = self.scale * self.shapes * special.gammaincc(self.shapes + 1, x / self.scale)
        return self.chances @ above - x * self.sf(x)

    def _value_at_risk(self, level):
        if self.sf(0) <= 1 - level:
            return 0.0
        root = optimize.brentq(lambda t: self.sf(np.exp(t)) - (1 - level), -300, 100, xtol=1e-14)
        return np.exp(root)

    def tail_value_at_risk(self, level):
        quantile = self.value_at_risk(level)
        return quantile + self.stop_loss(quantile) / (1 - level)

    def distorted_mean(self, g):
        middle = self.value_at_risk(1 - self.sf(0) / 2)
        spread = self.value_at_risk(1 - self.sf(0) / 10) - middle
        edges = np.unique(np.maximum([0, *(middle + spread * np.r_[-8, -2, 0, 2, 8, 30, 200])], 0))
        return sum(
            integrate.quad(lambda x: g(min(self.sf(x), 1.0)), *ends, epsabs=0, epsrel=1e-9)[0]
            for ends in itertools.pairwise(edges)
        )


class DiscreteTotal:
    """A few equally likely amounts: each is claimed a Poisson number of times, independently."""

    def __init__(self, values, rate):
        mean = rate / len(values)
        counts = np.arange(int(mean + 9 * np.sqrt(mean) + 12))
        amounts, chances = np.zeros(1), np.ones(1)
        for value in values:
            amounts = np.add.outer(amounts, value * counts).ravel()
            chances = np.outer(chances, stats.poisson.pmf(counts, mean)).ravel()
        order = np.argsort(amounts)
        self.amounts, self.chances = amounts[order], chances[order]

    def value_at_risk(self, level):
        return self.amounts[np.searchsorted(np.cumsum(self.chances), level)]

    def tail_value_at_risk(self, level):
        quantile = self.value_at_risk(level)
        return quantile + self.chances @ np.maximum(self.amounts - quantile, 0) / (1 - level)

    def distorted_mean(self, g):
        beyond = np.cumsum(self.chances[::-1])[::-1][1:]
        return g(np.minimum(beyond, 1)) @ np.diff(self.amounts)


class LomaxTotal:
    """By Talbot's inversion of the Laplace transform, in 30 digits. The scale is 1."""

    def __init__(self, shape, rate):
        self.shape, self.rate = mpmath.mpf(shape), rate

    def _invert(self, x, integrations):
        def transform(s):
            one_less_claim = s * mpmath.exp(s) * mpmath.expint(self.shape, s)
            return -mpmath.expm1(-self.rate * one_less_claim) / s**integrations

        with mpmath.workdps(30):
            return float(mpmath.invertlaplace(transform, x, method="talbot", degree=32))

    def sf(self, x):
        return self._invert(x, 1)

    def stop_loss(self, x):
        return float(self.rate / (self.shape - 1)) - self._invert(x, 2)
