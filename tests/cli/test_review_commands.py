from contextlib import nullcontext
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
import xarray as xr

from closed_form import exponential_ruin
from ruinlab.cli import progress
from ruinlab.parallel import serial_map
from ruinlab.store import Store
from ruinlab.store.history import age
from small_runs import stored_run


@pytest.fixture
def store():
    return Store()


@pytest.fixture
def runs(store):
    return [
        stored_run(store, name="motor", position={"u": 12.0}),
        stored_run(store, name="motor", position={"u": 12.0}, claims={"mean": 1.3}),
    ]


@pytest.fixture
def no_cluster(monkeypatch):
    monkeypatch.setattr(progress, "cluster_map", lambda *_: nullcontext(serial_map))


def test_an_empty_store_says_what_to_do(cli):
    assert "ruinlab run" in cli("runs").out
    assert cli("runs", "--json").json == {"studies": [], "runs": [], "notes": []}


def test_the_list_gives_each_studys_latest_verdict_and_its_trend(cli, store, runs):
    other = stored_run(store, author="bo", name="[red]home[/red]", position={"u": 30.0})
    listed = cli("runs", "--json").json
    assert [(s["latest"], s["verdict"], s["runs"]) for s in listed["studies"]] == [
        (other.id, "within", 1),
        (runs[1].id, "breached", 2),
    ]
    assert "█ rose" in cli("runs").out
    assert "[red]home[/red]" in cli("runs").out
    store.notes.add(runs[0].id, "before the hail", "cy")
    assert [run["run"] for run in cli("runs", "search", "HAIL", "--json").json["runs"]] == [
        runs[0].id
    ]
    assert "before the hail" in cli("runs", "show", runs[0].id).out


def test_the_store_may_be_named_before_or_after_the_subcommand(cli, tmp_path):
    run = stored_run(Store(tmp_path / "other"))
    assert cli("runs", "--store", tmp_path / "other", "show", run.id).code == 0
    assert cli("runs", "show", run.id, "--store", tmp_path / "other").code == 0
    assert cli("runs", "show", run.id).code == 2


def test_a_pinned_run_is_never_deleted(cli, store, runs):
    ids = [run.id for run in runs]
    cli("runs", "pin", ids[1])
    refused = cli("runs", "delete", *ids)
    assert (refused.code, len(store.runs())) == (2, 2)
    assert "pinned" in refused.err
    cli("runs", "unpin", ids[1])
    assert "whole id" in cli("runs", "delete", "motor").err
    assert cli("runs", "delete", *ids, "--json").json["deleted"] == ids
    assert store.runs() == []


def test_a_repeat_on_the_cluster_gives_the_same_counts(cli, runs):
    repeat = cli("runs", "repeat", runs[1].id, "--workers", 1, "--json").json
    assert repeat["identical"]
    assert repeat["run"] != runs[1].id


def test_stress_on_the_cluster_starts_from_the_runs_own_result(cli, runs):
    simulated = "--paths", 10_000, "--no-reverse"
    found = cli(
        "stress", runs[0].id, *simulated, "--claim-size", 0.3, "--workers", 1, "--json"
    ).json
    assert found["base"]["psi"]["value"] == runs[0].psi
    larger = next(shock for shock in found["shocks"] if shock["shock"] == 0.3)
    assert (larger["psi"]["value"], larger["verdict"]) == (runs[1].psi, "breached")


def test_compare_explains_the_change(cli, runs, no_cluster):
    found = cli("compare", runs[0].id, runs[1].id, "--json").json
    assert found["position_moved"]
    assert {"key": "claims.mean", "before": 1.0, "after": 1.3} in found["inputs"]
    assert found["cells_moved"] == sum(map(sum, found["cells"]["moved"])) > 0
    first_step = found["waterfall"]["steps"][0]
    assert first_step["name"] == "Claim size"
    exact = exponential_ruin(u=12, mean=1.3) - exponential_ruin(u=12)
    assert first_step["value"] == pytest.approx(exact, abs=2e-5)
    assert cli("compare", "motor", "--json").json == found
    assert "Shapley" in cli("compare", "motor").out


def test_a_scenario_of_a_sweep_is_chosen_by_its_key(cli, store, no_cluster):
    run = stored_run(store, sweep={"claims.mean": [1.0, 2.0]})
    found = cli("stress", run.id, "--at", "claims.mean=1", "--no-reverse", "--json").json
    assert found["base"]["psi"]["value"] == pytest.approx(exponential_ruin(), abs=1e-5)
    assert "claims_mean" in cli("stress", run.id, "--at", "mean=1").err


def test_exports_open_with_plain_tools(cli, store, runs, tmp_path):
    for name in ("run.nc", "run.csv", "run.xlsx"):
        assert cli("export", runs[0].id, "-o", tmp_path / name).code == 0
    dataset = store.dataset(runs[0].id)
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "run.nc"), dataset)
    assert len(pd.read_csv(tmp_path / "run.csv")) == dataset["psi"].size
    position = pd.read_excel(tmp_path / "run.xlsx", "Position", engine="openpyxl")
    assert position["position_psi"].iloc[-1] == runs[0].psi


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["compare", "motor", "absent"], "no run 'absent'"),
        (["stress", "motor", "--premium", "5"], "premium"),
        (["stress", "motor", "--claim-size", "nan"], "claim_size"),
        (["export", "motor", "-o", "run.txt"], ".nc, .csv or .xlsx"),
        (["export", "motor", "-o", "absent/run.csv"], "no folder"),
        (["export", "motor", "-o", "run.csv", "--table", "all"], "Choose from"),
    ],
)
def test_a_mistake_gets_a_message(cli, store, arguments, words):
    stored_run(store, name="motor", simulation={"paths": 10})
    outcome = cli(*arguments)
    assert outcome.code == 2
    assert words in outcome.err


def test_an_age_is_told_in_its_largest_whole_unit():
    now = datetime(2026, 3, 1, tzinfo=UTC)
    ages = [age(now - timedelta(hours=hours), now) for hours in (-1, 0.5, 1, 60, 24 * 400)]
    assert ages == ["just now", "30 minutes ago", "1 hour ago", "2 days ago", "1 year ago"]
