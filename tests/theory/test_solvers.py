"""The numerical solvers against independent methods: near them, and within the reported error."""

import math
from dataclasses import replace

import mpmath as mp
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.signal import lfilter

from ruin_models import (
    ERLANG_WAITS,
    EXPONENTIAL,
    LOGNORMAL,
    TWO_EXPONENTIALS,
    cap,
    gamma,
    model_of,
    model_of_amounts,
)
from ruinlab.model import Exponential
from ruinlab.numerics.refinement import with_exponential_tail
from ruinlab.theory import Solver
from ruinlab.theory.discretise import Discretiser
from ruinlab.theory.pollaczek import pollaczek_khinchine
from ruinlab.theory.volterra import volterra
from ruinlab.theory.wiener_hopf import wiener_hopf

UNEVEN = np.r_[0, 1e-9, np.geomspace(0.003, 1e7, 28)]
AMOUNTS = [1.2, 2.5, 3.1, 4.8, 7.5, 12, 26, 91]


def assert_covers(found, true, within, light=False, slack=1e-13):
    values, errors = found
    true = np.array(true, float)
    assert (abs(values - true) <= errors + slack * true).all(), (values - true, errors)
    assert errors.max() <= within
    if light:
        held = true >= 1e-12
        np.testing.assert_allclose(values[held], true[held], rtol=1e-3)


def inverted(transform, us):
    with mp.workdps(20):
        return [mp.invertlaplace(transform, u, method="talbot") for u in us]


def lomax_ladder(shape, s):
    """The transform of the ladder height of Lomax claims of scale 1."""
    shape = mp.mpf(shape)
    return (shape - 1) * mp.exp(s) * s ** (shape - 1) * mp.gammainc(1 - shape, s)


@pytest.mark.parametrize("theta", [1e-6, 0.01, 0.3, 20])
@pytest.mark.parametrize("claims", [gamma(1), gamma(30), TWO_EXPONENTIALS], ids=str)
def test_pollaczek_khinchine_lands_on_the_closed_forms(claims, theta):
    exact = Solver(model_of(claims)).at(theta)
    curve = pollaczek_khinchine(exact.process, Discretiser(exact.process.claims))
    found = with_exponential_tail(curve, exact.adjustment)(UNEVEN)
    assert exact.method == "closed form"
    assert_covers(found, exact(UNEVEN).values, 1e-6, light=True, slack=1e-8)


@pytest.mark.parametrize(("shape", "theta"), [(1.2, 0.01), (1.2, 0.5), (2.5, 1e-4)])
def test_lomax_claims_in_millions_match_laplace_inversion(shape, theta):
    def transform(s):
        ladder = lomax_ladder(shape, s)
        return (1 - ladder) / (s * (1 + mp.mpf(theta) - ladder))

    us = np.array([0.7, 300, 1e5, 1e13])
    model = model_of({"law": "lomax", "shape": shape, "scale": 1e6}, rate=50_000)
    assert_covers(Solver(model).at(theta)(1e6 * us), inverted(transform, us), 1e-8)


def test_a_density_unbounded_at_zero_keeps_its_relative_accuracy():
    def transform(s):
        ladder = (1 - (1 + 10 * s) ** mp.mpf("-0.1")) / s
        return (1 - ladder) / (s * (mp.mpf("1.3") - ladder))

    us = np.array([1e-6, 0.01, 3, 200, 640])
    true = inverted(transform, us)
    assert 1e-12 < true[-1] < 1e-11
    assert_covers(Solver(model_of(gamma(0.1))).at(0.3)(us), true, 1e-8, light=True)


@pytest.mark.parametrize("theta", [0.01, 0.2, 3])
def test_claims_of_one_size_match_their_finite_sum_at_the_kinks(theta):
    def ruin(u):
        q = 1 / (1 + mp.mpf(theta))
        rests = [q * (mp.mpf(u) - k) for k in range(int(u) + 1)]
        terms = (mp.exp(x) * (-x) ** k / mp.factorial(k) for k, x in enumerate(rests))
        return 1 - (1 - q) * mp.fsum(terms)

    us = np.array([0, 0.3, 0.999, 1, 1.001, 2, 2.01, 3, 7, 15.3, 61])
    with mp.workdps(120):
        true = [ruin(u) for u in us]
    assert_covers(Solver(model_of_amounts([1.0])).at(theta)(us), true, 1e-6, light=True)


@pytest.mark.parametrize(
    "model",
    [
        lambda: model_of_amounts(AMOUNTS),
        lambda: model_of({**LOGNORMAL, "known_from": 3}),
        lambda: model_of({"law": "pareto", "shape": 1.5, "minimum": 2}, reinsurance=cap(26, 0.1)),
    ],
    ids=["empirical", "known_from", "capped"],
)
def test_severities_with_atoms_and_kinks_lie_between_ladder_heights_rounded_down_and_up(model):
    solution, step = Solver(model()).at(0.25), 0.01
    process, nodes = solution.process, np.array([120, 260, 1200, 2600, 3000])
    tails = process.rate / process.premium * process.claims.stop_loss(step * np.arange(3002))
    masses = -np.diff(tails)
    low = lfilter([1], np.r_[1 - masses[0], -masses[1:]], tails[1:])[nodes - 1]
    high = lfilter([1], np.r_[1, -masses], tails[:-1])[nodes]
    values, errors = solution(step * nodes)
    assert ((low < values) & (values < high)).all()
    assert (high - low).max() < 1e-3 and errors.max() < 1e-6


@pytest.mark.parametrize(
    ("rate", "interest", "theta"),
    [
        (1, 0.05, -1),
        (1, 0.05, 0.3),
        (0.01, 0.1, -1),
        (200, 0.01, 0),
        (50_000, 0.03, -0.3),
        (1, 1e-9, 0.01),
    ],
)
def test_both_solvers_with_interest_match_the_incomplete_gamma_ratio(rate, interest, theta):
    count = rate / interest
    us = np.r_[0, 1e-4, 2, np.abs(max(-theta * count, 0) + count**0.5 * np.arange(-3, 8, 2))]
    exact = Solver(model_of(EXPONENTIAL, rate, interest)).at(theta)
    with mp.workdps(30):
        a, x = mp.mpf(count), mp.mpf(exact.process.premium) / interest
        true = [upper_gamma(a, x + u) / upper_gamma(a + 1, x) for u in us]
    assert_covers(exact(us), true, 1e-9, light=True)
    general = volterra(exact.process, Discretiser(exact.process.claims))
    assert_covers(general(us), true, 1e-6, light=True)


def upper_gamma(a, x):
    """Q(a, x). For a large a, mpmath's own series does not converge."""
    if a < 100:
        return mp.gammainc(a, x, regularized=True)
    start = max(x, a - 12 * mp.sqrt(a))
    width = 1 / mp.hypot(1 / mp.sqrt(a), max(x - a, 0) / x)
    ratio = mp.quad(
        lambda t: mp.exp((a - 1) * mp.log1p(width * t / start) - width * t),
        [0, 8, 12, 16, 24, 70],
        method="gauss-legendre",
        maxdegree=4,
    )
    return width * ratio * mp.exp((a - 1) * mp.log(start) - start - mp.loggamma(a))


def test_a_single_premium_for_gamma_claims_matches_the_perpetuitys_transform():
    def transform(s):
        return (1 - ((1 + mp.sqrt(1 + 2 * s)) / 2) ** -8) / s

    us = np.array([0.05, 2, 9, 50])
    found = Solver(model_of(gamma(0.5), interest=0.25)).at(-1)(us)
    assert_covers(found, inverted(transform, us), 1e-6, light=True)


@pytest.mark.parametrize("heavy", [True, False])
def test_survival_without_capital_matches_sundt_and_teugels(heavy):
    """1 − ψ(0) = r/(c·∫exp(−(c·t − λ∫₀ᵗŜ)/r)dt): it depends on the whole curve's total."""
    lomax = {"law": "lomax", "shape": 1.2, "scale": 0.2}
    model = model_of(lomax, interest=0.2) if heavy else model_of_amounts(AMOUNTS, 0.2)
    severity, premium = model.claims, model.premium(0.1)
    cuts = np.r_[AMOUNTS, np.geomspace(1e-9, 1e12, 85), 0]
    edges, (nodes, weights) = np.unique(cuts), np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    x = (edges[:-1, None] + half * (nodes + 1)).ravel()
    masses = severity.sf(x) * (half * weights).ravel() / x

    def integrand(t):
        return math.exp((masses @ -np.expm1(-t * x) - premium * t) / 0.2)

    integral = quad(integrand, 0, 400 / premium, epsabs=0, epsrel=1e-11, limit=200)[0]
    assert_covers(Solver(model).at(0.1)(np.zeros(1)), [1 - 0.2 / (premium * integral)], 1e-6)


def test_a_negative_net_premium_costs_its_present_value_in_capital():
    solver = Solver(model_of(LOGNORMAL, interest=0.05, reinsurance=cap(2)))
    short = solver.at(-1)
    debt = -short.process.premium / 0.05
    even = solver.at(-1 + 0.05 * debt)
    us = np.array([5.0, 15, 25])
    assert debt > 0 and short(np.array([0.99 * debt])).values == 1
    assert short(us + debt).values == pytest.approx(even(us).values, abs=1e-7)


@pytest.mark.parametrize("theta", [0.01, 0.4])
@pytest.mark.parametrize(
    "waiting",
    [
        {"law": "gamma", "shape": 40},
        {"law": "lognormal", "sigma": 1.2},
        {"law": "weibull", "shape": 0.6},
    ],
    ids=str,
)
def test_wiener_hopf_matches_the_two_roots_for_two_exponentials(waiting, theta):
    model = model_of(TWO_EXPONENTIALS, 7, arrivals={"process": "renewal", "waiting": waiting})
    weights, rates = (np.array(TWO_EXPONENTIALS[key]) for key in ("weights", "rates"))

    def equation(r):
        earned = model.arrivals.wait.expect(lambda w: np.exp(-r * model.premium(theta) * w))
        return weights @ (rates / (rates - r)) * earned - 1

    brackets = (1e-4, rates[0] - 1e-9), (rates[0] + 1e-9, rates[1] - 1e-9)
    roots = np.array([brentq(equation, *ends, xtol=1e-15) for ends in brackets])
    constants = np.prod(1 - roots[:, None] / rates, axis=1) / (1 - roots / roots[::-1])
    solution = Solver(model).at(theta)
    assert solution.adjustment == pytest.approx(roots[0], rel=1e-9)
    true = np.exp(-np.outer(UNEVEN, roots)) @ constants
    assert_covers(solution(UNEVEN), true, 1e-5, light=True)


def test_wiener_hopf_matches_laplace_inversion_for_lomax_claims_and_erlang_waits():
    shape, c = 1.2, 5.5

    def denominator(s):
        return (2 - c * s) ** 2 - 4 * (1 - 5 * s * lomax_ladder(shape, s))

    rho = mp.findroot(denominator, (0.4, 0.8), solver="anderson")
    us = np.array([0.3, 40, 1e4, 1e11])
    true = inverted(lambda s: 1 / s - 4 * (c - 5) * (s / rho - 1) / denominator(s), us)
    model = model_of({"law": "lomax", "shape": shape, "scale": 1}, arrivals=ERLANG_WAITS)
    assert_covers(Solver(model).at(0.1)(us), true, 1e-5)


@pytest.mark.parametrize(
    "model",
    [lambda: model_of_amounts(AMOUNTS), lambda: model_of(EXPONENTIAL, reinsurance=cap(1.2))],
    ids=["empirical", "capped"],
)
def test_wiener_hopf_with_exponential_waits_is_pollaczek_khinchine_at_the_atoms(model):
    exact, us = Solver(model()).at(0.3), np.array([0, 1.2, 2.4, 12, 26, 91.0])
    process = replace(exact.process, wait=Exponential(mean=1))
    found = wiener_hopf(process, Discretiser(process.claims), exact.adjustment)(us)
    assert_covers(found, exact(us).values, 1e-5, slack=2e-7)
