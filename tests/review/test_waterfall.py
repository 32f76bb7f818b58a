import itertools
import math
from dataclasses import dataclass, fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from closed_form import exponential_ruin
from ruinlab.analysis.compare import Attribution, compare
from ruinlab.analysis.compare.attribution import order_weights, shapley_weights
from ruinlab.analysis.compare.causes import Change, Factor
from ruinlab.analysis.trials import Trial
from ruinlab.exhibits.compare import waterfall_notes
from ruinlab.model import RiskModel
from small_runs import small_run

LAYER = {"kind": "excess_of_loss", "retention": 2.0}


def explained(before, after, simulate=True):
    comparison = compare(before.dataset, after.dataset)
    paths = after.resolved.paths if simulate else None
    return Attribution(comparison, before.resolved, after.resolved, paths).run()


def changes(waterfall):
    return {step.name: step.change.value for step in waterfall.steps if step.input_changed}


@given(st.lists(st.floats(0, 1), min_size=16, max_size=16))
def test_shapley_weights_average_over_every_order(values):
    expected = np.zeros(4)
    for order in itertools.permutations(range(4)):
        done = 0
        for member in order:
            expected[member] += (values[done | 1 << member] - values[done]) / 24
            done |= 1 << member
    np.testing.assert_allclose(shapley_weights(4) @ values, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("Claim size", {"claims": {"mean": 1.1}}),
        ("Claim rate", {"arrivals": {"rate": 4.4}}),
        ("Premium", {"position": {"premium": 5.5}}),
        ("Capital", {"position": {"u": 9.0}}),
        ("Investment", {"investment": {"interest": 0.05}}),
        ("Reinsurance", {"reinsurance": [LAYER | {"loading": 0.3}]}),
        ("Horizon", {"grid": {"horizon": 8}}),
    ],
)
def test_a_single_change_takes_the_whole_step(name, change):
    before, after = small_run(), small_run(**change)
    assert after.psi != before.psi
    assert changes(explained(before, after)) == pytest.approx({name: after.psi - before.psi})


def test_two_steps_are_those_of_the_four_studies_written_out():
    size, capital = {"claims": {"mean": 1.2}}, {"position": {"u": 11.0}}
    neither, both = small_run(), small_run(**size, **capital)
    size_only, capital_only = small_run(**size).psi, small_run(**capital).psi
    assert changes(explained(neither, both)) == pytest.approx(
        {
            "Claim size": (size_only - neither.psi + both.psi - capital_only) / 2,
            "Capital": (capital_only - neither.psi + both.psi - size_only) / 2,
        }
    )


def test_classical_steps_are_solved_and_leave_the_runs_errors_to_sampling():
    before, after = small_run(), small_run(claims={"mean": 1.2}, position={"u": 11.0})
    found = explained(before, after, simulate=False)
    (neither, capital), (size, both) = (
        [exponential_ruin(u=u, mean=mean) for u in (8, 11)] for mean in (1, 1.2)
    )
    assert found.exact
    assert changes(found) == pytest.approx(
        {
            "Claim size": (size - neither + both - capital) / 2,
            "Capital": (capital - neither + both - size) / 2,
            "Sampling": after.psi - both - before.psi + neither,
        },
        abs=2e-5,
    )


@given(st.integers(8, 40), st.integers(0, 2**32))
def test_a_few_orders_give_the_shapley_values_where_causes_interact_in_pairs(count, seed):
    pairs = np.random.default_rng(seed).normal(size=(count, count))
    subsets, weights = order_weights(count)
    made = np.array([[subset >> k & 1 for k in range(count)] for subset in subsets])
    values = np.einsum("si,ij,sj->s", made, pairs, made)
    assert len(subsets) <= max(128, 6 * count)
    for estimate in weights:
        np.testing.assert_allclose(estimate @ values, (pairs + pairs.T).sum(0) / 2, atol=1e-9)


def test_at_a_fixed_loading_the_claims_step_holds_the_premium_and_the_treatys_price():
    cover = {"position": {"premium": None, "theta": 0.25}, "reinsurance": [LAYER | {"loading": 1}]}
    steps = changes(explained(small_run(**cover), small_run(**cover, claims={"mean": 1.2})))
    assert steps.keys() == {"Claim size", "Premium", "Reinsurance"}
    assert steps["Premium"] < 0 < min(steps["Reinsurance"], steps["Claim size"])


def test_steps_add_up_when_everything_changes():
    before = small_run()
    after = small_run(
        claims={"law": "gamma", "mean": None, "shape": 2, "scale": 0.6},
        arrivals={"rate": 5.0},
        investment={"interest": 0.02},
        reinsurance=[{"kind": "quota_share", "ceded": 0.2, "commission": 0.1}],
        position={"u": 9.0, "premium": 8.0, "expense_ratio": 0.1},
        simulation={"paths": 3_000, "seed": 2},
    )
    steps = changes(found := explained(before, after))
    assert len(steps) == 7
    assert (found.start, found.end) == (before.psi, after.psi)
    assert math.fsum(steps.values()) == pytest.approx(after.psi - before.psi, abs=1e-15)
    old_inputs_on_new_paths = small_run(simulation={"paths": 3_000, "seed": 2}).psi
    assert steps["Sampling"] == pytest.approx(old_inputs_on_new_paths - before.psi)


def test_a_new_seed_is_all_sampling():
    before, after = small_run(), small_run(simulation={"seed": 2})
    assert changes(explained(before, after)) == {"Sampling": after.psi - before.psi}


def test_a_steps_interval_matches_its_spread_over_seeds():
    steps = []
    for seed in range(16):
        paths = {"simulation": {"paths": 2_000, "seed": seed}}
        steps.append(
            explained(small_run(**paths), small_run(**paths, claims={"mean": 1.1})).steps[0]
        )
    values = [step.change.value for step in steps]
    errors = [(step.change.high - step.change.value) / 2.12 for step in steps]  # t, 16 degrees
    # The 99% range of a standard deviation from 16 values.
    assert 0.55 < np.std(values, ddof=1) / np.mean(errors) < 1.48


@pytest.fixture
def surplus(tmp_path):
    (file := tmp_path / "claims.csv").write_text("amount,insured\n0.3,1\n0.5,4\n0.7,2\n2.5,9\n")
    claims = {"law": "empirical", "mean": None, "file": str(file), "column": "amount"}
    treaty = {"kind": "surplus", "line": 2, "lines": 4, "loading": 0.3}
    return claims, small_run(
        claims=claims | {"sum_insured_column": "insured"}, reinsurance=[treaty]
    )


def test_a_surplus_treaty_on_the_same_claims_is_a_step_of_reinsurance(surplus):
    claims, covered = surplus
    for pair in itertools.permutations([small_run(claims=claims), covered]):
        assert changes(explained(*pair)).keys() == {"Reinsurance"}


def test_a_surplus_treaty_moves_with_the_only_claims_that_it_can_cover(surplus):
    found = explained(small_run(), surplus[1])
    assert changes(found).keys() == {"Claim size and reinsurance"}
    assert "sums insured" in next(waterfall_notes(found))


@dataclass(frozen=True)
class Contagious(RiskModel):
    contagion: float = 0.0


def contagious(run, contagion):
    trial = Trial.of(run.resolved, {})
    known = {field.name: getattr(trial.model, field.name) for field in fields(trial.model)}
    return replace(trial, model=Contagious(**known, contagion=contagion))


def test_every_mixture_carries_a_feature_that_attribution_has_not_heard_of():
    other = small_run(claims={"mean": 1.2}, arrivals={"rate": 5.0})
    before, after = contagious(small_run(), 0.3), contagious(other, 0.3)
    mixed = map(Change.between(before, after).mixture, range(4))
    assert [trial.model.contagion for trial in mixed] == [0.3] * 4


def test_a_change_in_such_a_feature_is_a_cause_of_its_own():
    plain, new = Trial.of(small_run().resolved, {}), contagious(small_run(), 0.3)
    for pair, values in (((plain, new), [0, 0.3]), ((new, plain), [0.3, 0])):
        change = Change.between(*pair)
        assert change.causes == [(Factor("contagion"),)]
        assert [change.mixture(made).model.contagion for made in (0, 1)] == values
