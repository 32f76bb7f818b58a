import math

import pytest
import xarray as xr

import ruinlab
from reinsured import layer, study, tables
from ruinlab.analysis.optimize import gross_against_net
from ruinlab.analysis.optimize.cost import treaty_costs
from ruinlab.analysis.optimize.tower import claim_blocks, year_blocks
from ruinlab.study import parse_study

HALF = {"kind": "quota_share", "ceded": 0.5, "commission": 0}


def test_gross_and_net_are_the_runs_of_the_study_without_and_with_its_treaties():
    benefit = gross_against_net(study(layer(1), sweep={"reinsurance.0.retention": [2, 3]}))
    for side, treaties in ((benefit.gross, ()), (benefit.net, (layer(1),))):
        run = ruinlab.simulate(parse_study(tables(*treaties)))
        xr.testing.assert_equal(side.dataset["ruin_count"], run["ruin_count"])
    assert benefit.profit_given_up == pytest.approx(0.4 * 2 / math.e)
    assert benefit.gross.expected_profit - benefit.net.expected_profit == pytest.approx(
        0.8 / math.e
    )


def test_half_of_the_business_on_the_same_claims_needs_half_of_the_capital():
    benefit = gross_against_net(study(HALF))
    gross, net = (side.dataset["ruin_count"] for side in (benefit.gross, benefit.net))
    assert (net.sel(u=5).values == gross.sel(u=10).values).all()
    saved = benefit.capital_saved
    assert saved.low < saved.value == pytest.approx(benefit.gross.capital.value / 2, rel=0.01)
    assert benefit.cost_of_capital_saved == pytest.approx(0.2 / saved.value)


def test_a_programme_that_saves_no_capital_has_no_cost_of_capital():
    benefit = gross_against_net(study(layer(0.1, loading=3)))
    assert benefit.capital_saved.high < 0
    assert benefit.cost_of_capital_saved is None


def test_a_treatys_costs_give_back_its_loading_with_the_reinstatements():
    (cost,) = treaty_costs(study(layer(1, limit=2, reinstatements=[1.0])).model, 0.2)
    assert cost.reinstatement_premiums > 0
    assert (cost.loading, cost.rate_on_line) == pytest.approx((0.4, cost.premium / 2))


def test_the_tower_shows_a_layer_where_gross_claims_reach_it():
    stop_loss = {"kind": "stop_loss", "retention": 4, "limit": 2, "loading": 0.5}
    model = study(HALF, layer(1, limit=2, reinstatements=[1.0]), stop_loss).model
    assert [tuple(vars(block).values()) for block in claim_blocks(model)] == [
        (0, 0.5, 1, 0, pytest.approx(7.8)),
        (None, 0, 0.5, 0, 2),
        (1, 0, 0.5, 2, 6),
        (None, 0, 0.5, 6, pytest.approx(7.8)),
    ]
    assert [(b.treaty, b.bottom) for b in year_blocks(model)] == [(None, 0), (2, 4), (None, 6)]
