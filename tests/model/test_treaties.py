import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinlab.model import (
    Arrivals,
    Empirical,
    ExcessOfLoss,
    Exponential,
    Listing,
    Programme,
    QuotaShare,
    RiskModel,
    StopLoss,
    Surplus,
    TreatyPrice,
)

amounts = st.floats(0.01, 100)
shares = st.builds(QuotaShare, ceded=st.floats(0, 1), premium=st.just(1))
layers = st.builds(ExcessOfLoss, retention=amounts, limit=st.none() | amounts, premium=st.just(1))
treaties = st.one_of(
    shares,
    layers,
    st.builds(StopLoss, retention=amounts, limit=st.none() | amounts, premium=st.just(1)),
    st.builds(Surplus, line=amounts, lines=st.floats(1, 9), premium=st.just(1)),
    st.builds(
        ExcessOfLoss,
        retention=amounts,
        limit=amounts,
        per=st.sampled_from(["risk", "event"]),
        reinstatements=st.lists(st.floats(0, 2), max_size=2),
        premium=st.just(1),
    ),
)


def programmes(treaty):
    built = st.lists(treaty, min_size=1, max_size=4).map(tuple).map(Programme)
    return built.filter(lambda programme: not list(programme.overlaps()))


def xl(retention, limit=None, **terms):
    return ExcessOfLoss(retention=retention, limit=limit, premium=1, **terms)


@given(programmes(treaties), st.integers(0, 100))
def test_gross_is_ceded_plus_net_claim_by_claim(programme, seed):
    random = np.random.default_rng(seed)
    claims = Listing.of(
        random.lognormal(3, 1, 60), random.lognormal(4, 1, 60), random.integers(0, 40, 60)
    )
    settled = programme.settle(claims, random.random(claims.occurrences) < 0.1)
    np.testing.assert_allclose(
        settled.recoveries.sum(axis=0) + settled.net, settled.gross, rtol=1e-10
    )
    assert settled.recoveries.min() >= 0 and settled.net.min() >= 0


@given(programmes(shares | layers))
def test_the_solvers_net_claim_is_the_simulators(programme):
    claims = np.geomspace(0.001, 5000, 300)
    recoveries, net = programme.claim_functions()
    settled = programme.settle(claims)
    np.testing.assert_allclose(net(claims), settled.net, atol=1e-9)
    np.testing.assert_allclose(
        [ceded(claims) for ceded in recoveries], settled.recoveries, atol=1e-9
    )


def test_a_tower_with_one_reinstatement_runs_out():
    tower = Programme((xl(5, 10, reinstatements=[1]), xl(15, 20, reinstatements=[0.5])))
    settled = tower.settle(np.array([40.0, 40, 40]))
    assert settled.recoveries.tolist() == [[10, 10, 0], [20, 20, 0]]
    assert settled.reinstated.tolist() == [[1, 0, 0], [0.5, 0, 0]]
    assert settled.net.tolist() == [10, 10, 40]


def test_reinstatement_premiums_are_pro_rata_to_the_amount():
    settled = Programme((xl(0, 10, reinstatements=[1, 0.5]),)).settle(np.array([4.0, 10, 10, 10]))
    assert settled.reinstated[0] == pytest.approx([0.4, 0.6 + 0.2, 0.3, 0])
    assert settled.recoveries[0].tolist() == [4, 10, 10, 6]


def test_a_stop_loss_recovers_claim_by_claim_and_starts_anew_each_year():
    cover = Programme((StopLoss(retention=5, limit=4, premium=1),))
    settled = cover.settle(np.array([3.0, 3, 9, 7]), np.array([True, False, False, True]))
    assert settled.recoveries[0].tolist() == [0, 1, 3, 2]


def test_surplus_cedes_by_sum_insured_up_to_its_lines():
    claims = Listing(np.array([10.0, 10, 10]), np.array([80.0, 200, 1000]))
    settled = Programme((Surplus(line=100, lines=3, premium=1),)).settle(claims)
    assert settled.recoveries[0].tolist() == [0, 5, 3]


def test_event_cover_sees_what_the_risk_cover_left_of_the_whole_event():
    claims = Listing.of(np.array([9.0, 2, 3, 4]), events=np.array([7, 1, 7, 7]))
    programme = Programme((xl(5), xl(8, per="event")))
    settled = programme.settle(claims)
    assert (settled.gross.tolist(), settled.net.tolist()) == ([2, 16], [2, 8])
    assert settled.recoveries.tolist() == [[0, 4], [0, 4]]
    assert claims.take(np.array([1, 0, 1])).amounts.tolist() == [9, 3, 4, 2, 9, 3, 4]
    model = RiskModel(
        Empirical(values=claims.amounts), Arrivals(rate=8), programme=programme, listing=claims
    )
    assert model.occurrences.rate == 4
    assert model.occurrences.rate * model.occurrence_severity().mean == model.expected_claims


def test_commission_is_paid_back_on_the_written_premium_that_is_left():
    programme = Programme((xl(5), QuotaShare(ceded=0.4, commission=0.25)))
    prices = (TreatyPrice(8, 10), TreatyPrice(30, None, share=0.4))
    model = RiskModel(
        Exponential(mean=1),
        Arrivals(rate=100),
        programme=programme,
        prices=prices,
        expense_ratio=0.2,
    )
    assert model.written_premium(0.2) == pytest.approx(150)
    assert model.net_premium(0.2) == pytest.approx(120 - 10 - 0.4 * 140 * 0.75)
