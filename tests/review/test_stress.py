import math
from dataclasses import dataclass, fields, replace

import numpy as np
import pytest

import ruinlab
from closed_form import exponential_ruin
from ruinlab.analysis import trials
from ruinlab.analysis.ruin import PositionResult
from ruinlab.analysis.stress import Shocks, StressTest
from ruinlab.errors import UnsupportedError
from ruinlab.exhibits.stress import stress_notes
from ruinlab.model import RiskModel
from small_runs import small_run, small_study

LAYER = {"kind": "excess_of_loss", "retention": 2.0}
# 1.5 × rate 4 × E[(X − 2)+], for exponential claims of mean 1.
QUOTED = LAYER | {"premium": 6 * math.exp(-2)}


@pytest.fixture(scope="module")
def tornado():
    priced_by_loading = {"position": {"premium": None, "theta": 0.25}}
    study = small_study(**priced_by_loading, reinsurance=[LAYER | {"loading": 0.5}])
    return StressTest(study, {}, paths=study.paths, reverse=False).run()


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
    outcome = next(swing for swing in tornado.swings if swing.shock.input == shock).outcomes[way]
    written_out = PositionResult.of(small_run(**change, reinsurance=[QUOTED]).dataset)
    assert outcome.psi == pytest.approx(written_out.psi)
    assert outcome.capital.value == pytest.approx(written_out.capital.value, rel=1e-3)
    assert outcome.psi.value != tornado.base.psi.value


def test_the_widest_swing_comes_first(tornado):
    widths = [np.ptp([o.psi.value for o in swing.outcomes.values()]) for swing in tornado.swings]
    assert widths == sorted(widths, reverse=True)
    assert tornado.swings[-1].shock.input == "interest"


def test_required_capital_lands_on_the_ultimate_one_over_a_long_horizon():
    # Exponential claims: ψ(u) = (λμ/c)·exp(−(1/μ − λ/c)·u), here with λ = 4 and c = 8.
    study = small_study(position={"premium": 8.0}, grid={"horizon": 25})
    shocks = Shocks(claim_size=0.2, claim_rate=0, premium=0, interest=0)
    (swing,) = StressTest(study, {}, shocks, study.paths, reverse=False).run().swings
    for mean, outcome in ((0.8, swing.outcomes[-0.2]), (1.2, swing.outcomes[0.2])):
        exact = math.log(mean / 2 / 0.05) / (1 / mean - 0.5)
        assert outcome.capital.low <= exact <= outcome.capital.high


def test_a_long_run_is_stressed_on_its_first_paths_and_says_so(monkeypatch):
    monkeypatch.setattr(trials, "CLAIMS_BY_DEFAULT", 280_000)
    earning = {"investment": {"interest": 0.02}}
    found = StressTest(small_study(**earning), {}, reverse=False).run()
    assert found.base.psi.value == small_run(**earning, simulation={"paths": 2_000}).psi
    assert [*stress_notes(found)] == [
        "The shocks were simulated on 2,000 paths; the study has 10,000."
    ]


MOVED = {
    "claim_size": lambda x: {"mean": 1 + x},
    "claim_rate": lambda x: {"rate": 4 * (1 + x)},
    "premium": lambda x: {"premium": 5 * (1 + x)},
}


@pytest.fixture(scope="module")
def solved():
    return ruinlab.stress(small_study(position={"u": 14.0}).study).to_dict()


def test_classical_shocks_are_solved_and_those_to_interest_simulated(solved):
    for shock in solved["shocks"]:
        assert (shock["solver"] == "exact") == (shock["input"] != "interest")
        if shock["solver"] == "exact":
            expected = exponential_ruin(u=14, **MOVED[shock["input"]](shock["shock"]))
            assert shock["psi"]["low"] <= expected <= shock["psi"]["high"] < expected + 2e-5
    assert "Seal's formula" in solved["method"]


def test_the_reverse_test_brackets_the_shock_that_reaches_the_target(solved):
    simulated = ruinlab.stress(small_study(position={"u": 14.0}).study, paths=10_000).to_dict()
    for found, widest in ((solved, 0.005), (simulated, 0.3)):
        assert {row["input"] for row in found["reverse"]} == MOVED.keys()
        for row in found["reverse"]:
            size, sign = row["size"], -1 if row["input"] == "premium" else 1
            ends = (MOVED[row["input"]](sign * size[end]) for end in ("low", "high"))
            low, high = (exponential_ruin(u=14, **moved) for moved in ends)
            assert low < 0.05 < high
            assert size["high"] - size["low"] < widest * size["value"]


def test_each_remedy_for_a_breach_restores_the_target_at_its_cost():
    study = small_study(position={"premium": 6.25, "expense_ratio": 0.2}).study
    found = ruinlab.stress(study, interest=0, cost_of_capital=0.1).to_dict()
    capital, price, dividend, _ = found["remedies"]
    extra, rise = capital["size"]["value"], price["size"]["value"]
    assert exponential_ruin(u=8 + extra) == pytest.approx(0.05, abs=2e-5)
    assert exponential_ruin(premium=5 * (1 + rise)) == pytest.approx(0.05, abs=2e-5)
    assert capital["cost"]["value"] == pytest.approx(0.1 * extra)
    assert price["cost"]["value"] == pytest.approx(6.25 * rise)
    assert (dividend["size"]["value"], dividend["text"]) == (None, "The plan pays no dividend")
    assert found["reverse"] == []


def test_an_assumed_position_gets_no_verdict_and_no_remedy():
    found = ruinlab.stress(small_study(position={"u": None}).written, interest=0)
    assert [warning["code"] for warning in found.to_dict()["warnings"]] == ["assumed_position"]
    assert found.tables.keys() == {"shocks"}
    assert not any(word in repr(found) for word in ("within", "breach"))


def test_a_feature_that_the_stress_test_has_not_learnt_is_refused_by_name():
    @dataclass(frozen=True)
    class Contagious(RiskModel):
        contagion: float = 0.0

    study = small_study()
    known = {field.name: getattr(study.model, field.name) for field in fields(study.model)}
    with pytest.raises(UnsupportedError, match="contagion"):
        StressTest(replace(study, model=Contagious(**known, contagion=0.3)), {})
