"""Comparing and stressing a company, against the same companies written out as studies."""

import copy
import math
from dataclasses import dataclass, fields, replace
from functools import reduce

import numpy as np
import pytest
from scipy.stats import lognorm

import ruinlab
from ruinlab.analysis.compare.causes import MOST_CAUSES, Change
from ruinlab.analysis.stress import rival_severities
from ruinlab.analysis.trials import Trial
from ruinlab.model import Line
from ruinlab.parallel import serial_map
from ruinlab.study import resolve
from ruinlab.study.files import with_changes

MOTOR = {
    "name": "Motor",
    "premium": 100.0,
    "expense_ratio": 0.25,
    "attritional": {"mean": 70.0, "cv": 0.12},
    "reserves": {"amount": 120.0, "cv": 0.08},
}
LAYER = {"kind": "excess_of_loss", "retention": 10.0, "limit": 30.0, "premium": 2.0}
STORM = {
    "name": "Storm",
    "premium": 12.0,
    "claims": {"law": "exponential", "mean": 8.0},
    "arrivals": {"rate": 1.0},
    "reinsurance": [LAYER | {"reinstatements": [1.0]}],
}
CYBER = {"name": "Cyber", "premium": 20.0, "attritional": {"mean": 19.0, "cv": 0.5}}
COMPANY = {
    "lines": [MOTOR, CYBER, STORM],
    "dependence": {"correlation": 0.2, "reserves": 0.2},
    "position": {"u": 40.0, "target": 0.1},
    "grid": {"theta": [0.1], "u": [40.0], "horizon": 2, "times": 2},
    "simulation": {"paths": 4_000, "seed": 3},
}
ONLY = {"claim_size": 0, "claim_rate": 0, "premium": 0, "interest": 0}


def study(changes=None, **tables):
    changed = with_changes(copy.deepcopy(COMPANY | tables), changes or {})
    return ruinlab.Study.model_validate(changed)


def psi(one):
    return float(ruinlab.simulate(one)["position_psi"][-1])


def compared(before, after):
    return ruinlab.compare(ruinlab.simulate(before), ruinlab.simulate(after))


def steps(before, after):
    found = compared(before, after).to_dict()["waterfall"]["steps"]
    return {step["name"]: step["value"] for step in found}


def trial(one):
    return Trial.of(resolve(one), {})


CHANGES = {
    "Motor: premium": {"lines.0.premium": 104.0},
    "Motor: losses": {"lines.0.attritional.mean": 73.0},
    "Motor: reserves": {"lines.0.reserves.cv": 0.12},
    "Storm: losses": {"lines.2.arrivals.rate": 1.5},
    "Storm: treaties": {"lines.2.reinsurance.0.retention": 5.0},
    "Dependence": {"dependence.correlation": 0.6},
    "Plan": {"plan": {"dividend": 0.8}},
    "Ruin level": {"position.ruin_level": 5.0},
    "Capital": {"position.u": 45.0},
}


@pytest.mark.parametrize("name", CHANGES)
def test_each_change_to_a_company_is_one_cause_named_by_its_line(name):
    (cause,) = Change.between(trial(study()), trial(study(CHANGES[name]))).causes
    assert [f"{f.line}: {f.name}" if f.line else f.name.capitalize() for f in cause] == [name]


def test_two_steps_are_those_of_the_four_companies_written_out():
    losses, fewer = CHANGES["Motor: losses"], {"lines": [MOTOR, STORM]}
    neither, both = psi(study()), psi(study(losses, **fewer))
    losses_only, fewer_only = psi(study(losses)), psi(study(**fewer))
    assert steps(study(), study(losses, **fewer)) == pytest.approx(
        {
            "Motor: losses": (losses_only - neither + both - fewer_only) / 2,
            "Cyber: removed": (fewer_only - neither + both - losses_only) / 2,
        }
    )


def test_many_changes_add_up_by_step_and_by_line():
    result = compared(study(), study(reduce(dict.__or__, CHANGES.values())))
    found = result.to_dict()["waterfall"]
    assert {step["name"] for step in found["steps"]} == CHANGES.keys()
    total = math.fsum(step["value"] for step in found["steps"])
    assert total == pytest.approx(found["end"] - found["start"])
    for line in found["lines"]:
        own = [step["value"] for step in found["steps"] if step.get("line") == line["name"]]
        assert line["value"] == pytest.approx(sum(own))
    assert list(result.tables["lines"]["Line"]) == ["Motor", "Storm"]
    assert "Storm, treaty 1: Retention" in set(result.tables["inputs"]["Input"])


def test_inputs_follow_a_line_that_changed_its_place():
    found = compared(study(), study(lines=[CYBER, STORM, MOTOR | {"premium": 101.0}])).to_dict()
    assert [row["key"] for row in found["inputs"]] == ["lines.Motor.premium", "position.theta"]


def test_a_company_with_no_line_in_common_changes_in_one_step():
    before, after = study(lines=[MOTOR, STORM]), study(lines=[CYBER])
    assert steps(before, after) == pytest.approx({"Lines replaced": psi(after) - psi(before)})


def test_one_line_of_claims_compares_with_the_company_that_it_became():
    before = study(lines=[STORM], dependence={}, position={"u": 15.0})
    after = study(lines=[STORM, CYBER], dependence={}, position={"u": 15.0})
    assert steps(before, after) == pytest.approx({"Cyber: added": psi(after) - psi(before)})


def test_with_many_lines_the_smallest_are_not_split():
    def many(factor):
        small = {"mean": 7.0 * factor, "cv": 0.1}
        lines = [
            {"name": f"L{k}", "premium": (9 + k) * factor, "attritional": small} for k in range(20)
        ]
        return trial(study(lines=lines))

    causes = Change.between(many(1), many(1.1)).causes
    assert len(causes) == MOST_CAUSES
    assert {cause[0].line for cause in causes if len(cause) == 1} == {"L16", "L17", "L18", "L19"}


def test_every_company_in_between_has_a_correlation_matrix():
    def joined(third, sign):
        matrix = [[1, 0.9 * sign, 0.9], [0.9 * sign, 1, 0.9 * sign], [0.9, 0.9 * sign, 1]]
        return trial(study(lines=[MOTOR, CYBER, third], dependence={"correlation": matrix}))

    change = Change.between(joined(STORM, 1), joined(CYBER | {"name": "Marine"}, -1))
    for made in range(2 ** len(change.causes)):
        company = change.mixture(made).model
        assert np.linalg.eigvalsh(company.dependence.matrix(len(company.lines))).min() > -1e-9


def test_a_lines_made_up_feature_is_carried_through_every_mixture():
    @dataclass(frozen=True)
    class Lapsing(Line):
        lapses: float = 0.0

    def lapsing(one):
        motor = one.model.lines[0]
        line = Lapsing(**{f.name: getattr(motor, f.name) for f in fields(motor)}, lapses=0.1)
        return replace(one, model=one.model.with_line(0, line))

    after = study(CHANGES["Motor: losses"] | CHANGES["Motor: premium"])
    change = Change.between(lapsing(trial(study())), lapsing(trial(after)))
    assert [change.mixture(made).model.lines[0].lapses for made in range(4)] == [0.1] * 4


@pytest.fixture(scope="module")
def stressed():
    found = ruinlab.stress(study(), **ONLY, event="Lothar", event_loss=50, line="Storm").to_dict()
    default = ruinlab.stress(study(), **ONLY, reverse=False).to_dict()
    shocks = {(s["input"], s.get("line")): s for s in found["shocks"] + default["shocks"]}
    return shocks, {row["input"]: row["size"] for row in found["reverse"]}


def test_a_companys_shocks_are_the_companies_written_out(stressed):
    shocks, _ = stressed
    written_out = {
        ("loss_ratio", "Motor"): {"lines.0.attritional.mean": 75.0},
        ("correlation", None): {"dependence": {"correlation": 0.6, "reserves": 0.6}},
        # Of 50 the layer pays 30, and one whole reinstatement costs 2.
        ("event", "Storm"): {"position.u": 40.0 - 22},
    }
    for shock, changes in written_out.items():
        assert shocks[shock]["psi"]["value"] == pytest.approx(psi(study(changes)), abs=1e-9)
    assert shocks["event", "Storm"]["net_loss"] == pytest.approx(22)


def test_the_event_that_breaches_costs_the_spare_capital_net(stressed):
    shocks, sizes = stressed
    spare, gross = 40 - (shocks["event", "Storm"]["capital"]["value"] - 22), sizes["event"]["value"]
    recovered = np.clip(gross - 10, 0, 30)
    assert gross - recovered + 2 * recovered / 30 == pytest.approx(spare)
    assert spare > 0


def test_reserves_up_and_its_reverse_follow_the_lognormal_tail():
    # With a certain margin of 5, ruin in one year is reserves × (L − 1) + the shock > u + 5.
    lines = [MOTOR | {"attritional": {"mean": 70.0, "cv": 0.0}}]
    one = study({"grid.horizon": 1, "position.u": 25.0}, lines=lines, dependence={})
    found = ruinlab.stress(one, **ONLY, loss_ratio=0, correlation=0, paths=20_000).to_dict()
    sigma = math.sqrt(math.log1p(0.08**2))
    factor = lognorm(sigma, scale=math.exp(-(sigma**2) / 2))
    ((shock,), (reverse,)) = found["shocks"], found["reverse"]
    assert shock["psi"]["low"] < factor.sf(1 + (30 - 12) / 120) < shock["psi"]["high"]
    assert reverse["size"]["low"] < 1 + 30 / 120 - factor.isf(0.1) < reverse["size"]["high"]


def test_the_default_event_is_its_tables_of_200_years(tmp_path):
    rows = "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE\n7,0.5,5,0,0,99\n8,0.002,90,0,0,99\n"
    (events := tmp_path / "events.csv").write_text(rows + "9,0.004,45,0,0,99\n")
    table = {
        "lines.2.claims": {"law": "event_table", "file": str(events)},
        "lines.2.arrivals": None,
    }
    others = ONLY | {"reserves": 0, "loss_ratio": 0, "correlation": 0, "reverse": False}
    (usual,) = ruinlab.stress(study(table), **others).to_dict()["shocks"]
    assert (usual["event"], usual["shock"]) == ("9", 45)
    (fatal,) = ruinlab.stress(study(table), **others, event=8).to_dict()["shocks"]
    assert (fatal["net_loss"], fatal["psi"]["value"]) == (pytest.approx(62), 1)
    with pytest.raises(ruinlab.RuinlabError, match=r'"77" is not in events\.csv'):
        ruinlab.stress(study(table), event="77")


def test_the_dividend_cut_restores_the_target():
    def paying(share, target=0.1):
        return study({"plan": {"dividend": share}, "grid.horizon": 6, "position.target": target})

    target = psi(paying(0.4))
    found = ruinlab.stress(
        paying(1.0, target), **ONLY, reserves=0, loss_ratio=0, correlation=0
    ).to_dict()
    cut = found["remedies"][2]["size"]
    assert found["base"]["verdict"] == "breached"
    assert cut["low"] < 0.6 < cut["high"]
    assert abs(psi(paying(1 - cut["value"])) - target) < math.sqrt(target * (1 - target) / 4_000)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"line": "Moter"}, 'Did you mean "Motor"'),
        ({"event": "Lothar"}, "needs an event table"),
        ({"event_loss": 5}, "Name the line"),
        ({"loss_ratio": 10}, "loss_ratio"),
        ({"paths": 0}, "whole number"),
    ],
)
def test_a_shock_that_cannot_be_applied_is_refused(arguments, words):
    with pytest.raises(ruinlab.RuinlabError, match=words):
        ruinlab.stress(study(), **arguments)


def test_capital_under_a_rival_severity_is_that_of_the_company_written_out(tmp_path):
    amounts = np.random.default_rng(1).lognormal(1, 1, 40).round(3)
    (file := tmp_path / "claims.csv").write_text("\n".join(["amount", *map(str, amounts)]))

    def fitted(law):
        storm = STORM | {"claims": {"law": law, "file": str(file)}, "reinsurance": []}
        return study(lines=[MOTOR, storm])

    rivals = rival_severities(resolve(fitted("gamma")), {}, None, serial_map)
    assert ("Storm", "gamma") not in rivals
    for law in ("lognormal", "empirical"):
        written_out = float(ruinlab.simulate(fitted(law))["position_capital"])
        assert rivals["Storm", law].capital.value == pytest.approx(written_out)


def test_a_change_is_attributed_through_a_company_that_writes_no_premium():
    unpaid = {"name": "Run-off", "premium": 0.0, "attritional": {"mean": 25.0, "cv": 0.3}}
    sure = {"name": "Sure", "premium": 10.0, "attritional": {"mean": 1e-9, "cv": 0.0}}
    before, after = (study(lines=[unpaid, line]) for line in (sure, sure | {"name": "Safe"}))
    # At θ = −1 there is no premium, as with neither line; with both, it is doubled.
    neither = study({"position.theta": -1.0}, lines=[unpaid, sure])
    both = study(lines=[unpaid, sure, sure | {"name": "Safe"}])
    expected = (psi(neither) - psi(both)) / 2
    assert steps(before, after) == pytest.approx(
        {"Sure: removed": expected, "Safe: added": -expected}
    )
