import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field
from scipy import optimize, stats

from ruinlab.fitting import (
    FitError,
    Sample,
    best_fit,
    fit_severities,
    fit_severity,
    fitted_severities,
)
from ruinlab.fitting.coordinates import flatten, one_by_one
from ruinlab.model import SEVERITIES, Severity, make_severity
from ruinlab.model.value import Positive

EIGHT = np.array([1200, 2500, 3100, 4800, 7500, 12000, 26000, 91000.0])
TRUTHS = {
    "exponential": {"mean": 2500.0},
    "hyperexponential": {"weights": [0.6, 0.3, 0.1], "rates": [1e-2, 1e-3, 1e-4]},
    "gamma": {"shape": 2.5, "scale": 400.0},
    "lognormal": {"mu": 8.0, "sigma": 1.4},
    "weibull": {"shape": 0.7, "scale": 3e5},
    "lomax": {"shape": 2.2, "scale": 0.015},
    "pareto": {"shape": 1.8, "minimum": 50.0},
    "gpd": {"shape": -0.2, "scale": 7.0},
}
# SciPy's law at our parameters: an implementation that shares no code with ours.
SCIPY = {
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lomax": lambda shape, scale: stats.lomax(shape, scale=scale),
    "gpd": lambda shape, scale: stats.genpareto(shape, scale=scale),
}


def drawn(name, size, seed=1):
    return make_severity({"law": name, **TRUTHS[name]}).sample(np.random.default_rng(seed), size)


def with_policy_terms(amounts):
    """A deductible at the 20% point; half the policies have a limit at the 95% point."""
    deductible, limit = np.quantile(amounts, [0.2, 0.95])
    limits = np.where(np.arange(len(amounts)) % 2, limit, np.inf)
    return Sample.of(np.minimum(amounts, limits), amounts > limits, deductible)


def test_every_severity_that_can_be_fitted_is_tested():
    assert set(fitted_severities()) == set(TRUTHS)


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.parametrize("observed", [Sample.of, with_policy_terms])
def test_known_parameters_are_recovered_within_four_standard_errors(name, observed):
    fit = fit_severity(name, observed(drawn(name, 40_000)))
    estimates, errors = one_by_one(fit.parameters), one_by_one(fit.standard_errors)
    assert fit.status == "converged"
    for key, truth in one_by_one(TRUTHS[name]).items():
        if key != "minimum":
            assert abs(estimates[key] - truth) < 4 * errors[key] < 0.4 * abs(truth)


def test_the_lognormal_keeps_its_location_at_zero():
    fit = fit_severity("lognormal", Sample.of(EIGHT))
    assert fit.parameters == pytest.approx({"mu": 8.91618, "sigma": 1.30101}, abs=5e-6)
    errors = {"mu": 1.30101 / math.sqrt(8), "sigma": 1.30101 / 4}
    assert fit.standard_errors == pytest.approx(errors, rel=1e-5)
    assert fit.aic == pytest.approx(
        4 - 2 * SCIPY["lognormal"](**fit.parameters).logpdf(EIGHT).sum()
    )
    assert fit.bic == pytest.approx(fit.aic - 4 + 2 * math.log(8))


def test_truncation_and_censoring_enter_the_exponential_mean_together():
    paid = np.minimum(EIGHT, 10_000)
    fit = fit_severity("exponential", Sample.of(paid, EIGHT > 10_000, known_from=1000))
    assert fit.parameters == {"mean": pytest.approx(8220, rel=1e-14)}
    assert fit.standard_errors["mean"] == pytest.approx(8220 / math.sqrt(5))
    assert fit.claims.mean == pytest.approx(9220)
    assert fit_severity("exponential", Sample.of(paid)).parameters["mean"] == pytest.approx(6137.5)


@pytest.mark.parametrize("name", SCIPY)
def test_the_maximum_is_the_one_that_a_simplex_finds_on_scipys_densities(name):
    sample = with_policy_terms(drawn(name, 600))
    fit = fit_severity(name, sample)

    def loss(factors):
        law = SCIPY[name](*(factors * list(TRUTHS[name].values())))
        seen = law.logpdf(sample.exact.values).sum() - sample.count * law.logsf(sample.known_from)
        return -seen - sample.censored.sum(law.logsf(sample.censored.values))

    found = optimize.minimize(loss, [1.0, 1.0], method="Nelder-Mead", options={"xatol": 1e-7})
    assert flatten(fit.severity) == pytest.approx(found.x * list(TRUTHS[name].values()), rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-found.fun, abs=1e-7)


def test_condensing_many_claims_leaves_the_root_of_the_likelihood_equation():
    amounts = drawn("weibull", 200_000)
    logs = np.log(amounts / 3e5)

    def score(shape):
        return np.average(logs, weights=np.exp(shape * logs)) - 1 / shape - logs.mean()

    sample = Sample.of(amounts)
    assert len(sample.condensed.exact.values) < 1200
    shape = fit_severity("weibull", sample).parameters["shape"]
    assert shape == pytest.approx(optimize.brentq(score, 0.5, 1, xtol=1e-14), rel=1e-8)


@settings(max_examples=8)
@given(st.sampled_from(list(TRUTHS)), st.floats(-12, 12), st.booleans())
def test_any_unit_of_money_gives_the_same_fit(name, exponent, truncated):
    amounts, factor = drawn(name, 300), 10**exponent
    observed = with_policy_terms if truncated else Sample.of
    plain, scaled = (fit_severity(name, observed(amounts * f)) for f in (1, factor))
    assert flatten(scaled.severity.scaled(1 / factor)) == pytest.approx(
        flatten(plain.severity), rel=1e-5
    )
    shift = plain.sample.exact.count * math.log(factor)
    assert scaled.log_likelihood + shift == pytest.approx(plain.log_likelihood, abs=1e-6)


def test_the_pareto_minimum_is_known_from_or_else_the_smallest_claim():
    known = fit_severity("pareto", Sample.of(EIGHT, known_from=1000))
    assert known.parameters == {
        "shape": pytest.approx(8 / np.log(EIGHT / 1000).sum()),
        "minimum": 1000,
    }
    unknown = fit_severity("pareto", Sample.of(EIGHT))
    assert (unknown.parameters["minimum"], unknown.standard_errors["minimum"]) == (1200, None)
    assert (known.estimated, unknown.estimated) == (1, 2)


def test_a_gpd_over_a_threshold_is_the_fit_to_the_excesses():
    amounts = drawn("lomax", 3000)
    fit = fit_severity("gpd", Sample.of(amounts), threshold=0.02)
    shape, _, scale = stats.genpareto.fit((amounts[amounts > 0.02] - 0.02) * 100, floc=0)
    expected = {"shape": shape, "scale": scale / 100, "threshold": 0.02}
    assert fit.parameters == pytest.approx(expected, rel=5e-4)
    assert fit.sample.count == np.sum(amounts > 0.02)
    assert not fit.can_be_best


def test_the_spliced_severity_is_the_claims_below_the_threshold_and_the_gpd_above():
    amounts = drawn("lomax", 3000)
    fit = fit_severity("spliced", Sample.of(amounts), threshold=0.02)
    share = np.mean(amounts > 0.02)
    expected = [np.mean(amounts > 0.005), share, share * float(fit.severity.sf(0.5))]
    assert fit.claims.sf([0.005, 0.02, 0.5]) == pytest.approx(expected)


def test_a_censored_claim_in_the_spliced_body_passes_its_weight_upward():
    amounts = np.append([1.0, 2, 3], 4 + drawn("gpd", 47))
    fit = fit_severity("spliced", Sample.of(amounts, amounts == 2), threshold=4)
    assert fit.claims.sf([1.5, 2.5, 3.5]) == pytest.approx([0.98, 0.98, 0.98 * 47 / 48], abs=1e-6)


def test_an_infinite_mean_is_flagged_and_never_best():
    fits, _ = fit_severities(Sample.of(EIGHT))
    lowest = min(fits, key=lambda fit: fit.aic)
    assert (lowest.name, lowest.remark) == ("pareto", "infinite mean")
    assert fits[0] is best_fit(fits) and fits[0].name == "lognormal"
    assert [round(fit.aic, 4) for fit in fits[1:]] == sorted(round(fit.aic, 4) for fit in fits[1:])


@pytest.mark.parametrize(
    ("name", "sample"),
    [
        ("lomax", Sample.of(drawn("gamma", 300))),  # runs off to the exponential
        ("gpd", Sample.of([1.0, 2, 3, 4, 5])),  # runs to shape −1, the uniform
        ("gamma", Sample.of(drawn("pareto", 2000), known_from=50)),  # runs to shape 0
    ],
)
def test_a_likelihood_without_a_peak_is_said_to_end_on_a_boundary(name, sample):
    fit = fit_severity(name, sample)
    assert fit.status == "boundary" and "boundary" in fit.notes[0]
    assert set(fit.standard_errors.values()) == {None}
    assert not fit.can_be_best


def test_a_mixture_that_the_claims_do_not_need_is_given_with_fewer_parts():
    amounts = drawn("gamma", 300)
    fit = fit_severity("hyperexponential", Sample.of(amounts))
    assert fit.parameters == {"weights": [1], "rates": [pytest.approx(1 / amounts.mean())]}
    assert fit.status == "boundary" and "only 1 of the 3" in fit.notes[0]


def test_claims_at_exactly_known_from_do_not_give_the_mixture_a_spike():
    amounts = np.append(np.full(40, 500.0), 500 + np.ceil(drawn("exponential", 400)))
    fit = fit_severity("hyperexponential", Sample.of(amounts, known_from=500))
    assert max(fit.parameters["rates"]) < 1


def test_severities_that_need_more_amounts_than_there_are_fail_by_name():
    fits, failures = fit_severities(Sample.of([7.0, 7.0, 7.0]))
    assert {fit.name for fit in fits} == {"exponential", "hyperexponential"}
    assert all("at least 2 different amounts" in failure.reason for failure in failures)
    assert fit_severities(Sample.of([1.0, 2.0], [True, True]))[0] == []
    with pytest.raises(FitError, match="Lower the threshold"):
        fit_severity("gpd", Sample.of(EIGHT), threshold=50_000)


def test_one_far_out_claim_does_not_defeat_the_light_tailed_severities():
    amounts = np.append(drawn("gamma", 2000), 1e12)
    for name in ("gamma", "weibull"):
        assert fit_severity(name, Sample.of(amounts)).status == "converged"
    assert fit_severity("gamma", Sample.of(amounts)).severity.mean == pytest.approx(amounts.mean())


class LogLogistic(Severity):
    name = "loglogistic"
    shape: Positive = Field(description="Shape")
    scale: Positive = Field(description="Scale")

    def _logsf(self, x):
        return -np.log1p((x / self.scale) ** self.shape)

    def _logpdf(self, x):
        return np.log(self.shape / x) + self.shape * np.log(x / self.scale) + 2 * self._logsf(x)

    def _tail_moment(self, order, x):
        return np.full(x.shape, stats.fisk(self.shape, scale=self.scale).moment(order))

    def scaled(self, factor):
        return LogLogistic(shape=self.shape, scale=self.scale * factor)


def test_a_new_severity_is_fitted_from_one_class_and_one_registry_line(monkeypatch):
    monkeypatch.setitem(SEVERITIES, "loglogistic", LogLogistic)
    amounts = stats.fisk(3, scale=2e4).rvs(3000, random_state=1)
    best = fit_severities(Sample.of(amounts))[0][0]
    location, spread = stats.logistic.fit(np.log(amounts))
    assert best.name == "loglogistic"
    assert best.parameters == pytest.approx({"shape": 1 / spread, "scale": np.exp(location)})
