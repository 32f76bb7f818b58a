import math

import pytest
import tomli_w

from clusters import threaded_cluster
from reinsured import LOMAX, layer, optimum, tables
from ruinlab.study import load_study, resolve


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "cover.toml"
    path.write_text(tomli_w.dumps(tables(layer(5, premium=0.3), claims=LOMAX, u=20)))
    return path


def test_json_has_the_best_the_frontier_and_why_a_figure_is_null(cli, file):
    found = cli("optimize", file, "--objective", "adjustment", "--json").json
    (treaty,) = found["best"]["reinsurance"]
    adjustment = found["best"]["objective"]["value"]
    assert treaty["retention"] == pytest.approx(
        math.log1p(treaty["loading"]) / adjustment, rel=1e-3
    )
    assert found["frontier"][-1]["reinsurance"] == [treaty]
    assert (found["method"], found["written"]["premium"]) == ("exact", 0.3)
    assert found["nothing"]["objective"]["value"] is None
    assert "quoted premium" in found["notes"][0]
    assert "Without cover there is no adjustment coefficient" in found["notes"][1]


def test_a_cluster_finds_what_one_process_finds(cli, file):
    vary = "retention=0.5,2,8"
    with threaded_cluster() as cluster:
        flags = [
            "--vary",
            vary,
            "--paths",
            2000,
            "--scheduler",
            cluster.scheduler_address,
            "--json",
        ]
        found = cli("optimize", file, *flags).json
    alone = optimum(resolve(load_study(file)), vary=[vary], paths=2000)
    assert found["best"]["objective"] == alone.best.objective._asdict()
    assert found["best"]["reinsurance"][0]["retention"] == alone.best.treaties[0].retention


def test_the_study_written_elsewhere_finds_its_claims_and_replaces_nothing(cli, tmp_path):
    (tmp_path / "claims.csv").write_text("loss\n" + "".join(f"{1.2**k}\n" for k in range(30)))
    claims = {"law": "empirical", "file": "claims.csv"}
    (tmp_path / "in.toml").write_text(tomli_w.dumps(tables(claims=claims)))
    (tmp_path / "out").mkdir()
    best = tmp_path / "out" / "best.toml"
    command = ("optimize", tmp_path / "in.toml", "--objective", "adjustment", "-o", best)
    printed = cli(*command)
    (treaty,) = resolve(load_study(best)).model.programme.treaties
    assert f"unlimited xs {treaty.retention:g}" in printed.out
    assert 'file = "../claims.csv"' in best.read_text()
    assert "--force" in cli(*command).err
    assert cli(*command, "--force").code == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--objective", "profit"], "objective: must be 'capital'"),
        (["--level", "0.9"], "level: is for the objective var or tvar"),
        (["--max-ruin", "5"], "max_ruin: must be less than 1"),
        (["--budget", "nan"], "budget"),
        (["--ultimate", "--max-ruin", "1e-9", "--vary", "retention=5"], "itself binds"),
    ],
)
def test_a_mistake_exits_2_with_a_message(cli, file, flags, message):
    outcome = cli("optimize", file, *flags)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize(("income", "named"), [("income = 1", False), ("", True)])
def test_growth_names_an_assumed_position_only_where_it_counts(cli, file, income, named):
    model = 'claims = { law = "exponential", mean = 1 }\narrivals = { rate = 2 }'
    file.write_text(f"{model}\n[growth]\nwealth = 9\nyears = 1\npaths = 100\n{income}")
    assert ("assumed" in cli("growth", file).err) == named


def test_growth_prints_tables_and_strict_json(cli, file):
    found = cli("growth", file, "--json").json
    best = found["one_year"]["best"]["retention"]
    by_wealth = found["retentions"][found["loadings"].index(found["loading"])]
    assert by_wealth[found["wealths"].index(20)] == pytest.approx(best, rel=5e-3)
    assert found["policy"][-1] == pytest.approx(by_wealth, rel=5e-3)
    assert list(found["strategies"]) == ["uninsured", "programme", "best"]
    assert found["strategies"]["uninsured"]["time_average"]["value"] is None
    assert any("lost everything" in note for note in found["notes"])
    assert f"retention of {best:.4g} on the year's losses" in cli("growth", file).out


def test_flags_read_percentages_and_warn_of_a_ceiling_that_is_a_confidence(cli, file):
    flags = ["--objective", "tvar", "--level", "99%", "--vary", "retention=5", "--json"]
    found = cli("optimize", file, *flags, "--max-ruin", "99.5%").json
    assert (found["level"], found["max_ruin"]) == (0.99, 0.995)
    (warning,) = found["warnings"]
    assert warning["code"] == "target_above_half" and "give 0.5%" in warning["text"]
