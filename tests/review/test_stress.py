import math

import numpy as np
import pytest

from ruinlab.analysis import trials
from ruinlab.analysis.ruin import PositionResult
from ruinlab.analysis.stress import Shocks, StressTest
from ruinlab.exhibits.stress import stress_notes
from small_runs import small_run, small_study

LAYER = {"kind": "excess_of_loss", "retention": 2.0}
# 1.5 × rate 4 × E[(X − 2)+], for exponential claims of mean 1.
QUOTED = LAYER | {"premium": 6 * math.exp(-2)}


@pytest.fixture(scope="module")
def tornado():
    priced_by_loading = {"position": {"premium": None, "theta": 0.25}}
    study = small_study(**priced_by_loading, reinsurance=[LAYER | {"loading": 0.5}])
    return StressTest(study, {}).run()


@pytest.mark.parametrize(
    ("shock", "way", "change"),
    [
        ("claim_size", 0.1, {"claims": {"mean": 1.1}}),
        ("claim_size", -0.1, {"claims": {"mean": 0.9}}),
        ("claim_rate", 0.1, {"arrivals": {"rate": 4.4}}),
        ("premium", -0.05, {"position": {"premium": 4.75}}),
        ("interest", -0.01, {"investment": {"interest": -0.01}}),
    ],
)
def test_a_shock_is_the_study_with_premium_and_treaty_price_held(tornado, shock, way, change):
    outcome = next(swing for swing in tornado.swings if swing.input == shock).outcomes[way]
    written_out = PositionResult.of(small_run(**change, reinsurance=[QUOTED]).dataset)
    assert outcome.psi == pytest.approx(written_out.psi)
    assert outcome.capital.value == pytest.approx(written_out.capital.value, rel=1e-3)
    assert outcome.psi.value != tornado.base.psi.value


def test_the_widest_swing_comes_first(tornado):
    widths = [np.ptp([o.psi.value for o in swing.outcomes.values()]) for swing in tornado.swings]
    assert widths == sorted(widths, reverse=True)
    assert tornado.swings[-1].input == "interest"


def test_required_capital_lands_on_the_ultimate_one_over_a_long_horizon():
    # Exponential claims: ψ(u) = (λμ/c)·exp(−(1/μ − λ/c)·u), here with λ = 4 and c = 8.
    study = small_study(position={"premium": 8.0}, grid={"horizon": 25})
    shocks = Shocks(claim_size=0.2, claim_rate=0, premium=0, interest=0)
    (swing,) = StressTest(study, {}, shocks).run().swings
    for mean, outcome in ((0.8, swing.outcomes[-0.2]), (1.2, swing.outcomes[0.2])):
        exact = math.log(mean / 2 / 0.05) / (1 / mean - 0.5)
        assert outcome.capital.low <= exact <= outcome.capital.high


def test_a_long_run_is_stressed_on_its_first_paths_and_says_so(monkeypatch):
    monkeypatch.setattr(trials, "CLAIMS_BY_DEFAULT", 280_000)
    found = StressTest(small_study(), {}).run()
    assert found.base.psi.value == small_run(simulation={"paths": 2_000}).psi
    assert [*stress_notes(found)] == [
        "The shocks were simulated on 2,000 paths; the study has 10,000."
    ]
