import pytest


@pytest.fixture
def triangle(tmp_path):
    path = tmp_path / "paid.csv"
    path.write_text("AY;1;2;3;4\n2020;100;100;100;30\n2021;100;200;100;0\n2022;200;300\n2023;160")
    return path, "--values", "incremental"


def test_json_has_the_factors_and_each_origin_s_reserve(cli, triangle):
    document = cli("reserve", *triangle, "--json").json
    assert document["factors"] == pytest.approx([2.5, 1.4, 1.1])
    assert document["reserve"] == pytest.approx(766)
    # 440² · (4/9) / 1.1² · (1/400 + 1/300), as the worked triangle has it.
    second = {"origin": 2021, "latest": 400, "ultimate": 440, "reserve": 40}
    # With one step left, its next year is its whole run-off.
    errors = dict.fromkeys(("standard_error", "one_year_standard_error"), 20.367)
    assert document["origins"][1] == pytest.approx(second | errors, abs=1e-3)
    assert document["theta"] is None
    assert any("need premiums" in note for note in document["notes"])


def test_flags_reach_the_basis(cli, triangle):
    flags = "--method bornhuetter-ferguson --premium 1000 --loss-ratio 0.5 --expense-ratio 0.2"
    flags += " --select 1=2 --select 2=1 --select 3=1 --tail 1.25 --json"
    document = cli("reserve", *triangle, *flags.split()).json
    assert document["reserve"] == pytest.approx(500 * (3 * 0.2 + 0.6))
    assert document["standard_error"] is None
    assert document["theta"]["value"] == pytest.approx(3200 / 1990 - 1)


def test_people_get_tables_and_the_notes_go_to_standard_error(cli, triangle):
    outcome = cli("reserve", *triangle, "--premium", "500,600,1000,900", "--expense-ratio", "0.2")
    for text in ("Development factors", "Completed triangle", "766.00", "99.5%", "θ: 11.3%"):
        assert text in outcome.out
    assert "Amounts are incremental" in outcome.err


def test_a_tail_typed_as_a_share_is_flagged(cli, triangle):
    assert "a tail of 5% is 1.05" in cli("reserve", *triangle, "--tail", 0.05).err


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--method guess", "cape_cod"),
        ("--method cape_cod", "--premium"),
        ("--tail nan", "--tail"),
        ("--tail 0", "--tail"),
        ("--select 2.5", "AGE=FACTOR"),
        ("--select 9=2", "the ages are 1, 2 and 3"),
        ("--expense-ratio 125", "--expense-ratio"),
        ("--replicates 5", "--replicates"),
        ("--last 0", "--last"),
        ("--sheet Paid", "no workbook"),
    ],
)
def test_a_mistake_exits_2_and_names_its_flag(cli, triangle, flags, named):
    outcome = cli("reserve", *triangle, *flags.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert named in outcome.err


@pytest.mark.parametrize("typed", ["65", "65%", "0,65"])
def test_a_loss_ratio_is_read_as_it_is_meant(cli, triangle, typed):
    flags = "--method", "expected_claims", "--premium", 1000, "--expense-ratio", 25, "--json"
    document = cli("reserve", *triangle, *flags, "--loss-ratio", typed).json
    assert document["ultimate"] == 4 * 650
    assert document["theta"]["value"] == pytest.approx(0.75 / 0.65 - 1)
    assert [each["code"] for each in document["warnings"]] == ["ratio_as_percent"] * (typed == "65")


def test_a_cost_per_exposure_is_not_taken_for_per_cent(cli, triangle):
    flags = "--method", "expected_claims", "--premium", 10, "--loss-ratio", 65, "--json"
    assert cli("reserve", *triangle, *flags).json["ultimate"] == 4 * 650
