import math

import pytest

from compound_series import GammaTotal, frequency_of

STUDY = """
[claims]
law = "exponential"
mean = 2
[arrivals]
rate = 3
[position]
u = 10
theta = 0.2
[simulation]
paths = 4000
"""
SHARE = '[[reinsurance]]\nkind = "quota_share"\nceded = 0.25\nloading = 0.2\n'


@pytest.fixture
def study(tmp_path):
    def write(text=STUDY):
        (path := tmp_path / "study.toml").write_text(text)
        return path

    return write


def test_each_side_is_keyed_by_the_level_as_typed(cli, study):
    found = cli("aggregate", study(STUDY + SHARE), "--levels", "0.99,.9950", "--json").json
    exact = GammaTotal(1, 2, *frequency_of(3))
    for side, share in {"gross": 1, "ceded": 0.25, "net": 0.75}.items():
        figures = found[side]
        assert (figures["mean"], figures["sd"]) == pytest.approx((6 * share, 24**0.5 * share))
        assert figures["value_at_risk"][".9950"] == pytest.approx(
            share * exact.value_at_risk(0.995)
        )
        assert figures["return_periods"]["100"] == figures["value_at_risk"]["0.99"]
        assert 0 < figures["errors"]["tail_value_at_risk"]["0.99"] < 0.01


@pytest.mark.parametrize(
    ("command", "needs_position"),
    [("aggregate", False), ("price", False), ("price --per year --principle pure", True)],
)
def test_an_assumed_position_is_named_only_where_it_counts(cli, study, command, needs_position):
    said = cli(*command.split(), study(STUDY.replace("u = 10\n", "")), "--json")
    assert any("position is assumed" in note for note in said.json["notes"]) == needs_position
    assert all(note in said.err for note in said.json["notes"])


def test_an_infinite_variance_is_null_with_a_note(cli, study):
    heavy = STUDY.replace('"exponential"\nmean = 2', '"lomax"\nshape = 1.5\nscale = 1')
    found = cli("aggregate", study(heavy), "--json").json
    assert found["gross"]["sd"] is None
    assert found["ceded"]["mean"] == found["ceded"]["tail_value_at_risk"]["0.99"] == 0
    assert any("infinite variance" in note for note in found["notes"])
    found = cli("price", study(heavy), "--principle", "variance=0.1", "--json").json
    assert found["premiums"] == {"variance=0.1": None}
    assert any("variance is infinite" in note for note in found["notes"])


def test_the_three_methods_stand_side_by_side(cli, study):
    table = cli("aggregate", study(), "--method", "all", "--years", 2000, "--levels", 0.999).out
    assert all(f"Gross, by {name}" in table for name in ("FFT", "Panjer", "simulation"))
    assert next(line for line in table.splitlines() if " VaR 99.9%" in line).strip().endswith("—")


def test_a_years_premium_comes_with_its_loading_and_its_ruin(cli, study):
    asked = "--principle", "exponential=0.1", "--principle", "exponential=0.5"
    found = cli("price", study(), "--per", "year", *asked, "--json").json
    assert found["premiums"] == {"exponential=0.1": pytest.approx(7.5), "exponential=0.5": None}
    ruin = found["ruin"]["principles"]["exponential=0.1"]
    assert ruin["theta"] == pytest.approx(0.25)
    # This premium makes the adjustment coefficient equal to a.
    assert ruin["psi_ultimate"] == pytest.approx(math.exp(-1) / 1.25)
    assert 0.1 < ruin["psi_low"] < ruin["psi"] < ruin["psi_high"] < ruin["psi_ultimate"]
    assert "Ruin in 10 years" in cli("price", study(), "--per", "year", *asked).out


def test_a_tower_is_priced_whole_and_layer_by_layer(cli, study):
    arguments = "price", study(), "--layer", "2:2", "--layer", "4:", "--principle", "pure"
    found = cli(*arguments, "--json").json
    assert found["premiums"]["pure"] == pytest.approx(2 / math.e)
    lower, upper = found["layers"]
    assert lower["rates_on_line"]["pure"] == pytest.approx(3 * (math.exp(-1) - math.exp(-2)))
    assert upper["hits_per_year"] == pytest.approx(3 * math.exp(-2))
    assert upper["limit"] is upper["rate_on_line"] is None
    assert "unlimited xs 4" in cli(*arguments).out


def test_a_level_may_be_typed_in_per_cent(cli, study):
    found = cli("aggregate", study(), "--levels", "0.995,99.5,99.5%", "--json").json
    assert len(set(found["gross"]["value_at_risk"].values())) == 1
    asked = (f"--principle=tvar={level}" for level in ("0.99", "99", "99%"))
    assert len(set(cli("price", study(), *asked, "--json").json["premiums"].values())) == 1


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("aggregate", "--levels", "1.5"), "such as 0.995"),
        (("aggregate", "--levels", "high"), "--levels"),
        (("aggregate", "--return-periods", "1"), "more than 1"),
        (("aggregate", "--retentions", "nan"), "0 or more"),
        (("aggregate", "--method", "simulation", "--years", "5"), "from 2,000"),
        (("price", "--principle", "wong=1"), 'Did you mean "wang"'),
        (("price", "--principle", "tvar=1"), "level must be from 0"),
        (("price", "--principle", "wang=x"), "not a number"),
        (("price", "--layer", "5"), "RETENTION:LIMIT"),
        (("price", "--layer", "5:0"), "above 0"),
        (("price", "--layer", "1:5", "--layer", "5:10"), "overlap"),
        (("price", "--limits", "0,1"), "above 0"),
    ],
)
def test_a_mistake_gets_a_message(cli, study, arguments, complaint):
    outcome = cli(arguments[0], study(), *arguments[1:])
    assert (outcome.code, outcome.out) == (2, "")
    assert complaint in outcome.err
