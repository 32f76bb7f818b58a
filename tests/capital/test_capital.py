import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clusters import threaded_cluster
from ruinlab import RuinlabError, Study, aggregate, capital
from ruinlab.analysis.capital import one_year_risk, plan_capital, quick_capital
from ruinlab.model import Company
from ruinlab.simulation.yearly import underwriting_losses
from ruinlab.study import resolve, study_toml

MOTOR = {
    "name": "Motor",
    "premium": 100,
    "expense_ratio": 0.26,
    "segment": 1,
    "attritional": {"mean": 62, "cv": 0.09},
    "reserves": {"amount": 130, "cv": 0.07},
}
LIABILITY = {
    "name": "Liability",
    "premium": 40,
    "expense_ratio": 0.3,
    "segment": 5,
    "attritional": {"mean": 18, "cv": 0.2},
    "reserves": {"amount": 110, "cv": 0.11},
}
LAYER = {"kind": "excess_of_loss", "retention": 2, "limit": 30, "premium": 1.2}
SHARE = {"kind": "quota_share", "ceded": 0.4, "commission": 0.27}
STOP = {"kind": "stop_loss", "retention": 44, "limit": 15, "premium": 1.4}


def pareto(minimum, rate, shape=2.6):
    claims = {"law": "pareto", "shape": shape, "minimum": minimum}
    return {"claims": claims, "arrivals": {"rate": rate}}


REINSURED = [
    MOTOR | pareto(0.6, 6) | {"reinsurance": [LAYER], "uncertainty": {"rate": 0.03, "size": 0.02}},
    LIABILITY
    | pareto(1.2, 3)
    | {"reinsurance": [SHARE, LAYER | {"retention": 3, "limit": 20, "premium": 0.3}]},
    {"name": "Property", "premium": 60, "expense_ratio": 0.3, "reinsurance": [STOP]}
    | {"attritional": {"mean": 24, "cv": 0.12}}
    | pareto(1.5, 5),
]


def company(*lines, **tables):
    return Study.model_validate({"lines": lines, "position": {"u": 100}, **tables})


def agrees(estimate, truth, its_error=0.0):
    error = math.hypot((estimate["high"] - estimate["low"]) / 3.92, its_error)
    return abs(estimate["value"] - truth) < 4 * error


def test_two_dependent_lines_agree_with_a_plain_simulation_of_four_million_years():
    study = company(MOTOR, LIABILITY, dependence={"correlation": 0.5, "reserves": 0.5})
    found = capital(study, years=400_000).to_dict()
    assert agrees(found["mean"], -22)
    assert agrees(found["value_at_risk"], 43.6831, 0.07)
    assert agrees(found["tail_value_at_risk"], 46.33, 0.07)
    for line, alone, part in zip(
        found["lines"], (23.5138, 31.3225), (18.3798, 27.9502), strict=True
    ):
        assert agrees(line["stand_alone"], alone, 0.05)
        assert agrees(line["contribution"], part, 0.06)
    assert found["standard_formula"]["capital"] == pytest.approx(83.2526, abs=1e-4)
    assert found["solvency_ratio"]["low"] == pytest.approx(100 / found["value_at_risk"]["high"])


def test_reinsured_lines_stand_alone_as_in_a_plain_simulation_of_four_million_years():
    study = company(*REINSURED, dependence={"reserves": 0.5, "degrees_of_freedom": 6})
    lines = capital(study, years=400_000).to_dict()["lines"]
    for line, alone in zip(lines, (32.5325, 37.5519, 6.54283), strict=True):
        assert agrees(line["stand_alone"], alone, 0.06)


def test_the_cat_and_non_cat_case_of_mildenhall_and_major():
    """*Pricing Insurance Risk*, recomputed to two decimals. Its losses are before premium."""
    calm = {
        "name": "Non-cat",
        "premium": 80,
        "attritional": {"mean": 80, "cv": 0.15, "law": "gamma"},
    }
    cover = {"kind": "stop_loss", "retention": 41.1046, "limit": 79.64, "premium": 0}
    cat = {
        "name": "Cat",
        "premium": 20,
        "attritional": {"mean": 20, "cv": 1},
        "reinsurance": [cover],
    }
    net = capital(company(calm, cat), level=0.99).to_dict()
    gross = net["gross"]
    assert agrees(gross["value_at_risk"], 181.09 - 100)
    assert agrees(gross["tail_value_at_risk"], 217.72 - 100)
    assert agrees(gross["lines"][1]["contribution"], 132.55 - 20)
    assert agrees(net["value_at_risk"], 141.91 - 100)
    assert agrees(net["tail_value_at_risk"], 159.56 - 100)


def test_keeping_only_the_worst_years_gives_the_figures_of_the_whole_sample():
    resolved = resolve(company(*REINSURED, dependence={"correlation": 0.3}))
    net = plan_capital(resolved, years=200_000).run().net
    lines = underwriting_losses(resolved.model, resolved.position.theta, range(200_000), 1)
    worst = np.argsort(lines.sum(axis=0))[::-1]
    assert net.value_at_risk.value == pytest.approx(lines.sum(axis=0)[worst[1000]])
    for line, losses in zip(net.lines, lines, strict=True):
        assert line.contribution.value == pytest.approx(losses[worst[:2000]].mean())
        assert line.stand_alone.value == pytest.approx(np.sort(losses)[-1001])
    assert one_year_risk(resolved.model, 0.1, 50_000, 1).losses.size < 600


@pytest.mark.parametrize("shape", [1.4, 4.0])
def test_the_intervals_hold_the_compound_distributions_figures_under_any_tail(shape):
    study = Study.model_validate(pareto(1, 4, shape) | {"position": {"u": 10, "theta": 0.2}})
    exact, model = aggregate(study).to_dict()["gross"], resolve(study).model
    truth = exact["mean"], exact["value_at_risk"]["0.995"], exact["tail_value_at_risk"]["0.99"]
    held = np.zeros(2)
    for seed in range(100):
        risk = one_year_risk(model, 0.2, 20_000, seed)
        found = risk.value_at_risk(0.995), risk.tail_value_at_risk(0.99)
        held += [
            x.low <= t - 1.2 * truth[0] <= x.high for x, t in zip(found, truth[1:], strict=True)
        ]
    # Three standard errors below 95, and not so wide as never to miss.
    assert held.min() >= 88
    assert held.sum() < 200


@given(
    st.floats(-0.3, 0.9),
    st.floats(1.3, 4),
    st.sampled_from([0.9, 0.9873]),
    st.permutations([SHARE, STOP]),
)
def test_contributions_add_up_by_line_and_by_source(correlation, shape, level, treaties):
    lines = MOTOR | pareto(1, 3, shape) | {"reinsurance": treaties}, LIABILITY
    study = company(*lines, dependence={"correlation": correlation})
    found = capital(study, tail_level=level, years=2001).to_dict()
    for side in (found, found["gross"]):
        parts = [line["contribution"]["value"] for line in side["lines"]]
        assert sum(parts) == pytest.approx(side["tail_value_at_risk"]["value"])
        for line, part in zip(side["lines"], parts, strict=True):
            sources = sum(source["contribution"]["value"] for source in line["sources"].values())
            assert sources - line["premium"] == pytest.approx(part)


def test_a_line_with_no_risk_changes_nothing():
    idle = {"name": "Idle", "premium": 5, "attritional": {"mean": 5, "cv": 0}}
    before, after = (
        capital(company(*x), years=5000).to_dict() for x in (REINSURED, [idle, *REINSURED])
    )
    assert after["value_at_risk"] == pytest.approx(before["value_at_risk"])
    assert after["lines"][2]["contribution"] == pytest.approx(before["lines"][1]["contribution"])


def test_a_year_of_bursty_arrivals_holds_the_rate():
    bursty = {"rate": 5, "process": "renewal", "waiting": {"law": "lognormal", "sigma": 1.5}}
    tables = {"claims": {"law": "exponential", "mean": 1}, "arrivals": bursty}
    study = Study.model_validate(tables | {"position": {"u": 10, "theta": 0.2}})
    assert agrees(capital(study, years=50_000).to_dict()["mean"], 5 - 6)


def test_annual_terms_recover_what_a_stationary_year_brings_them():
    even = {"rate": 2, "process": "renewal", "waiting": {"law": "gamma", "shape": 4}}
    tables = {"claims": {"law": "exponential", "mean": 1}, "arrivals": even}
    tables["reinsurance"] = [{"kind": "stop_loss", "retention": 1e-9, "loading": 0.25}]
    found = capital(Study.model_validate(tables | {"position": {"premium": 3}}), years=2_000)
    assert found.to_dict()["treaties"][0]["expected_recoveries"] == pytest.approx(2)
    assert found.to_dict()["lines"][0]["expected_profit"] == pytest.approx(0.5)


def test_a_treaty_costs_its_reinstatement_premiums_too():
    layer = {"kind": "excess_of_loss", "retention": 2, "limit": 3, "loading": 0.3}
    line = MOTOR | pareto(1, 10) | {"reinsurance": [layer | {"reinstatements": [1, 1]}]}
    found = capital(company(line), years=100_000).to_dict()
    (treaty,) = found["treaties"]
    assert treaty["cost"] == pytest.approx(1.3 * treaty["expected_recoveries"])
    assert agrees(found["mean"], 62 + 10 * 2.6 / 1.6 - 74 + 0.3 * treaty["expected_recoveries"])


def test_a_quota_share_relieves_its_share_of_a_heavy_gross_tail():
    share = {"kind": "quota_share", "ceded": 0.4, "premium": 3}
    tables = pareto(1, 4, 1.4) | {"reinsurance": [share], "position": {"u": 10, "premium": 20}}
    found = capital(Study.model_validate(tables), years=20_000).to_dict()
    claims = {end: x + 20 for end, x in found["gross"]["tail_value_at_risk"].items()}
    assert found["treaties"][0]["relief"] == pytest.approx(
        {k: 0.4 * x - 3 for k, x in claims.items()}
    )


@pytest.mark.parametrize("more", [{}, {"attritional": {"mean": 5, "cv": 0.2}}])
def test_the_quick_figure_is_the_full_one(more):
    tables = pareto(1, 200) | more | {"position": {"u": 10, "theta": 0.1}, "reinsurance": [LAYER]}
    quick = quick_capital(resolve(Study.model_validate(tables))).value_at_risk
    full = capital(Study.model_validate(tables), years=30_000).to_dict()["value_at_risk"]
    assert agrees(full, quick.value, (quick.high - quick.low) / 3.92)


def test_what_does_not_exist_is_null_and_said_so():
    rich = MOTOR | {"premium": 500, "segment": None}
    found = capital(company(rich), years=400).to_dict()
    assert found["solvency_ratio"] is found["standard_formula"] is None
    assert found["value_at_risk"]["high"] is found["tail_value_at_risk"]["low"] is None
    for words in ("no solvency ratio", "segment for the line", "Only 2 of the years"):
        assert any(words in note for note in found["notes"])


def test_an_assumed_position_gets_no_solvency_verdict():
    result = capital(Study.model_validate(pareto(1, 4)), years=2000)
    assert "covered" not in repr(result)
    assert "assumed_position" in [warning["code"] for warning in result.to_dict()["warnings"]]


def test_an_unknown_feature_is_refused_by_name():
    @dataclass(frozen=True)
    class Lapsing(Company):
        lapse_rate: float = 0.0

    resolved = resolve(company(MOTOR, LIABILITY))
    resolved = replace(resolved, model=Lapsing(resolved.model.lines, lapse_rate=0.1))
    for method in (plan_capital, quick_capital):
        with pytest.raises(RuinlabError, match="lapse rate"):
            method(resolved)


def test_the_command_gives_the_functions_bits_on_two_workers(cli, tmp_path):
    study = company(*REINSURED, simulation={"paths": 150_000})
    (path := tmp_path / "company.toml").write_text(study_toml(study))
    with threaded_cluster(2) as running:
        flags = "--level", "99.5%", "--scheduler", running.scheduler_address, "--json"
        found = cli("capital", path, *flags).json
    assert found == capital(path).to_dict()
    assert found["years"] == 150_000


@pytest.mark.parametrize(
    ("flags", "said", "code"),
    [
        ("--level 99.5 --years 2000", "read as 99.5%", 0),
        ("--level 0.005 --years 2000", "give 99.5%", 0),
        ("--level 1.5", "such as 0.995", 2),
        ("--tail-level high", "--tail-level", 2),
        ("--years 100", "at least 200", 2),
        ("--years 2000000000", "fewer years", 2),
    ],
)
def test_flags_are_read_as_they_are_meant_or_refused(cli, tmp_path, flags, said, code):
    (path := tmp_path / "company.toml").write_text(study_toml(company(MOTOR, LIABILITY)))
    outcome = cli("capital", path, *flags.split())
    assert (outcome.code, said in outcome.err) == (code, True)
