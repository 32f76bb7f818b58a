import math

import numpy as np
import pytest
from scipy import optimize, stats

import ruinlab
from reinsured import layer, notes, optimum, study, tables
from ruinlab.analysis.optimize import Goal, cheapest_cover, gross_against_net, pose, programme_facts
from ruinlab.errors import StudyError, UnsupportedError
from ruinlab.exhibits.optimize import headline
from ruinlab.exhibits.programme import cover_text
from ruinlab.model import treaty_table
from ruinlab.study import parse_study, resolve, with_changes

FIRE = {
    "name": "Fire",
    "premium": 2.4,
    "claims": {"law": "exponential", "mean": 1},
    "arrivals": {"rate": 2},
}
# A gamma of shape 4 and scale 1.
MOTOR = {"name": "Motor", "premium": 4.8, "attritional": {"mean": 4, "cv": 0.5, "law": "gamma"}}
OLD_YEARS = {"name": "Old years", "premium": 0, "reserves": {"amount": 20, "cv": 0.1}}


def company(*lines, u=6, **more):
    return {
        "lines": list(lines),
        "position": {"u": u, "target": 0.05},
        "grid": {"theta": [0.2], "u": [u], "horizon": 2, "times": 2},
        "simulation": {"paths": 4000},
        **more,
    }


def resolved(*lines, **more):
    return resolve(parse_study(company(*lines, **more)))


def covered(line, *treaties):
    return line | {"reinsurance": list(treaties)}


def ruin_of(written):
    return float(ruinlab.simulate(parse_study(written))["position_psi"][-1])


def test_a_lines_treaties_are_judged_by_plain_runs_of_the_whole_company():
    share = {"kind": "quota_share", "ceded": 0.2, "commission": 0}
    motor, plan = covered(MOTOR, share), {"tax": 0.2, "growth": 0.05}
    runs = {d: company(motor, covered(FIRE, layer(d)), plan=plan) for d in (0.5, 2)}
    both = resolve(parse_study(runs[2]))
    found = optimum(both, line="Fire", objective="ruin", vary=["retention=0.5,2"], paths=4000)
    seen = {t.treaties[0].retention: t.objective.value for t in found.tried if t.treaties}
    assert seen == {d: ruin_of(written) for d, written in runs.items()}
    assert found.written.premium == pytest.approx(1.4 * 2 * math.exp(-2))
    assert found.study.lines[0].reinsurance == both.study.lines[0].reinsurance
    assert found.study.lines[1].reinsurance == found.best.treaties
    assert "on Fire" in headline(found)


def test_the_tail_of_a_companys_cost_is_that_of_the_sum_of_its_lines():
    # Without cover, n exponential claims and the gamma total add up to a gamma of shape n + 4.
    counts = np.arange(40)
    chances = stats.poisson.pmf(counts, 2)
    var = optimize.brentq(lambda x: chances @ stats.gamma.sf(x, counts + 4) - 0.05, 1, 50)
    tvar = chances @ ((counts + 4) * stats.gamma.sf(var, counts + 5)) / 0.05
    for objective, exact in (("var", var), ("tvar", tvar)):
        goal = {"objective": objective, "level": 0.95, "vary": ["retention=1"], "paths": 40_000}
        value, low, high = optimum(resolved(FIRE, MOTOR), line="Fire", **goal).nothing.objective
        assert value == pytest.approx(exact, abs=high - low)
        assert high - low < 0.03 * exact


def test_independent_lines_leave_the_utility_optimum_where_it_was():
    goal = {"objective": "utility", "risk_aversion": 0.25, "loading": 0.4}
    found = optimum(resolved(FIRE, FIRE | {"name": "Storm"}), line="Fire", **goal)
    assert found.best.treaties[0].retention == pytest.approx(math.log(1.4) / 0.25, rel=1e-3)
    assert found.nothing.objective.value == pytest.approx(4.8 - 4 * (1 / 0.75 - 1) / 0.25)
    found = optimum(resolved(FIRE, MOTOR), line="Fire", vary=["retention=1"], **goal)
    value, low, high = found.nothing.objective
    exact = 7.2 - (2 * (1 / 0.75 - 1) - 4 * math.log(0.75)) / 0.25
    assert value == pytest.approx(exact, abs=high - low)


def test_a_companys_log_growth_is_the_integral_over_its_year():
    goal = {"objective": "growth", "vary": ["retention=9"], "paths": 20_000}
    value, low, high = optimum(resolved(MOTOR, u=30), **goal).nothing.objective
    exact = stats.gamma(4).expect(lambda x: math.log((34.8 - x) / 30), ub=34)
    assert value == pytest.approx(exact, abs=high - low)


def test_a_line_without_claims_is_offered_a_stop_loss():
    found = optimum(resolved(FIRE, MOTOR), line="Motor", vary=["retention=5,7"], paths=1000)
    assert {t.kind for trial in found.tried for t in trial.treaties} == {"stop_loss"}
    assert "Motor has no treaties, so an unlimited stop loss" in notes(found)[0]


@pytest.mark.parametrize(
    ("goal", "error", "message"),
    [
        ({}, StudyError, "Fire, Old years"),
        ({"line": "fire "}, StudyError, 'Did you mean "Fire"'),
        ({"line": "Old years"}, StudyError, "only reserves"),
        ({"line": "Fire", "ultimate": True}, UnsupportedError, "reserve risk or several lines"),
        ({"line": "Fire", "objective": "adjustment"}, UnsupportedError, "reserve risk or several"),
        ({"line": "Fire", "objective": "utility"}, UnsupportedError, "not support reserve risk\\."),
    ],
)
def test_what_a_company_cannot_be_asked_is_refused_by_name(goal, error, message):
    with pytest.raises(error, match=message):
        pose(resolved(FIRE, OLD_YEARS), Goal(**goal))


def test_growth_refuses_a_company_by_its_features():
    with pytest.raises(UnsupportedError, match="attritional losses or several lines"):
        ruinlab.growth(parse_study(company(FIRE, MOTOR)))


def test_a_companys_gross_and_net_are_its_runs_without_and_with_all_treaties():
    lines = (
        covered(FIRE, layer(1)),
        covered(MOTOR, {"kind": "quota_share", "ceded": 0.5, "loading": 0.1}),
    )
    both = gross_against_net(resolved(*lines))
    assert (both.gross.ruin.value, both.net.ruin.value) == (
        ruin_of(company(FIRE, MOTOR)),
        ruin_of(company(*lines)),
    )
    assert both.profit_given_up == pytest.approx(0.8 / math.e + 0.2)


def test_an_aggregate_deductible_is_searched_drawn_and_named():
    found = optimum(study(layer(1)), vary=["aggregate_deductible=0,1"])
    assert found.problem.simulates
    assert "aggregate deductible 1" in repr(
        ruinlab.optimize(parse_study(tables(layer(1, aggregate_deductible=1))), vary="retention=1")
    )
    with pytest.raises(UnsupportedError, match="aggregate deductible"):
        pose(study(layer(1)), Goal(vary=("aggregate_deductible",), ultimate=True))
    facts = programme_facts(study(layer(1, limit=2, reinstatements=[], aggregate_deductible=3)))
    assert [(s.treaty, s.bottom) for s in facts.year_towers[0]] == [(None, 0), (0, 3), (None, 5)]
    assert [(s.treaty, s.bottom) for s in facts.claim_tower] == [(None, 0), (0, 1), (None, 3)]


def test_the_cheapest_cover_of_a_study_without_treaties_just_restores_the_target():
    cover = cheapest_cover(study(u=5))
    retention = cover.treaties[0].retention

    def solved(retention):
        written = tables(layer(retention, loading=cover.loading), u=5)
        return float(ruinlab.solve(parse_study(written))["psi_horizon"].sel(theta=0.2, u=5)[-1])

    assert solved(retention) <= 0.05 < solved(1.02 * retention)
    assert cover.extra_profit_given_up == pytest.approx(0.4 * 2 * math.exp(-retention))
    assert cover.extra_cost == pytest.approx(1.4 * 2 * math.exp(-retention))
    assert "assumed loading of 40%" in cover_text(cover)


def test_the_cheapest_cover_goes_to_the_line_that_holds_the_risk():
    calm = MOTOR | {"attritional": {"mean": 4, "cv": 0.01}}
    written = company(calm, covered(FIRE, layer(8)), u=3)
    cover = cheapest_cover(resolve(parse_study(written)))
    mended = with_changes(written, {"lines.1.reinsurance": list(map(treaty_table, cover.treaties))})
    assert (cover.line, cover.loading) == ("Fire", None)
    assert 0.03 < ruin_of(mended) == cover.ruin.value <= 0.05 < ruin_of(written)


def test_a_cover_that_few_paths_leave_in_doubt_is_judged_on_more():
    """The best cover leaves ruin near 4.6%, which a trial's 4,000 paths cannot tell from 5%."""
    fire = covered(FIRE, layer(2, loading=0.2))
    written = company(OLD_YEARS, fire, u=5.05, simulation={"paths": 20_000})
    cover = cheapest_cover(resolve(parse_study(written)))
    mended = with_changes(written, {"lines.1.reinsurance": list(map(treaty_table, cover.treaties))})
    assert cover.paths == 20_000 and ruin_of(mended) == cover.ruin.value < cover.ruin.high <= 0.05


def test_a_new_layer_reprices_the_quote_of_a_treaty_that_then_sees_less():
    share = {"kind": "quota_share", "ceded": 0.1, "premium": 0.4}
    layer_bought, requoted = cheapest_cover(study(share, u=5.2)).treaties
    assert layer_bought.kind == "excess_of_loss"
    assert (requoted.premium, requoted.loading) == (None, pytest.approx(1))


def test_no_cover_is_offered_where_none_would_do():
    assert cheapest_cover(study(layer(3, loading=3), u=0.5)) is None
