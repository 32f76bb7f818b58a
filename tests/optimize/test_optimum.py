import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import gamma, poisson

import ruinlab
from reinsured import LOMAX, layer, notes, optimum, study, tables
from ruinlab.analysis.optimize import Goal, InfeasibleError, find_optimum, gross_against_net, pose
from ruinlab.analysis.optimize.trials import Evaluator
from ruinlab.errors import Cancelled, NoSolverError, StudyError
from ruinlab.parallel import serial_map
from ruinlab.simulation import Interval
from ruinlab.study import parse_study, resolve

SHARE = {"kind": "quota_share", "ceded": 0.2, "loading": 0.3}


def layer_adjustment(retention, limit, loading=0.4):
    """R for exponential claims of mean 1 at θ = 0.2, from Lundberg's equation by hand."""
    top = retention + limit
    premium = 1.2 - (1 + loading) * (math.exp(-retention) - math.exp(-top))

    def excess(r):
        kept = 1 - math.exp((r - 1) * retention) + math.exp(r * retention - top)
        return kept / (1 - r) - premium

    return brentq(excess, 1e-9, 0.99) if excess(1e-9) < 0 else 0.0


def year_tail(x):
    """P(S > x) and E[(S − x)⁺] for two exponential claims a year, as a Poisson sum of gammas."""
    n = np.arange(1, 60)
    beyond = gamma.sf(x, n)
    return poisson.pmf(n, 2) @ beyond, poisson.pmf(n, 2) @ (n * gamma.sf(x, n + 1) - x * beyond)


@pytest.mark.parametrize(
    ("claims", "loading"), [({"law": "exponential", "mean": 250e3}, 0.3), (LOMAX, 0.7)]
)
def test_the_retention_that_maximises_r_is_log_of_one_plus_loading_over_r(claims, loading):
    found = optimum(study(layer(5, loading=loading), claims=claims), objective="adjustment")
    retention, adjustment = found.best.treaties[0].retention, found.best.objective.value
    assert retention == pytest.approx(math.log1p(loading) / adjustment, rel=2e-4)
    assert math.isnan(found.nothing.objective.value) == (claims is LOMAX)


def test_the_share_that_maximises_r_is_waters():
    # Waters (1983): keep (1 − θ/ξ)·(1 + 1/√(1 + ξ)) of exponential claims.
    found = optimum(study(SHARE), objective="adjustment")
    assert 1 - found.best.treaties[0].ceded == pytest.approx((1 + 1.3**-0.5) / 3, rel=1e-4)


def test_r_by_share_is_as_the_actuar_package_prints_it():
    evaluator = pose(study(SHARE), Goal(objective="adjustment")).evaluator
    shares = [(study(SHARE | {"ceded": x}).model.programme.treaties) for x in (0.25, 0.2, 0.1, 0)]
    found = [round(trial.objective.value, 4) for trial in evaluator.measure(shares, serial_map)]
    assert found == [0.1905, 0.1862, 0.1765, 0.1667]


@pytest.mark.parametrize(("objective", "u"), [("ruin", 12), ("capital", 0)])
def test_an_ultimate_optimum_matches_brute_force_on_the_closed_form(objective, u):
    kept = np.linspace(0.34, 1, 100_001)
    loading = 0.3 - 0.1 / kept
    rate = loading / (1 + loading) / kept
    brute = {
        "ruin": np.exp(-rate * u) / (1 + loading),
        "capital": -np.log(0.05 * (1 + loading)) / rate,
    }[objective]
    found = optimum(study(SHARE, u=u), objective=objective, ultimate=True)
    assert found.best.objective.value == pytest.approx(brute.min(), rel=1e-6)
    assert 1 - found.best.treaties[0].ceded == pytest.approx(kept[brute.argmin()], abs=1e-3)


def test_exponential_utility_keeps_log_of_one_plus_loading_over_the_aversion():
    found = optimum(study(layer(5), claims=LOMAX), objective="utility", risk_aversion=0.25)
    assert found.best.treaties[0].retention == pytest.approx(math.log(1.4) / 0.25, rel=2e-4)
    assert found.nothing.objective.value == -math.inf


@pytest.mark.parametrize("objective", ["var", "tvar"])
def test_the_best_stop_loss_is_reached_with_chance_one_over_one_plus_loading(objective):
    # Cai and Tan (2007). The least VaR and TVaR are then both the retention plus the premium.
    retention = brentq(lambda x: year_tail(x)[0] - 1 / 2, 0.01, 20)
    found = optimum(study({"kind": "stop_loss", "retention": 6, "loading": 1}), objective=objective)
    assert found.best.treaties[0].retention == pytest.approx(retention, rel=5e-3)
    assert found.best.objective.value == pytest.approx(retention + 2 * year_tail(retention)[1])


def test_two_terms_under_a_budget_do_as_well_as_brute_force():
    pairs = itertools.product(np.linspace(1, 5, 120), np.linspace(0.5, 2, 30))
    within = [(d, m) for d, m in pairs if 2.8 * (math.exp(-d) - math.exp(-d - m)) <= 0.3]
    brute = max(layer_adjustment(*pair) for pair in within)
    vary = ["0.retention=1:5", "0.limit=0.5:2"]
    found = optimum(study(layer(3, limit=1)), objective="adjustment", vary=vary, budget=0.3)
    best = found.best.treaties[0]
    assert found.best.objective.value == pytest.approx(layer_adjustment(best.retention, best.limit))
    assert brute <= found.best.objective.value < 1.005 * brute
    assert 0.2999 < found.best.premium <= 0.3
    assert found.binding == ("budget",)
    assert any("an end of its range" in note for note in notes(found))


def test_a_simulated_optimum_is_the_best_of_plain_runs_and_is_reported_from_fresh_paths():
    retentions = (0.2, 0.6, 1.2, 2.5, 5.0)
    runs = [ruinlab.simulate(parse_study(tables(layer(d), u=2))) for d in retentions]
    ruin = [float(run["position_psi"][-1]) for run in runs]
    listed = "0.retention=" + ",".join(map(str, retentions))
    found = optimum(study(layer(5), u=2), objective="ruin", vary=[listed], paths=4000)
    seen = {t.treaties[0].retention: t.objective.value for t in found.tried if t.treaties}
    assert seen == dict(zip(retentions, ruin, strict=True))
    assert found.best.treaties[0].retention == retentions[np.argmin(ruin)]
    assert found.written.objective.value != ruin[-1]
    assert found.written.objective.value == pytest.approx(ruin[-1], abs=4 * math.sqrt(0.4 / 4000))


def test_the_frontier_runs_from_nothing_to_the_best_and_nothing_tried_beats_it():
    found = optimum(study(claims=LOMAX))
    points = [(trial.profit_given_up, trial.objective.value) for trial in found.frontier]
    assert found.frontier[0].treaties == ()
    assert found.frontier[-1].treaties == found.best.treaties == found.study.reinsurance
    assert len(points) > 5
    assert all(a[0] < b[0] and a[1] > b[1] for a, b in itertools.pairwise(points))
    for trial, (cost, risk) in itertools.product(found.tried, points):
        assert not (trial.profit_given_up < cost and trial.objective.value < risk)


def test_paid_reinstatements_are_part_of_the_cost():
    def least_var(prices):
        resolved = study(layer(1, limit=1, reinstatements=prices))
        return optimum(resolved, objective="tvar", level=0.9, vary=["retention=1"], paths=50_000)

    generator = np.random.default_rng(3)
    claims = generator.exponential(size=(200_000, 14))
    claims *= np.arange(14) < generator.poisson(2, (200_000, 1))
    in_layer = np.clip(claims - 1, 0, 1).sum(axis=1)
    recovered, reinstated = np.minimum(in_layer, 2), 3 * np.minimum(in_layer, 1)
    premium = 1.4 * recovered.mean() / (1 + reinstated.mean())
    cost = np.sort(claims.sum(axis=1) - recovered + premium * (1 + reinstated))
    value, low, high = least_var([3.0]).written.objective
    assert value == pytest.approx(cost[-20_000:].mean(), abs=high - low)
    assert least_var([0.0]).written.objective.high < low


@pytest.mark.parametrize("objective", ["adjustment", "tvar", "growth"])
def test_nothing_is_bought_when_cover_is_too_dear(objective):
    dear = study(SHARE | {"loading": 20}, u=50)
    assert optimum(dear, objective=objective, vary=["ceded=0.01,0.5"]).best.treaties == ()


def test_a_treaty_that_does_not_earn_its_price_is_dropped():
    resolved = study(layer(2), SHARE | {"loading": 3})
    found = optimum(resolved, objective="adjustment", vary=["0.retention=1,1.5", "1.ceded=0.01"])
    assert [treaty.kind for treaty in found.best.treaties] == ["excess_of_loss"]


def test_cover_cheaper_than_the_premium_is_taken_whole_and_flagged():
    found = optimum(study(SHARE | {"loading": 0.1}), objective="adjustment")
    assert (found.best.treaties[0].ceded, found.best.objective.value) == (1, math.inf)
    assert any("no higher than the company's own" in note for note in notes(found))
    assert any("is infinite" in note for note in notes(found))


def test_a_commission_equal_to_the_expenses_is_flagged_as_cheap_cover():
    share = {"kind": "quota_share", "ceded": 0.2, "commission": 0.25}
    position = {"u": 25, "theta": 0.2, "expense_ratio": 0.25}
    resolved = study(share, layer(1e-4), position=position)
    found = optimum(resolved, objective="tvar", vary=["0.ceded=0.9999"])
    assert any("no higher than the company's own" in note for note in notes(found))


def test_a_winner_that_costs_more_than_the_profit_is_flagged():
    # Full cover gives up 0.4 × 2 a year, of a profit of 0.2 × 2; a retention of 1 gives up 0.29.
    for retention, flagged in ((0, True), (1, False)):
        found = optimum(study(layer(1)), objective="tvar", vary=[f"retention={retention}"])
        assert any("whole expected profit, 0.4 a year" in n for n in notes(found)) == flagged


@settings(max_examples=6)
@given(st.floats(0, 2), st.floats(0.02, 0.2), st.floats(0, 3))
def test_no_result_breaks_a_constraint(budget, max_ruin, min_retention):
    limits = {"budget": budget, "max_ruin": max_ruin, "min_retention": min_retention}
    try:
        found = optimum(study(layer(1)), vary=["retention=0.5,1,2,3,4"], paths=1000, **limits)
    except InfeasibleError as error:
        assert "bind" in str(error)
        return
    for trial in (found.best, *found.frontier):
        assert trial.premium <= budget
        assert trial.ruin.high <= max_ruin
        assert all(treaty.retention >= min_retention for treaty in trial.treaties)


def test_a_minimum_retention_above_the_optimum_is_the_answer():
    found = optimum(study(layer(1)), objective="adjustment", min_retention=2.123456789)
    assert found.best.treaties[0].retention == 2.123456789
    assert found.binding == ("min_retention",)
    assert "as written does not meet the minimum retention" in notes(found)[0]


def test_a_winner_that_fresh_paths_put_over_the_ceiling_gives_way(monkeypatch):
    goal = {
        "objective": "var",
        "level": 0.5,
        "max_ruin": 0.04,
        "vary": ["retention=0.5,1,1.5"],
        "paths": 4000,
    }
    lucky = optimum(study(layer(1)), **goal).best.treaties
    measure = Evaluator.measure

    def unlucky(evaluator, programmes, parallel_map):
        over = Interval(0.05, 0.045, 0.055)
        trials = measure(evaluator, programmes, parallel_map)
        return [
            replace(t, ruin=over) if evaluator.thorough and t.treaties == lucky else t
            for t in trials
        ]

    monkeypatch.setattr(Evaluator, "measure", unlucky)
    found = optimum(study(layer(1)), **goal)
    assert found.best.ruin.high <= 0.04
    assert lucky not in [trial.treaties for trial in (found.best, *found.frontier)]


def test_an_impossible_problem_names_the_constraint_that_binds():
    def ruin(ceded):
        loading = 0.3 - 0.1 / (1 - ceded)
        return math.exp(-12 * loading / (1 + loading) / (1 - ceded)) / (1 + loading)

    needed = 1.3 * 2 * brentq(lambda ceded: ruin(ceded) - 0.1, 0, 0.3)
    goal = {"objective": "adjustment", "ultimate": True, "budget": 0.1}
    with pytest.raises(InfeasibleError, match=f"budget binds: .* premium of {needed:.4f}") as error:
        optimum(study(SHARE, u=12), max_ruin=0.1, **goal)
    assert f"least probability found is {ruin(0.1 / 2.6):.2%}" in str(error.value)
    with pytest.raises(InfeasibleError, match="ceiling on ruin itself binds"):
        optimum(study(SHARE, u=12), max_ruin=0.01, **goal)


def test_a_minimum_retention_can_be_what_binds():
    with pytest.raises(InfeasibleError, match=r"minimum retention binds: .* retention of 1"):
        optimum(study(layer(1)), vary=["retention=1,9"], max_ruin=0.02, min_retention=5, budget=9)


@pytest.mark.parametrize(
    ("treaty", "goal", "error", "message"),
    [
        (layer(1, limit=1, reinstatements=[]), {"ultimate": True}, NoSolverError, "by the horizon"),
        (layer(1, limit=1), {"objective": "adjustment"}, NoSolverError, "unlimited layer"),
        (layer(1), {"paths": 100}, StudyError, "at least 200"),
        (layer(1), {"loading": 0.5}, StudyError, "without treaties"),
    ],
)
def test_a_goal_that_does_not_suit_the_study_is_refused(treaty, goal, error, message):
    with pytest.raises(error, match=message):
        optimum(study(treaty, claims=LOMAX), **goal)


def test_a_search_too_large_is_refused_at_once():
    with pytest.raises(StudyError, match="past the limit"):
        pose(study(rate=1e5), Goal(paths=10**8))


def test_progress_rises_and_cancelling_stops_the_search():
    shares = []

    def cancelling(function, items):
        if len(shares) == 3:
            raise Cancelled
        return map(function, items)

    problem = pose(study(SHARE), Goal(objective="adjustment"))
    with pytest.raises(Cancelled):
        find_optimum(problem, cancelling, lambda done, total: shares.append(done / total))
    assert 0 < shares[0] < shares[1] < shares[2] < 1


def test_a_surplus_line_is_searched_over_the_sums_insured(tmp_path):
    insured = np.geomspace(10, 1000, 60)
    rows = (f"{s * (0.02 + k % 5 / 50):.3f},{s:.1f}" for k, s in enumerate(insured))
    (tmp_path / "risks.csv").write_text("\n".join(["loss,insured", *rows]))
    claims = {"law": "empirical", "file": str(tmp_path / "risks.csv"), "column": "loss"}
    surplus = {"kind": "surplus", "line": 500, "lines": 20, "loading": 0.3}
    written = tables(surplus, claims=claims | {"sum_insured_column": "insured"})
    found = optimum(resolve(parse_study(written)), objective="adjustment")
    assert 10 < found.best.treaties[0].line < 500
    assert found.best.objective.value > found.written.objective.value


def test_ruin_by_the_horizon_is_solved_and_agrees_with_simulation():
    vary = ["retention=0.5,1.2,5"]
    solved, simulated = (optimum(study(layer(5)), vary=vary, paths=n) for n in (None, 40_000))
    assert (solved.problem.simulates, simulated.problem.simulates) == (False, True)
    exact = {trial.treaties: trial for trial in solved.tried}
    for trial in simulated.tried:
        for key in ("ruin", "capital"):
            value, low, high = getattr(trial, key)
            assert getattr(exact[trial.treaties], key).value == pytest.approx(value, abs=high - low)


def test_one_programme_has_one_capital_wherever_it_is_solved():
    found = optimum(study(layer(1)), vary=["retention=1,2"])
    gross = gross_against_net(study(layer(1))).gross.capital
    assert found.nothing.capital == found.frontier[0].capital == gross


def test_among_programmes_that_the_paths_cannot_tell_apart_the_cheaper_wins():
    found = optimum(study(claims=LOMAX, rate=10, u=20), paths=1000)
    least, chosen = found.tried[0], found.frontier[-1]
    assert found.rival == least
    assert least.objective.value < chosen.objective.value <= least.objective.high
    assert chosen.profit_given_up < least.profit_given_up / 1.1
    ties = (t for t in found.tried if t.objective.value <= least.objective.high)
    assert chosen.profit_given_up <= 1.1 * min(trial.profit_given_up for trial in ties)
    assert any("lies within that figure's error" in note for note in notes(found))


def test_the_budget_counts_reinstatement_premiums():
    resolved = study(layer(1, limit=1, reinstatements=[1.0] * 9, loading=0.3), u=2)
    cost = 1.3 * 2 * (math.exp(-1) - math.exp(-2))
    assert resolved.model.prices[0].premium < 0.9 * cost
    found = optimum(resolved, vary=["retention=1"], budget=0.9 * cost)
    assert found.written.premium == pytest.approx(cost, rel=1e-4)
    assert found.best.treaties == ()


def test_an_assumed_position_is_warned_of_and_gets_no_advice_to_buy():
    written = tables(claims=LOMAX, position={})
    found = ruinlab.optimize(parse_study(written), vary="retention=2,5")
    assert "assumed_position" in [warning["code"] for warning in found.to_dict()["warnings"]]
    assert "At an assumed position" in repr(found) and "Buy" not in repr(found)
    assert not any("Ruin" in name for name in found.tables["programmes"])
