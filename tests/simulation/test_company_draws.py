from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from ruinlab.model import (
    Arrivals,
    Attritional,
    Company,
    Dependence,
    Exponential,
    Line,
    Reserves,
    RiskModel,
    Uncertainty,
)
from ruinlab.simulation import company_draws
from ruinlab.simulation.company_draws import CompanyDraws
from ruinlab.simulation.source import PathSource

PATHS = range(60_000)


def line(name, **changes):
    sources = {"attritional": Attritional(mean=60, cv=0.3), "reserves": Reserves(amount=90, cv=0.1)}
    return Line(name, 100.0, **{**sources, **changes})


def drawn(lines, paths=PATHS, years=1, **dependence):
    company = Company(tuple(lines), dependence=Dependence(**dependence))
    return CompanyDraws(company, seed=5).draw(paths, years)


def assert_mean(sample, expected):
    assert abs(sample.mean() - expected) < 4 * sample.std() / np.sqrt(sample.size)


def lognormal(cv):
    return stats.lognorm(np.sqrt(np.log1p(cv**2)), scale=(1 + cv**2) ** -0.5)


@pytest.mark.parametrize("freedom", [None, 1, 6])
def test_each_total_has_its_own_distribution_under_any_copula(freedom):
    lines = line("a"), line("b", attritional=Attritional(mean=5, cv=2, law="gamma"))
    found = drawn(lines, correlation=0.4, reserves=0.5, degrees_of_freedom=freedom)
    for sample, distribution in (
        (found.attritional[0] / 60, lognormal(0.3)),
        (found.attritional[1], stats.gamma(0.25, scale=20)),
        (found.reserves[1] / 90 + 1, lognormal(0.1)),
    ):
        assert stats.kstest(sample.ravel(), distribution.cdf).pvalue > 0.001


@pytest.mark.parametrize("freedom", [None, 3])
def test_the_copula_has_the_kronecker_matrix(freedom):
    """Two variates of an elliptical copula pass their medians with chance 1/4 + asin(ρ)/2π."""
    matrix = ((1, 0.6, -0.2), (0.6, 1, 0.1), (-0.2, 0.1, 1))
    found = drawn(map(line, "cab"), correlation=matrix, reserves=0.5, degrees_of_freedom=freedom)
    totals = np.concatenate([found.attritional, found.reserves])[..., 0]
    high = totals > np.median(totals, axis=1, keepdims=True)
    wanted = np.kron([[1, 0.5], [0.5, 1]], matrix)
    for one, other in zip(*np.triu_indices(6, 1), strict=True):
        assert_mean(high[one] & high[other], 0.25 + np.arcsin(wanted[one, other]) / 2 / np.pi)


def test_students_copula_joins_the_tails_of_uncorrelated_lines():
    found = drawn(map(line, "ab"), degrees_of_freedom=3)
    both = (found.attritional / 60 > lognormal(0.3).isf(0.02)).all(axis=0)
    edge = stats.t(3).isf(0.02)
    assert_mean(both, stats.chi2(3).expect(lambda w: special.ndtr(-edge * np.sqrt(w / 3)) ** 2))


def test_a_correlation_of_one_gives_equal_totals():
    found = drawn(map(line, "abc"), range(100), correlation=1, reserves=1)
    np.testing.assert_array_equal(found.attritional[0], found.attritional[2])
    assert stats.spearmanr(found.attritional[1], found.reserves[0]).statistic == pytest.approx(1)


def test_factors_have_mean_one_and_only_those_on_size_are_correlated():
    unsure = {"uncertainty": Uncertainty(rate=0.2, size=0.1), "reserves": None}
    certain = Attritional(mean=60, cv=0)
    found = drawn([line(n, attritional=certain, **unsure) for n in "ab"], years=2, correlation=0.7)
    assert stats.kstest(found.rate[1], lognormal(0.2).cdf).pvalue > 0.001
    assert stats.kstest(found.size[1], lognormal(0.1).cdf).pvalue > 0.001
    for factors, correlation in ((found.rate, 0), (found.size, 0.7)):
        assert_mean(stats.zscore(np.log(factors), axis=1).prod(axis=0), correlation)
    np.testing.assert_allclose(found.attritional[..., 1], 60 * found.rate * found.size)


@pytest.mark.parametrize("place", range(3))
def test_an_uncorrelated_line_anywhere_leaves_the_others_alone(place):
    lines = [line(name, uncertainty=Uncertainty(rate=0.1, size=0.1)) for name in ("m", "b")]
    terms = {"paths": range(50), "years": 3, "reserves": 0.3, "degrees_of_freedom": 4}
    before = drawn(lines, correlation=0.5, **terms)
    others = np.delete(np.arange(3), place)
    matrix = np.eye(3)
    matrix[others, others[::-1]] = 0.5
    lines.insert(place, replace(lines[0], name="f"))
    after = drawn(lines, correlation=matrix.tolist(), **terms)
    for old, new in zip(before, after, strict=True):
        np.testing.assert_array_equal(old, new[others])


def test_a_path_is_the_same_in_any_range_and_for_any_years():
    terms = {"correlation": 0.5, "degrees_of_freedom": 4}
    whole = drawn(map(line, "ab"), range(40), 5, **terms)
    part = drawn(map(line, "ab"), range(17, 18), 2, **terms)
    np.testing.assert_array_equal(part.reserves, whole.reserves[:, 17:18, :2])


def test_the_tables_of_quantiles_are_good_to_eight_places():
    normal = np.linspace(-7, 7, 2001)
    tail, low = special.ndtr(-np.abs(normal)), normal < 0
    for cv in (0.01, 0.3, 1, 10):
        gamma = stats.gamma(cv**-2, scale=cv**2)
        exact = np.where(low, gamma.ppf(tail), gamma.isf(tail))
        np.testing.assert_allclose(company_draws._gamma(normal, cv), exact, rtol=1e-8, atol=1e-9)
    for freedom in (1, 2.5, 30, 1000):
        student = np.copysign(stats.t(freedom).isf(tail), normal)
        found = company_draws._normal_of_student(student, freedom)
        np.testing.assert_allclose(found, normal, atol=1e-8)


def counts(arrivals, rate=None, stationary=False):
    source = PathSource(RiskModel(Exponential(mean=1), arrivals), 1.0, 1, "a", stationary)
    found = np.full(len(PATHS), -1)
    for batch in source.batches(PATHS, rate):
        found += np.bincount(batch.by_entry(np.array(PATHS), PATHS), minlength=len(PATHS))
    return found


@pytest.mark.parametrize(
    "waiting", [{"law": "lognormal", "sigma": 1.5}, {"law": "gamma", "shape": 50}]
)
def test_a_stationary_year_holds_the_rate_times_its_factor(waiting):
    arrivals = Arrivals(rate=5, process="renewal", waiting=waiting)
    assert abs(counts(arrivals).mean() - 5) > 0.4
    found = counts(arrivals, np.tile([1.0, 0.3], len(PATHS) // 2), stationary=True)
    assert_mean(found[::2], 5)
    assert_mean(found[1::2], 1.5)


def test_a_zero_inflated_negative_binomial_keeps_its_mean_and_its_other_years_dispersion():
    arrivals = Arrivals(rate=6, process="negative_binomial", dispersion=3)
    found = counts(arrivals.model_copy(update={"zero_probability": 0.25}))
    for count in range(12):
        chance = 0.75 * stats.nbinom(4, 1 / 3).pmf(count) + 0.25 * (count == 0)
        assert_mean(found == count, chance)
    assert_mean(found, 6)
