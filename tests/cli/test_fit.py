import inspect

import numpy as np
import pandas as pd
import pytest

import ruinlab
from clusters import threaded_cluster
from ruinlab.cli.fit import fit
from ruinlab.study import load_study, resolve
from ruinlab.study.claims_table import FitOptions

EIGHT = [1200, 2500, 3100, 4800, 7500, 12000, 26000, 91000]


@pytest.fixture
def eight(tmp_path):
    rows = (f"{x},{min(x, 10_000)},{'yes' if x > 10_000 else 'no'}" for x in EIGHT)
    (tmp_path / "eight.csv").write_text("\n".join(["loss,paid,at limit", *rows]))
    return tmp_path / "eight.csv"


@pytest.fixture
def listing(tmp_path):
    amounts = np.random.default_rng(7).lognormal(8, 1, 300)
    rows = (f"{2015 + n % 6};{x:.2f}".replace(".", ",") for n, x in enumerate(amounts))
    (tmp_path / "listing.csv").write_text("\n".join(["Jahr;Betrag", *rows, "2020;0"]))
    return tmp_path / "listing.csv"


def test_every_option_of_the_reader_and_the_fitter_is_a_flag():
    flags = set(inspect.signature(fit).parameters) - {"context", "as_json"}
    assert set(FitOptions.model_fields) <= flags
    assert set(inspect.signature(ruinlab.fit).parameters) == flags | {"client"}


def test_the_function_gives_the_commands_json_from_a_file_a_frame_or_an_array(cli, listing):
    found = cli("fit", listing, "--capital", 9e4, "--theta", 0.3, "--law", "gamma", "--json").json
    keys = {"capital": 9e4, "theta": 0.3, "law": "gamma"}
    assert ruinlab.fit(listing, **keys).to_dict() == found
    frame = pd.read_csv(listing, sep=";", decimal=",")
    for claims in (frame, frame["Betrag"], frame["Betrag"].to_numpy()):
        result = ruinlab.fit(claims, duration=6, **keys)
        assert (result.to_dict()["fits"], result.to_dict()["ruin"]) == (
            found["fits"],
            found["ruin"],
        )
    assert result.tables["ruin"]["Ultimate capital"][0] == found["ruin"]["laws"][0]["capital"]


def test_a_frame_is_saved_beside_the_study_that_is_written_from_it(listing):
    frame, study = pd.read_csv(listing, sep=";", decimal=","), listing.with_name("motor.toml")
    found = ruinlab.fit(frame, law="lognormal", write_study=study).to_dict()
    assert resolve(load_study(study)).study.claims.parameters == found["fits"][0]["parameters"]
    study.unlink()
    with pytest.raises(ruinlab.RuinlabError, match=r"motor-claims\.csv exists"):
        ruinlab.fit(frame, law="lognormal", write_study=study)


def test_json_has_the_best_fit_first_keyed_as_in_a_study(cli, eight):
    found = cli("fit", eight, "--column", "loss", "--duration", 2, "--json").json
    assert (found["count"], found["total"], found["rate"]) == (8, sum(EIGHT), 4)
    best = found["fits"][0]
    assert best["law"] == found["best"] == "lognormal"
    assert best["parameters"] == pytest.approx({"mu": 8.91618, "sigma": 1.30101}, abs=5e-6)
    assert best["aic"] == pytest.approx(4 - 2 * best["log_likelihood"])
    assert all(f["standard_errors"].keys() == f["parameters"].keys() for f in found["fits"])
    assert any("infinite mean" in note for note in found["notes"])


def test_truncation_and_censoring_are_flags(cli, eight):
    flags = ["--column", "paid", "--censored-column", "at limit", "--known-from", 1000]
    found = cli("fit", eight, *flags, "--law", "exponential", "--json").json
    assert [f["parameters"] for f in found["fits"]] == [{"mean": pytest.approx(8220)}]
    assert found["censored"] == 3 and found["rate"] is None
    assert any("--duration" in note for note in found["notes"])


def test_notes_name_an_idle_flag_and_miss_no_rate_that_was_typed(cli, eight):
    flags = ["--law", "exponential", "--money-year", 2020, "--rate", 3, "--capital", 1e5]
    said = cli("fit", eight, "--column", "loss", *flags).err
    assert "without --inflation" in said and "no claim rate" not in said


def test_fits_over_a_threshold_come_last_with_their_own_count(cli, listing):
    found = cli("fit", listing, "--threshold", 8000, "--json").json
    gpd, spliced = found["fits"][-2:]
    assert (gpd["law"], spliced["law"]) == ("gpd", "spliced")
    assert gpd["count"] < found["count"] == 300
    assert (gpd["rate"], spliced["rate"]) == (gpd["count"] / 6, 50)
    assert found["left_out"] == {"zero": 1}
    assert found["yearly_counts"]["counts"] == [50] * 6


def test_people_get_tables_and_notes_apart(cli, listing):
    said = cli("fit", listing, "--capital", 90_000, "--loss-ratio", 0.6, "--expense-ratio", 0.25)
    for words in ("300 claims", "Cramér–Rao", "no clear trend", "Ruin under each severity", "25%"):
        assert words in said.out
    assert 'amounts from "Betrag"' in said.err


def test_the_written_study_resolves_to_the_fit_from_another_folder(cli, listing, monkeypatch):
    monkeypatch.chdir(listing.parent)
    (listing.parent / "studies").mkdir()
    flags = ["--known-from", 500, "--capital", 1e5, "--loss-ratio", 0.5, "--json"]
    found = cli("fit", listing.name, "--write-study", "studies/motor.toml", *flags).json
    monkeypatch.chdir(listing.parent.parent)
    resolved = resolve(load_study(listing.parent / "studies/motor.toml"))
    assert resolved.study.claims.parameters == found["fits"][0]["parameters"]
    assert (resolved.model.arrivals.rate, resolved.position.theta) == (found["rate"], 1)
    again = cli("fit", listing.parent / "studies/motor.toml", "--json").json
    assert again["ruin"] == found["ruin"]


def test_no_file_is_overwritten_unasked(cli, listing):
    study = listing.with_name("mine.toml")
    study.write_text("precious")
    arguments = ["fit", listing, "--law", "gamma", "--write-study"]
    assert "--force" in cli(*arguments, study).err and study.read_text() == "precious"
    assert cli(*arguments, listing, "--force").code == 2 and "Betrag" in listing.read_text()
    assert cli(*arguments, study, "--force").code == 0 and load_study(study).claims.law == "gamma"


def test_replicates_run_on_a_cluster(cli, listing):
    flags = [
        "--law",
        "exponential",
        "--capital",
        5e4,
        "--theta",
        0.5,
        "--rate",
        5,
        "--bootstrap",
        40,
        "--json",
    ]
    with threaded_cluster() as cluster:
        found = cli("fit", listing, *flags, "--scheduler", cluster.scheduler_address).json
    (only,), ruin = found["fits"], found["ruin"]["bootstrap"]
    ends = only["bootstrap"]
    assert ends["low"]["mean"] < only["parameters"]["mean"] < ends["high"]["mean"]
    assert ruin["psi_low"] < ruin["psi"] == found["ruin"]["laws"][0]["psi"] < ruin["psi_high"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--law", "lognormall"], 'Did you mean "lognormal"'),
        (["--law", "spliced"], "needs a threshold"),
        (["--known-from", "nan"], "known_from"),
        (["--known-from", 1e9], "Lower it"),
        (["--duration", -1], "duration"),
        (["--decimal", ";"], "decimal"),
        (["--capital", 5], "--duration"),
        (["--rate", 3, "--theta", 0.1, "--premium", 9], "keep one of them"),
        (["--rate", 3, "--law", "pareto", "--capital", 5], "infinite mean"),
    ],
)
def test_a_mistake_exits_with_a_message(cli, eight, flags, words):
    said = cli("fit", eight, "--column", "loss", *flags)
    assert (said.code, said.out) == (2, "") and words in said.err
