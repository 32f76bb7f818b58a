"""Figures computed without this program: by other methods, and in other people's publications."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from ruin_models import ERLANG_WAITS, EXPONENTIAL, LOGNORMAL, LOMAX, cap, gamma, model_of
from ruinlab import Study, solve
from ruinlab.theory import (
    adjustment_coefficient,
    approximations,
    finite_time_ruin,
    net_profit,
    required_capital,
    ultimate_ruin,
)

CASES = json.loads(Path(__file__).with_name("computed_elsewhere.json").read_text())
XPLORE_GAMMA = {"law": "gamma", "shape": 0.2, "scale": 1 / 0.7}


def cases(quantity):
    return [pytest.param(case, id=case["name"]) for case in CASES if case["quantity"] == quantity]


def psi(model, theta, us):
    return ultimate_ruin(model, theta, us).values[0]


@pytest.mark.parametrize("case", cases("psi_ultimate"))
def test_ultimate_ruin_is_within_its_reported_error_of_the_reference(case):
    solved, expected = solve(Study.model_validate(case["study"])), np.array(case["values"])
    _, stated, slack = case["method"].partition("absolute error below ")
    slack = float(slack) if stated else 1e-11 * expected
    assert (abs(solved.psi_ultimate - expected) <= solved.psi_ultimate_error + slack).all()
    assert solved.psi_ultimate_error.max() < 1e-6
    if not stated:
        np.testing.assert_allclose(solved.psi_ultimate, expected, rtol=1e-4)


@pytest.mark.parametrize("case", cases("psi"))
def test_finite_time_ruin_matches_the_integral_formula(case):
    solved = solve(Study.model_validate(case["study"]))
    np.testing.assert_allclose(solved.psi_exact, case["values"], rtol=1e-10)


def test_two_exponentials_match_xplore_insexactmix2exps():
    model = model_of({"law": "hyperexponential", "rates": [0.2, 1.5], "weights": [0.3, 0.7]})
    printed = [76923, 70156, 65634, 61893, 58507, 55346, 52367, 49552, 46890, 44370, 41986]
    assert 1e5 * psi(model, 0.3, range(11)) == approx(printed, abs=0.5)


def test_adjustment_coefficient_matches_xplore_insadjr0():
    assert adjustment_coefficient(model_of(XPLORE_GAMMA), 0.3) == approx(0.25402, abs=5e-6)


def test_cramer_lundberg_matches_xplore_inscramer():
    printed = [0.7183, 0.55717, 0.43219, 0.33524, 0.26004, 0.20171, 0.15646, 0.12136, 0.094138]
    printed += [0.073021, 0.056641]
    found = {one.key: one.values for one in approximations(model_of(XPLORE_GAMMA), 0.3, range(11))}
    assert found["cramer_lundberg"] == approx(printed, rel=4e-5)


@pytest.mark.parametrize(
    ("kept", "printed"), [(0.75, 0.1905), (0.8, 0.1862), (0.9, 0.1765), (1, 0.1667)]
)
def test_adjustment_coefficient_under_quota_share_matches_actuars_vignette(kept, printed):
    treaties = [{"kind": "quota_share", "ceded": 1 - kept, "loading": 0.3}] if kept < 1 else []
    model = model_of(EXPONENTIAL, rate=2, reinsurance=treaties)
    assert adjustment_coefficient(model, 0.2) == approx(printed, abs=5e-5)


def test_exponential_claims_match_actuars_vignette():
    printed = [0.6, 0.0812, 0.01099, 0.001487, 2.013e-4, 2.724e-5, 3.687e-6, 4.989e-7, 6.752e-8]
    model = model_of({"law": "exponential", "mean": 0.2}, rate=3)
    assert psi(model, 2 / 3, range(11)) == approx([*printed, 9.138e-9, 1.237e-9], rel=5e-4)


def test_erlang_claims_match_goffard_loisel_pommeret_table_1():
    us = [0.654427, 1.37683, 2.18027, 3.08527, 4.12126, 5.33268, 6.79131, 8.62459, 11.0941, 14.892]
    printed = [0.320477, 0.241871, 0.173092, 0.117263, 0.0745642, 0.043754, 0.0229884, 0.0102304]
    model = model_of(gamma(2, mean=2))
    # The capitals are printed to six digits, which moves ψ in its fifth.
    assert psi(model, 1.5, us) == approx([*printed, 0.00343676, 0.000642014], rel=3e-5)
    assert adjustment_coefficient(model, 1.5) == approx(0.441742, abs=5e-7)


def test_finite_time_ruin_matches_pruins_readme():
    found = finite_time_ruin(model_of(EXPONENTIAL), 0.1, 10, 2).item()
    assert found == approx(0.001349988, abs=5e-10)


def test_a_loading_of_one_percent_does_not_wrap_around():
    assert psi(model_of(EXPONENTIAL), 0.01, 20) == approx(0.81223, abs=5e-6)


@pytest.mark.parametrize(("money", "rate"), [(1, 1), (2.5e6, 50_000), (1e-3, 0.01)])
def test_erlang_waits_give_the_same_ruin_in_any_unit(money, rate):
    model = model_of({"law": "exponential", "mean": money}, rate, arrivals=ERLANG_WAITS)
    assert psi(model, 0.2, 10 * money) == approx(0.088627, abs=5e-7)


def test_lognormal_ruin_does_not_depend_on_the_claim_rate():
    slow, fast = (psi(model_of(LOGNORMAL, rate), 0.2, [0, 5, 200]) for rate in (0.1, 50_000))
    assert slow == approx(fast, rel=1e-12)


def test_capital_for_exponential_claims_is_the_logarithm():
    assert required_capital(model_of(EXPONENTIAL), 0.2, 0.005) == approx(30.6959748585, abs=1e-9)


def test_adjustment_coefficient_for_erlang_claims_solves_the_quadratic():
    assert adjustment_coefficient(model_of(gamma(2)), 0.2) == approx(0.226764950325, abs=1e-12)


def test_a_cap_gives_lomax_claims_an_adjustment_coefficient():
    model = model_of(LOMAX, reinsurance=cap(5))
    assert adjustment_coefficient(model.gross(), 0.2) is None
    assert net_profit(model, 0.2).premium == approx(1.0447988663, abs=1e-10)
    assert adjustment_coefficient(model, 0.2) == approx(0.132073035393, abs=1e-12)
