"""Ruin by a horizon, against closed forms, a recursion over the barrier's steps, and other code."""

import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from ruin_models import EXPONENTIAL, LOGNORMAL, LOMAX, cap, gamma, model_of, model_of_amounts
from ruinlab import theory
from ruinlab.theory import HorizonSolver

TEN_CLAIMS = np.array([1, 1, 2, 3, 3, 4, 6, 8, 13, 29])


def assert_right(found, true, slack=0.0):
    """Within its own bound, which is within 1e-5, and to 1% of itself down to 1e-6."""
    values, errors = found
    assert (np.abs(values - true) <= errors + slack).all() and errors.max() <= 1e-5
    small = np.broadcast_to(true, values.shape) >= 1e-6
    assert (errors[small] <= 0.01 * values[small]).all()


@pytest.mark.parametrize("claims", [0.01, 30, 100_000])
def test_exponential_claims_give_the_closed_form(claims):
    model, times = (
        model_of({"law": "exponential", "mean": 2e6}, 50),
        np.r_[0.1, 0.5, 1] * claims / 50,
    )
    thetas = [-1, -0.3, 0, 0.01, 0.2]
    us = 2e6 * np.r_[0, 0.3, 9, 0.3 * claims, np.arange(2, 8) * math.sqrt(claims + 3)]
    true = theory.finite_time_ruin(model, thetas, us, times)
    assert ((true > 1e-6) & (true < 1e-4)).any()
    assert_right(HorizonSolver(model, thetas, times).ruin(us), true)


@pytest.mark.parametrize("shape", [0.1, 2, 400])
def test_without_capital_it_is_takacs_formula(shape):
    thetas, times, counts = np.array([-0.5, 0, 0.4]), np.array([0.4, 7, 60]), np.arange(1, 200)
    earned = np.outer(1 + thetas, times)[..., None]
    below = stats.gamma.cdf(earned * shape, counts * shape)
    paid = counts * stats.gamma.cdf(earned * shape, counts * shape + 1)
    chances = stats.poisson.pmf(counts, times[:, None])
    unruined = np.exp(-times) + (chances * (below - paid / earned)).sum(axis=-1)
    found = HorizonSolver(model_of(gamma(shape)), thetas, times).ruin(0)
    assert_right(found, 1 - unruined[:, None])


def by_recursion(claims, premium, u, time):
    """Whole claims at rate 1: the total moves on, and is cut off, until the barrier's next step."""
    shares = np.bincount(claims, minlength=int(u + max(premium, 0) * time) + 2) / len(claims)

    def moved(alive, wait, top):
        term = np.pad(alive, (0, top + 1 - len(alive))) * math.exp(-wait)
        total = term.copy()
        for count in range(1, int(wait + 8 * math.sqrt(wait)) + 15):
            term = np.convolve(term, shares[: claims.max() + 1])[: top + 1] * wait / count
            total += term
        return total

    alive, now, top = np.ones(1), 0.0, math.floor(u + min(premium, 0) * time)
    while premium > 0 and (next_step := (top + 1 - u) / premium) <= time:
        alive, now, top = moved(alive, next_step - now, top), next_step, top + 1
    return 1 - moved(alive, time - now, top).sum()


@pytest.mark.parametrize(
    ("claims", "unit", "horizon"),
    [(TEN_CLAIMS, 1, 0.5), (TEN_CLAIMS, 1e5, 12), (np.array([1]), 0.3, 90)],
)
def test_a_few_amounts_are_right_on_their_atoms_and_between(claims, unit, horizon):
    thetas, times = [-1, -0.97, -0.3, 0.25], [horizon / 3, horizon]
    us = np.array([0, claims[-1], claims[0] + claims[-1], 2.6, 9 * claims.mean()])
    true = [
        [[by_recursion(claims, (1 + theta) * claims.mean(), u, t) for t in times] for u in us]
        for theta in thetas
    ]
    found = HorizonSolver(model_of_amounts(claims * unit), thetas, times).ruin(us * unit)
    assert_right(found, np.array(true), 1e-12)


def test_a_fraction_of_one_claim_of_a_fixed_amount_is_within_the_bound():
    times, us = [0.0125, 0.05], [0.9, 1, 3.3]
    true = [[by_recursion(np.array([1]), 2.5, u, t) for t in times] for u in us]
    assert_right(HorizonSolver(model_of_amounts([1]), 1.5, times).ruin(us), np.array(true), 1e-12)


def test_amounts_off_the_lattice_are_right_too():
    claims = np.array([113, 127, 209, 351, 388, 470, 612])
    nudged = model_of_amounts(claims * (1 + 1e-10 * np.sqrt(np.arange(2, 9))))
    true = [[by_recursion(claims, 1.1 * claims.mean(), u, 0.8)] for u in (351, 240)]
    assert_right(HorizonSolver(nudged, 0.1, 0.8).ruin([351, 240]), np.array(true), 1e-9)


def test_a_jump_that_no_lattice_can_place_shows_in_the_bound():
    root = math.sqrt(2)
    found = HorizonSolver(model_of_amounts([1, root]), -1, 1).ruin([root, 1 + root + 1e-12])
    true = 1 - math.exp(-1) * np.array([2, 2 + 3 / 8])
    assert (np.abs(found.values.ravel() - true) <= found.errors.ravel()).all()
    assert found.errors[0, 0] < 1e-5 < found.errors[0, 1]


def test_the_steps_of_very_many_equal_claims_show_in_the_bound():
    # Ruin of equal claims at a whole u, by the ballot theorem's sum over the barrier's steps.
    rate, u, time = 0.7, 6_000, 20_000.3
    steps = np.arange(1, int(rate * time) + 1)
    left = time - steps / rate
    whole = np.floor(rate * left)
    unruined = stats.poisson.cdf(whole, left) - stats.poisson.cdf(whole - 1, left) / rate
    true = (
        stats.poisson.sf(u + steps[-1], time)
        + stats.poisson.pmf(u + steps, steps / rate) @ unruined
    )
    psi, error, *_ = theory.horizon_position(model_of_amounts([1]), rate - 1, u, time)
    assert 1e-5 < abs(psi - true) < error < 1e-3


@pytest.mark.parametrize("limited", [{"reinsurance": cap(2, 0)}, {}])
def test_without_income_a_capped_claim_is_not_ruin_at_the_cap(limited):
    claims = EXPONENTIAL if limited else {**EXPONENTIAL, "limit": 2}
    model, time, counts = model_of(claims, **limited), 1.5, np.arange(2, 40)
    theta = -1 - model.net_premium(-1) / model.expected_claims
    unruined = stats.poisson.cdf(1, time) + stats.poisson.pmf(counts, time) @ stats.gamma.cdf(
        2, counts
    )
    assert_right(HorizonSolver(model, theta + 1e-15, time).ruin(2), 1 - unruined)


# By Seal's formula in other code, on lattices refined to 8e-7: claims, rate, θ, treaties, ψ at u
# in 2 and 8 years.
@pytest.mark.parametrize(
    ("claims", "rate", "theta", "treaties", "true"),
    [
        (LOGNORMAL, 5, 0.2, [], {5: (0.177394508, 0.328986855), 20: (0.004735592, 0.027920741)}),
        (
            {"law": "lomax", "shape": 1.5, "scale": 0.5},
            3,
            0.1,
            [],
            {0: (0.561084974, 0.685820416), 100: (0.002145114, 0.008768213)},
        ),
        (LOMAX, 2, 0.2, cap(5), {2: (0.287315405, 0.486690592), 12: (0.001936497, 0.028396812)}),
    ],
)
def test_values_computed_elsewhere(claims, rate, theta, treaties, true):
    found = HorizonSolver(model_of(claims, rate, reinsurance=treaties), theta, [2, 8]).ruin([*true])
    assert_right(found, np.array([*true.values()]), 8e-7)


def test_the_value_that_the_r_package_pruin_prints():
    found = theory.horizon_position(model_of(EXPONENTIAL), 0.1, 10, 2)
    assert found.psi == approx(0.001349988, abs=1e-9)


@pytest.mark.parametrize("claims", [LOGNORMAL, {"law": "pareto", "shape": 3.5, "minimum": 1}])
def test_a_long_horizon_reaches_ultimate_ruin(claims):
    model, us = model_of(claims, reinsurance=cap(6)), [0, 1, 6, 30]
    ultimate = theory.ultimate_ruin(model, 0.5, us)
    assert_right(HorizonSolver(model, 0.5, 20_000).ruin(us), ultimate.values[..., None], 3e-7)


@pytest.mark.parametrize("tolerance", [theory.FINE, theory.COARSE])
def test_the_capital_meets_the_target_within_its_error(tolerance):
    model, thetas, times = model_of(EXPONENTIAL), [-1, -0.2, 0.1, 1000], [0.001, 1, 400]
    capitals, errors = HorizonSolver(model, thetas, times, tolerance).capital(0.005)
    assert (capitals[:, 0] == 0).all() and (capitals[-1] == 0).all()
    assert (errors <= 100 * tolerance * capitals).all()
    for row, column in np.ndindex(3, 2):
        ends = capitals[row, column + 1] + np.array([-1, 1]) * errors[row, column + 1]
        less, more = theory.finite_time_ruin(model, thetas[row], ends, times[column + 1]).ravel()
        assert less > 0.005 > more


def test_where_ruin_jumps_across_the_target_the_capital_is_the_jump():
    found = theory.horizon_position(model_of_amounts([2.0]), -1, 0, 3, 0.005)
    assert found.capital == approx(2 * stats.poisson.isf(0.005, 3), rel=1e-6)
    assert found.capital_error < 1e-5


def test_with_no_net_claims_only_a_negative_premium_ruins():
    model = model_of(LOMAX, reinsurance=[{"kind": "quota_share", "ceded": 1, "loading": 0.5}])
    solver = HorizonSolver(model, [0, 1], [1, 4])
    assert solver.ruin(1).values.tolist() == [[[0, 1]], [[0, 0]]]
    assert solver.capital(0.01).values == approx(np.array([[0.5, 2], [0, 0]]))


@settings(max_examples=8, deadline=None, derandomize=True, phases=[Phase.generate])
@given(
    st.lists(st.floats(0.01, 50), min_size=1, max_size=10),
    st.floats(-1, 2),
    st.floats(0.05, 150),
    st.floats(1e-3, 1e6),
)
def test_the_answer_keeps_its_order_and_needs_no_unit(amounts, theta, horizon, unit):
    thetas, times, us = [theta, theta + 0.1], [horizon / 2, horizon], np.array([0.123, 7.77, 61.3])
    model = model_of_amounts(amounts)
    psi, errors = HorizonSolver(model, thetas, times, theory.COARSE).ruin(us)
    assert psi.min() >= 0 and psi.max() <= 1 and (np.diff(psi, axis=2) >= 0).all()
    assert (np.diff(psi, axis=0) <= 0).all() and (np.diff(psi, axis=1) <= 0).all()
    ultimate = theory.ultimate_ruin(model, thetas, us)
    assert (psi - errors <= (ultimate.values + ultimate.errors)[..., None]).all()
    other = HorizonSolver(model.with_claims_scaled(unit), thetas, times, 1e-4).ruin(us * unit)
    assert (np.abs(other.values - psi) <= errors + other.errors).all()


@pytest.mark.parametrize("tolerance", [theory.FINE, theory.COARSE])
def test_the_bound_holds_while_two_amounts_keep_the_total_wavy(tolerance):
    claims, us = np.array([1, 7]), [0.123, 7.77]
    found = HorizonSolver(model_of_amounts(claims), 0, 300, tolerance).ruin(us)
    true = [by_recursion(claims, 4, u, 300) for u in us]
    assert (np.abs(found.values.ravel() - true) <= found.errors.ravel()).all()
    assert found.errors.max() <= tolerance
