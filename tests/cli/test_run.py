import math

import pytest
import xarray as xr

from clusters import threaded_cluster, write_study
from ruinlab.analysis.ruin import PositionResult, checks
from ruinlab.cluster.cluster import Cluster
from ruinlab.exhibits.ruin import conclusion, position_tiles


@pytest.fixture(scope="module")
def scheduler():
    with threaded_cluster() as running:
        yield running.scheduler_address


@pytest.fixture
def run(cli, scheduler):
    return lambda *arguments: cli("run", *arguments, "--scheduler", scheduler)


@pytest.fixture
def no_cluster(monkeypatch):
    return lambda: monkeypatch.setattr(Cluster, "start", lambda *_: pytest.fail("a cluster began"))


def test_a_run_is_stored_and_then_reused_without_a_cluster(run, tmp_path, no_cluster):
    study = write_study(tmp_path / "a.toml")
    first = run(study, "--json").json
    no_cluster()
    assert run(study, "--json").json == first | {"reused": True} != first
    [position] = first["positions"]
    assert "lines" not in position
    with xr.open_dataset(first["path"]) as stored:
        assert first["claims_simulated"] == stored.attrs["claims_simulated"]
        assert position["psi"]["high"] == float(stored.position_psi_high[-1])
        assert position["loading"]["low"] == float(stored.position_loading_low)
    assert [check["passed"] for check in first["checks"]] == [True] * 3
    # The deficit of exponential claims is exponential, with their mean.
    assert position["deficit"]["mean"]["low"] < 1 < position["deficit"]["mean"]["high"]
    median = position["deficit"]["quantiles"]["0.5"]
    assert median["low"] < math.log(2) < median["high"]
    printed = run(study).out
    assert all(words in printed for words in ("Wilson", "Breaches", "50% quantile", first["run"]))


def test_a_failed_self_check_is_told(run, tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "FALSE_ALARM_RATE", math.inf)
    assert "Do not rely on this run" in run(write_study(tmp_path / "a.toml")).err


def test_the_interval_is_the_one_asked_for(run, tmp_path):
    study = write_study(tmp_path / "a.toml")
    wald, bootstrap = (
        run(study, "--json", "--interval", method).json["positions"][0]["psi"]
        for method in ("wald", "bootstrap")
    )
    psi = wald["value"]
    assert wald["high"] == pytest.approx(psi + 1.959964 * math.sqrt(psi * (1 - psi) / 2_000))
    assert 2_000 * bootstrap["high"] == pytest.approx(round(2_000 * bootstrap["high"]))
    assert bootstrap["high"] == pytest.approx(wald["high"], abs=1 / 2_000)


def test_what_no_ruin_cannot_tell_is_null_with_a_note(run, tmp_path):
    study = write_study(tmp_path / "a.toml", position={"u": 500, "theta": 0.2})
    found = run(study, "--json", "--interval", "wald").json
    [position] = found["positions"]
    assert position["psi"]["high"] > 0 and position["ruin_time"]["mean"]["value"] is None
    assert "no ruin time" in " ".join(found["notes"]) and "below 0.2%" in run(study).out


def test_a_stored_run_is_repeated_or_extended_by_its_id(run, tmp_path):
    study = write_study(tmp_path / "a.toml", sweep={"claims.mean": [0.8, 1]})
    first = run(study, "--json").json
    study.unlink()
    again = run(first["run"], "--fresh", "--json").json
    assert again["run"] != first["run"] and again["positions"] == first["positions"]
    longer = run(first["run"], "--half-width", 0.01, "--json").json
    assert max(one["psi"]["high"] - one["psi"]["low"] for one in longer["positions"]) <= 0.02
    assert "claims_mean = 0.8" in run(longer["run"]).out


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("rate = 10", "rate = -1", "arrivals.rate"),
        ("mean = 1", "mean = nan", "claims.mean"),
        ("seed", "sede", "simulation.sede"),
        ("paths = 2000", "paths = 1_000_000_000_000", "simulation.paths"),
        ('"exponential"\nmean = 1', '"lomax"\nshape = 1\nscale = 1', "claims"),
        ('"exponential"\nmean = 1', '"empirical"\nfile = "absent.csv"', "claims.file"),
    ],
)
def test_a_bad_study_is_refused_before_any_cluster(cli, tmp_path, no_cluster, old, new, named):
    study = write_study(tmp_path / "a.toml")
    study.write_text(study.read_text().replace(old, new))
    no_cluster()
    refused = cli("run", study)
    assert refused.code == 2 and named in refused.err


def test_without_a_position_there_is_the_capital_needed_and_no_verdict(run, tmp_path):
    study = write_study(tmp_path / "a.toml", position={})
    found, printed = run(study, "--json").json, run(study)
    assert [warning["code"] for warning in found["warnings"]] == ["assumed_position"]
    assert found["positions"][0]["verdict"] in ("within", "breached", "too close to call")
    assert "Capital for 0.5%" in printed.out and "No verdict" in printed.out
    assert "We hold" not in printed.out and "Warning: " in printed.err


def test_a_verdict_beside_a_warning_is_not_plain_green(run, tmp_path):
    study = write_study(tmp_path / "a.toml", position={"u": 5, "theta": 0.2, "target": 0.995})
    with xr.open_dataset(run(study, "--json").json["path"]) as stored:
        found = PositionResult.of(stored)
    assert found.verdict == "within" and position_tiles(found)[0].tone == "unsure"
    assert "see the warning" in conclusion(found) and "see the warning" in run(study).out


def test_a_sweep_that_holds_the_premium_has_a_loading_for_each_scenario(run, cli, tmp_path):
    position = {"u": 10, "premium": 12, "hold": "premium"}
    study = write_study(tmp_path / "a.toml", position=position, sweep={"arrivals.rate": [8, 10]})
    simulated, solved = run(study, "--json").json, cli("exact", study, "--json").json
    for found in (simulated, solved):
        assert [one["theta"] for one in found["positions"]] == pytest.approx([0.5, 0.2])
    true = [math.exp(-10 * theta / (1 + theta)) / (1 + theta) for theta in (0.5, 0.2)]
    assert solved["position_psi_ultimate"] == pytest.approx(true)


def test_a_company_gets_its_loss_by_line_and_theory_says_what_it_lacks(run, cli, tmp_path):
    line = '[[lines]]\nname = "{}"\npremium = 11\nattritional = {{ mean = 10, cv = {} }}\n'
    study = tmp_path / "a.toml"
    rest = "[position]\nu = 3\n[simulation]\npaths = 2000\n"
    study.write_text(line.format("Motor", 0.1) + line.format("Fire", 0.5) + rest)
    found = run(study, "--json").json
    [position] = found["positions"]
    losses = sum(one["loss"]["value"] for one in position["lines"])
    assert losses == pytest.approx(3 + position["deficit"]["mean"]["value"])
    assert "Chief cause: Fire's attritional losses" in run(study).out
    assert all(c["passed"] is None and "several lines" in c["detail"] for c in found["checks"])
    refused = cli("exact", study)
    assert refused.code == 2 and "attritional losses or several lines" in refused.err
