"""The frequency: distributions of a year's claim count, and tests for overdispersion and trend.

A year's `exposure` is the part of it that the file covers, so its mean count is rate × exposure.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from ruinlab.fitting.newton import climb
from ruinlab.model import Floats

FEWEST_YEARS = 3
SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class CountFit:
    """One distribution of the yearly count. Its parameters are keyed as in a study's [arrivals]."""

    name: str
    parameters: dict[str, float]
    standard_errors: dict[str, float | None]
    log_likelihood: float | None
    process: str
    note: str = ""

    @property
    def aic(self) -> float | None:
        if self.log_likelihood is None:
            return None
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def arrivals(self) -> dict[str, Any]:
        """The keys, but for the rate, of an [arrivals] table with this mean and variance."""
        if self.process == "poisson":
            return {}
        shape = {key: value for key, value in self.parameters.items() if key != "rate"}
        return {"process": self.process, **shape}


@dataclass(frozen=True)
class DispersionTest:
    """Pearson's χ² against Poisson counts at one rate. `dispersion` is variance over mean."""

    dispersion: float
    statistic: float
    degrees_of_freedom: int
    p_value: float
    expected: tuple[float, ...] = field(repr=False)

    @property
    def significant(self) -> bool:
        return self.p_value < SIGNIFICANCE


@dataclass(frozen=True)
class TrendTest:
    """A rate that grows by a fixed share a year, tested with the dispersion left around it."""

    growth: float
    growth_low: float
    growth_high: float
    p_value: float
    dispersion: float
    expected: tuple[float, ...] = field(repr=False)

    @property
    def significant(self) -> bool:
        return self.p_value < SIGNIFICANCE


@dataclass(frozen=True)
class CountAnalysis:
    """`trend` is None where all the claims fall in the first year or all in the last."""

    fits: tuple[CountFit, ...]
    dispersion: DispersionTest
    trend: TrendTest | None

    @property
    def rejects_poisson(self) -> bool:
        return self.dispersion.significant or (self.trend is not None and self.trend.significant)


def analyse_counts(
    years: ArrayLike, counts: ArrayLike, exposures: ArrayLike
) -> CountAnalysis | None:
    """The four fits, lowest AIC first, and both tests. None with fewer than three years."""
    years, counts, exposures = (np.asarray(x, dtype=float) for x in (years, counts, exposures))
    if len(counts) < FEWEST_YEARS or not counts.any():
        return None
    poisson, dispersion = _poisson(counts, exposures), dispersion_test(counts, exposures)
    by_likelihood = (
        poisson,
        _negative_binomial(counts, exposures, poisson, dispersion),
        _zero_inflated(counts, exposures, poisson),
    )
    fits = (*sorted(by_likelihood, key=lambda fit: fit.aic or 0.0), _quasi(poisson, dispersion))
    return CountAnalysis(fits, dispersion, trend_test(years, counts, exposures))


def dispersion_test(counts: Floats, exposures: Floats) -> DispersionTest:
    means = exposures * counts.sum() / exposures.sum()
    statistic, freedom = _pearson(counts, means), len(counts) - 1
    p_value = float(special.chdtrc(freedom, statistic))
    return DispersionTest(statistic / freedom, statistic, freedom, p_value, tuple(means.tolist()))


def trend_test(years: Floats, counts: Floats, exposures: Floats) -> TrendTest | None:
    """Poisson regression of the counts on the year, with a log link and a Wald test.

    Where the counts are over-dispersed around the trend, the error grows with Pearson's
    dispersion and the test is Student's: otherwise a noisy book would show a false trend.
    """
    if counts.sum() in (counts[0], counts[-1]):
        return None
    times = years - np.average(years, weights=counts)

    def expected(slope: float) -> Floats:
        return counts.sum() * special.softmax(slope * times + np.log(exposures))

    slope = optimize.brentq(lambda slope: expected(slope) @ times, -50, 50, xtol=1e-14)
    means, freedom = expected(slope), len(counts) - 2
    dispersion = _pearson(counts, means) / freedom
    error = np.sqrt(max(dispersion, 1.0) / (means @ times**2))
    student = freedom if dispersion > 1 else np.inf
    reach = special.stdtrit(student, 1 - SIGNIFICANCE / 2) * error
    with np.errstate(over="ignore"):
        growth, low, high = np.expm1([slope, slope - reach, slope + reach]).tolist()
    p_value = float(2 * special.stdtr(student, -abs(slope) / error))
    return TrendTest(round(growth, 12), low, high, p_value, dispersion, tuple(means.tolist()))


def _pearson(counts: Floats, means: Floats) -> float:
    return float(np.sum((counts - means) ** 2 / np.maximum(means, 1e-300)))


def _poisson(counts: Floats, exposures: Floats) -> CountFit:
    rate = float(counts.sum() / exposures.sum())
    error = float(np.sqrt(rate / exposures.sum()))
    log_likelihood = float(_log_poisson(counts, rate * exposures).sum())
    return CountFit("poisson", {"rate": rate}, {"rate": error}, log_likelihood, "poisson")


def _quasi(poisson: CountFit, test: DispersionTest) -> CountFit:
    """The Poisson's rate, with the variance that Pearson's statistic shows."""
    error = (poisson.standard_errors["rate"] or 0.0) * test.dispersion**0.5
    return CountFit(
        "overdispersed_poisson",
        {**poisson.parameters, "dispersion": test.dispersion},
        {"rate": error, "dispersion": test.dispersion * (2 / test.degrees_of_freedom) ** 0.5},
        None,
        "negative_binomial" if test.dispersion > 1 else "poisson",
        "The over-dispersed Poisson states only a mean and a variance, so it has no AIC.",
    )


def _negative_binomial(
    counts: Floats, exposures: Floats, poisson: CountFit, test: DispersionTest
) -> CountFit:
    """Variance = dispersion × mean, with dispersion = 1 + e^z."""

    def mean_log_likelihood(point: Floats) -> float:
        rate, excess = np.exp(point)
        sizes = rate * exposures / excess
        ways = -np.log(sizes + counts) - special.betaln(sizes, counts + 1)
        return float(np.mean(ways + counts * np.log(excess) - (sizes + counts) * np.log1p(excess)))

    means = poisson.parameters["rate"] * exposures
    # The slope of the likelihood in the dispersion, at 1.
    if np.sum(((counts - means) ** 2 - counts) / means) > 0:
        start = np.log([poisson.parameters["rate"], max(test.dispersion - 1, 0.1)])
        maximum = climb(mean_log_likelihood, start)
        values = np.exp(maximum.point)
        rate, excess = values.tolist()
        return CountFit(
            "negative_binomial",
            {"rate": rate, "dispersion": 1 + excess},
            _errors(("rate", "dispersion"), np.diag(values), maximum.curvature, len(counts)),
            maximum.value * len(counts),
            "negative_binomial",
        )
    note = "The negative binomial ends on its boundary, the Poisson: the counts vary too little."
    return _as_poisson(poisson, "negative_binomial", {"dispersion": 1.0}, note)


def _zero_inflated(counts: Floats, exposures: Floats, poisson: CountFit) -> CountFit:
    """Claim-free years with probability p, and otherwise Poisson at rate/(1 − p)."""

    def mean_log_likelihood(point: Floats) -> float:
        log_claim_free, log_active = special.log_expit([point[1], -point[1]])
        active = log_active + _log_poisson(counts, np.exp(point[0]) * exposures)
        return float(np.mean(np.where(counts == 0, np.logaddexp(log_claim_free, active), active)))

    claim_free_means = poisson.parameters["rate"] * exposures[counts == 0]
    # The slope of the likelihood in p, at 0, is Σ e^mean over claim-free years, less all years.
    if len(claim_free_means) and special.logsumexp(claim_free_means) > np.log(len(counts)):
        busy = counts > 0
        start = [np.log(counts.sum() / exposures[busy].sum()), special.logit(np.mean(~busy))]
        maximum = climb(mean_log_likelihood, np.array(start))
        claim_free = float(special.expit(maximum.point[1]))
        rate = float(np.exp(maximum.point[0])) * (1 - claim_free)
        slopes = np.array([[rate, -rate * claim_free], [0, claim_free * (1 - claim_free)]])
        return CountFit(
            "zero_inflated",
            {"rate": rate, "zero_probability": claim_free},
            _errors(("rate", "zero_probability"), slopes, maximum.curvature, len(counts)),
            maximum.value * len(counts),
            "zero_inflated",
        )
    note = "The zero-inflated fit ends on its boundary, the Poisson: too few years are claim-free."
    return _as_poisson(poisson, "zero_inflated", {"zero_probability": 0.0}, note)


def _as_poisson(poisson: CountFit, name: str, at_boundary: dict[str, float], note: str) -> CountFit:
    errors = {**poisson.standard_errors, **dict.fromkeys(at_boundary)}
    parameters = {**poisson.parameters, **at_boundary}
    return CountFit(name, parameters, errors, poisson.log_likelihood, "poisson", note)


def _errors(
    names: tuple[str, ...], slopes: Floats, curvature: Floats | None, years: int
) -> dict[str, float | None]:
    if curvature is None:
        return dict.fromkeys(names)
    covariance = slopes @ np.linalg.solve(years * curvature, slopes.T)
    return dict(zip(names, np.sqrt(np.diag(covariance)).tolist(), strict=True))


def _log_poisson(counts: Floats, means: Floats) -> Floats:
    return special.xlogy(counts, means) - means - special.gammaln(counts + 1)
