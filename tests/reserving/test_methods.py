"""One triangle, worked in full by hand, and the small cases that trip other tools."""

from math import sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ruinlab.data import Triangle
from ruinlab.errors import DataError
from ruinlab.reserving import Basis, value_reserves

WORKED = [[100, 200, 300, 330], [100, 300, 400], [200, 500], [160]]
F1, F2, F3 = 1000 / 400, 700 / 500, 330 / 300
DEVELOPED = np.array([1, 1 / 1.1, 1 / 1.54, 1 / 3.85])
PREMIUMS = np.array([500, 600, 1000, 900])


def value(rows, **choices):
    width = max(map(len, rows))
    cells = np.array([[*row, *[np.nan] * (width - len(row))] for row in rows], float)
    origins, ages = (tuple(map(str, range(1, size + 1))) for size in cells.shape)
    return value_reserves(Triangle(origins, ages, cells), Basis(**{"replicates": 0, **choices}))


def test_the_chain_ladder_completes_the_worked_triangle():
    valuation = value(WORKED)
    assert_allclose(valuation.pattern.factors, [2.5, 1.4, 1.1])
    assert_allclose(valuation.pattern.to_ultimate, [3.85, 1.54, 1.1, 1])
    assert_allclose(
        valuation.chosen.completed,
        [[100, 200, 300, 330], [100, 300, 400, 440], [200, 500, 700, 770], [160, 400, 560, 616]],
    )
    assert_allclose(valuation.chosen.reserves, [0, 40, 270, 456])


def test_mack_s_errors_equal_his_closed_formula_on_the_worked_triangle():
    # Mack (1993), theorem 3 and its corollary; the product uses his recursion of 1999 instead.
    s1 = (100 * 0.5**2 + 100 * 0.5**2 + 0) / 2
    s2 = (200 * 0.1**2 + 300 * (4 / 3 - 1.4) ** 2) / 1
    s3 = min(s2**2 / s1, s1, s2)
    v1, v2, v3 = s1 / F1**2, s2 / F2**2, s3 / F3**2
    squares = [
        0,
        440**2 * v3 * (1 / 400 + 1 / 300),
        770**2 * (v2 * (1 / 500 + 1 / 500) + v3 * (1 / 700 + 1 / 300)),
        616**2 * (v1 * (1 / 160 + 1 / 400) + v2 * (1 / 400 + 1 / 500) + v3 * (1 / 560 + 1 / 300)),
    ]
    shared = 2 * 440 * (770 + 616) * v3 / 300 + 2 * 770 * 616 * (v2 / 500 + v3 / 300)
    mack = value(WORKED).mack
    assert_allclose(mack.variances, [25, 10 / 3, 4 / 9])
    assert_allclose(mack.by_origin, np.sqrt(squares))
    assert mack.total == pytest.approx(sqrt(sum(squares) + shared))


def test_the_log_linear_rule_extends_the_variances_geometrically():
    rows = [[100, 200, 300, 330], [100, 210, 250], [200, 400], [160]]
    first, second, last = value(rows, variance_rule="log_linear").mack.variances
    assert last == pytest.approx(second**2 / first)
    assert value(rows).mack.variances[-1] == pytest.approx(first)


def test_simple_averages_have_the_errors_of_a_sample_mean():
    valuation = value([[100, 200], [100, 300], [200, 800], [50]], average="simple")
    assert valuation.chosen.reserve == pytest.approx(100)
    # The ratios 2, 3 and 4 have variance 1, and their mean has a third of that.
    assert valuation.mack.total == pytest.approx(50 * sqrt(1 + 1 / 3))


@pytest.mark.parametrize(
    ("choices", "factors"),
    [
        ({"average": "simple"}, [2.5, 17 / 12, 1.1]),
        ({"last": 2}, [800 / 300, 1.4, 1.1]),
        ({"last": 1, "average": "simple"}, [2.5, 4 / 3, 1.1]),
        ({"select": {"2": 1.25}}, [2.5, 1.25, 1.1]),
    ],
)
def test_averages_and_selections_give_the_factors_worked_by_hand(choices, factors):
    valuation = value(WORKED, **choices)
    assert_allclose(valuation.pattern.factors, factors)
    assert valuation.chosen.ultimates[-1] == pytest.approx(160 * np.prod(factors))


def test_a_given_tail_develops_every_origin_and_is_said_to_carry_no_error():
    valuation = value(WORKED, tail=1.05)
    assert_allclose(valuation.chosen.ultimates, 1.05 * np.array([330, 440, 770, 616]))
    assert valuation.mack.total == pytest.approx(1.05 * value(WORKED).mack.total)
    assert "tail factor as known" in " ".join(valuation.notes)


@pytest.mark.parametrize(
    ("curve", "excess"), [("exponential", lambda k: 0.5**k), ("inverse_power", lambda k: k**-3.0)]
)
def test_a_fitted_tail_continues_factors_that_lie_on_its_curve(curve, excess):
    factors = 1 + excess(np.arange(1, 105))
    row = 100 * np.cumprod([1, *factors[:4]])
    assert value([row, row[:2]], tail=curve).pattern.tail == pytest.approx(factors[4:].prod())


def test_no_tail_is_fitted_to_factors_that_grow():
    with pytest.raises(DataError, match="do not die away"):
        value([[100, 110, 140], [100, 110]], tail="exponential")


def test_the_methods_with_premiums_on_the_worked_triangle():
    latest = np.array([330, 400, 500, 160])
    methods = value(WORKED, premium=PREMIUMS, loss_ratio=0.7).projections
    assert_allclose(methods["expected_claims"].reserves, [20, 20, 200, 470])
    assert_allclose(methods["bornhuetter_ferguson"].reserves, 0.7 * PREMIUMS * (1 - DEVELOPED))
    cape_cod = latest.sum() / (PREMIUMS * DEVELOPED).sum()
    assert_allclose(methods["cape_cod"].reserves, cape_cod * PREMIUMS * (1 - DEVELOPED))
    for projection in methods.values():
        assert_allclose(projection.completed[1:, -1], projection.ultimates[1:])


def test_a_method_names_what_it_lacks_and_borrows_no_error_from_the_chain_ladder():
    with pytest.raises(DataError, match=r"--premium.*--loss-ratio"):
        value(WORKED, method="bornhuetter_ferguson")
    with pytest.raises(DataError, match="each of the 4"):
        value(WORKED, premium=(1, 2))
    assert np.isnan(value(WORKED, method="cape_cod", premium=(900,)).standard_errors).all()


def test_theta_is_what_the_premium_leaves_after_expenses_over_the_ultimate_losses():
    ratio = value(WORKED, premium=PREMIUMS, expense_ratio=0.2).loss_ratio
    assert (ratio.ultimate.value, ratio.reported) == pytest.approx((2156 / 3000, 1390 / 3000))
    assert ratio.theta.value == pytest.approx(2400 / 2156 - 1)
    recent = value(WORKED, premium=PREMIUMS, recent=2).loss_ratio
    assert (recent.ultimate.value, recent.theta) == (pytest.approx(1386 / 1900), None)


def test_a_zero_is_a_value():
    valuation = value([[0, 100, 110], [100, 150], [80]])
    assert valuation.pattern.factors[0] == 2.5
    assert valuation.chosen.reserve == pytest.approx(155)
    assert np.isnan(valuation.mack.total)
    assert "no standard error" in " ".join(valuation.notes)


@pytest.mark.parametrize("rule", ["mack", "log_linear"])
def test_a_noiseless_triangle_has_no_error(rule):
    rows = [[100, 200, 220, 220], [110, 220, 242], [120, 240], [130]]
    valuation = value(rows, variance_rule=rule, replicates=200)
    assert valuation.chosen.reserve == pytest.approx(180)
    assert valuation.standard_errors.tolist() == [0] * 5
    assert_allclose(valuation.bootstrap.totals, 180)


def test_a_missing_cell_drops_only_its_own_links():
    assert_allclose(value([[np.nan, 200, 220], [100, 150], [80]]).pattern.factors, [1.5, 1.1])


def test_a_step_without_a_factor_names_its_cell_and_a_selection_mends_it():
    rows = [[0, 100, 110], [0, 150], [80]]
    with pytest.raises(DataError, match=r"origin 1, age 1 is 0.*--select.* age 1"):
        value(rows)
    assert value(rows, select={"1": 2}).chosen.ultimates[-1] == pytest.approx(176)
    with pytest.raises(DataError, match="origin 1, age 2 is blank"):
        value([[100, np.nan, 110], [100, 150], [80]])


@given(st.integers(0, 99), st.floats(1e-6, 1e9), st.sampled_from(["volume", "simple"]))
def test_reserves_and_errors_scale_with_the_unit_of_money(seed, unit, average):
    cells = np.random.default_rng(seed).gamma(3, size=(5, 5)).cumsum(axis=1)
    one, other = (
        value([scale * row[: 5 - i] for i, row in enumerate(cells)], average=average)
        for scale in (1, unit)
    )
    assert other.chosen.reserve == pytest.approx(unit * one.chosen.reserve)
    assert_allclose(other.standard_errors, unit * one.standard_errors)
    assert one.mack.total >= sqrt((one.mack.by_origin**2).sum())
