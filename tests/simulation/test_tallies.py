import os
import pickle
import platform
import subprocess
import sys
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np
import pytest

from ruinlab.errors import UnsupportedError
from ruinlab.model import Arrivals, Exponential, Grid, Investment, Lomax, Position, RiskModel
from ruinlab.simulation import Plan, Step, Tally, run_paths, to_dataset, yearly_totals
from ruinlab.simulation.source import OneLineSource

MODEL = RiskModel(Lomax(shape=1.3, scale=1), Arrivals(rate=200))
GRID = Grid((0.0, 0.1, 0.3), (0.0, 50.0, 400.0), horizon=10.0, steps=5)
PLAN = Plan(MODEL, GRID, Position(75.0, 0.15, 0.05), paths=3000, seed=3)


def assert_same(one, other):
    for name, array in one.to_arrays().items():
        np.testing.assert_array_equal(array, other.to_arrays()[name], err_msg=name)


def test_tallies_add_to_the_same_bits_in_any_order():
    ends = [*range(0, PLAN.paths, PLAN.block_paths), PLAN.paths]
    parts = [run_paths(PLAN, *block) for block in pairwise(ends)]
    assert len(parts) > 10
    np.random.default_rng(0).shuffle(parts)
    assert_same(reduce(add, parts[:4]) + reduce(add, parts[4:]), run_paths(PLAN, 0, PLAN.paths))


def test_an_extended_run_equals_one_that_was_longer_from_the_start():
    longer = pickle.loads(pickle.dumps(replace(PLAN, paths=4100)))
    kept = Tally.from_arrays(run_paths(PLAN, 0, PLAN.whole_blocks_end).to_arrays())
    assert_same(kept + run_paths(longer, PLAN.whole_blocks_end, 4100), run_paths(longer, 0, 4100))


def test_the_surface_is_exactly_monotone():
    count = to_dataset(PLAN, run_paths(PLAN, 0, PLAN.paths)).ruin_count
    assert (count.diff("theta") <= 0).all() and (count.diff("u") <= 0).all()
    assert (count.diff("time") >= 0).all()
    assert count.min() > 0


def test_the_position_is_tallied_and_not_interpolated():
    alone = replace(PLAN, grid=PLAN.position.as_grid(10.0, 5))
    whole, single = (to_dataset(plan, run_paths(plan, 0, plan.paths)) for plan in (PLAN, alone))
    np.testing.assert_array_equal(whole.position_psi, single.psi[0, 0])
    assert whole.theta.values.tolist() == list(GRID.theta)


def test_another_seed_gives_other_paths():
    other = replace(PLAN, seed=4)
    assert not np.array_equal(run_paths(PLAN, 0, 200).cells, run_paths(other, 0, 200).cells)


def test_a_path_keeps_its_claims_when_the_rate_changes():
    def path(rate):
        model = replace(MODEL, arrivals=Arrivals(rate=rate))
        return next(OneLineSource(model, 10.0, 1).cash_flows(range(17, 18)))

    slow, fast = path(5), path(10)
    np.testing.assert_array_equal(slow.amount[:20], fast.amount[:20])
    np.testing.assert_allclose(slow.time[:20], 2 * fast.time[:20])


@pytest.mark.parametrize(
    ("process", "variance"),
    [
        ({}, 6),
        ({"process": "negative_binomial", "dispersion": 3}, 18),
        ({"process": "zero_inflated", "zero_probability": 0.25}, 6 + 36 / 3),
    ],
)
def test_yearly_totals_have_the_compound_mean_and_variance(process, variance):
    model = RiskModel(Exponential(mean=1), Arrivals(rate=6, **process))
    totals = yearly_totals(model, 100_000, seed=1).gross
    for sample, expected in ((totals, 6), ((totals - 6) ** 2, 6 + variance)):
        assert abs(sample.mean() - expected) < 4 * sample.std() / np.sqrt(sample.size)


def test_a_random_return_is_lognormal_and_finer_steps_refine_it():
    def growth_at_the_horizon(steps, paths):
        investment = Investment(interest=0.05, volatility=0.2, steps_per_year=steps)
        source = OneLineSource(
            RiskModel(Exponential(mean=1), Arrivals(rate=1), investment), 2.25, 1
        )
        ends = [s.growth[s.stops[: s.finished] - 1] for s in source.cash_flows(range(paths))]
        return np.concatenate(ends)

    logs = np.log(growth_at_the_horizon(4, 40_000))
    for sample, expected in ((logs, 0.03 * 2.25), ((logs - logs.mean()) ** 2, 0.04 * 2.25)):
        assert abs(sample.mean() - expected) < 4 * sample.std() / np.sqrt(sample.size)
    np.testing.assert_allclose(np.log(growth_at_the_horizon(64, 50)), logs[:50], atol=1e-12)


def test_a_tally_stored_without_line_sums_is_extended_unless_interest_needs_them():
    invested = replace(PLAN, model=replace(MODEL, investment=Investment(interest=0.05)))
    for plan, kept in ((PLAN, PLAN.block_paths), (invested, 0)):
        arrays = run_paths(plan, 0, plan.block_paths).to_arrays()
        del arrays["line_sums"]
        arrays["sums"] = arrays["sums"][:, :, :4]
        [first] = Step.first([plan], (Tally.from_arrays(arrays),)).tallies
        assert first.paths == kept
        assert_same(first + run_paths(plan, kept, 600), run_paths(plan, 0, 600))


def test_a_feature_that_simulation_has_not_learnt_is_refused_by_name():
    @dataclass(frozen=True)
    class Seasonal(RiskModel):
        seasonal_swing: float = 0.0

    with pytest.raises(UnsupportedError, match="Simulation does not support seasonal swing"):
        replace(PLAN, model=Seasonal(MODEL.claims, MODEL.arrivals, seasonal_swing=0.2))


FAULTS = """
import pickle, resource, sys, threading
from ruinlab.numerics.arrays import keep_work_memory
from ruinlab.simulation import run_paths

def work():
    for prepare in (int, keep_work_memory):
        prepare()
        run_paths(plan, 0, plan.block_paths)
        before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
        run_paths(plan, 0, plan.paths)
        print(resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before)

plan = pickle.load(sys.stdin.buffer)
threading.Thread(target=work).start()
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is glibc that trims its heap")
def test_work_arrays_are_not_faulted_in_anew_under_dasks_trimming():
    environment = {**os.environ, "MALLOC_TRIM_THRESHOLD_": "65536"}
    command = [sys.executable, "-c", FAULTS]
    printed = subprocess.check_output(command, input=pickle.dumps(PLAN), env=environment)
    before, after = map(int, printed.split())
    assert after < before / 100
