import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import hypergeom

from ruinlab.analysis.compare.sampling_error import (
    chance_of_rise,
    difference_interval,
    significant,
)
from ruinlab.analysis.ruin import Verdict, judge
from ruinlab.simulation import probability


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (0.001, 0.005, Verdict.WITHIN),
        (0.004, 0.006, Verdict.TOO_CLOSE),
        (0.005, 0.007, Verdict.TOO_CLOSE),
        (0.0051, 0.007, Verdict.BREACHED),
    ],
)
def test_a_verdict_needs_the_whole_interval_on_one_side(low, high, verdict):
    assert judge(low, high, target=0.005) is verdict


@pytest.mark.parametrize(
    ("before", "paths_before", "after", "paths_after"),
    [
        (500, 10_000, 600, 10_000),
        (2, 10_000, 20, 10_000),
        (40, 1_000, 70_000, 1_000_000),
        (9_900, 10_000, 9_950, 10_000),
    ],
)
def test_the_chance_is_near_fishers_exact_one(before, paths_before, after, paths_after):
    exact = 2 * hypergeom.sf(after - 1, paths_before + paths_after, before + after, paths_after)
    assert 0.5 < chance_of_rise(before, paths_before, after, paths_after) / exact < 2


def test_two_ruins_in_a_small_run_are_judged_no_more_boldly_than_by_fisher():
    assert chance_of_rise(3, 10**6, 2, 1_000) >= 2 * hypergeom.sf(1, 1_001_000, 5, 1_000)


@given(st.integers(0, 50), st.integers(0, 50))
def test_counts_cannot_both_rise_and_fall(before, after):
    chances = chance_of_rise(before, 50, after, 70), chance_of_rise(after, 70, before, 50)
    assert max(chances) == 1
    assert min(chances) >= 0


def test_holms_rule_stops_at_the_first_test_that_fails():
    # The limits are 0.05/4, /3, /2 and /1: 0.03 fails the third, so 0.04 falls with it.
    assert significant(np.array([0.04, 0.012, 0.03, 0.016])).tolist() == [False, True, False, True]


def test_the_interval_of_a_difference_is_newcombes():
    # 56/70 − 48/80, the first example of Newcombe (1998), Statistics in Medicine 17, method 10.
    found = difference_interval(probability(48, 80), probability(56, 70))
    assert found == pytest.approx((0.0524, 0.3339), abs=5e-5)
