import pytest
from hypothesis import given
from hypothesis import strategies as st

from compound_series import model_of
from ruinlab.compound import Estimate, aggregate_loss
from ruinlab.model import Gamma, Lognormal, Lomax, Weibull

severities = st.one_of(
    st.builds(Gamma, shape=st.floats(0.2, 20), scale=st.just(1)),
    st.builds(Lognormal, mu=st.just(0), sigma=st.floats(0.1, 2.5)),
    st.builds(Lomax, shape=st.floats(1.02, 6), scale=st.just(1)),
    st.builds(Weibull, shape=st.floats(0.3, 4), scale=st.just(1)),
)
rates = st.floats(-2, 2.3).map(lambda power: 10**power)
levels = st.floats(0.001, 0.99999)


@given(severities, rates, levels)
def test_tvar_is_at_least_var_and_the_mean(severity, rate, level):
    loss = aggregate_loss(model_of(severity, rate=rate))
    assert loss.tail_value_at_risk(level).value >= loss.value_at_risk(level).value >= 0
    assert loss.tail_value_at_risk(level).value >= loss.mean.value


@given(severities, rates, levels, st.sampled_from([1e-9, 0.37, 1e12]))
def test_the_unit_of_money_only_scales_the_results(severity, rate, level, factor):
    one, other = (
        aggregate_loss(model_of(each, rate=rate)) for each in (severity, severity.scaled(factor))
    )
    for measure in ("value_at_risk", "tail_value_at_risk"):
        scaled = factor * getattr(one, measure)(level).value
        assert getattr(other, measure)(level).value == pytest.approx(scaled, rel=1e-6, abs=0)


@given(severities, rates, levels)
def test_the_recursion_agrees_with_the_transform(severity, rate, level):
    model = model_of(severity, rate=rate, process="negative_binomial", dispersion=2.5)
    fft, panjer = (aggregate_loss(model, method=m, tolerance=1e-2) for m in ("fft", "panjer"))
    found = fft.value_at_risk(level).value
    assert panjer.value_at_risk(level).value == pytest.approx(found, rel=1e-6)


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(12307921.4, 65.2), "12,307,921 ± 66"),
        (Estimate(12163456, 73456), "12,163,000 ± 74,000"),
        (Estimate(0.0496123, 0.000217), "0.04961 ± 0.00022"),
        (Estimate(6.0, 1e-14), "6"),
        (Estimate(float("inf")), "infinite"),
    ],
)
def test_an_estimate_shows_the_digits_that_its_error_supports(estimate, text):
    assert estimate.text() == text
