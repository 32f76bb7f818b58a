import math
import pickle
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from ruinlab.fitting import Sample, splice
from ruinlab.model import (
    SEVERITIES,
    Empirical,
    Exponential,
    Gamma,
    GeneralisedPareto,
    Lognormal,
    Lomax,
    PiecewiseLinear,
    layer,
    make_severity,
    severity_table,
)

PARAMETRIC = [
    ({"law": "exponential", "mean": 2}, stats.expon(scale=2)),
    ({"law": "gamma", "shape": 0.4, "scale": 3}, stats.gamma(0.4, scale=3)),
    ({"law": "lognormal", "mu": 0.3, "sigma": 0.8}, stats.lognorm(0.8, scale=math.exp(0.3))),
    ({"law": "weibull", "shape": 0.7, "scale": 2}, stats.weibull_min(0.7, scale=2)),
    ({"law": "weibull", "shape": 2.5, "scale": 2}, stats.weibull_min(2.5, scale=2)),
    ({"law": "lomax", "shape": 3.5, "scale": 4}, stats.lomax(3.5, scale=4)),
    ({"law": "pareto", "shape": 3.2, "minimum": 0.6}, stats.pareto(3.2, scale=0.6)),
    ({"law": "gpd", "shape": 0.2, "scale": 2, "threshold": 1}, stats.genpareto(0.2, 1, 2)),
    ({"law": "gpd", "shape": 0, "scale": 2, "threshold": 1}, stats.genpareto(0, 1, 2)),
    ({"law": "gpd", "shape": -0.3, "scale": 2}, stats.genpareto(-0.3, 0, 2)),
]
MIXED = [
    {"law": "hyperexponential", "weights": [0.3, 0.7], "rates": [0.2, 1.5]},
    {"law": "mixture", "weights": [0.6, 0.4], "components": [PARAMETRIC[1][0], PARAMETRIC[6][0]]},
]
TABLES = [*(table for table, _ in PARAMETRIC), *MIXED]
NET_OF_A_LAYER = PiecewiseLinear.share(0.8) - PiecewiseLinear.share(0.8).then(
    PiecewiseLinear.layer(1, 2)
)
EVERY_KIND = [
    *map(make_severity, TABLES),
    Lognormal(mu=0, sigma=1).known_from(1.5),
    make_severity(MIXED[0]).known_from(2),
    layer(Lomax(shape=1.5, scale=2), 0.5, 4),
    Gamma(shape=2, scale=1).transformed(NET_OF_A_LAYER),
    Empirical(values=[3, 1, 1, 0.5, 8]),
    splice(Sample.of([0.2, 1, 1, 2, 5, 9]), GeneralisedPareto(shape=0.1, scale=2, threshold=2)),
]
every_kind = pytest.mark.parametrize("severity", EVERY_KIND, ids=lambda severity: severity.name)


def integral_of_tail(severity, weight, start=0.0):
    """∫ weight(x)·S(x) dx from `start` up."""
    cuts = sorted(
        {start, *(x for x in (*severity.kinks, *severity.atoms[0], 20, 200) if x > start), math.inf}
    )
    return sum(
        integrate.quad(
            lambda x: weight(x) * tail if (tail := severity.sf(x)) else 0, a, b, epsrel=1e-10
        )[0]
        for a, b in pairwise(cuts)
    )


def test_these_tests_cover_every_severity():
    assert {table["law"] for table in TABLES} == set(SEVERITIES)


@pytest.mark.parametrize(("table", "reference"), PARAMETRIC, ids=lambda x: str(x)[:30])
def test_severity_is_scipys(table, reference):
    severity, tails = make_severity(table), np.array([0.999, 0.5, 0.01, 1e-9])
    x = reference.isf(tails)
    np.testing.assert_allclose(severity.isf(tails), x, rtol=1e-9)
    np.testing.assert_allclose(severity.sf(x), tails, rtol=1e-9)
    np.testing.assert_allclose(severity.pdf(x), reference.pdf(x), rtol=1e-9)
    assert (severity.mean, severity.variance) == pytest.approx((reference.mean(), reference.var()))


@every_kind
def test_moments_are_integrals_of_the_tail(severity):
    assert severity.mean == pytest.approx(integral_of_tail(severity, lambda x: 1), rel=1e-8)
    second = integral_of_tail(severity, lambda x: 2 * x)
    assert severity.moment(2) == pytest.approx(second, rel=1e-7)
    assert severity.expect(np.square) == pytest.approx(second, rel=1e-7)
    assert severity.stop_loss(1.3) == pytest.approx(
        integral_of_tail(severity, lambda x: 1, 1.3), rel=1e-8
    )
    assert severity.limited_moment(1, 1.3) == pytest.approx(severity.limited_mean(1.3), rel=1e-9)


@every_kind
def test_generating_function_exists_only_for_light_tails(severity):
    if severity.mgf_limit == 0:
        assert severity.log_mgf(1e-9) == math.inf
    else:
        r = min(severity.mgf_limit / 2, 0.5)
        expected = 1 + integral_of_tail(severity, lambda x: r * math.exp(r * x))
        assert severity.log_mgf(r) == pytest.approx(math.log(expected), rel=1e-8)


@every_kind
def test_draws_follow_the_severity(severity):
    sample = severity.sample(np.random.default_rng(1), 50_000)
    for x in severity.quantile([0.1, 0.5, 0.9, 0.995]):
        tail = severity.sf(x)
        assert abs(np.mean(sample > x) - tail) <= 4 * math.sqrt(tail * (1 - tail) / sample.size)


@every_kind
def test_a_change_of_unit_scales_the_severity(severity):
    scaled = pickle.loads(pickle.dumps(severity.scaled(1e6)))
    assert scaled.quantile(0.7) == pytest.approx(1e6 * severity.quantile(0.7))
    assert scaled.moment(2) == pytest.approx(1e12 * severity.moment(2))


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table["law"])
def test_a_severity_survives_its_table(table):
    assert make_severity(severity_table(make_severity(table))) == make_severity(table)


def test_infinite_moments_are_infinite_until_a_cap():
    severity = Lomax(shape=0.8, scale=1)
    assert severity.mean == severity.stop_loss(3) == Lomax(shape=2, scale=1).variance == math.inf
    assert layer(severity, 0, 31).mean == pytest.approx((32**0.2 - 1) / 0.2)
    assert layer(severity, 0, 31).mgf_limit == math.inf


def test_a_layer_has_atoms_at_both_ends():
    amounts, masses = layer(Exponential(mean=1), 1, 2).atoms
    assert amounts.tolist() == [0, 2]
    assert masses == pytest.approx([1 - math.exp(-1), math.exp(-3)])


def test_gamma_tail_is_computed_past_underflow():
    expected = float(mpmath.log(mpmath.gammainc(2.5, 2000, regularized=True)))
    assert Gamma(shape=2.5, scale=1).logsf(2000) == pytest.approx(expected, rel=1e-13)


def test_empirical_quantiles_are_order_statistics():
    severity = Empirical(values=np.arange(10.0, 0, -1))
    assert severity.quantile([0, 0.1, 0.11, 0.3, 0.9, 1]).tolist() == [1, 1, 2, 3, 9, 10]
