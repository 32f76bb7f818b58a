import math

import pytest
import xarray as xr

import ruinlab
from reinsured import layer, study, tables
from ruinlab.analysis.optimize import gross_against_net, programme_facts
from ruinlab.exhibits.programme import costs_table
from ruinlab.study import parse_study

HALF = {"kind": "quota_share", "ceded": 0.5, "commission": 0}


def test_gross_and_net_are_the_runs_of_the_study_without_and_with_its_treaties():
    both = gross_against_net(study(layer(1), sweep={"reinsurance.0.retention": [2, 3]}))
    for side, treaties in ((both.gross, ()), (both.net, (layer(1),))):
        run = ruinlab.simulate(parse_study(tables(*treaties)))
        xr.testing.assert_equal(side.dataset["ruin_count"], run["ruin_count"])
    assert both.profit_given_up == pytest.approx(0.4 * 2 / math.e)
    assert both.gross.expected_profit - both.net.expected_profit == pytest.approx(0.8 / math.e)


def test_half_of_the_business_on_the_same_claims_needs_half_of_the_capital():
    both = gross_against_net(study(HALF))
    gross, net = (side.dataset["ruin_count"] for side in (both.gross, both.net))
    assert (net.sel(u=5).values == gross.sel(u=10).values).all()
    saved = both.capital_saved
    assert saved.low < saved.value == pytest.approx(both.gross.capital.value / 2, rel=0.01)
    assert both.cost_of_capital_saved == pytest.approx(0.2 / saved.value)


def test_a_programme_that_saves_no_capital_has_no_cost_of_capital():
    both = gross_against_net(study(layer(0.1, loading=3)))
    assert both.capital_saved.high < 0
    assert both.cost_of_capital_saved is None


def test_a_treatys_costs_give_back_its_loading_with_the_reinstatements():
    facts = programme_facts(study(layer(1, limit=2, reinstatements=[1.0])))
    cost = costs_table(facts).frame.iloc[0]
    assert cost["Treaty"] == "1: 2 xs 1, 1 reinstatement at 100%"
    assert cost["Cost"] == cost["Premium"] + cost["Reinstatement premiums"] > cost["Premium"]
    assert (cost["Loading"], cost["Rate on line"]) == pytest.approx((0.4, cost["Premium"] / 2))


def test_the_tower_shows_a_layer_where_gross_claims_reach_it():
    stop_loss = {"kind": "stop_loss", "retention": 4, "limit": 2, "loading": 0.5}
    facts = programme_facts(study(HALF, layer(1, limit=2, reinstatements=[1.0]), stop_loss))
    assert [tuple(vars(block).values()) for block in facts.claim_tower] == [
        (0, 0.5, 1, 0, pytest.approx(7.8)),
        (None, 0, 0.5, 0, 2),
        (1, 0, 0.5, 2, 6),
        (None, 0, 0.5, 6, pytest.approx(7.8)),
    ]
    assert [(b.treaty, b.bottom) for b in facts.year_towers[None]] == [(None, 0), (2, 4), (None, 6)]
