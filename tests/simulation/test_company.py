"""A company's surface: against the plain twin, and by what must hold whatever the draws."""

from dataclasses import replace
from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ruinlab.analysis.ruin import causes, event_ids, fan, story
from ruinlab.analysis.ruin.simulating import plans, simulate_resolved
from ruinlab.model import Programme
from ruinlab.simulation import (
    arrival_times,
    cell,
    position_cell,
    replay,
    replays_faithfully,
    run_paths,
)
from ruinlab.study import parse_study, resolve
from twin import assert_matches_twin, follow, paths_of

MOTOR = {
    "name": "Motor",
    "premium": 100,
    "expense_ratio": 0.26,
    "attritional": {"mean": 62, "cv": 0.15},
    "claims": {"law": "pareto", "shape": 2.6, "minimum": 1.5},
    "arrivals": {"rate": 3},
    "reserves": {"amount": 130, "cv": 0.07},
    "uncertainty": {"rate": 0.1, "size": 0.05},
}
HAIL = {
    "name": "Hail",
    "premium": 9,
    "claims": {"law": "lognormal", "mu": 0.5, "sigma": 1},
    "arrivals": {"rate": 2, "process": "renewal", "waiting": {"law": "gamma", "shape": 0.5}},
    "uncertainty": {"rate": 0.3},
}
PETS = {"name": "Pets", "premium": 20, "attritional": {"mean": 18, "cv": 0.4, "law": "gamma"}}
RUN_OFF = {"name": "Run-off", "premium": 0, "reserves": {"amount": 50, "cv": 0.1}}
SHARE = {"kind": "quota_share", "ceded": 0.3, "commission": 0.2}
LAYER = {
    "kind": "excess_of_loss",
    "retention": 1,
    "limit": 1,
    "reinstatements": [1, 0.5],
    "aggregate_deductible": 0.3,
    "premium": 1,
}
BURSTS = {"rate": 3, "process": "negative_binomial", "dispersion": 3, "zero_probability": 0.2}


def stop_loss(retention, limit):
    return {"kind": "stop_loss", "retention": retention, "limit": limit, "premium": limit}


PLAN = {"growth": 0.06, "tax": 0.25, "dividend": 0.6}
COMPANIES = {
    "four kinds of line": {},
    "treaties": {
        "lines": [
            {
                **MOTOR,
                "arrivals": BURSTS,
                "reinsurance": [SHARE, LAYER, stop_loss(25, 10), stop_loss(20, 12)],
            },
            {**PETS, "reinsurance": [stop_loss(10, 5), SHARE]},
        ],
        "investment": {"interest": 0.3},
        "plan": {"growth": -0.1},
    },
    "a plan without interest": {"plan": PLAN},
    "a plan with interest": {"plan": PLAN, "investment": {"interest": 0.05}},
    "all profit paid out, at a random return": {
        "plan": {"dividend": 1},
        "investment": {"interest": 0.03, "volatility": 0.3, "steps_per_year": 4},
    },
}
every_company = pytest.mark.parametrize("tables", COMPANIES.values(), ids=COMPANIES)


def run(tables, paths=30, **grid):
    grid = {
        "theta": [0.15, -0.9, 0.0],
        "u": [25, 3, 4, 10, 60],
        "horizon": 3.55,
        "times": 7,
        **grid,
    }
    base = {
        "lines": [MOTOR, HAIL, PETS, RUN_OFF],
        "dependence": {"correlation": 0.3, "reserves": 0.5, "degrees_of_freedom": 5},
        "position": {"u": 25, "ruin_level": 3, "target": 0.25},
    }
    resolved = resolve(
        parse_study({**base, "grid": grid, "simulation": {"paths": paths}, **tables})
    )
    return resolved, simulate_resolved(resolved)


@every_company
def test_the_kernel_counts_exactly_what_the_twin_does(tables):
    assert_matches_twin(*run(tables), monthly=True)


def test_a_layer_may_follow_a_stop_loss_that_attritional_losses_use_up():
    resolved, _ = run(COMPANIES["treaties"], paths=20)
    line, order = resolved.model.lines[0], (0, 2, 1, 3)
    treaties, prices = (tuple(x[k] for k in order) for x in (line.programme.treaties, line.prices))
    model = resolved.model.with_line(0, replace(line, programme=Programme(treaties), prices=prices))
    scenario = replace(resolved.scenarios[0], model=model)
    resolved = replace(resolved, model=model, scenarios=(scenario,))
    assert_matches_twin(resolved, simulate_resolved(resolved), monthly=True)


def test_the_twin_agrees_on_a_listing_with_events_and_sums_insured(tmp_path):
    generator = np.random.default_rng(1)
    rows = (f"{generator.uniform(1, 9):.2f},{10 + k},E{k // 3}" for k in range(24))
    (tmp_path / "claims.csv").write_text("\n".join(["amount,sum insured,event", *rows]))
    treaties = [
        {"kind": "surplus", "line": 15, "lines": 1, "commission": 0.2},
        {**LAYER, "per": "event", "retention": 6, "limit": 3},
        stop_loss(50, 10),
    ]
    claims = {"file": str(tmp_path / "claims.csv"), "law": "empirical"}
    claims |= {"sum_insured_column": "sum insured", "event_column": "event"}
    line = {**MOTOR, "claims": claims, "reinsurance": treaties}
    assert_matches_twin(*run({"lines": [line, PETS]}), monthly=True)


def test_a_ruin_at_a_year_end_counts_in_that_year():
    tables = {"lines": [{**PETS, "attritional": {"mean": 1, "cv": 0}}, RUN_OFF]}
    resolved, dataset = run(tables, theta=[0.1], u=[5], horizon=3, times=36)
    months = np.diff(dataset.ruin_count.values[0, 0], prepend=0)
    assert np.flatnonzero(months).tolist() == [11, 23, 35]
    assert_matches_twin(resolved, dataset, monthly=True)


@every_company
def test_the_capital_is_the_least_that_meets_the_target(tables):
    resolved, dataset = run(tables, paths=400, theta=[0.05])
    low, high = dataset.capital.item() * 0.99, dataset.capital.item() * 1.01
    around = replace(resolved, grid=replace(resolved.grid, u=(low, high)))
    ruins = simulate_resolved(around).ruin_count.values[0, :, -1]
    assert ruins[0] >= resolved.position.target * 400 >= ruins[1]


@every_company
def test_paths_that_span_many_batches_give_the_same_bits(tables, monkeypatch):
    resolved, whole = run(tables, paths=12)
    monkeypatch.setattr(arrival_times, "BATCH", 7)
    assert simulate_resolved(resolved).identical(whole)


def test_blocks_add_to_the_same_bits_in_any_order():
    [plan] = plans(run(COMPANIES["a plan with interest"])[0])
    ends = [0, plan.block_paths, 2 * plan.block_paths, 2 * plan.block_paths + 9]
    parts = [run_paths(plan, *block) for block in pairwise(ends)]
    whole = run_paths(plan, 0, ends[-1]).to_arrays()
    for name, array in reduce(add, parts[::-1]).to_arrays().items():
        np.testing.assert_array_equal(array, whole[name], err_msg=name)


@settings(max_examples=10)
@given(
    lines=st.permutations([MOTOR, HAIL, PETS, RUN_OFF]),
    growth=st.floats(-0.2, 0.2),
    level=st.floats(0, 3),
)
def test_the_lines_add_up_to_the_capital_lost_and_the_sources_to_their_line(lines, growth, level):
    tables = {"lines": lines[:3], "position": {"u": 25, "ruin_level": level}}
    _, dataset = run({**tables, "plan": {"growth": growth}}, paths=200)
    lost = dataset.u - level + dataset.mean_deficit
    np.testing.assert_allclose(dataset.line_loss.sum("line", skipna=False), lost.T, atol=1e-9)
    resolved, dataset = run(tables, paths=200)
    company, found = resolved.company, causes(dataset, position=True)
    profits = np.array([line.expected_profit() for line in company.lines])
    missed = profits * position_cell(dataset).mean_ruin_time
    np.testing.assert_allclose(
        np.nansum(found.source_excess, 1), found.line_loss + missed, atol=1e-9
    )


@pytest.mark.parametrize("place", range(3))
def test_a_line_with_no_risk_changes_nothing(place):
    lines, certain = (
        [MOTOR, HAIL],
        {"name": "Fees", "premium": 7, "attritional": {"mean": 7, "cv": 0}},
    )
    tables = {"plan": PLAN, "investment": {"interest": 0.04}, "dependence": {"reserves": 0.5}}
    before, after = (
        run({**tables, "lines": chosen}, paths=500)[1]
        for chosen in (lines, [*lines[:place], certain, *lines[place:]])
    )
    assert 0 < position_cell(before).ruined < 500
    np.testing.assert_array_equal(after.position_ruin_count, before.position_ruin_count)
    losses = after.position_line_loss.values
    np.testing.assert_allclose(losses, np.insert(before.position_line_loss, place, 0), atol=1e-9)


def test_a_premium_that_just_meets_certain_losses_is_never_ruined():
    line = {"name": "Fees", "premium": 0.7, "attritional": {"mean": 0.7, "cv": 0}}
    tables = {"lines": [line], "position": {"u": 0}, "plan": {"growth": 0.03}, "dependence": {}}
    _, dataset = run(tables, paths=2, theta=[0, -0.01], u=[0], horizon=30)
    assert dataset.ruin_count.values[:, 0, -1].tolist() == [0, 2]


def test_another_line_and_a_treaty_leave_a_lines_losses_alone():
    def losses(lines):
        tables = {"lines": lines, "dependence": {"reserves": 0.5, "degrees_of_freedom": 4}}
        resolved, dataset = run(tables, paths=1)
        told = story(resolved.model, dataset, 0.0, 1e6, 0)
        return told.losses[:, told.lines.index("Motor")]

    alone = losses([MOTOR])
    assert alone.any(axis=0).all()
    np.testing.assert_array_equal(losses([{**HAIL, "reinsurance": [LAYER]}, MOTOR, PETS]), alone)


@every_company
def test_replayed_paths_tell_what_the_tallies_say(tables):
    resolved, dataset = run(tables, theta=[0.0], u=[10])
    assert replays_faithfully(resolved.model, dataset)
    assert not replays_faithfully(resolved.model.with_claims_scaled(1.001), dataset)
    found, stories = (
        cell(dataset, 0, 10),
        [story(resolved.model, dataset, 0, 10, k) for k in range(30)],
    )
    ruined = [one for one in stories if one.path.ruined]
    assert len(ruined) == found.ruined > 5
    assert np.mean([one.path.deficit for one in ruined]) == pytest.approx(found.mean_deficit)
    assert np.mean([one.path.ruin_time for one in ruined]) == pytest.approx(found.mean_ruin_time)
    cause = causes(dataset)
    np.testing.assert_allclose(np.mean([one.line_loss for one in ruined], 0), cause.line_loss)
    excess = np.mean([(one.losses - one.expected).sum(axis=0) for one in ruined], 0)
    np.testing.assert_allclose(excess, np.nan_to_num(cause.source_excess), atol=1e-9)


def test_a_story_names_the_event_that_ruined(tmp_path):
    rows = [
        "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE",
        "71,1,0.1,0,0,9",
        "88,0.2,500,0,0,900",
    ]
    (tmp_path / "events.csv").write_text("\n".join(rows))
    claims = {"law": "event_table", "file": str(tmp_path / "events.csv"), "limit": 400}
    resolved, dataset = run({"lines": [PETS, {"name": "Storm", "premium": 99, "claims": claims}]})
    here = position_cell(dataset)
    told = story(resolved.model, dataset, here.theta, 25, here.ruined_paths[0], event_ids(resolved))
    assert told.claims[-1] == (told.path.ruin_time, "Storm", 400, 400, "88")


def test_the_fan_holds_the_quantiles_of_the_twins_surplus():
    resolved, dataset = run(COMPANIES["a plan with interest"], paths=40, horizon=2)
    company, surplus, ruined = resolved.model, [], []
    for path in paths_of(resolved, monthly=True)[0]:
        end, course = follow(company, path, 25, company.net_premium(0.05), monthly=True)
        surplus.append(3 - end.deficit if end else course[-1])
        ruined.append(bool(end))
    found = fan(company, dataset, 0.05, 25)
    assert found.levels == (0.25, 0.5, 0.75) and found.times[[0, -1]].tolist() == [0, 2]
    np.testing.assert_allclose(found.surplus[:, -1], np.quantile(surplus, found.levels))
    assert found.ruined[-1] == np.mean(ruined) > 0


def test_a_reserve_shift_is_booked_once_at_the_first_year_end():
    resolved, dataset = run({})
    shifted = resolved.model.with_line(2, replace(resolved.model.lines[2], reserve_shift=7.0))
    plain, stressed = (replay(m, dataset, 0, 1e3, [0], 10**6)[0] for m in (resolved.model, shifted))
    later = plain.time > 1
    np.testing.assert_allclose(plain.surplus[later] - stressed.surplus[stressed.time > 1], 7)
    np.testing.assert_array_equal(
        plain.surplus[plain.time < 1], stressed.surplus[stressed.time < 1]
    )


def test_a_sweep_that_holds_the_premium_has_a_position_for_each_scenario():
    position = {"u": 25, "hold": "premium"}
    _, swept = run({"position": position, "sweep": {"lines.0.attritional.mean": [62, 70]}}, 300)
    worse = {**MOTOR, "attritional": {"mean": 70, "cv": 0.15}}
    _, alone = run({"position": position, "lines": [worse, HAIL, PETS, RUN_OFF]}, 300)
    found, wanted = position_cell(swept.isel(lines_0_attritional_mean=1)), position_cell(alone)
    assert (
        found.theta == pytest.approx(wanted.theta) and found.theta < swept.attrs["position_theta"]
    )
    assert found.ruined == wanted.ruined


def test_a_regions_causes_count_each_cell_by_its_ruins():
    _, dataset = run({}, paths=300)
    region = dataset.isel(theta=[0, 2], u=[0, 4])
    weights = region.ruin_count.isel(time=-1)
    found = causes(region)
    np.testing.assert_allclose(
        found.line_loss, region.line_loss.weighted(weights).mean(["theta", "u"])
    )
    assert np.isnan(found.line_loss_se).all()
    assert np.isfinite(found.source_excess).sum(axis=1).tolist() == [3, 1, 1, 1]
