"""Gross, ceded and net, and the treaties' prices, against the simulator's own settlement."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from compound_series import GammaTotal, frequency_of, model_of
from ruinlab.compound import aggregate_loss, aggregate_sides, price_treaties
from ruinlab.model import Empirical, Gamma, Listing, Lomax, TreatyPrice
from ruinlab.simulation import yearly_totals

CLAIMS = Gamma(shape=0.5, scale=2)
LAYER = {"kind": "excess_of_loss", "retention": 1.5, "limit": 3.0}
LIMITED = {**LAYER, "reinstatements": [1.0, 0.5]}
ONE_SHOT = {**LAYER, "reinstatements": []}
STOP = {"kind": "stop_loss", "retention": 5.0, "limit": 4.0, "loading": 0.35}
SHARE = {"kind": "quota_share", "ceded": 0.3, "loading": None, "commission": 0.05}
ERLANG_WAITS = {"process": "renewal", "waiting": {"law": "gamma", "shape": 2}}
YEARS = 40_000


def listed(treaties):
    generator = np.random.default_rng(4)
    amounts = generator.integers(1, 40, 60) / 10
    insured, events = amounts * generator.integers(1, 4, 60), generator.integers(0, 25, 60)
    model = model_of(Empirical(values=amounts), treaties, rate=4)
    return replace(model, listing=Listing.of(amounts, insured, events))


def assert_near_mean(expected, sample, own_error=0.0):
    error = math.hypot(sample.std() / math.sqrt(sample.size), own_error)
    assert abs(expected - sample.mean()) <= 4 * error + 1e-12


# Net premiums computed without ruinlab, to ten digits.
@pytest.mark.parametrize(
    ("model", "theta", "net_premium"),
    [
        (model_of(CLAIMS, [LAYER], rate=4), 0.2, 3.284200827),
        (model_of(CLAIMS, [SHARE, LAYER], rate=4), 0.2, 2.64565447),
        (model_of(CLAIMS, [STOP], rate=4), 0.2, 3.833074812),
        (
            model_of(
                CLAIMS, [{**LAYER, "retention": 0.125, "limit": None, "loading": 0.42}], rate=4
            ),
            0.0,
            -1.101877905,
        ),
        (
            model_of(
                Lomax(shape=2.5, scale=1.5),
                [{**LAYER, "retention": 5, "limit": None, "loading": 0.4}],
                rate=1,
            ),
            0.2,
            1.0447988663,
        ),
    ],
)
def test_prices_give_the_reference_net_premium(model, theta, net_premium):
    priced = replace(model, prices=price_treaties(model))
    assert priced.net_premium(theta) == pytest.approx(net_premium, abs=1e-8)


def test_simulated_prices_serve_the_ceded_mean_without_a_second_simulation():
    model = model_of(CLAIMS, [ONE_SHOT, STOP], rate=4)
    prices = (TreatyPrice(0.5, 0.7), TreatyPrice(0.25, 0.4, standard_error=0.01))
    mean = aggregate_loss(replace(model, prices=prices), "ceded", years=2_000).mean
    assert (mean.value, mean.error) == (0.75, 0.01)


def test_reinstatement_premiums_are_part_of_the_price():
    # Every claim is a total loss to the layer, so all depends on the Poisson count.
    (price,) = price_treaties(model_of(Empirical(values=[40.0]), [LIMITED], rate=1.7))
    at_least = stats.poisson.sf([0, 1, 2], 1.7)
    assert price.expected_recoveries == pytest.approx(3 * at_least.sum(), rel=1e-9)
    reinstated = at_least[0] + 0.5 * at_least[1]
    assert price.premium * (1 + reinstated) == pytest.approx(1.3 * price.expected_recoveries)
    assert price.expected_reinstatement_premiums == pytest.approx(price.premium * reinstated)


@pytest.mark.parametrize(
    ("model", "simulated_sides", "simulated_prices"),
    [
        (model_of(CLAIMS, [SHARE, LAYER], rate=4), (), 0),
        (model_of(CLAIMS, [SHARE, STOP, SHARE, {**STOP, "retention": 2}], rate=4), (), 0),
        (model_of(CLAIMS, [LAYER, STOP], rate=4), ("ceded",), 0),
        (
            model_of(CLAIMS, [LIMITED], rate=9, process="negative_binomial", dispersion=3),
            ("net",),
            0,
        ),
        (
            model_of(CLAIMS, [ONE_SHOT, {**LIMITED, "retention": 5}, SHARE], rate=4),
            ("ceded", "net"),
            0,
        ),
        (model_of(CLAIMS, [ONE_SHOT, {**STOP, "retention": 30}], rate=40), ("ceded", "net"), 1),
        (listed([{"kind": "surplus", "line": 2, "lines": 2}, {**LAYER, "per": "event"}]), (), 0),
        (listed([ONE_SHOT]), ("net",), 0),
    ],
)
def test_every_side_and_price_matches_settled_years(model, simulated_sides, simulated_prices):
    years, prices = yearly_totals(model, YEARS, seed=77), price_treaties(model)
    sides = aggregate_sides(replace(model, prices=prices), years=YEARS)
    assert sum(price.standard_error > 0 for price in prices) == simulated_prices
    for price, recoveries in zip(prices, years.recoveries, strict=True):
        assert_near_mean(price.expected_recoveries, recoveries, price.standard_error)
    for side, loss in sides.items():
        assert (loss.method == "simulation") == bool(loss.notes) == (side in simulated_sides)
        totals, excess = getattr(years, side), loss.stop_loss(loss.mean.value)
        assert_near_mean(loss.mean.value, totals, loss.mean.error)
        assert_near_mean(excess.value, np.maximum(totals - loss.mean.value, 0), excess.error)
        assert_near_mean(loss.variance.value, (totals - totals.mean()) ** 2, loss.variance.error)
    parts = sides["ceded"].mean.value + sides["net"].mean.value
    assert parts == pytest.approx(model.expected_claims, rel=1e-8)


def test_a_stop_loss_flattens_the_net_quantiles_and_keeps_the_generating_function():
    sides = aggregate_sides(model_of(CLAIMS, [STOP], rate=4))
    exact = GammaTotal(0.5, 2, *frequency_of(4))
    assert sides["net"].value_at_risk(0.8).value == 5
    found = sides["net"].value_at_risk(0.99)
    assert abs(found.value - (exact.value_at_risk(0.99) - 4)) <= found.error < 2e-3
    assert sides["ceded"].mass_at_zero.value == pytest.approx(1 - exact.sf(5), abs=1e-6)
    # E[e^(rY)] = 1 + ∫ r·e^(ry)·P(Y > y) dy, by the midpoint rule.
    y = np.arange(0.01, 150, 0.02)
    beyond = np.array([exact.sf(amount + 4 * (amount > 5)) for amount in y])
    truth = math.log1p(0.02 * 0.2 * np.exp(0.2 * y) @ beyond)
    assert sides["net"].log_mgf(0.2).value == pytest.approx(truth, rel=1e-4)


def test_a_side_that_never_varies_says_so():
    model = model_of(CLAIMS, [{**STOP, "retention": 10, "limit": None}], rate=400)
    net = aggregate_loss(model, "net")
    assert (net.mean.value, net.sd.value) == pytest.approx((10, 0))
    assert math.isnan(net.skewness.value)


def test_renewal_years_are_simulated_around_their_exact_mean():
    # The count is at least n when a Poisson count of twice the rate is at least 2n.
    n = np.arange(1, 60)
    chances = stats.poisson.sf(2 * n - 1, 8) - stats.poisson.sf(2 * n + 1, 8)
    exact = GammaTotal(0.5, 2, n, chances)
    loss = aggregate_loss(model_of(CLAIMS, rate=4, **ERLANG_WAITS), years=YEARS)
    assert loss.method == "simulation"
    assert loss.mean.value == pytest.approx(chances @ n, rel=1e-7)
    for found, truth in [
        (loss.value_at_risk(0.99), exact.value_at_risk(0.99)),
        (loss.tail_value_at_risk(0.99), exact.tail_value_at_risk(0.99)),
        (loss.distorted_mean(lambda t: np.exp(t / 2)), exact.distorted_mean(np.sqrt)),
    ]:
        assert abs(found.value - truth) < 4 * found.error < 0.1 * truth
    assert math.isnan(loss.value_at_risk(0.99999).value)


def test_a_simulated_tvar_is_not_low_for_want_of_the_largest_years():
    model = model_of(Lomax(shape=1.1, scale=1), rate=3)
    found = aggregate_loss(model, method="simulation", years=YEARS).tail_value_at_risk(0.99)
    truth = aggregate_loss(model).tail_value_at_risk(0.99).value
    assert abs(found.value - truth) < 4 * found.error < 0.05 * truth
