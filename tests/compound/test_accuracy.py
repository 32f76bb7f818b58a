"""The lattice methods against values found without a lattice. Each error must cover the truth."""

import math

import numpy as np
import pytest
from scipy import stats

from compound_series import DiscreteTotal, GammaTotal, LomaxTotal, frequency_of, model_of
from ruinlab.compound import aggregate_loss
from ruinlab.model import Empirical, Exponential, Gamma, Lognormal, Lomax

HEAVY = Lognormal(mu=10.819778284410283, sigma=2.0)
CONTAGIOUS = {"process": "negative_binomial", "dispersion": 3.0}
ZERO_INFLATED = {"process": "zero_inflated", "zero_probability": 0.2}
LAYER = {"kind": "excess_of_loss", "retention": 1e6}

# The mean, then VaR and TVaR at 50%, 95%, 99% and 99.5%: computed without ruinlab, and good to 2
# parts in 100,000.
REFERENCES = {
    "Poisson": (
        model_of(HEAVY, rate=3),
        1108358.415,
        (315958, 4122720, 12307900, 18762900, 2109900, 10755800, 27422800, 39875200),
    ),
    "negative binomial": (
        model_of(HEAVY, rate=3, **CONTAGIOUS),
        1108358.415,
        (211519, 4490900, 12986600, 19513600, 2170710, 11305700, 28175500, 40667200),
    ),
    "zero inflated": (
        model_of(HEAVY, rate=2.4, **ZERO_INFLATED),
        886686.7319,
        (177222, 3474870, 10690700, 16421500, 1736260, 9360570, 24228900, 35405300),
    ),
    "net of a layer": (
        model_of(HEAVY, [LAYER], rate=30),
        5423900.075,
        (5283000, 8677780, 10286200, 10903200, 6888090, 9667220, 11139200, 11716100),
    ),
    "large portfolio": (
        model_of(Lognormal(mu=0, sigma=1), rate=5000),
        8243.606354,
        (8241.59, 8563.14, 8699.88, 8750.49, 8396.92, 8647.06, 8768.97, 8815.33),
    ),
}


def assert_covers(found, truth, tolerance=2e-4):
    assert abs(found.value - truth) <= found.error + 1e-11 * truth
    assert found.error <= tolerance * truth


def assert_tail_measures(loss, exact, levels):
    for level in levels:
        assert_covers(loss.value_at_risk(level), exact.value_at_risk(level))
        assert_covers(loss.tail_value_at_risk(level), exact.tail_value_at_risk(level))


@pytest.mark.parametrize("method", ["fft", "panjer"])
@pytest.mark.parametrize("case", REFERENCES)
def test_default_settings_reach_the_reference_values(case, method):
    model, mean, figures = REFERENCES[case]
    loss, levels = aggregate_loss(model, "net", method), (0.5, 0.95, 0.99, 0.995)
    found = [*map(loss.value_at_risk, levels), *map(loss.tail_value_at_risk, levels)]
    assert loss.mean.value == pytest.approx(mean, rel=1e-9)
    assert [each.value for each in found] == pytest.approx(figures, rel=2e-5)


@pytest.mark.parametrize("counts", [{}, CONTAGIOUS, ZERO_INFLATED])
@pytest.mark.parametrize(
    ("rate", "shape", "scale"), [(0.01, 0.1, 1e-6), (0.7, 400, 1e9), (12, 1, 1), (300, 0.5, 2)]
)
def test_errors_cover_the_gamma_series(rate, shape, scale, counts):
    loss = aggregate_loss(model_of(Gamma(shape=shape, scale=scale), rate=rate, **counts))
    exact = GammaTotal(shape, scale, *frequency_of(rate, **counts))
    assert_tail_measures(loss, exact, (1e-4, 0.5, 0.9953, 0.99999))
    assert loss.mass_at_zero.value == pytest.approx(1 - exact.sf(0), abs=1e-12)
    retention = exact.value_at_risk(0.999)
    assert_covers(loss.stop_loss(retention), exact.stop_loss(retention))


@pytest.mark.parametrize(("method", "rate"), [("fft", 100_000), ("panjer", 2_000)])
def test_a_large_count_neither_underflows_nor_blurs(method, rate):
    loss = aggregate_loss(model_of(Exponential(mean=1), rate=rate), method=method)
    assert_tail_measures(loss, GammaTotal(1, 1, *frequency_of(rate)), (0.5, 0.995))


@pytest.mark.parametrize(("shape", "rate"), [(1.001, 3), (1.9, 0.01)])
def test_a_tail_with_no_variance_is_neither_cut_off_nor_wrapped(shape, rate):
    loss = aggregate_loss(model_of(Lomax(shape=shape, scale=1), rate=rate))
    exact, level = LomaxTotal(shape, rate), 0.99999
    found = loss.value_at_risk(level)
    assert found.error < 1e-4 * found.value
    assert exact.sf(found.value + found.error) <= 1 - level <= exact.sf(found.value - found.error)
    truth = found.value + exact.stop_loss(found.value) / (1 - level)
    assert_covers(loss.tail_value_at_risk(level), truth)
    assert loss.sd.value == math.inf
    assert math.isnan(loss.skewness.value)


@pytest.mark.parametrize(
    ("values", "rate"), [([1, 2.5, 7], 6), ([1234, 98761], 0.1), ([1, 2**0.5, 10 * math.pi], 0.01)]
)
def test_errors_cover_a_total_that_is_all_jumps(values, rate):
    loss = aggregate_loss(model_of(Empirical(values=values), rate=rate))
    exact = DiscreteTotal(values, rate)
    assert_tail_measures(loss, exact, (0.995, 0.99999))
    assert_covers(loss.distorted_mean(lambda t: np.exp(t / 2)), exact.distorted_mean(np.sqrt), 1e-3)


def test_equal_claims_give_the_poisson_quantile_exactly():
    loss = aggregate_loss(model_of(Empirical(values=[250.0]), rate=40))
    assert loss.value_at_risk(0.99).value == pytest.approx(250 * stats.poisson.ppf(0.99, 40), 1e-14)


def test_value_at_risk_lands_on_a_cap():
    # Years with one claim, a capped one, make a jump from 93% to 99.5%.
    model = model_of(Exponential(mean=10), [{**LAYER, "retention": math.pi}], rate=0.1)
    found = aggregate_loss(model, "net").value_at_risk(0.99)
    assert (found.value, found.error) == pytest.approx((math.pi, 0), abs=1e-13)


@pytest.mark.parametrize("counts", [{}, CONTAGIOUS, ZERO_INFLATED])
def test_moments_and_generating_function_match_the_series(counts):
    loss = aggregate_loss(model_of(Gamma(shape=0.5, scale=2), rate=4, **counts))
    n, chances = frequency_of(4, **counts)
    first, second, third = (chances @ stats.gamma(n / 2, scale=2).moment(k) for k in (1, 2, 3))
    variance = second - first**2
    skewness = (third - 3 * first * variance - first**3) / variance**1.5
    found = loss.mean.value, loss.variance.value, loss.skewness.value
    assert found == pytest.approx((first, variance, skewness), rel=1e-10)
    growth = chances @ (0.8 ** (-n / 2) - 1)
    assert loss.log_mgf(0.1).value == pytest.approx(math.log1p(growth), rel=1e-10)


@pytest.mark.parametrize(("rho", "tolerance"), [(1.25, 2e-4), (2, 2e-4), (5, 5e-3)])
def test_a_distorted_mean_counts_the_tail_beyond_the_grid(rho, tolerance):
    loss = aggregate_loss(model_of(Exponential(mean=1), rate=12))
    truth = GammaTotal(1, 1, *frequency_of(12)).distorted_mean(lambda s: s ** (1 / rho))
    assert_covers(loss.distorted_mean(lambda t: np.exp(t / rho)), truth, tolerance)


def test_a_rare_heavy_claim_keeps_its_barely_finite_distorted_mean():
    # With one claim in a billion years, P(S > x) is rate·P(X > x) to nine digits.
    loss = aggregate_loss(model_of(Lomax(shape=1.26, scale=1), rate=1e-9))
    assert_covers(loss.distorted_mean(lambda t: np.exp(t / 1.25)), 1e-9**0.8 * 125)
