import re
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from ruinlab.analysis.ruin.focus import Selection
from ruinlab.cluster.job import Visitor
from ruinlab.cluster.running import Request, run_study
from ruinlab.errors import RuinlabError
from ruinlab.store import Role, ScheduleEntry, Store, User, datasets
from ruinlab.store.history import previous_run
from ruinlab.study import parse_study, resolve
from ruinlab_dashboard import links, services
from ruinlab_dashboard.notes_panel import NotesPanel
from ruinlab_dashboard.pages.runs import RunsPage
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets import long_work
from small_runs import small_study, stored_run

SAFE = {"name": "motor", "position": {"u": 12.0}}
BREACHING = SAFE | {"claims": {"mean": 1.3}}


@pytest.fixture
def runs(store):
    return stored_run(store, **SAFE), stored_run(store, **BREACHING)


def runs_page(**address):
    session = Session()
    links.restore(session, {"page": "runs", **address})
    page = RunsPage(session)
    assert session.message[0] == ""
    return session, page


def test_a_thousand_runs_are_listed_without_reading_a_dataset(store, monkeypatch):
    first = stored_run(store, simulation={"paths": 100})
    with closing(sqlite3.connect(store.folder / "catalogue.sqlite")) as catalogue, catalogue:
        catalogue.row_factory = sqlite3.Row
        row = dict(catalogue.execute("SELECT * FROM runs").fetchone())
        for k in range(1, 1000):
            made = (first.created - timedelta(days=k)).isoformat()
            row |= {"id": f"r{k:010x}", "name": f"line {k % 7}", "created": made}
            catalogue.execute(
                f"INSERT INTO runs VALUES ({','.join('?' * len(row))})", [*row.values()]
            )
            shutil.copyfile(first.path, first.path.with_stem(row["id"]))
    monkeypatch.setattr(datasets, "read_checked", lambda *_: pytest.fail("a dataset was read"))

    overview = RunsPage(Session(page="Runs")).overview
    assert len(overview.studies.frame) == 8
    overview.runs.search.value = f"r{999:010x}"
    assert list(overview.runs.table.frame["Study"]) == ["line 5"]
    assert len(overview.trend.chart["ruin"]["x"]) == 143


def test_another_processs_run_appears_with_its_breach(store, undrawn):
    stored_run(store, **SAFE)
    _, page = runs_page()
    assert page.breaches.text == ""
    new = stored_run(Store(store.folder), **BREACHING)
    page.poll()
    assert page.overview.runs.table.frame["Run"][0] == new.id
    assert page.breaches.text.startswith("motor breaches its target of 5%")
    stored_run(store, **SAFE, simulation={"seed": 2})
    page.poll()
    assert page.breaches.text == ""


def test_the_schedules_times_and_failures_and_damaged_runs_are_shown(store, runs, undrawn):
    now = datetime.now(UTC)
    failed = {"outcome": "failed", "error": "claims.file: there is no file"}
    store.schedule.record(ScheduleEntry("m.toml", "marine", "0 2 * * *", "UTC", now, now, **failed))
    runs[0].path.unlink()
    _, page = runs_page()
    assert "there is no file" in page.failures.text
    assert f"Run {runs[0].id} is damaged" in page.failures.text
    assert f"{now.astimezone():%Y-%m-%d %H:%M}" in page.overview.schedule.frame["Next"][0]


def test_a_run_is_deleted_only_when_confirmed_and_unpinned(store, runs, undrawn):
    session, page = runs_page()
    listed = page.overview.runs
    listed.delete()
    store.pin(runs[1].id)
    listed.confirm()
    assert "pinned" in listed.notice.text
    store.pin(runs[1].id, False)
    listed.delete()
    listed.choose(runs[0])
    listed.confirm()
    assert len(store.runs()) == 2
    listed.choose(runs[1])
    listed.delete()
    listed.confirm()
    assert store.runs() == [runs[0]]
    assert session.run is None


def test_a_what_if_is_marked_with_its_source_and_leaves_the_banner_and_trend(store, undrawn):
    request, now = Request("schedule", scheduled=True), datetime.now(UTC)
    nightly = run_study(small_study(**BREACHING), store, request=request).run
    store.schedule.record(ScheduleEntry("m.toml", "motor", "0 2 * * *", "UTC", now, now, "ran"))
    stored_run(store, "Bo", **BREACHING | {"position": {"u": 40.0}})
    _, page = runs_page()
    assert page.breaches.text.startswith("motor breaches")
    assert list(page.overview.trend.chart["ruin"]["y"]) == [nightly.psi]
    row = page.overview.runs.table.frame.iloc[0]
    assert re.fullmatch(rf"What-if of {nightly.id}\. .*[Cc]apital.* 12 → 40", row["What differs"])
    assert (row["By"], row["Verdict"]) == ("Bo", "✓ within")


def test_there_is_no_tick_beside_a_warning_and_no_verdict_without_a_position(store, undrawn):
    stored_run(store, name="slip", position={"target": 0.995})
    tables = {"claims": {"law": "exponential", "mean": 1}, "arrivals": {"rate": 4}}
    bare = parse_study({**tables, "name": "bare", "simulation": {"paths": 2_000}})
    run_study(resolve(bare), store)
    _, page = runs_page()
    verdicts = ["? no position given", "! within, with 1 warning"]
    assert list(page.overview.studies.frame["Verdict"]) == verdicts
    assert list(page.overview.runs.table.frame["Verdict"]) == verdicts
    assert page.breaches.text == "" and page.overview.trend.chart is None


def test_rights_are_asked_at_each_action_and_a_deleted_run_comes_back(store, runs, undrawn):
    session, page = runs_page()
    listed, now = page.overview.runs, [User("ann", Role.ANALYST)]
    session.visitor = visitor = Visitor("ann", "ann", lambda: now[0])
    listed.delete()
    now[0] = User("ann", Role.VIEWER)
    for action in (listed.confirm, listed.toggle_pin):
        action()
        assert "A viewer may not" in listed.notice.text
    listed.repeat()
    notes = NotesPanel(session)
    notes.text.value = "Fine"
    notes.save()
    assert "viewer" in listed.work.notice.text and "viewer" in notes.notice.text
    with pytest.raises(RuinlabError, match="viewer"):
        services.upload(visitor, "claims.csv", b"1")
    with pytest.raises(RuinlabError, match="viewer"):
        services.jobs().extend(runs[0].id, 0.001, visitor)
    assert [event.action for event in store.audit.events()] == ["run", "run"]

    now[0] = User("Cy", Role.ADMINISTRATOR)
    listed.delete()
    listed.confirm()
    page.views.choose("Deleted")
    deleted, now[0] = page.built["Deleted"], User("Bo", Role.ANALYST)
    assert list(deleted.table.frame["Deleted by"]) == ["Cy"]
    deleted.undelete()
    assert "is by ann" in deleted.notice.text
    now[0] = User("ann", Role.ANALYST)
    deleted.undelete()
    assert store.runs() == list(runs[::-1])
    page.views.choose("Record")
    store.audit.record("Di", "sign in")
    page.poll()
    assert list(page.built["Record"].table.frame["User"][:3]) == ["Di", "ann", "Cy"]


def test_the_pin_button_pins_and_unpins(store, runs, undrawn):
    listed = runs_page()[1].overview.runs
    listed.toggle_pin()
    assert [run.pinned for run in store.runs()] == [True, False]
    listed.toggle_pin()
    assert not any(run.pinned for run in store.runs())


def test_compare_takes_the_run_before_and_follows_a_typed_cell(runs, undrawn):
    session, page = runs_page()
    page.overview.runs.open("compare")
    view = page.built["Compare"]
    assert view.against.widget.value == runs[0].id
    assert "Claims: Mean" in list(view.inputs.frame["Input"])
    assert view.steps.frame["Running total"].iloc[-1] == runs[1].psi
    view.surfaces.chooser.theta.value, view.surfaces.chooser.u.value = "20%", "8"
    assert session.selection == Selection.point(0.2, 8)
    assert view.surfaces.summary.text.startswith("θ = 20%, u = 8: ruin in 5 years went from")
    assert session.message[0] == ""


def test_compare_passes_over_the_shorter_run_that_this_one_extends(store, runs):
    longer = stored_run(store, **BREACHING, simulation={"paths": 11_000})
    assert previous_run(store, longer) == runs[0]


def test_runs_whose_grids_do_not_overlap_say_so(store, runs):
    apart = stored_run(store, **SAFE, grid={"u": [90.0]})
    _, page = runs_page(view="compare", run=apart.id, against=runs[0].id)
    assert "do not overlap" in page.built["Compare"].surfaces.summary.text


def test_the_stress_view_takes_its_shocks_from_the_link_and_the_form(runs):
    session, page = runs_page(view="stress", run=runs[0].id, shocks="0.3:0:0:0")
    view = page.built["Stress"]
    assert list(view.table.frame["Shock"]) == ["No shock", "Claim size −30%", "Claim size +30%"]
    assert view.table.frame["Verdict"].iloc[-1] == "breached"
    view.form.value = {"premium": 0.2}
    view.apply()
    assert session.address["shocks"] == "0.1:0.1:0.2:0.01"
    assert "Premium −20%" in list(view.table.frame["Shock"])


def test_a_long_stress_test_says_how_long_and_waits(store, runs, undrawn, monkeypatch):
    monkeypatch.setattr(long_work, "_CLAIMS_SURELY_QUICK", 0)
    monkeypatch.setattr("ruinlab.cluster.estimate.LONG_SECONDS", 0)
    view = runs_page(view="stress")[1].built["Stress"]
    assert "may take up to" in view.work.question.text
    assert view.table.frame.empty
    view.work.go_ahead()
    assert len(view.table.frame) == 10
    assert view.searching.work.current


def test_a_note_brings_a_colleague_back_to_its_view(store):
    run = stored_run(store, sweep={"arrivals.rate": [3.0, 5.0]})
    writer, reader = Session(), Session()
    view = {"selection": Selection((0.1, 0.2), (4, 8)), "horizon": 2, "swept": {"arrivals_rate": 5}}
    writer.open_run(run.id, **view)
    reader.open_run(run.id)
    writing, reading = NotesPanel(writer), NotesPanel(reader)
    writing.save()
    assert "empty" in writing.notice.text
    writing.text.value, writing.author.value = "Too thin here", "Bo"
    writing.save()
    reading.refresh()
    (note,) = reading.notes
    assert (note.text, note.author) == ("Too thin here", "Bo")
    reading.go_to(note)
    assert {name: getattr(reader, name) for name in view} == view
