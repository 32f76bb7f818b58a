import math
from functools import cache

import numpy as np
import pytest
from scipy import integrate, optimize, special

import ruinlab
from reinsured import LOMAX, layer, optimum, study
from ruinlab.analysis.growth import Buyer, study_growth
from ruinlab.analysis.growth.histories import Histories
from ruinlab.analysis.growth.policy import best_policy
from ruinlab.analysis.growth.retention import RetentionLadder, best_choice, retention_table
from ruinlab.demos import demo_files
from ruinlab.errors import StudyError
from ruinlab.exhibits.growth import GrowthResult, growth_notes, rate_text
from ruinlab.simulation import Interval
from ruinlab.study import load_study, resolve

UNIFORM = {"law": "gpd", "shape": -1, "scale": 0.8}
RETURNS = {"interest": 0.06, "volatility": 0.2}


def ladder_of(growth, **more):
    return RetentionLadder(Buyer.of(study(growth=growth, **more)))


def over_the_year(function, retention):
    """E[function(min(S, retention))], from Bessel's density for two exponential claims a year."""

    def density(x):
        return math.exp(-2 - x) * math.sqrt(2 / x) * special.i1(2 * math.sqrt(2 * x))

    below = integrate.quad(lambda x: function(x) * density(x), 0, retention)[0]
    beyond = 1 - math.exp(-2) - integrate.quad(density, 0, retention)[0]
    return math.exp(-2) * function(0) + below + beyond * function(retention)


def arrows_retention(resources, loading):
    """The root of (1 + loading)·E[1/left] = 1/(what is left at the retention)."""

    def condition(retention):
        spare = resources - (1 + loading) * (2 - over_the_year(lambda x: x, retention))
        return (1 + loading) * over_the_year(
            lambda x: (spare - retention) / (spare - x), retention
        ) - 1

    return optimize.brentq(condition, 1e-6, 0.8 * resources)


@cache
def portfolio():
    return study_growth(resolve(load_study(demo_files()["portfolio"])))


def test_the_optimum_meets_its_first_order_condition_at_each_wealth_and_loading():
    wealths, loadings = [8, 12, 20], [0.1, 0.3, 0.8]
    ladder = ladder_of({"wealth": 12, "income": 1, "wealths": wealths, "loadings": loadings})
    roots = [[arrows_retention(w + 1, loading) for w in wealths] for loading in loadings]
    assert best_choice(ladder).retention == pytest.approx(roots[1][1], rel=1e-4)
    assert retention_table(ladder) == pytest.approx(np.array(roots), rel=5e-3)


def test_the_growth_of_the_optimum_is_the_integral_plus_the_log_return():
    best = best_choice(ladder_of({"wealth": 12, "income": 1}, investment=RETURNS))
    log_wealth = over_the_year(lambda x: math.log(13 - best.premium - x), best.retention)
    assert best.growth == pytest.approx(log_wealth - math.log(12) + 0.04, abs=1e-6)
    assert best.ruin_probability == 0


def test_fair_cover_is_bought_in_full_and_the_very_rich_buy_none():
    table = retention_table(ladder_of({"wealths": [10, 1e4], "loadings": [0, 0.3]}))
    assert table[0, 0] == 0
    assert table[1, 1] == math.inf


def test_the_refined_optimum_of_fair_cover_keeps_nothing():
    assert best_choice(ladder_of({"wealth": 50, "loading": 0}, rate=5)).retention == 0


def test_an_interval_that_reaches_total_loss_says_so():
    assert rate_text(Interval(-5.0, -math.inf, -4.62)) == "-500% (−∞ to -462%)"


def test_with_fractions_the_loss_at_the_retention_balances_the_loading():
    growth = portfolio()
    kept = (1 - growth.best.premium) / 1.2
    assert 1 - growth.best.retention == pytest.approx(kept, rel=1e-4)
    # The expected recoveries of this GPD above d are rate × 0.192 × (1 − d/0.96)^5.
    assert growth.best.premium == pytest.approx(0.1152 * (1 - growth.best.retention / 0.96) ** 5)


def test_a_retention_on_each_claim_meets_its_own_first_order_condition():
    found = optimum(study(layer(1, loading=0.3), u=20, growth={"income": 0}), objective="growth")
    best = best_choice(ladder_of({"income": 0, "retention_per": "claim"}, u=20))
    assert found.best.treaties[0].retention == pytest.approx(best.retention, rel=0.01)
    assert found.best.objective.value == pytest.approx(best.growth, abs=1e-7)
    # By Mecke's formula, (1 + loading)·E[1/left] = E[1/(left − retention)].
    generator = np.random.default_rng(5)
    claims = np.minimum(generator.exponential(size=(100_000, 12)), best.retention)
    claims *= np.arange(12) < generator.poisson(2, (100_000, 1))
    left = 20 - best.premium - claims.sum(axis=1)
    sides = (1.3 / left - 1 / (left - best.retention))[left > best.retention + 0.5]
    assert abs(sides.mean()) < 0.01 * np.mean(1 / left)


def test_one_year_of_the_dynamic_programme_is_the_one_year_optimum():
    ladder = ladder_of({"wealth": 12, "years": 1}, claims=LOMAX, investment=RETURNS)
    policy, best = best_policy(ladder), best_choice(ladder)
    assert policy.at(0, np.array([12.0]))[0] == pytest.approx(best.retention, rel=5e-3)
    assert policy.growth == pytest.approx(best.growth, abs=2e-5)


def test_two_years_match_brute_force():
    ladder = ladder_of({"wealth": 8, "income": 4, "years": 2})
    sums = np.linspace(0, 25, 501)
    edges = np.append(0, sums + 0.025)
    n = np.arange(1, 40)[:, None]
    chances = np.diff(
        (special.gammainc(n, edges) * 2.0**n / special.factorial(n)).sum(0) / math.e**2
    )
    chances[0] += math.exp(-2)
    retentions = np.linspace(1, 8, 141)
    kept = np.minimum(sums, retentions[:, None])
    costs = kept + 1.3 * (sums - kept) @ chances[:, None]
    wealths = np.linspace(2, 12, 101)
    last_year = [(np.log(np.maximum(w + 4 - costs, 1e-9)) @ chances).max() for w in wealths]
    first_year = np.interp(12 - costs, wealths, last_year) @ chances
    policy = best_policy(ladder)
    assert policy.at(0, np.array([8.0]))[0] == pytest.approx(
        retentions[first_year.argmax()], abs=0.05
    )
    assert policy.growth == pytest.approx((first_year.max() - math.log(8)) / 2, abs=5e-5)


def test_histories_under_the_policy_grow_as_the_dynamic_programme_says():
    growth = portfolio()
    value, low, high = growth.strategies["best"].time_average
    assert value == pytest.approx(growth.policy.growth, abs=high - low)


def test_the_demo_shows_cover_raising_the_time_average_and_lowering_the_ensemble_average():
    bare, covered = (portfolio().strategies[name] for name in ("uninsured", "programme"))
    assert covered.time_average.low > bare.time_average.high
    assert covered.ensemble_average.high < bare.ensemble_average.low
    assert covered.ruin_probability.high < bare.ruin_probability.low


def test_uninsured_averages_match_their_closed_forms():
    table = {"losses": "fractions", "years": 4, "paths": 20_000, "wealths": [5]}
    growth = study_growth(study(claims=UNIFORM, rate=0.5, investment=RETURNS, growth=table))
    wealth = growth.strategies["uninsured"]
    log_loss = -1 - 0.25 * math.log(0.2)
    for (value, low, high), exact in (
        (wealth.time_average, 0.04 + 0.5 * log_loss),
        (wealth.ensemble_average, 0.06 - 0.5 * 0.4),
    ):
        assert value == pytest.approx(exact, abs=high - low)
    assert growth.uninsured.growth == pytest.approx(0.04 + 0.5 * log_loss, abs=1e-7)


def test_strategies_see_the_same_losses_however_the_histories_are_split():
    stop_loss = {"kind": "stop_loss", "retention": 3, "premium": 0}
    ladder = RetentionLadder(
        Buyer.of(study(stop_loss, u=40, investment=RETURNS, growth={"years": 3}))
    )
    histories = Histories(ladder, best_policy(ladder), paths=500, seed=4)
    whole, end = histories(range(500)), histories(range(300, 500))
    assert all(np.array_equal(whole[name][:, 300:], end[name]) for name in whole)
    assert (whole["programme"] >= whole["uninsured"] - 1e-12).all()
    same = np.isclose(whole["programme"][1], whole["uninsured"][1]).mean()
    exact = over_the_year(lambda x: x < 3, 3)
    assert same == pytest.approx(exact, abs=4 * math.sqrt(0.25 / 500))


def test_ruin_leaves_no_time_average_and_says_so():
    growth = study_growth(study(u=3, growth={"years": 1, "income": 2, "paths": 20_000}))
    wealth = growth.strategies["uninsured"]
    exact = over_the_year(lambda x: x >= 5, 5)
    assert growth.uninsured.ruin_probability == pytest.approx(exact, rel=0.01)
    assert wealth.ruin_probability.value == pytest.approx(exact, abs=4 * math.sqrt(exact / 20_000))
    assert wealth.time_average.value == -math.inf
    assert math.isfinite(wealth.time_average_of_survivors.value)
    assert any("strictly −∞" in note for note in growth_notes(growth))


@pytest.mark.parametrize(
    ("growth", "more", "message"),
    [
        ({}, {"u": 0}, "growth.wealth: is required"),
        ({"floor": 5}, {}, "growth.floor: must be below"),
        ({"welth": 5}, {}, 'Did you mean "wealth"'),
        ({"losses": "fractions", "retention_per": "year"}, {}, "growth.retention_per"),
        ({"losses": "fractions"}, {"claims": {"law": "exponential", "mean": 20}}, "10% as 0.1"),
        ({"paths": 200_000, "years": 100}, {}, "growth.paths: .* past the limit"),
    ],
)
def test_a_buyer_who_makes_no_sense_is_refused(growth, more, message):
    with pytest.raises(StudyError, match=message):
        study_growth(study(growth=growth, **more))


BURSTS = {"process": "renewal", "rate": 5, "waiting": {"law": "lognormal", "sigma": 1.5}}


def test_one_renewal_process_runs_through_the_years_and_each_holds_its_rate():
    table = {"wealth": 1e4, "income": 0, "years": 3, "wealths": [1e4]}
    ladder = ladder_of(table, arrivals=BURSTS)
    histories = Histories(ladder, best_policy(ladder), paths=20_000, seed=2)
    losses = -np.diff(histories(range(20_000))["uninsured"], axis=0)
    assert losses.mean(axis=1) == pytest.approx(5, abs=4 * losses.std() / math.sqrt(20_000))
    # A long wait spills over the year end, which a process that started afresh would forget.
    assert np.corrcoef(losses)[0, 1] > 10 / math.sqrt(20_000)


def test_a_nearly_risk_neutral_buyer_takes_no_cover_on_claims_that_come_in_bursts():
    table = {"wealth": 1e5, "loading": 0.25, "wealths": [1e5]}
    resolved = study(layer(1, loading=0.25), arrivals=BURSTS, growth=table)
    best = best_choice(RetentionLadder(Buyer.of(resolved)))
    assert best.retention == math.inf
    assert best.growth == pytest.approx((6 - 5) / 1e5, rel=0.01)
    for goal in ({"objective": "growth"}, {"objective": "utility", "risk_aversion": 1e-4}):
        found = optimum(resolved, vary=["retention=0,1,3"], paths=20_000, **goal)
        assert found.best.treaties == ()
    value, low, high = found.nothing.objective
    assert value == pytest.approx(6 - 5, abs=high - low)


def test_final_wealth_has_the_spread_and_the_tail_of_the_years_losses():
    table = {"wealth": 50, "income": 0, "years": 1, "paths": 40_000, "wealths": [50]}
    found = GrowthResult(study_growth(study(growth=table)))
    final = found.to_dict()["strategies"]["uninsured"]["final_wealth"]
    var = optimize.brentq(lambda d: over_the_year(lambda x: x >= d, d) - 0.01, 1, 30)
    tvar = var + (2 - over_the_year(lambda x: x, var)) / 0.01
    for figure, exact in (
        (final["standard_deviation"], 2),
        (final["value_at_risk"]["0.99"], 50 - var),
        (final["tail_value_at_risk"]["0.99"], 50 - tvar),
    ):
        assert figure["value"] == pytest.approx(exact, abs=figure["high"] - figure["low"])
        assert figure["high"] - figure["low"] < 0.04 * exact
    assert found.tables["final_wealth"]["Uninsured"][2] == final["standard_deviation"]["value"]


def test_a_nearly_risk_neutral_buyer_takes_no_stop_loss_under_regular_arrivals():
    regular = {"process": "renewal", "rate": 3, "waiting": {"law": "gamma", "shape": 5}}
    tables = {
        "claims": {"law": "exponential", "mean": 1},
        "arrivals": regular,
        "reinsurance": [{"kind": "stop_loss", "retention": 2, "loading": 0.1}],
        "position": {"u": 3000, "theta": 0.2},
    }
    study = ruinlab.Study.model_validate(tables)
    found = ruinlab.optimize(study, objective="growth", vary="0.retention=2").to_dict()
    assert found["best"]["reinsurance"] == []
