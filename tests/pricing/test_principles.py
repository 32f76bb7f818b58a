import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import ruinlab
from compound_series import model_of
from ruinlab.model import Empirical, Exponential, Lognormal, Lomax, Weibull
from ruinlab.pricing.layers import Layer, layer_figures, limit_curves
from ruinlab.pricing.principles import Rule, quote
from ruinlab.pricing.risks import risk_of

CLAIMS = Lognormal(mu=11.512925464970229, sigma=0.9)
HEAVY_STUDY = ruinlab.Study.model_validate(
    {"claims": {"law": "lomax", "shape": 1.2, "scale": 1}, "arrivals": {"rate": 2}}
)

severities = st.one_of(
    st.builds(Lognormal, mu=st.just(0), sigma=st.floats(0.1, 2)),
    st.builds(Lomax, shape=st.floats(3.1, 8), scale=st.just(2)),
    st.lists(st.floats(0.1, 9), min_size=2, max_size=6).map(lambda x: Empirical(values=x)),
)


def premium(severity, text, layers=(), per="claim", **arrivals):
    risk = risk_of(model_of(severity, rate=3, **arrivals), per, layers)
    return quote(risk, Rule.parse(text)).premium.value


# Computed without ruinlab, to ten digits.
@pytest.mark.parametrize(
    ("text", "layers", "expected"),
    [
        ("pure", (), 149930.25),
        ("expected_value=0.3", (), 194909.325),
        ("variance=1e-05", (), 430448.483),
        ("standard_deviation=0.5", (), 233673.6427),
        ("wang=0.25", (), 187761.0579),
        ("proportional_hazards=1.25", (), 193156.8644),
        ("tvar=0.99", (), 1152723.374),
        ("cost_of_capital=0.06", (), 210097.8375),
        ("exponential=1e-06", (), math.inf),
        ("pure", [Layer(200_000, 800_000)], 36557.43454),
        ("wang=0.25", [Layer(200_000, 800_000)], 56928.19025),
        ("exponential=1e-06", [Layer(200_000, 800_000)], 43659.0039),
    ],
)
def test_premiums_per_claim_reach_the_reference_values(text, layers, expected):
    assert premium(CLAIMS, text, layers) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("severity", "text", "expected"),
    [
        (Lomax(shape=1.26, scale=1), "proportional_hazards=1.25", 125),
        (Lomax(shape=6, scale=1), "proportional_hazards=5.9", 59),
        (Weibull(shape=0.2, scale=1), "proportional_hazards=10", 1e5 * special.gamma(6)),
        (Lognormal(mu=0, sigma=4), "wang=3", math.exp(20)),
        (Lognormal(mu=0, sigma=0.001), "wang=-1", math.exp(-0.001 + 5e-7)),
        (Empirical(values=[1, 2, 3, 10]), "tvar=0.6", (0.15 * 3 + 0.25 * 10) / 0.4),
    ],
)
def test_premiums_match_closed_forms_far_into_the_tail(severity, text, expected):
    assert premium(severity, text) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("per", ["claim", "year"])
@pytest.mark.parametrize(
    "text", ["variance=1", "standard_deviation=1", "exponential=1e-9", "proportional_hazards=1.5"]
)
def test_what_is_infinite_says_why_and_is_finite_in_a_layer(text, per):
    model, rule = model_of(Lomax(shape=1.5, scale=1), rate=3), Rule.parse(text)
    whole = quote(risk_of(model, per), rule)
    assert whole.premium.value == math.inf
    assert "is infinite: " in whole.why_none
    assert 0 < quote(risk_of(model, per, [Layer(1, 9)]), rule).premium.value < math.inf


def test_the_exponential_premium_of_a_year_depends_on_the_count():
    severity = Exponential(mean=1)
    assert premium(severity, "exponential=0.5", per="year") == pytest.approx(6)
    contagious = {"process": "negative_binomial", "dispersion": 2}
    assert premium(severity, "exponential=0.5", per="year", **contagious) == math.inf


@given(severities, st.floats(0.05, 3), st.floats(0.05, 3), st.sampled_from(["pure", "wang=0.4"]))
def test_layers_add_up_to_the_whole(severity, first, second, text):
    tower = Layer(0, first), Layer(first, second), Layer(first + second)
    parts = sum(premium(severity, text, [layer]) for layer in tower)
    assert parts == pytest.approx(premium(severity, text), rel=1e-6)


@given(
    severities,
    st.sampled_from(["wang", "proportional_hazards"]),
    st.floats(1, 2),
    st.floats(0.05, 1),
)
def test_a_distortion_premium_rises_with_its_parameter(severity, name, value, rise):
    low, high = (premium(severity, f"{name}={each}") for each in (value, value + rise))
    assert severity.mean * (1 - 1e-9) <= low <= high * (1 + 1e-9)


@given(
    severities,
    st.sampled_from(["standard_deviation", "wang", "proportional_hazards", "cost_of_capital"]),
    st.sampled_from([1e-8, 1e11]),
)
def test_a_premium_scales_with_money(severity, name, factor):
    expected = factor * premium(severity, name)
    assert premium(severity.scaled(factor), name) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("distortion", "expected"),
    [
        (lambda s: 1 - (1 - s) ** 2, 2 / 0.2 - 1 / 1.4),
        (lambda s: min(s / 0.013, 1), 6 * 0.013 ** (-1 / 1.2) - 1),
        (lambda s: 1.0 * (s > 0.013), 0.013 ** (-1 / 1.2) - 1),
        (lambda s: s * (1 - np.log(s)), 5 + 1.2 / 0.2**2),
    ],
)
def test_any_distortion_function_is_priced_within_its_error(distortion, expected):
    found = ruinlab.distortion_premium(HEAVY_STUDY, distortion)
    assert abs(found.value - expected) <= found.error + 1e-7 * expected
    assert found.error < 2e-4 * expected


def test_a_distortion_applies_to_a_year_and_to_a_layer():
    assert ruinlab.distortion_premium(HEAVY_STUDY, math.sqrt).value == math.inf
    found = ruinlab.distortion_premium(HEAVY_STUDY, lambda s: s, per="year", layer=(1, 9))
    assert found.value == pytest.approx(10 * (2**-0.2 - 11**-0.2), rel=1e-6)


@pytest.mark.parametrize(
    ("function", "complaint"),
    [(lambda s: s / 2, "g\\(1\\) = 1"), (lambda s: s + np.sin(2 * np.pi * s), "never falls")],
)
def test_a_function_that_is_no_distortion_is_refused(function, complaint):
    with pytest.raises(ruinlab.RuinlabError, match=complaint):
        ruinlab.distortion_premium(HEAVY_STUDY, function)


def test_a_layers_hits_follow_the_count():
    severity, layer, share = Exponential(mean=1), Layer(1, 2), math.exp(-1)
    poisson = layer_figures(model_of(severity, rate=4), layer)
    assert poisson.hit_probability_per_year == pytest.approx(1 - math.exp(-4 * share))
    assert poisson.exhaustion_probability_per_year == pytest.approx(1 - math.exp(-4 * share**3))
    assert poisson.rate_on_line == pytest.approx(2 * (share - share**3))
    renewal = model_of(severity, rate=4, process="renewal", waiting={"law": "gamma", "shape": 2})
    stages = np.arange(60)
    missed = stats.poisson.pmf(stages, 8) @ (1 - share) ** (stages // 2)
    assert layer_figures(renewal, layer).hit_probability_per_year == pytest.approx(1 - missed)


def test_a_claim_that_just_reaches_the_top_exhausts_the_layer():
    figures = layer_figures(model_of(Empirical(values=[1, 2, 3, 4]), rate=1), Layer(1, 2))
    chances = figures.hit_probability_per_claim, figures.exhaustion_probability_per_claim
    assert chances == pytest.approx((0.75, 0.5))


def test_limit_curves_match_the_lomax_formula():
    curves = limit_curves(Lomax(shape=2, scale=1), [1, 3, 9])
    assert curves.exposure == pytest.approx([0.5, 0.75, 0.9])
    assert curves.increased_limit_factors == pytest.approx([1, 1.5, 1.8])
