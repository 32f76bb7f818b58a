from dataclasses import replace

import numpy as np
import pytest

from ruinlab.data import Triangle
from ruinlab.errors import DataError
from ruinlab.reserving import Basis, reserve_risk, value_reserves

PLAIN = {"replicates": 0}


def generated(origins=9, ages=7, noise=0.3):
    random, amounts = np.random.default_rng(4), np.full((origins, ages), np.nan)
    amounts[:, 0] = random.uniform(800, 1600, origins)
    for step in range(ages - 1):
        now = amounts[: origins - 1 - step, step]
        spread = noise * np.sqrt(now) * random.normal(size=now.size) * 0.8**step
        amounts[: now.size, step + 1] = now * (1 + 0.9 * 0.5**step) + spread
    return Triangle(tuple(map(str, range(origins))), tuple(map(str, range(ages))), amounts)


def rereserved(triangle, basis, trials=20_000):
    """The spread of next year's ultimates, by simulating the year and averaging afresh."""
    now, random = value_reserves(triangle, basis), np.random.default_rng(1)
    power = 1 if basis.average == "volume" else 0
    amounts = np.tile(triangle.cumulative, (trials, 1, 1))
    for step, variance in enumerate(now.mack.variances):
        known = np.flatnonzero(now.pattern.links[:, step])
        ends = triangle.latest_ages
        new = np.flatnonzero((ends <= step) & (step < ends + triangle.steps_a_year))
        volume = (triangle.cumulative[known, step] ** power).sum()
        true = random.normal(now.pattern.factors[step], np.sqrt(variance / volume), (trials, 1))
        start = amounts[:, new, step]
        amounts[:, new, step + 1] = start * random.normal(true, np.sqrt(variance / start**power))
        rows = np.append(known, new)[-(basis.last or 0) :]
        before, after = amounts[:, rows, step], amounts[:, rows, step + 1]
        factor = np.average(after / before, axis=1, weights=before**power)
        rest = np.isnan(amounts[0, :, step + 1])
        amounts[:, rest, step + 1] = amounts[:, rest, step] * factor[:, None]
    ultimates = amounts[:, :, -1] * now.pattern.tail
    return np.append(ultimates.std(axis=0), ultimates.sum(axis=1).std())


@pytest.mark.parametrize(
    ("steps", "choices"),
    [(1, {}), (1, {"average": "simple"}), (1, {"last": 3, "tail": 1.1}), (4, {})],
)
def test_the_one_year_error_is_the_spread_of_next_years_ultimates(steps, choices):
    triangle, basis = replace(generated(), steps_a_year=steps), Basis(**PLAIN, **choices)
    found = value_reserves(triangle, basis).one_year_errors
    # Four standard errors of a standard deviation from 20,000 trials.
    assert found == pytest.approx(rereserved(triangle, basis), rel=0.02, abs=1e-6)


def test_a_year_that_holds_the_whole_run_off_has_macks_error():
    valuation = value_reserves(replace(generated(), steps_a_year=12), Basis(**PLAIN))
    assert valuation.one_year_errors == pytest.approx(valuation.standard_errors)


def test_reserve_risk_says_when_it_rests_on_few_years():
    few, many = reserve_risk(generated(6, 6)), reserve_risk(generated(12, 7))
    assert any("few years" in note for note in few.notes)
    assert not any("few years" in note for note in many.notes)
    valuation = value_reserves(generated(12, 7), Basis(**PLAIN))
    assert many[:2] == (valuation.chosen.reserve, valuation.one_year_errors[-1])


def test_reserve_risk_is_refused_where_it_has_no_amount_or_no_error():
    with pytest.raises(DataError, match="too small"):
        reserve_risk(generated(2, 2))
    falling = Triangle(("1", "2"), ("1", "2"), np.array([[100, 90], [100, np.nan]]))
    with pytest.raises(DataError, match="needs a positive one"):
        reserve_risk(falling)
