import math

import numpy as np
import pytest
from scipy import special

from ruinlab.fitting import Sample, cramer_rao_bound, fit_severity, parameter_intervals
from ruinlab.fitting.bootstrap import percentile_interval
from ruinlab.model import GeneralisedPareto, Hyperexponential

N = 2000


def rng():
    return np.random.default_rng(2)


def test_gamma_errors_and_bound_are_those_of_the_textbook_information():
    fit = fit_severity("gamma", Sample.of(rng().gamma(2, 300, N)))
    shape, scale = fit.parameters.values()
    information = [[special.polygamma(1, shape), 1 / scale], [1 / scale, shape / scale**2]]
    expected = np.sqrt(np.diag(np.linalg.inv(information)) / N)
    assert list(fit.standard_errors.values()) == pytest.approx(expected, rel=1e-6)
    assert list(cramer_rao_bound(fit).values()) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("truth", [0.5, -0.2])
def test_the_gpd_bound_is_one_plus_the_shape_over_root_n(truth):
    fit = fit_severity("gpd", Sample.of(GeneralisedPareto(shape=truth, scale=9).sample(rng(), N)))
    shape, scale, _ = fit.parameters.values()
    expected = {"shape": (1 + shape) / N**0.5, "scale": scale * (2 * (1 + shape) / N) ** 0.5}
    bound = cramer_rao_bound(fit)
    assert bound.pop("threshold") is None
    assert bound == pytest.approx(expected, rel=1e-4)


def test_there_is_no_bound_where_the_expected_information_is_infinite():
    fit = fit_severity("gpd", Sample.of(GeneralisedPareto(shape=-0.6, scale=9).sample(rng(), N)))
    assert fit.status == "converged"
    assert set(cramer_rao_bound(fit).values()) == {None}


def test_a_limit_leaves_only_the_information_of_the_claims_below_it():
    amounts = 10 + rng().exponential(100, N)
    fit = fit_severity(
        "exponential", Sample.of(np.minimum(amounts, 90), amounts > 90, known_from=10)
    )
    mean = fit.parameters["mean"]
    expected = mean / math.sqrt(N * (1 - math.exp(-80 / mean)))
    assert cramer_rao_bound(fit)["mean"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", ["lognormal", "weibull"])
def test_bootstrap_intervals_agree_with_the_standard_errors_when_the_severity_is_right(name):
    amounts = rng().lognormal(5, 1, N) if name == "lognormal" else rng().weibull(0.8, N)
    fit = fit_severity(name, Sample.of(amounts))
    intervals = parameter_intervals(fit, 199)
    # A 2.5% point from 199 replicates has a standard error of 0.19 standard deviations.
    for key, estimate in fit.parameters.items():
        error = fit.standard_errors[key]
        assert intervals.low[key] == pytest.approx(estimate - 1.96 * error, abs=4 * 0.19 * error)
        assert intervals.high[key] == pytest.approx(estimate + 1.96 * error, abs=4 * 0.19 * error)


def test_a_mixtures_intervals_keep_its_parts_apart():
    truth = Hyperexponential(weights=(0.8, 0.2), rates=(1.0, 0.05))
    fit = fit_severity("hyperexponential", Sample.of(truth.sample(rng(), 500)), exponentials=2)
    intervals = parameter_intervals(fit, 40)
    assert intervals.low["rates"][1] < 0.05 < intervals.high["rates"][1] < intervals.low["rates"][0]


def test_replicates_do_not_depend_on_the_order_in_which_they_run():
    def backward(function, items):
        return reversed([function(item) for item in reversed(items)])

    fit = fit_severity("lognormal", Sample.of(rng().lognormal(size=50)))
    assert parameter_intervals(fit, 60, parallel_map=backward) == parameter_intervals(fit, 60)
    assert parameter_intervals(fit, 60, seed=2) != parameter_intervals(fit, 60)


def test_resamples_that_cannot_be_fitted_are_counted():
    intervals = parameter_intervals(fit_severity("lognormal", Sample.of([1.0, 2.0])), 200)
    assert abs(intervals.failed - 100) < 4 * math.sqrt(200 / 4)


def test_an_interval_may_end_at_infinity():
    rows = [np.array([x]) for x in [*range(1, 390), *[math.inf] * 10]]
    assert [end.item() for end in percentile_interval(rows)] == [10, math.inf]
