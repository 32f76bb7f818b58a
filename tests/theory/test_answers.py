"""Finite time, the approximations, the inverse questions, and what theory refuses."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from ruin_models import ERLANG_WAITS, EXPONENTIAL, LOGNORMAL, LOMAX, cap, gamma, model_of
from ruinlab import theory
from ruinlab.errors import NoSolverError

STOP_LOSS = [{"kind": "stop_loss", "retention": 3, "loading": 0.3}]
SEVERITIES = st.one_of(
    st.floats(0.05, 80).map(gamma),
    st.floats(0.05, 2.5).map(lambda sigma: {"law": "lognormal", "mu": 0, "sigma": sigma}),
    st.floats(1.1, 9).map(lambda shape: {"law": "pareto", "shape": shape, "minimum": 1}),
    st.floats(-1.5, 0.8).map(lambda shape: {"law": "gpd", "shape": shape, "scale": 1}),
)


def formula_of(model, theta):
    return theory.Solver(model).at(theta).formula


def required_loading(model, u, target):
    return theory.loading_of(theory.Solver(model), u, target)


def found(model, theta=0.2, us=(10,)):
    return {one.key: one for one in theory.approximations(model, theta, us)}


@given(SEVERITIES, st.floats(0.001, 3), st.booleans())
def test_ruin_starts_at_the_loss_ratio_and_falls_with_capital_and_price(claims, theta, capped):
    model = model_of(claims, reinsurance=cap(1.5, 0) if capped else [])
    us = np.array([0, 0.2, 1.5, 9, 80, 5e3])
    values, errors, _ = theory.ultimate_ruin(model, [theta, 1.5 * theta], us)
    profit = theory.net_profit(model, theta)
    assert values[0, 0] == approx(profit.claims / profit.premium, rel=1e-10)
    assert (np.diff(values) <= 0).all() and (values[1] <= values[0] + errors.sum(0)).all()
    assert (values >= 0).all() and errors.max() < 1e-6
    if adjustment := theory.adjustment_coefficient(model, theta):
        assert (values[0] <= np.exp(-adjustment * us) + errors[0]).all()


@pytest.mark.parametrize("claims", [EXPONENTIAL, LOMAX], ids=str)
@pytest.mark.parametrize("arrivals", [None, ERLANG_WAITS], ids=["poisson", "renewal"])
def test_ruin_is_exactly_certain_without_a_net_profit(claims, arrivals):
    model = model_of(claims, rate=197.3, arrivals=arrivals)
    values, errors, _ = theory.ultimate_ruin(model, [-1, -0.1, 0], [0, 10, 1e300])
    assert (values == 1).all() and (errors == 0).all()
    assert theory.adjustment_coefficient(model, 0) is None
    assert math.isnan(theory.required_capital(model, 0, 0.005))


def test_negative_interest_makes_ruin_certain_and_voids_the_bound():
    model = model_of(EXPONENTIAL, interest=-0.001)
    assert (theory.ultimate_ruin(model, 0.5, [0, 1e3]).values == 1).all()
    assert "negative interest" in theory.why_no_adjustment(model, 0.5)


def test_a_company_that_cedes_everything_is_ruined_only_by_the_price():
    model = model_of(LOMAX, reinsurance=[{"kind": "quota_share", "ceded": 1, "loading": 0.3}])
    assert theory.ultimate_ruin(model, [0.2, 0.4], [0, 5]).values.tolist() == [[1, 1], [0, 0]]


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({"arrivals": {"process": "negative_binomial", "dispersion": 2}}, "year to year"),
        ({"arrivals": {"process": "zero_inflated", "zero_probability": 0.1}}, "year to year"),
        ({"investment": {"interest": 0.05, "volatility": 0.2}}, "random return"),
        ({"arrivals": ERLANG_WAITS, "interest": 0.03}, "interest and renewal"),
        ({"reinsurance": STOP_LOSS}, "annual terms"),
    ],
)
def test_a_model_without_a_solver_says_why(tables, reason):
    model = model_of(EXPONENTIAL, **tables)
    with pytest.raises(NoSolverError, match=reason):
        theory.ultimate_ruin(model, 0.2, 5)
    assert reason in theory.why_no_solver(model)


def test_the_explicit_formula_for_erlang_claims_has_the_quadratics_roots():
    formula = formula_of(model_of(gamma(2, mean=2)), 1.5)
    roots = np.sort(np.roots([5, -9, 3]))
    assert formula.exponents == approx(roots, rel=1e-13)
    assert formula.text(6) == "ψ(u) = 0.461861·e^(−0.441742·u) − 0.0618615·e^(−1.35826·u)"
    assert formula_of(model_of(LOGNORMAL), 0.2) is None


def test_a_formula_with_complex_roots_reads_as_real_terms_that_add_up_to_ruin():
    model = model_of(gamma(5))
    text = formula_of(model, 0.3).text(12).removeprefix("ψ(u) = ")
    python = text.replace("−", "-").replace("·", "*").replace("e^", "exp")
    value = eval(python, {"exp": math.exp, "cos": math.cos, "u": 0.4})
    assert text.count("cos") == 2
    assert value == approx(theory.ultimate_ruin(model, 0.3, 0.4).values.item(), rel=1e-10)


@pytest.mark.parametrize(
    ("theta", "u", "t"),
    [(0.2, 0, 0.01), (0, 3, 40), (-0.6, 50, 30), (0.05, 300, 2000), (4, 30, 0.5), (-0.1, 40, 900)],
)
def test_finite_time_ruin_matches_inverting_the_transform_of_the_ruin_time(theta, u, t):
    def transform(delta):
        c = 1 + mp.mpf(theta)
        gaps = [mp.sqrt(delta + (1 + sign * mp.sqrt(c)) ** 2) for sign in (1, -1)]
        z = (1 + c + delta - gaps[0] * gaps[1]) / (2 * c)
        return z * mp.exp((z - 1) * u) / delta

    with mp.workdps(60):
        true = float(mp.invertlaplace(transform, t, method="talbot"))
    model = model_of({"law": "exponential", "mean": 2e6}, rate=50)
    assert theory.finite_time_ruin(model, theta, 2e6 * u, t / 50).item() == approx(true, rel=1e-9)


def test_finite_time_ruin_reaches_the_ultimate_after_half_a_million_claims():
    model, us = model_of(EXPONENTIAL, rate=50_000), [0, 100, 2000]
    finite = theory.finite_time_ruin(model, 0.1, us, 10)[..., 0]
    np.testing.assert_allclose(finite, theory.ultimate_ruin(model, 0.1, us).values, rtol=1e-9)


def test_with_a_negative_premium_finite_time_ruin_is_the_tail_of_total_claims():
    model = model_of(EXPONENTIAL, reinsurance=[{"kind": "quota_share", "ceded": 0.5, "premium": 2}])
    counts = np.arange(1, 60)
    tail = stats.poisson.pmf(counts, 3) @ stats.gamma.sf(5 - 3, counts, scale=0.5)
    assert theory.finite_time_ruin(model, 0, [2, 5], 3).ravel() == approx([1, tail], rel=1e-10)


def test_de_vylder_and_cramer_lundberg_are_exact_for_exponential_claims():
    results = found(model_of(EXPONENTIAL))
    for key in ("de_vylder", "cramer_lundberg"):
        assert results[key].values == approx(math.exp(-10 / 6) / 1.2, rel=1e-8)
    assert results["lundberg"].values == approx(math.exp(-10 / 6))
    assert results["diffusion"].values == approx(math.exp(-2))


def test_de_vylder_for_erlang_claims_has_the_matched_moments():
    # Moments 1, 3/2 and 3 give claims of mean 2/3 at rate 27/16, and so a loading of 8/45.
    expected = 45 / 53 * math.exp(-10 * 8 / 53 * 1.5)
    assert found(model_of(gamma(2)))["de_vylder"].values == approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("tables", "key", "u"),
    [
        ({}, "heavy_tail", 1e5),
        ({"interest": 0.1}, "heavy_tail", 1e5),
        ({"arrivals": ERLANG_WAITS}, "heavy_tail", 1e5),
        ({"reinsurance": cap(5)}, "cramer_lundberg", 60),
    ],
)
def test_asymptotes_meet_the_exact_curve_far_out(tables, key, u):
    model = model_of(LOMAX, **tables)
    exact = theory.ultimate_ruin(model, 0.2, u).values[0]
    assert found(model, us=u)[key].values == approx(exact, rel=2e-3, abs=0)


@pytest.mark.parametrize(
    ("claims", "tables", "theta", "holding"),
    [
        (LOGNORMAL, {}, 0.2, {"de_vylder", "diffusion", "heavy_tail"}),
        (LOMAX, {}, 0.2, {"diffusion", "heavy_tail"}),
        ({**LOMAX, "shape": 1.5}, {}, 0.2, {"heavy_tail"}),
        (EXPONENTIAL, {"interest": 0.05}, 0.2, {"lundberg"}),
        (EXPONENTIAL, {"arrivals": ERLANG_WAITS}, 0.2, {"lundberg"}),
        (EXPONENTIAL, {}, 0, set()),
        (EXPONENTIAL, {"reinsurance": STOP_LOSS}, 0.2, set()),
    ],
)
def test_an_approximation_appears_only_where_it_holds(claims, tables, theta, holding):
    results = found(model_of(claims, **tables), theta)
    assert {key for key, one in results.items() if one.values is not None} == holding
    assert {key for key, one in results.items() if not one.why_not} == holding


def test_the_plotted_sides_of_the_equation_cross_at_the_root():
    equation = theory.adjustment_equation(model_of(LOMAX, reinsurance=cap(5)), 0.2)
    assert ((equation.claims > equation.premium) == (equation.r > equation.root)).all()
    assert equation.r[-1] > equation.root


@pytest.mark.parametrize(
    ("claims", "tables", "theta"),
    [
        (LOGNORMAL, {}, 0.001),
        ({**LOMAX, "shape": 1.2}, {}, 0.2),
        (LOMAX, {"reinsurance": cap(5)}, 0.3),
        (gamma(0.4), {"interest": 0.04}, -0.5),
        (EXPONENTIAL, {"interest": 1e-6, "rate": 50_000}, -0.2),
        (gamma(3), {"arrivals": ERLANG_WAITS}, 0.6),
    ],
)
def test_the_inverse_answers_meet_the_target_and_undo_each_other(claims, tables, theta):
    model = model_of(claims, **tables)
    capital = theory.required_capital(model, theta, 0.005)
    assert theory.ultimate_ruin(model, theta, capital).values.item() == approx(0.005, rel=1e-6)
    assert required_loading(model, capital, 0.005) == approx(theta, rel=1e-5)


def test_the_inverse_answers_at_their_limits():
    model = model_of(EXPONENTIAL)
    assert theory.required_capital(model, 1.5, 0.5) == 0
    assert required_loading(model, 0, 0.5) == approx(1)
    assert math.isnan(required_loading(model, 0, 0.005))
    assert required_loading(model_of(EXPONENTIAL, interest=0.1), 100, 0.005) == -1
    assert math.isnan(theory.required_capital(model_of({**LOMAX, "shape": 1.01}), 0.1, 0.005))
