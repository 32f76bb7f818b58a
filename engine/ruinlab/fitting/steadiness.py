"""Whether yearly counts are Poisson at one steady rate: tests for overdispersion and for trend."""

from dataclasses import dataclass, field

import numpy as np
from scipy import optimize, special

from ruinlab.formatting import number, percent
from ruinlab.model import Floats

SIGNIFICANCE = 0.05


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

    @property
    def sentence(self) -> str:
        verdict = "more than Poisson claims allow" if self.significant else "as Poisson claims may"
        return (
            f"The yearly counts vary {verdict}: their variance is {number(self.dispersion, 3)} "
            f"times their mean ({_p_text(self.p_value)})."
        )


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

    @property
    def sentence(self) -> str:
        size = (
            f"{percent(self.growth, 2)} a year (95% interval {percent(self.growth_low, 2)} to "
            f"{percent(self.growth_high, 2)}, {_p_text(self.p_value)})"
        )
        if not self.significant:
            return f"The yearly counts show no clear trend: {size}."
        return (
            f"The yearly counts have a trend of {size}, so their average may not be next year's "
            f"rate. Around the trend their variance is {number(self.dispersion, 3)} times the mean."
        )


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


def _p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {number(p_value, 2)}"
