import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ruinlab
from ruinlab.simulation import histogram_quantile, pooled, position_cell, probability
from ruinlab.simulation.intervals import sample_mean


@pytest.fixture(scope="module")
def run():
    """So long that ruin by the horizon is ultimate ruin, e^(−θu/(1 + θ))/(1 + θ), to 1e-5."""
    study = {
        "claims": {"law": "exponential", "mean": 1},
        "arrivals": {"rate": 1},
        "position": {"u": 8, "theta": 0.6, "target": 0.02},
        "grid": {"theta": {"start": 0.5, "stop": 1, "num": 11}, "u": [0, 30], "horizon": 250},
        "simulation": {"paths": 50_000},
    }
    return ruinlab.simulate(ruinlab.Study.model_validate(study))


@given(paths=st.integers(1, 10**7), share=st.floats(0, 1))
def test_wilson_interval_is_scipys(paths, share):
    count = round(share * paths)
    expected = stats.binomtest(count, paths).proportion_ci(method="wilson")
    assert probability(count, paths)[1:] == pytest.approx(tuple(expected), abs=1e-12)


@pytest.mark.parametrize("method", ["wilson", "wald", "bootstrap"])
def test_no_ruin_is_not_a_certain_zero(method):
    value, low, high = probability(0, 100_000, method)
    assert (value, low) == (0, 0) and high == pytest.approx(3.84e-5, rel=1e-3)


def test_wald_and_bootstrap_intervals():
    assert probability(20, 100, "wald")[1:] == pytest.approx((0.2 - 0.0784, 0.2 + 0.0784), abs=1e-5)
    paths = np.arange(100) < 20
    resampled = np.random.default_rng(1).choice(paths, (40_000, 100)).mean(axis=1)
    assert probability(20, 100, "bootstrap")[1:] == pytest.approx(
        np.quantile(resampled, [0.025, 0.975]), abs=0.0101
    )


def test_the_mean_of_few_ruins_has_students_interval_within_the_horizon():
    times = [8.7, 8.8, 9.3]
    low, high = stats.ttest_1samp(times, 0).confidence_interval()
    assert sample_mean(np.mean(times), stats.sem(times), 3)[1:] == pytest.approx((low, high))
    assert sample_mean(np.mean(times), stats.sem(times), 3, most=9.5).high == 9.5 < high


def test_capital_for_the_target_does_not_need_a_fine_grid(run):
    exact = -(1 + run.theta) / run.theta * np.log(0.02 * (1 + run.theta))
    half_width = (run.capital_high - run.capital_low) / 2
    assert (abs(run.capital - exact) < 2 * half_width).all()
    assert (half_width < 0.04 * exact).all()


def test_loading_for_the_target_is_bracketed(run):
    def psi(theta):
        return math.exp(-theta * 8 / (1 + theta)) / (1 + theta)

    assert psi(run.position_loading_low) > 0.02 > psi(run.position_loading_high)
    assert abs(psi(run.position_loading) - 0.02) < 4 * math.sqrt(0.02 / 50_000)
    assert run.loading.isnull().all()  # at u = 0 no loading suffices; at 30 the least one does


def test_quantiles_of_the_deficit_cover_the_exponential_ones(run):
    for level in (0.5, 0.9):
        value, low, high = position_cell(run).deficit_quantile(level)
        assert low < -math.log(1 - level) < high and low < value < high < 1.6 * low


def test_a_quantile_in_the_open_bin_has_only_a_low_end():
    value, low, high = histogram_quantile(np.array([10, 990]), np.array([0, 1, np.inf]), 0.5)
    assert math.isnan(value) and (low, high) == (1, math.inf)


def test_convergence_ends_on_the_estimate(run):
    cell = position_cell(run)
    assert cell.paths_seen[-1] == 50_000 and 24 <= cell.paths_seen.size <= 60
    assert [curve[-1] for curve in cell.convergence()] == pytest.approx(cell.psi())


def test_pooling_weighs_cells_by_their_ruins():
    result = pooled(np.array([[[30, 10], [0, 0]], [[0, 10], [0, 0]]]))
    assert (result.share.tolist(), result.low.tolist(), result.high.tolist()) == (
        [0.6, 0.4],
        [0, 0.25],
        [0.75, 1],
    )


def test_every_variable_is_labelled(run):
    assert all(variable.attrs["long_name"] for variable in run.variables.values())
    assert run.psi.dims == ("theta", "u", "time") and run.mean_ruin_time.attrs["units"] == "years"
