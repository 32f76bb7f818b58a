import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from ruinlab.fitting import Sample, diagnostics, fit_severity, goodness_of

AMOUNTS = np.round(np.random.default_rng(3).gamma(2, 50, 400)) + 1  # with many ties


def anderson_darling(probabilities):
    """The usual sum over order statistics."""
    u, n = np.sort(probabilities), len(probabilities)
    return -n - np.mean((2 * np.arange(1, n + 1) - 1) * (np.log(u) + np.log1p(-u[::-1])))


@pytest.mark.parametrize("known_from", [0, 30.5])
def test_distances_are_the_usual_statistics_of_the_claims_that_are_known(known_from):
    fit = fit_severity("lognormal", Sample.of(AMOUNTS, known_from=known_from))
    severity = stats.lognorm(fit.parameters["sigma"], scale=np.exp(fit.parameters["mu"]))
    uniform = 1 - severity.sf(AMOUNTS[known_from < AMOUNTS]) / severity.sf(known_from)
    found = goodness_of(fit)
    assert found.kolmogorov_smirnov == pytest.approx(stats.kstest(uniform, "uniform").statistic)
    assert found.anderson_darling == pytest.approx(anderson_darling(uniform))
    cramer_von_mises = stats.cramervonmises(uniform, "uniform").statistic
    assert found.two_norm == pytest.approx((cramer_von_mises / len(uniform)) ** 0.5)


def test_anderson_darling_leaves_out_claims_at_the_start_of_the_severity():
    fit = fit_severity("pareto", Sample.of([2.0, 2, 3, 5, 9]))
    found = goodness_of(fit)
    assert found.at_start == 2
    assert found.anderson_darling == pytest.approx(anderson_darling(fit.severity.cdf([3, 5, 9])))


def test_with_censoring_the_distances_are_from_kaplan_meier_up_to_the_largest_claim():
    amounts, censored = np.array([1.0, 2, 3, 4, 6]), np.array([0, 1, 0, 0, 1], bool)
    fit = fit_severity("exponential", Sample.of(amounts, censored))
    observed = stats.ecdf(stats.CensoredData.right_censored(amounts, censored)).cdf.evaluate
    cdf, pdf = fit.severity.cdf, fit.severity.pdf

    def distance(weight):
        def term(x):
            return (observed(x) - cdf(x)) ** 2 * weight(cdf(x)) * pdf(x)

        return integrate.quad(term, 0, 6, points=amounts)[0]

    found = goodness_of(fit)
    assert found.two_norm**2 == pytest.approx(distance(lambda _: 1))
    assert found.anderson_darling == pytest.approx(5 * distance(lambda u: 1 / (u * (1 - u))))


@given(st.lists(st.tuples(st.integers(1, 12), st.booleans()), min_size=1, max_size=30))
def test_the_observed_tail_is_kaplan_and_meiers(claims):
    amounts, censored = map(np.array, zip(*claims, strict=True))
    expected = stats.ecdf(stats.CensoredData.right_censored(amounts, censored)).sf
    points = np.arange(0.5, 13)
    assert Sample.of(amounts, censored).survival_at(points) == pytest.approx(
        expected.evaluate(points)
    )


def test_mean_excess_and_hill_are_their_definitions():
    sample = Sample.of(AMOUNTS)
    excess, hill = diagnostics.observed_mean_excess(sample), diagnostics.hill_estimates(sample)
    assert len(excess.x) > 100 and len(hill.x) > 50
    assert excess.y == pytest.approx([np.mean(AMOUNTS[x < AMOUNTS] - x) for x in excess.x])
    assert hill.y == pytest.approx([np.mean(np.log(AMOUNTS[x < AMOUNTS] / x)) for x in hill.x])


def test_the_right_severity_lies_on_the_claims_in_every_plot():
    amounts = stats.lognorm(1.0).ppf((np.arange(50_000) + 0.5) / 50_000)
    sample = Sample.of(amounts, known_from=0.5)
    fit = fit_severity("lognormal", sample)
    for pairs in (diagnostics.quantile_pairs(fit), diagnostics.probability_pairs(fit)):
        assert len(pairs.x) < 600
        assert pairs.x == pytest.approx(pairs.y, rel=2e-3, abs=1e-4)
    assert diagnostics.quantile_pairs(fit).y[-1] == amounts.max()
    bins, curve = diagnostics.observed_density(sample), diagnostics.fitted_density(fit, sample)
    middles = np.sqrt(bins.x[1:] * bins.x[:-1])
    assert bins.y == pytest.approx(np.interp(middles, curve.x, curve.y), abs=1e-3)


def test_a_tail_fit_is_drawn_at_its_share_of_all_claims():
    sample = Sample.of(AMOUNTS)
    curve = diagnostics.fitted_tail(fit_severity("gpd", sample, threshold=149.9999), sample)
    assert curve.y[0] == pytest.approx(np.mean(AMOUNTS >= 150), rel=0.05)
