import html
import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import ruinlab
from ruinlab.analysis.stress import Shocks
from ruinlab.analysis.trials import Trials
from ruinlab.parallel import serial_map
from ruinlab.store import Store
from ruinlab_dashboard import reviews
from ruinlab_dashboard.report import Report
from ruinlab_dashboard.viewpoint import Viewpoint
from small_runs import MARKUP, stored_run


def body(report):
    return report[report.index("<main>") : report.index("</main>")]


def test_the_report_concludes_first_and_holds_enough_to_repeat_a_fitted_run(cli, tmp_path):
    amounts = "\n".join(f"{1.06**k / 4:.3f}" for k in range(45))
    (claims := tmp_path / "claims.csv").write_text(f"amount\n{amounts}\n")
    store, fitted = Store(), {"law": "lognormal", "mean": None, "file": str(claims)}
    stored_run(store)
    run = stored_run(store, claims=fitted)
    output = tmp_path / "report.html"
    assert cli("report", run.id, "-o", output, "--no-why", "--no-stress").code == 0

    text = body(output.read_text(encoding="utf-8"))
    assert re.findall("<h2>(.*)</h2>", text) == [
        *("Conclusion", "The surface", "Behind the figure", "What moved, and why", "Assumptions"),
        *("Claims and their fit", "Self-checks", "Notes", "Repeating this run"),
    ]
    front = text[: text.index("The surface")]
    for words in ("Breaches the target", "loss ratio", "One-year capital", "other severities"):
        assert words in front
    assert store.dataset(run.id).attrs["data_sha256"] in text
    assert str(tmp_path) not in text

    study = html.unescape(re.search("<pre>(.*)</pre>", text, re.DOTALL)[1])
    (tmp_path / "study.toml").write_text(study, encoding="utf-8")
    again = ruinlab.simulate(ruinlab.load_study(tmp_path / "study.toml"))
    assert again["ruin_count"].equals(store.dataset(run.id)["ruin_count"])


@pytest.fixture
def awkward_report():
    """Of a sweep with one cell and no ruin, whose every text looks like markup."""
    store = Store()
    run = stored_run(
        store,
        author=MARKUP,
        name=MARKUP,
        unit="</script><i>",
        position={"u": 500.0},
        grid={"theta": [0.2], "u": [500.0]},
        simulation={"paths": 10},
        sweep={"arrivals.rate": [3.0, 5.0]},
    )
    store.notes.add(run.id, MARKUP, MARKUP)
    return Report(store, run.id, None, Viewpoint(), shocks=None).run()


def test_users_text_stays_text_even_in_a_run_with_nothing_to_show(awkward_report):
    assert "<img src=x" not in awkward_report
    assert "</script><i>" not in awkward_report
    text = html.unescape(body(awkward_report))
    assert f"<h1>{MARKUP}</h1>" in text
    assert text.count(f"<blockquote><p>{MARKUP}</p>") == 2
    assert "Too close to 5% to call" in text
    assert not re.search(r"\b(nan|inf|None)\b", text)


def test_the_report_reuses_a_stress_test_and_warns_before_it_judges(monkeypatch):
    store, shocks = Store(), Shocks(interest=0)
    run = stored_run(store, position={"target": 0.995})
    reviews.stress_test(store, run.id, {}, shocks)[1].run(serial_map)
    monkeypatch.setattr(Trials, "run", lambda *_, **__: pytest.fail("the shocks were run again"))
    text = html.unescape(body(Report(store, run.id, None, Viewpoint(), shocks).run()))
    front = text[: text.index("The surface")]
    assert "The worst shock" in front
    assert all(warning.text in front for warning in store.resolved(run.id).warnings)
    assert "! Warning." in front
    assert "finding good" not in text


def test_a_treatys_cost_has_its_reinstatement_premiums():
    store, terms = Store(), {"retention": 1.0, "limit": 1.0, "reinstatements": [1.0] * 20}
    run = stored_run(store, reinsurance=[{"kind": "excess_of_loss", "loading": 0.3, **terms}])
    text = body(Report(store, run.id, None, Viewpoint(), shocks=None).run())
    # 1.3 × rate 4 × (e⁻¹ − e⁻²), of which the initial premium is only about a half.
    assert "it costs 1.209 a year with its reinstatement premiums" in text
    assert re.search(r"cost a year</td>\s*<td[^>]*>1\.21<", text)


def test_work_that_is_under_way_is_waited_for_and_not_repeated(tmp_path):
    begun = []

    def slow(_):
        begun.append(time.sleep(0.1))
        return "answer"

    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(reviews.Kept(tmp_path, 0, slow).run, [serial_map] * 2))
    assert (answers, len(begun)) == (["answer"] * 2, 1)
