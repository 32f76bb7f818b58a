import json
import math

import numpy as np
import pytest

import ruinlab
from ruinlab.demos import FOLDER, demo_files
from ruinlab.demos.__main__ import fire_claims
from ruinlab.errors import RuinlabError
from ruinlab.study import parse_study, resolve, study_toml

BASE = {"claims": {"law": "exponential", "mean": 2}, "arrivals": {"rate": 10}}
QUICK = {"simulation": {"paths": 500}, "grid": {"theta": [0.1, 0.3], "u": [0, 5, 20], "times": 2}}
LAYER = {"kind": "excess_of_loss", "retention": 3, "limit": 5, "loading": 0.2}
LONG = {"start": 0, "stop": 1, "num": 2000}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"arivals": {}}, 'arivals: unknown key. Did you mean "arrivals"?'),
        (
            {"claims": {"law": "lognormal", "mu": 0, "sigam": 1}},
            'claims.sigam: unknown key. Did you mean "sigma"?',
        ),
        ({"claims": {"law": "lognormal", "mu": 0}}, "claims.sigma: is required"),
        ({"claims": {"law": "lognorm"}}, 'Did you mean "lognormal"?'),
        ({"claims": {"law": "pareto", "shape": 2, "scale": 1}}, "which takes shape, minimum"),
        (
            {"claims": {"law": "lomax", "shape": 1, "scale": 1}},
            "claims.shape: gives an infinite mean",
        ),
        (
            {"claims": {"law": "gpd", "shape": 1.2, "scale": 1}},
            "claims.shape: gives an infinite mean",
        ),
        (
            {"claims": {"law": "exponential", "mean": math.nan}},
            "claims.mean: must be a finite number",
        ),
        ({"claims": {"law": "exponential", "mean": True}}, "claims.mean: must be a number"),
        (
            {"claims": {"law": "hyperexponential", "weights": [0.5, 0.6], "rates": [1, 2]}},
            "claims.weights: must add up to 1",
        ),
        (
            {"claims": {"law": "hyperexponential", "weights": [], "rates": [1]}},
            "claims.weights: must not be empty",
        ),
        ({"growth": {"wealths": list(range(1, 52))}}, "wealths: must have at most 50 entries"),
        ({"claims": {"law": "empirical"}}, "claims.file: is required"),
        ({"claims": {"file": "nowhere.csv"}}, "claims.file: there is no file"),
        ({"arrivals": {"rate": -3}}, "arrivals.rate: must be greater than 0, not -3"),
        ({"arrivals": {}}, "arrivals.rate: is required"),
        ({"arrivals": {"rate": 1e12}}, "arrivals.rate: gives 10,000,000,000,000 claims a path"),
        ({"arrivals": {"rate": 1, "dispersion": 2}}, 'needs process = "negative_binomial"'),
        ({"arrivals": {"rate": 1, "process": "renewal"}}, "arrivals.waiting: is required"),
        ({"position": {"theta": 0.1, "premium": 30}}, "position.premium: and theta both set"),
        ({"position": {"target": 1}}, "position.target: must be less than 1"),
        ({"grid": {"u": [1, 2, 1]}}, "grid.u: holds 1 more than once"),
        ({"grid": {"u": [-1]}}, "grid.u: must be at least 0"),
        ({"grid": {"theta": [1e300]}}, "grid.theta: must be at most 1,000,000"),
        ({"grid": {"u": {"start": 0, "stop": 5, "step": 1}}}, "grid.u.step: unknown key. Give num"),
        ({"position": {"u": 1.7e308}}, "position.u: must be at most 1e+100"),
        ({"name": "a\0b"}, "name: holds the control character"),
        ({"grid": {"u": []}}, "grid.u: must have from 1 to 2,000 values"),
        ({"grid": {"theta": [0, math.inf]}}, "grid.theta.1: must be a finite number"),
        ({"grid": {"u": {**LONG, "scale": "log"}}}, "grid.u.start: must be greater than 0"),
        ({"grid": {"u": {**LONG, "num": 10**9}}}, "grid.u.num: must be at most 2,000"),
        ({"grid": {"theta": LONG, "u": LONG}}, "grid: gives 4,000,000 cells, past the limit"),
        ({"simulation": {"paths": 10**12}}, "simulation.paths: must be at most"),
        ({"simulation": {"paths": 10**9}, "arrivals": {"rate": 1e5}}, "simulation.paths: gives"),
        ({"reinsurance": LAYER}, "[[reinsurance]]"),
        (
            {"reinsurance": [LAYER, {**LAYER, "retention": 7}]},
            "reinsurance.1.retention: this layer overlaps",
        ),
        (
            {"reinsurance": [{**LAYER, "premium": 1}]},
            "reinsurance.0.premium: a treaty has exactly one price",
        ),
        ({"reinsurance": [{**LAYER, "per": "event"}]}, "claims.event_column: is required"),
        ({"sweep": {"grid.horizon": [1, 2]}}, "sweep.grid.horizon: cannot be swept"),
        ({"sweep": {"claims.maen": [1, 2]}}, 'Did you mean "mean"?'),
        ({"sweep": {"claims.law": [1, 2]}}, "sweep.claims.law: is not a number"),
        ({"sweep": {"arrivals.rate": [1, -2]}}, "at -2, arrivals.rate: must be greater than 0"),
        ({"sweep": {"reinsurance.0.retention": [1]}}, 'the study has no "0" there'),
    ],
)
def test_a_bad_study_is_refused_with_its_key(tables, words):
    with pytest.raises(RuinlabError) as refusal:
        resolve(parse_study({**BASE, **tables}, "bad.toml"), "bad.toml")
    assert words in str(refusal.value)


def test_a_path_to_no_study_is_told_what_to_do():
    with pytest.raises(RuinlabError, match="Give the path of a study file"):
        ruinlab.solve("fire.toml")


@pytest.mark.parametrize(
    ("theta", "notes"),
    [(0.15, ()), (15, ("position.theta = 15 means 1,500%. For 15%, write 0.15.",))],
)
def test_a_percentage_written_for_a_share_is_remarked_on(theta, notes):
    assert resolve(parse_study({**BASE, "position": {"u": 1, "theta": theta}})).notes == notes


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"[claims\n", "line 1"),
        (b'\nname = "\xe9"', "line 2: not UTF-8"),
        (b"#" * 1_000_001, "over 1 MB"),
    ],
    ids=["syntax", "encoding", "size"],
)
def test_a_file_that_is_no_study_is_named(tmp_path, content, words):
    (tmp_path / "odd.toml").write_bytes(content)
    with pytest.raises(RuinlabError, match=f"odd.toml.*{words}"):
        ruinlab.load_study(tmp_path / "odd.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_study_finds_its_claims_beside_it_and_takes_its_files_name(tmp_path, encoding):
    (tmp_path / "claims.csv").write_text("loss\n1\n2\n6\n7\n")
    text = '[claims]\r\nlaw = "empirical"\r\nfile = "claims.csv"\r\nduration = 0.5\r\n'
    (tmp_path / "motor.toml").write_bytes(text.encode(encoding))
    resolved = resolve(ruinlab.load_study(tmp_path / "motor.toml"))
    assert (resolved.study.name, resolved.model.arrivals.rate, resolved.model.claims.mean) == (
        "motor",
        8,
        4,
    )


@pytest.mark.parametrize("premium", [{"theta": 0.2}, {"premium": 32}, {"loss_ratio": 0.625}])
def test_the_premium_may_be_given_in_three_ways(premium):
    resolved = resolve(parse_study({**BASE, "position": {"expense_ratio": 0.25, **premium}}))
    assert resolved.position.theta == pytest.approx(0.2)
    assert resolved.model.written_premium(0.2) == pytest.approx(32)


def test_a_range_holds_its_round_values_exactly():
    grid = {
        "theta": {"start": -0.1, "stop": 0.5, "num": 13},
        "u": {"start": 1, "stop": 1000, "num": 4, "scale": "log"},
    }
    resolved = resolve(parse_study({**BASE, "grid": grid}))
    assert {0.0, 0.15, 0.3} <= set(resolved.grid.theta) and resolved.grid.u == (1, 10, 100, 1000)


@pytest.mark.parametrize(
    ("claims", "rate"),
    [
        ({"law": "exponential", "mean": 1}, 1),
        ({"law": "exponential", "mean": 250_000}, 2000),
        ({"law": "lognormal", "mu": 11, "sigma": 2}, 3),
        ({"law": "lomax", "shape": 1.3, "scale": 1e-3}, 50),
    ],
)
def test_the_default_grid_spans_the_target_at_any_scale(claims, rate):
    study = {"claims": claims, "arrivals": {"rate": rate}, "simulation": {"paths": 2000}}
    psi = ruinlab.simulate(parse_study(study)).psi.sel(theta=0.1).values[:, -1]
    assert psi[-1] < 0.005 and np.count_nonzero(psi > 0.005) >= 8


def test_a_run_repeats_from_the_study_that_it_holds():
    tables = {
        **BASE,
        "position": {"loss_ratio": 0.8},
        "reinsurance": [LAYER],
        "simulation": {"paths": 500},
    }
    first = ruinlab.simulate(parse_study(tables))
    assert ruinlab.simulate(ruinlab.Study.model_validate(json.loads(first.attrs["study"]))).equals(
        first
    )


def test_a_study_survives_being_written_out():
    arrivals = {"rate": 3, "process": "renewal", "waiting": {"law": "gamma", "shape": 2}}
    tables = {"arrivals": arrivals, "reinsurance": [LAYER], "sweep": {"claims.mean": [1, 2]}}
    study = parse_study({**BASE, **QUICK, **tables, "name": 'a "b" <i>ø'})
    assert parse_study(study_toml(study)) == study


def test_each_scenario_of_a_sweep_is_the_run_that_it_would_be_alone():
    sweep = {"arrivals.rate": [10, 30], "reinsurance": {"0": {"retention": [1, 3, 4]}}}
    swept = ruinlab.simulate(parse_study({**BASE, **QUICK, "reinsurance": [LAYER], "sweep": sweep}))
    assert swept.psi.dims == ("arrivals_rate", "reinsurance_0_retention", "theta", "u", "time")
    tables = {"arrivals": {"rate": 30}, "reinsurance": [{**LAYER, "retention": 1}]}
    alone = ruinlab.simulate(parse_study({**BASE, **QUICK, **tables}))
    chosen = swept.sel(arrivals_rate=30, reinsurance_0_retention=1)
    np.testing.assert_array_equal(chosen.ruin_count, alone.ruin_count)


def test_events_and_sums_insured_reach_the_simulator(tmp_path):
    """Every event costs 10, of which the two treaties leave 3: the same as claims of 3."""
    (tmp_path / "c.csv").write_text("loss,si,storm\n4,200,a\n6,200,a\n10,200,b\n")
    claims = {"file": tmp_path / "c.csv", "column": "loss", "sum_insured_column": "si"}
    treaties = [
        {"kind": "surplus", "line": 100, "lines": 4, "loading": 0},
        {
            "kind": "excess_of_loss",
            "retention": 3,
            "per": "event",
            "event_column": "storm",
            "loading": 0,
        },
    ]
    tables = {"claims": claims, "arrivals": {"rate": 3}, "reinsurance": treaties}
    grid = {"u": [1, 7], "times": 2}
    net = ruinlab.simulate(parse_study({**QUICK, **tables, "grid": {"theta": 0.03, **grid}}))
    (tmp_path / "three.csv").write_text("loss\n3\n3\n")
    tables = {"claims": {"file": tmp_path / "three.csv"}, "arrivals": {"rate": 2}}
    plain = ruinlab.simulate(parse_study({**QUICK, **tables, "grid": {"theta": 0.1, **grid}}))
    np.testing.assert_array_equal(net.ruin_count, plain.ruin_count)
    assert net.attrs["claims_simulated"] == pytest.approx(
        1.5 * plain.attrs["claims_simulated"], rel=0.02
    )


def test_a_faulty_entry_does_not_make_its_list_empty():
    part = {"law": "gamma", "shap": 2, "scale": 1}
    with pytest.raises(RuinlabError) as refusal:
        parse_study({**BASE, "claims": {"law": "mixture", "weights": [1], "components": [part]}})
    assert str(refusal.value) == 'claims.components.0.shap: unknown key. Did you mean "shape"?'


def test_known_from_is_the_minimum_of_a_pareto_severity_without_one():
    claims = {"law": "pareto", "shape": 3, "known_from": 2}
    found = resolve(parse_study({**BASE, "claims": claims, "sweep": {"claims.known_from": [1, 4]}}))
    means = [found.model_at({"claims_known_from": start}).claims.mean for start in (1, 4)]
    assert [found.model.claims.mean, *means] == pytest.approx([3, 1.5, 6])


def test_an_infinite_variance_is_said():
    study = {**BASE, **QUICK, "claims": {"law": "lomax", "shape": 1.8, "scale": 1}}
    assert "infinite variance" in ruinlab.simulate(parse_study(study)).attrs["notes"]


@pytest.mark.parametrize("name", demo_files())
def test_each_demo_resolves(name):
    assert "demo" in resolve(ruinlab.load_study(demo_files()[name])).study.name.lower()


def test_the_demo_claims_are_the_generated_ones():
    assert (FOLDER / "fire-claims.csv").read_text() == fire_claims()
