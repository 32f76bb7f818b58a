"""Laws for the number of claims in a year, set beside the tests of the counts.

A year's `exposure` is the part of it that the file covers, so its mean count is rate × exposure.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ruinlab.fitting.newton import climb
from ruinlab.fitting.steadiness import DispersionTest, TrendTest, dispersion_test, trend_test
from ruinlab.formatting import number
from ruinlab.model import Floats

FEWEST_YEARS = 3
_TITLES = {
    "poisson": "Poisson",
    "overdispersed_poisson": "over-dispersed Poisson",
    "negative_binomial": "negative binomial",
    "zero_inflated": "zero-inflated Poisson",
}


@dataclass(frozen=True)
class CountFit:
    """One law for the yearly count. Its parameters are keyed as in a study's [arrivals]."""

    name: str
    parameters: dict[str, float]
    standard_errors: dict[str, float | None]
    log_likelihood: float | None
    process: str
    note: str = ""

    @property
    def title(self) -> str:
        return _TITLES[self.name]

    @property
    def parameters_text(self) -> str:
        """As in "rate 197 ± 4.2", with standard errors."""
        errors = {key: f" ± {number(x, 2)}" if x else "" for key, x in self.standard_errors.items()}
        figures = (f"{key} {number(x)}{errors[key]}" for key, x in self.parameters.items())
        return ", ".join(figures).replace("_", " ")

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
class CountAnalysis:
    """`trend` is None where all the claims fall in the first year or all in the last."""

    fits: tuple[CountFit, ...]
    dispersion: DispersionTest
    trend: TrendTest | None

    @property
    def doubts_poisson(self) -> bool:
        return self.dispersion.significant or (self.trend is not None and self.trend.significant)

    @property
    def sentences(self) -> list[str]:
        """What the two tests found."""
        untested = "No trend can be fitted: all the claims fall in the first or in the last year."
        return [self.dispersion.sentence, self.trend.sentence if self.trend else untested]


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
        summit = climb(mean_log_likelihood, start)
        values = np.exp(summit.point)
        rate, excess = values.tolist()
        return CountFit(
            "negative_binomial",
            {"rate": rate, "dispersion": 1 + excess},
            _errors(("rate", "dispersion"), np.diag(values), summit.curvature, len(counts)),
            summit.value * len(counts),
            "negative_binomial",
        )
    note = "The negative binomial ends on its boundary, the Poisson: the counts vary too little."
    return _as_poisson(poisson, "negative_binomial", {"dispersion": 1.0}, note)


def _zero_inflated(counts: Floats, exposures: Floats, poisson: CountFit) -> CountFit:
    """Silent years with probability p, and otherwise Poisson at rate/(1 − p)."""

    def mean_log_likelihood(point: Floats) -> float:
        log_silent, log_active = special.log_expit([point[1], -point[1]])
        active = log_active + _log_poisson(counts, np.exp(point[0]) * exposures)
        return float(np.mean(np.where(counts == 0, np.logaddexp(log_silent, active), active)))

    silent_means = poisson.parameters["rate"] * exposures[counts == 0]
    # The slope of the likelihood in p, at 0, is Σ e^mean over the silent years, less all years.
    if len(silent_means) and special.logsumexp(silent_means) > np.log(len(counts)):
        busy = counts > 0
        start = [np.log(counts.sum() / exposures[busy].sum()), special.logit(np.mean(~busy))]
        summit = climb(mean_log_likelihood, np.array(start))
        silent = float(special.expit(summit.point[1]))
        rate = float(np.exp(summit.point[0])) * (1 - silent)
        slopes = np.array([[rate, -rate * silent], [0, silent * (1 - silent)]])
        return CountFit(
            "zero_inflated",
            {"rate": rate, "zero_probability": silent},
            _errors(("rate", "zero_probability"), slopes, summit.curvature, len(counts)),
            summit.value * len(counts),
            "zero_inflated",
        )
    note = "The zero-inflated law ends on its boundary, the Poisson: too few years are silent."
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
