"""The kernel against a plain twin, which follows the surplus cell by cell on the same claims."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ruinlab.analysis.ruin.simulating import simulate_resolved
from ruinlab.simulation import arrival_times, causes, cell, replay, replays_faithfully, story
from ruinlab.study import parse_study, resolve
from twin import assert_matches_twin

COSTLY_LAYER = {"kind": "excess_of_loss", "retention": 0.3, "loading": 0.5}
RANDOM_RETURN = {"interest": 0.03, "volatility": 0.3, "steps_per_year": 4}
MODELS = {
    "classical": {},
    "interest": {"investment": {"interest": 0.08}},
    "negative interest": {"investment": {"interest": -0.05}},
    "renewal": {
        "arrivals": {"rate": 4, "process": "renewal", "waiting": {"law": "lomax", "shape": 1.1}}
    },
    "negative binomial": {"arrivals": {"rate": 4, "process": "negative_binomial", "dispersion": 4}},
    "negative net premium": {"reinsurance": [COSTLY_LAYER]},
    "negative net premium with interest": {
        "reinsurance": [COSTLY_LAYER],
        "investment": {"interest": 0.1},
    },
    "net premium that falls as theta rises": {
        "position": {"expense_ratio": 0.5},
        "reinsurance": [{"kind": "quota_share", "ceded": 0.6, "commission": 0.1}],
    },
    "paid reinstatement": {
        "reinsurance": [
            {
                "kind": "excess_of_loss",
                "retention": 1,
                "limit": 1,
                "reinstatements": [1],
                "premium": 0.7,
            }
        ]
    },
    "random return": {"investment": RANDOM_RETURN},
    "negative net premium with a random return": {
        "reinsurance": [COSTLY_LAYER],
        "investment": RANDOM_RETURN,
    },
    "parameter uncertainty": {
        "reinsurance": [COSTLY_LAYER],
        "uncertainty": {"rate": 0.3, "size": 0.2},
    },
}


def run(tables, paths=60, **grid):
    grid = {
        "theta": [0.4, -0.3, 0.0, 0.05],
        "u": [3, 0, 0.5, 0.51, 9],
        "horizon": 4.5,
        "times": 6,
        **grid,
    }
    base = {"claims": {"law": "lognormal", "mu": -0.5, "sigma": 1}, "arrivals": {"rate": 4}}
    resolved = resolve(
        parse_study({**base, "grid": grid, "simulation": {"paths": paths}, **tables})
    )
    return resolved, simulate_resolved(resolved)


@pytest.mark.parametrize("name", MODELS)
def test_kernel_counts_exactly_what_the_twin_does(name):
    assert_matches_twin(*run(MODELS[name]))


@given(
    theta=st.lists(st.floats(-1, 2), min_size=1, max_size=3, unique=True),
    u=st.lists(st.floats(0, 12), min_size=1, max_size=20, unique=True),
    times=st.integers(1, 7),
)
def test_kernel_matches_the_twin_on_any_axes(theta, u, times):
    assert_matches_twin(*run({}, paths=12, theta=theta, u=u, times=times))


@pytest.mark.parametrize("tables", MODELS.values(), ids=MODELS)
def test_paths_that_span_many_batches_give_the_same_bits(tables, monkeypatch):
    _, whole = run(tables, paths=60)
    monkeypatch.setattr(arrival_times, "BATCH", 7)
    _, pieces = run(tables, paths=60)
    assert pieces.identical(whole)


@pytest.mark.parametrize("tables", MODELS.values(), ids=MODELS)
def test_replayed_paths_are_ruined_where_the_tallies_say(tables):
    resolved, dataset = run(tables, paths=80)
    assert replays_faithfully(resolved.model, dataset)
    for theta, u in [(-0.3, 3), (0.05, 0.5)]:
        found = cell(dataset, theta, u)
        ruined = [
            path for path in replay(resolved.model, dataset, theta, u, range(80)) if path.ruined
        ]
        assert [sum(path.ruin_time <= t for path in ruined) for t in found.times] == list(
            found.ruin_count
        )
        assert tuple(path.number for path in ruined[:8]) == found.ruined_paths
        assert np.mean([path.deficit for path in ruined]) == pytest.approx(found.mean_deficit)
        assert np.mean([path.ruin_time for path in ruined]) == pytest.approx(found.mean_ruin_time)


def test_every_cell_with_a_ruin_can_draw_it_however_rare():
    resolved, dataset = run({}, paths=100_000, theta=[0.5], u={"start": 0, "stop": 150, "num": 151})
    counts = dataset.ruin_count.values[0, :, -1]
    u = float(dataset.u[np.flatnonzero(counts)[-1]])
    rarest = cell(dataset, 0.5, u)
    assert rarest.ruined == len(rarest.ruined_paths) == 1
    (path,) = replay(resolved.model, dataset, 0.5, u, rarest.ruined_paths)
    assert path.deficit == pytest.approx(rarest.mean_deficit)


def test_thinning_a_long_path_keeps_its_minimum():
    resolved, dataset = run({"arrivals": {"rate": 20_000}}, paths=1)
    thin, full = (
        replay(resolved.model, dataset, 0.0, 1e4, [0], points)[0] for points in (100, 10**12)
    )
    assert thin.time.size < 120 and full.time.size > 100_000
    assert thin.surplus.min() == full.surplus.min()


def test_a_replay_from_another_model_is_noticed():
    resolved, dataset = run({})
    assert not replays_faithfully(resolved.model.with_claims_scaled(1.001), dataset)


@pytest.mark.parametrize("name", ["classical", "negative net premium with interest"])
def test_one_lines_story_and_its_claims_above_the_expected_are_those_tallied(name):
    resolved, dataset = run(MODELS[name])
    for theta in (0.05, -0.3):
        stories = (story(resolved.model, dataset, theta, 0.5, number) for number in range(60))
        ruined = [one for one in stories if one.path.ruined]
        excess = np.array([(one.losses - one.expected).sum() for one in ruined])
        found = causes(dataset.sel(theta=theta, u=0.5))
        assert found.line_loss == pytest.approx(np.mean([one.line_loss for one in ruined]))
        assert found.source_excess[0, 1] == pytest.approx(excess.mean())
        assert 1 - 1e-9 < found.source_excess_se[0, 1] / stats.sem(excess) < 2
