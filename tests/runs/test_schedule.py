import json
import threading
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from clusters import small, small_study, write_claims, write_study
from ruinlab.cluster.running import run_study
from ruinlab.errors import RuinlabError, StudyError
from ruinlab.scheduling.service import go_round_once, prune
from ruinlab.scheduling.timetable import Timetable
from ruinlab.scheduling.webhook import Webhook
from ruinlab.store.history import by_study, previous_run
from ruinlab.study.schedule import ScheduleTable

NIGHTLY = {"cron": "30 2 * * *", "timezone": "Europe/Copenhagen"}
SAFE = {"u": 100, "theta": 0.2}


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "studies").mkdir()
    return tmp_path / "studies"


@pytest.fixture
def check(folder, store):
    """Goes round once at this time, and gives each study's entry by name."""

    def go_round(time, **settings):
        timetable = Timetable(folder, store, None, clock=lambda: at(time), **settings)
        go_round_once(timetable)
        return {entry.name: entry for entry in timetable.entries()}

    return go_round


@pytest.fixture
def hook():
    """A webhook's receiver, which answers with the first of its `statuses`, and then with 200."""

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            server.calls.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.statuses.pop(0) if server.statuses else 200)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.calls, server.statuses = [], []
        server.url = f"http://127.0.0.1:{server.server_port}/secret"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("now", "then"),
    [
        ("2027-01-10 12:00", "2027-01-11 01:30"),
        ("2027-07-10 12:00", "2027-07-11 00:30"),
        ("2027-03-27 12:00", "2027-03-28 01:00"),  # 2:30 is skipped, so at 3:00 local time
        ("2027-10-31 00:30", "2027-11-01 01:30"),  # 2:30 comes twice, and counts once
    ],
)
def test_a_nightly_study_comes_once_a_night_in_its_own_zone(now, then):
    assert small_study(schedule=NIGHTLY).schedule.next_after(at(now)) == at(then)


@pytest.mark.parametrize(
    "wrong",
    [{"cron": "61 * * * *"}, {"cron": "0 0 30 2 *"}, {"timezone": "Mars"}, {"webhook": "x"}],
    ids=str,
)
def test_a_wrong_schedule_is_refused_by_its_key(wrong):
    with pytest.raises(StudyError, match=rf"schedule\.{next(iter(wrong))}"):
        small_study(schedule=NIGHTLY | wrong)


def test_a_study_is_rerun_only_when_it_is_due_and_has_changed(folder, store, check):
    claims = write_claims(folder / "claims.csv")
    write_study(folder / "a.toml", claims={"file": "claims.csv"}, schedule=NIGHTLY)
    write_study(folder / "unscheduled.toml")
    [first] = check("2027-01-10 12:00").values()
    assert (first.outcome, first.next_due) == ("ran", at("2027-01-11 01:30"))
    assert store.find(first.run_id).scheduled

    same = check("2027-01-11 01:30")["a"]
    assert (same.outcome, same.run_id) == ("unchanged", first.run_id)
    assert same.last_checked == at("2027-01-11 01:30")

    write_claims(claims, scale=2)
    assert check("2027-01-11 23:00")["a"] == same
    assert check("2027-01-12 01:31")["a"].outcome == "ran"

    write_claims(claims)
    assert check("2027-01-13 01:31")["a"].run_id == store.find("a").id
    assert store.find("a").fingerprint == store.find(first.run_id).fingerprint


def test_after_downtime_a_study_catches_up_once(folder, check):
    write_study(folder / "a.toml", schedule=NIGHTLY)
    check("2027-01-10 12:00")
    caught_up = check("2027-02-20 12:00")["a"]
    assert caught_up.last_checked == at("2027-02-20 12:00")
    assert check("2027-02-20 12:01")["a"] == caught_up


def test_failing_studies_stop_no_other_and_run_once_mended(folder, check):
    (folder / "a.toml").write_text("[schedule")
    write_study(folder / "b.toml", claims={"file": "claims.csv"}, schedule=NIGHTLY)
    write_study(folder / "c.toml", schedule=NIGHTLY)
    wait = {"retry_after": timedelta(minutes=5)}
    a, b, c = check("2027-01-10 12:00", **wait).values()
    assert (a.outcome, b.outcome, c.outcome) == ("failed", "failed", "ran")
    assert "not valid TOML" in a.error and "claims.csv" in b.error

    write_study(folder / "a.toml", schedule=NIGHTLY)
    write_claims(folder / "claims.csv")
    (folder / "c.toml").unlink()
    assert [e.outcome for e in check("2027-01-10 12:01", **wait).values()] == ["ran", "failed"]
    assert [e.error for e in check("2027-01-10 12:05", **wait).values()] == ["", ""]


def test_a_misspelt_schedule_fails_aloud(folder, check):
    file = write_study(folder / "a.TOML", schedule=NIGHTLY)
    file.write_text(file.read_text().replace("[schedule]", "[Shedule]"))
    assert 'Did you mean "schedule"?' in check("2027-01-10 12:00")["a"].error


def test_a_study_is_left_to_the_process_that_has_it_unless_that_was_killed(folder, store, check):
    file = write_study(folder / "a.toml", schedule=NIGHTLY)
    running = replace(check("2027-01-10 12:00")["a"], outcome="running")
    store.schedule.record(running)
    with store.claim(f"schedule {file}"):
        assert check("2027-01-10 12:01")["a"] == running
    assert check("2027-01-10 12:02")["a"].outcome == "unchanged"


@pytest.mark.parametrize("refusal", [500, 302])
def test_a_breach_reaches_the_webhook_once_though_it_takes_two_tries(folder, check, hook, refusal):
    write_study(folder / "bad.toml", schedule=NIGHTLY)
    write_study(folder / "safe.toml", position=SAFE, schedule=NIGHTLY)
    hook.statuses.append(refusal)
    refused = check("2027-01-10 12:00", webhook=Webhook(hook.url))["bad"]
    assert refused.breached and str(refusal) in refused.error and "secret" not in refused.error
    for time in ("2027-01-10 12:01", "2027-01-11 12:00"):
        assert check(time, webhook=Webhook(hook.url))["bad"].error == ""
    assert [(call["study"], call["run"]) for call in hook.calls] == [("bad", refused.run_id)] * 2
    assert hook.calls[0]["psi_low"] > hook.calls[0]["target"] == 0.005


@pytest.mark.parametrize("url", ["file:///tmp/x", "hook", "http://[", "http://a:b@localhost/"])
def test_a_webhook_must_be_a_web_address(url):
    with pytest.raises(RuinlabError, match="--webhook"):
        Webhook(url)


def test_retention_spares_the_pinned_the_annotated_and_the_latest(store):
    plain, pinned, noted, latest = (run_study(small(n), store).run for n in (1, 2, 3, 4))
    store.pin(pinned.id)
    store.notes.add(noted.id, "Shown to the board", "Ann")
    assert prune(store, datetime.now(UTC) + timedelta(days=29), keep_days=30) == []
    assert prune(store, datetime.now(UTC) + timedelta(days=31), keep_days=30) == [plain]
    assert [run.id for run in store.runs()] == [latest.id, noted.id, pinned.id]


def test_once_exits_with_a_code_for_each_state(folder, cli, scheduler, hook):
    once = ("schedule", folder, "--once", "--scheduler", scheduler.scheduler_address)
    write_study(folder / "safe.toml", position=SAFE, schedule=NIGHTLY)
    [safe] = cli(*once, "--json").json["studies"]
    assert (safe["outcome"], safe["breached"]) == ("ran", False)
    (folder / "broken.toml").write_text("[schedule]\n")
    assert cli(*once).code == 1
    write_study(folder / "bad.toml", schedule=NIGHTLY)
    breached = cli(*once, "--webhook", hook.url)
    assert (breached.code, len(hook.calls)) == (3, 1) and "ran, breached" in breached.out
    assert cli("schedule", folder / "absent", "--once").code == 2


# The clocks change on these days in Copenhagen, New York, Lord Howe, Santiago and Cairo.
CHANGES = ["2027-03-14", "2027-03-28", "2027-04-04", "2027-10-03", "2027-10-28", "2027-10-31"]
ZONES = ["Europe/Copenhagen", "America/New_York", "Australia/Lord_Howe", "America/Santiago"]


@settings(max_examples=300)
@given(
    st.sampled_from(["30 2 * * *", "45 1 * * *", "0 0 * * *", "30 23 * * *", "*/20 * * * *"]),
    st.sampled_from([*ZONES, "Africa/Cairo"]),
    st.sampled_from([*CHANGES, "2027-09-05", "2027-11-07"]),
    st.integers(-72, 144),
)
@example("30 2 * * *", "Europe/Copenhagen", "2027-10-31", 7)
@example("45 1 * * *", "America/New_York", "2027-11-07", 37)
def test_the_next_time_is_always_later_than_now(cron, zone, day, ten_minutes):
    now = at(day) + timedelta(minutes=10 * ten_minutes)
    due = ScheduleTable(cron=cron, timezone=zone).next_after(now)
    assert now < due <= now + timedelta(hours=25)


def test_a_what_if_does_not_hide_a_scheduled_breach(folder, store, check, cli):
    thin = {"u": 1, "theta": 0.2}
    write_study(folder / "motor.toml", schedule=NIGHTLY, position=thin)
    breached = store.find(check("2026-03-02 12:00")["motor"].run_id)
    what_if = run_study(small(name="motor", position=SAFE), store).run
    assert (what_if.what_if_of, what_if.verdict) == (breached.id, "within")
    assert by_study(store.runs()) == {"motor": [breached]}
    assert previous_run(store, what_if) == breached
    assert cli("runs", "search", what_if.id, "--json").json["studies"][0]["verdict"] == "breached"
    # Once the study itself says so, the schedule makes a run of its own.
    write_study(folder / "motor.toml", schedule=NIGHTLY, position=SAFE)
    mended = store.find(check("2026-03-03 12:00")["motor"].run_id)
    assert mended.scheduled and by_study(store.runs())["motor"][0] == mended


def test_the_webhook_is_told_the_warnings(folder, check, hook):
    write_study(folder / "motor.toml", schedule=NIGHTLY, position={"u": 1})
    check("2026-03-02 12:00", webhook=Webhook(hook.url))
    [call] = hook.calls
    assert call["warnings"][0]["code"] == "assumed_position" and "Warning: " in call["text"]
