import numpy as np
import pytest
from scipy import optimize, stats

from ruinlab.fitting import analyse_counts
from ruinlab.model import Arrivals

# Danish fire losses of at least DKK 1m a year, 1980–1990 (Copenhagen Reinsurance; McNeil 1997).
DANISH = np.array([166, 170, 181, 153, 163, 207, 238, 226, 210, 235, 218])


def analysed(counts, exposures=None):
    found = analyse_counts(2000 + np.arange(len(counts)), counts, exposures or [1] * len(counts))
    return found, {fit.name: fit for fit in found.fits}


def test_dispersion_is_the_variance_over_the_mean():
    found, fits = analysed(DANISH)
    dispersion = DANISH.var(ddof=1) / 197
    assert found.dispersion.dispersion == pytest.approx(dispersion)
    assert found.dispersion.p_value == pytest.approx(stats.chisquare(DANISH).pvalue)
    assert fits["poisson"].standard_errors["rate"] == pytest.approx((197 / 11) ** 0.5)
    assert fits["overdispersed_poisson"].standard_errors["rate"] == pytest.approx(stats.sem(DANISH))
    assert fits["overdispersed_poisson"].aic is None


def test_the_negative_binomial_is_the_maximum_of_scipys_likelihood():
    found, fits = analysed(DANISH)

    def loss(dispersion):
        return -stats.nbinom.logpmf(DANISH, 197 / (dispersion - 1), 1 / dispersion).sum()

    best = optimize.minimize_scalar(loss, bounds=(1.1, 20), options={"xatol": 1e-8})
    fit = fits["negative_binomial"]
    assert fit is found.fits[0]
    assert fit.parameters == pytest.approx({"rate": 197, "dispersion": best.x}, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-best.fun)
    assert fit.standard_errors["rate"] == pytest.approx((197 * best.x / 11) ** 0.5, rel=1e-4)


def test_the_zero_inflated_fit_keeps_the_mean_and_the_share_of_claim_free_years():
    counts = np.array([0, 3, 0, 5, 2, 0, 4, 1, 0, 6])
    fit = analysed(counts)[1]["zero_inflated"]
    rate, claim_free = fit.parameters.values()
    assert rate == pytest.approx(counts.mean())
    assert claim_free + (1 - claim_free) * np.exp(-rate / (1 - claim_free)) == pytest.approx(0.4)


def test_counts_that_vary_too_little_end_on_the_poisson_and_say_so():
    found, fits = analysed([20, 21, 19, 20])
    assert found.fits[0].name == "poisson" and not found.rejects_poisson
    for name in ("negative_binomial", "zero_inflated"):
        assert "boundary" in fits[name].note
        assert fits[name].aic == pytest.approx(fits["poisson"].aic + 2)


@pytest.mark.parametrize("counts", [DANISH, [20, 21, 19, 20], [0, 9, 0, 12, 7]])
def test_every_fit_gives_a_valid_arrivals_table(counts):
    for fit in analysed(counts)[0].fits:
        assert Arrivals(rate=1, **fit.arrivals).process == fit.process


def test_a_part_of_a_year_is_neither_overdispersion_nor_trend():
    found, fits = analysed([25, 100, 100, 100, 50], [0.25, 1, 1, 1, 0.5])
    assert fits["poisson"].parameters["rate"] == pytest.approx(100)
    assert (found.dispersion.statistic, found.trend.growth) == pytest.approx((0, 0), abs=1e-9)


def test_steady_growth_is_found_exactly():
    trend = analysed([1000, 1100, 1210, 1331])[0].trend
    assert trend.growth == pytest.approx(0.1)
    assert trend.significant and trend.growth_low < 0.1 < trend.growth_high


def test_a_noisy_book_shows_a_false_trend_no_more_often_than_the_level():
    rng, books = np.random.default_rng(4), 150
    false = sum(
        analysed(rng.negative_binomial(25, 0.2, 12))[0].trend.significant for _ in range(books)
    )
    assert false < books * 0.05 + 3 * (books * 0.05 * 0.95) ** 0.5


def test_too_few_years_are_not_tested():
    assert analyse_counts([2020, 2021], [5, 9], [1, 1]) is None
    assert analysed([0, 0, 7])[0].trend is None
