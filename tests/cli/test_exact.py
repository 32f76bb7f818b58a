import math

import pytest
from pytest import approx

STUDY = """
unit = "[b]€[/b]"
[claims]
{claims}
[arrivals]
rate = 10
[position]
theta = 0.2
u = 25
[grid]
theta = [0.0, 0.2]
u = [0, 10, 20]
{more}
"""
EXPONENTIAL = 'law = "exponential"\nmean = 1'
LOGNORMAL = 'law = "lognormal"\nmu = -0.5\nsigma = 1'


@pytest.fixture
def exact(cli, tmp_path):
    def call(claims, *flags, more=""):
        path = tmp_path / "study.toml"
        path.write_text(STUDY.format(claims=claims, more=more), encoding="utf-8")
        return cli("exact", path, *flags)

    return call


def test_json_has_the_grid_and_null_with_a_note_for_what_does_not_exist(exact):
    document = exact(EXPONENTIAL, "--json").json
    assert (document["theta"], document["u"]) == ([0, 0.2], [0, 10, 20])
    assert document["psi_ultimate"][0] == [1, 1, 1]
    assert document["psi_ultimate"][1] == approx([math.exp(-u / 6) / 1.2 for u in (0, 10, 20)])
    assert document["adjustment_coefficient"] == [None, approx(1 / 6)]
    assert document["capital_ultimate"] == [None, approx(30.6959748585)]
    assert document["positions"][0]["drift"] == approx(2)
    assert any("No capital" in note for note in document["notes"])


def test_people_read_the_formula_and_the_inverse_answers(exact):
    out = exact(EXPONENTIAL).out
    assert "ψ(u) = 0.8333333·e^(−0.1666667·u)" in out
    assert "30.696 [b]€[/b]; at this θ" in out
    assert "net profit condition holds" in out


def test_a_heavy_tail_is_told_why_it_has_no_bound(exact):
    assert "coefficient R: none; The net claims are heavy-tailed" in exact(LOGNORMAL).out
    bound = exact(LOGNORMAL, "--json").json["positions"][0]["approximations"]["lundberg"]
    assert bound["value"] is None and "heavy-tailed" in bound["why_not"]


def test_a_sweep_comes_first_in_each_array_and_gets_a_block_for_each_scenario(exact):
    more = '[sweep]\n"investment.volatility" = [0, 0.1]'
    document = exact(EXPONENTIAL, "--json", more=more).json
    assert document["dimensions"] == ["investment_volatility", "theta", "u"]
    assert document["psi_ultimate"][1] == [[None] * 3] * 2
    assert "investment_volatility = 0.1, at" in exact(EXPONENTIAL, more=more).out


def test_a_model_without_a_solver_exits_2_with_the_reason(exact):
    outcome = exact(EXPONENTIAL, "--json", more="[investment]\nvolatility = 0.2")
    assert (outcome.code, outcome.out) == (2, "")
    assert "random return" in outcome.err and "Traceback" not in outcome.err
