"""Whether a file's years are alike enough for their average to stand for the next.

As in `checks`, a finding must be both significant and material.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ruinlab.data import ClaimsFile
from ruinlab.fitting.checks import observed_moment
from ruinlab.fitting.counts import FEWEST_YEARS, CountAnalysis, analyse_counts, trend_test
from ruinlab.fitting.sample import Sample
from ruinlab.model import Floats

_TREND_LEVEL, _MATERIAL_TREND, _MATERIAL_LACK = 0.01, 0.1, 0.05
_VARIATION_LEVEL, _MATERIAL_SPREAD = 0.001, 0.25


@dataclass(frozen=True)
class Trend:
    growth: float
    """A year."""
    year: int
    """The first after the file."""
    ratio: float
    """The trend's level in that year, over the file's average."""


@dataclass(frozen=True)
class LateYears:
    first: int
    share: float
    """The last year's rate, or typical claim, over the earlier years'."""
    ratio: float
    """The earlier years' over the file's average."""


@dataclass(frozen=True)
class Variation:
    cv: float
    """Of a factor on all the claims of a year."""
    spread: float
    """The standard deviation of a year's claims with that factor, over that without."""


def count_trend(data: ClaimsFile) -> Trend | None:
    yearly = data.yearly_counts
    if yearly is None or len(yearly.years) < FEWEST_YEARS:
        return None
    test = trend_test(yearly.years.astype(float), yearly.counts.astype(float), yearly.exposures)
    if test is None:
        return None
    latest, average = test.expected[-1] / yearly.exposures[-1], sum(test.expected)
    ratio = latest * (1 + test.growth) * yearly.exposures.sum() / average
    return _trend(test.p_value, Trend(test.growth, int(yearly.years[-1]) + 1, float(ratio)))


def late_years(data: ClaimsFile) -> LateYears | None:
    """Whether the last one or two years fall short of steady earlier ones."""
    yearly = data.yearly_counts
    if yearly is None or len(yearly.years) <= FEWEST_YEARS:
        return None
    counts, exposures = yearly.counts.astype(float), yearly.exposures
    for late, level in ((2, 0.05), (1, _TREND_LEVEL)):
        steady = analyse_counts(yearly.years[:-late], counts[:-late], exposures[:-late])
        if steady is None or (steady.trend and steady.trend.p_value < _TREND_LEVEL):
            continue
        test, span = steady.dispersion, exposures[:-late].sum()
        rate, parts = counts[:-late].sum() / span, exposures[-late:]
        errors = np.sqrt(max(test.dispersion, 1) * rate * parts * (1 + parts / span))
        freedom = test.degrees_of_freedom if test.significant else np.inf
        chances = special.stdtr(freedom, (counts[-late:] - rate * parts) / errors)
        ratio = rate * exposures.sum() / counts.sum()
        if chances[0] < level and chances[-1] < _TREND_LEVEL / 5 and ratio > 1 + _MATERIAL_LACK:
            share = counts[-1] / (rate * exposures[-1])
            return LateYears(int(yearly.years[-late]), float(share), float(ratio))
    return None


class _YearlySizes(NamedTuple):
    """Of ln X: each year's mean, and the variance within a year."""

    years: Floats
    counts: Floats
    means: Floats
    within: float

    @classmethod
    def of(cls, data: ClaimsFile) -> "_YearlySizes | None":
        if (years := data.years) is None:
            return None
        logs, years = np.log(data.amounts[~np.isnan(years)]), years[~np.isnan(years)]
        every, places, counts = np.unique(years, return_inverse=True, return_counts=True)
        if len(every) < FEWEST_YEARS or len(logs) < 3 * len(every):
            return None
        means = np.bincount(places, logs) / counts
        within = np.sum((logs - means[places]) ** 2) / (len(logs) - len(every))
        return cls(every, counts.astype(float), means, max(float(within), 1e-300))

    @property
    def mean(self) -> float:
        return float(self.counts @ self.means / self.counts.sum())

    @property
    def between(self) -> float:
        """The mean square between the years, which is `within` on average if they are alike."""
        return float(self.counts @ (self.means - self.mean) ** 2) / (len(self.years) - 1)

    @property
    def year_variance(self) -> float:
        """What the year itself adds to the variance of ln X, as in Bühlmann and Straub's model."""
        total = self.counts.sum()
        usual = (total - self.counts @ self.counts / total) / (len(self.years) - 1)
        return max(self.between - self.within, 0.0) / float(usual)


def size_trend(data: ClaimsFile) -> Trend | None:
    """Regresses ln X on the year. As for counts, good and bad years widen the error."""
    if (sizes := _YearlySizes.of(data)) is None:
        return None
    every, counts, means, within = sizes
    times, freedom = every - counts @ every / counts.sum(), len(every) - 2
    slope = (counts * times) @ means / (counts @ times**2)
    between = float(counts @ (means - sizes.mean - slope * times) ** 2) / freedom
    error = math.sqrt(max(within, between) / (counts @ times**2))
    student = freedom if between > within else counts.sum() - len(every)
    p_value = 2 * special.stdtr(student, -abs(slope) / error)
    ratio = counts.sum() / (counts @ np.exp(slope * (every - every[-1] - 1)))
    return _trend(p_value, Trend(math.expm1(slope), int(every[-1]) + 1, float(ratio)))


def undeveloped_years(data: ClaimsFile) -> LateYears | None:
    """Whether the last year's amounts fall short of those before the last two, or three."""
    if (sizes := _YearlySizes.of(data)) is None or len(sizes.years) < FEWEST_YEARS + 2:
        return None
    late = min(3, len(sizes.years) - FEWEST_YEARS)
    early = _YearlySizes(
        sizes.years[:-late], sizes.counts[:-late], sizes.means[:-late], sizes.within
    )
    spread, gap = early.year_variance, sizes.means[-1] - early.mean
    variance = spread * (1 + 1 / len(early.years))
    variance += sizes.within * (1 / sizes.counts[-1] + 1 / early.counts.sum())
    freedom = len(early.years) - 1 if spread else sizes.counts.sum() - len(sizes.years)
    ratio = sizes.counts.sum() / (sizes.counts @ np.exp(sizes.means - early.mean))
    chance = special.stdtr(freedom, gap / math.sqrt(variance))
    if chance < _TREND_LEVEL / 5 and ratio > 1 + _MATERIAL_LACK:
        return LateYears(int(sizes.years[-late]), math.exp(gap), float(ratio))
    return None


def size_variation(data: ClaimsFile, sample: Sample, rate: float, limit: float) -> Variation | None:
    """Whether all the claims of a year are dear or cheap together, by Fisher's F test."""
    if (sizes := _YearlySizes.of(data)) is None:
        return None
    freedoms = len(sizes.years) - 1, sizes.counts.sum() - len(sizes.years)
    if special.fdtrc(*freedoms, sizes.between / sizes.within) > _VARIATION_LEVEL:
        return None
    cv = math.sqrt(math.expm1(min(sizes.year_variance, 1.0)))
    mean, second = (observed_moment(sample, order, limit) for order in (1, 2))
    spread = math.sqrt(1 + cv**2 * rate * mean**2 / second)
    return Variation(cv, spread) if spread > 1 + _MATERIAL_SPREAD else None


def _trend(p_value: float, trend: Trend) -> Trend | None:
    return trend if p_value < _TREND_LEVEL and abs(trend.ratio - 1) > _MATERIAL_TREND else None


def overdispersion(sample: Sample, counts: CountAnalysis | None, limit: float) -> float | None:
    """The standard deviation of a year's claims, over what Poisson counts give it."""
    if counts is None or counts.dispersion.p_value > _VARIATION_LEVEL:
        return None
    test = counts.trend if counts.trend and counts.trend.significant else counts.dispersion
    mean, second = (observed_moment(sample, order, limit) for order in (1, 2))
    ratio = math.sqrt(max(1 + (test.dispersion - 1) * mean**2 / second, 0))
    return ratio if ratio > 1 + _MATERIAL_SPREAD else None
