"""Rights, the record, deleted runs, backups, and a catalogue that is lost."""

import os
import shutil
import threading
from dataclasses import replace

import pytest

from clusters import small, write_claims
from ruinlab.cluster.running import Request, run_study
from ruinlab.errors import StoreError
from ruinlab.store import Role, Store, User
from ruinlab.store.backup import back_up, verify

ANN, BO, VIEWER = User("Ann", Role.ANALYST), User("Bo", Role.ANALYST), User("Cy", Role.VIEWER)


@pytest.fixture
def run(store, tmp_path):
    study = small(claims={"file": str(write_claims(tmp_path / "claims.csv"))})
    made = run_study(study, store, request=Request("Ann")).run
    store.notes.add(made.id, "For the board", "Bo")
    return store.find(made.id)


def test_an_analyst_unpins_and_deletes_only_their_own(store, run):
    with pytest.raises(StoreError, match="viewer"):
        store.pin(run.id, by=VIEWER)
    store.pin(run.id, by=BO)
    for forbidden in (lambda: store.pin(run.id, False, BO), lambda: store.delete(run.id, BO)):
        with pytest.raises(StoreError, match="is by Ann"):
            forbidden()
    store.pin(run.id, False, ANN)
    store.delete(run.id, ANN)
    with pytest.raises(StoreError, match="is by Ann"):
        store.undelete(run.id, BO)
    nightly = run_study(small(10), store, request=Request("schedule", scheduled=True)).run
    with pytest.raises(StoreError, match="the schedule"):
        store.delete(nightly.id, User("schedule", Role.ANALYST))


def test_the_record_has_each_action_and_a_deleted_run_comes_back_whole(store, run, cli):
    for command in ("pin", "unpin", "delete"):
        assert cli("runs", command, run.id).code == 0
    assert not store.runs() and cli("runs", "deleted", "--json").json["runs"][0]["run"] == run.id
    assert cli("runs", "undelete", run.id).code == 0
    assert store.runs() == [run] and store.resolved(run.id).data is not None
    events = cli("audit", "--json").json["events"]
    assert [e["action"] for e in events] == ["run", "note", "pin", "unpin", "delete", "undelete"]
    assert [e["user"] for e in events[:2]] == ["Ann", "Bo"] and events[-1]["run"] == run.id


def test_a_run_is_gone_for_good_after_its_days(store, run, monkeypatch):
    store.delete(run.id)
    monkeypatch.setattr("ruinlab.store.store.DAYS_TO_UNDELETE", 0)
    with pytest.raises(StoreError, match="No run"):
        store.undelete(run.id)
    run_study(small(10), store)
    assert not run.path.exists() and not verify(store.folder).problems


def test_a_line_of_the_record_that_was_cut_short_spoils_no_other(store, run):
    store.audit.path.write_bytes(store.audit.content()[:-9])
    store.pin(run.id)
    assert [event.action for event in store.audit.events()] == ["run", "pin"]


def test_a_backup_taken_during_writes_restores_whole(store, run, tmp_path, cli, monkeypatch):
    monkeypatch.setattr("ruinlab.store.store.DAYS_TO_UNDELETE", 0)
    stop = threading.Event()

    def write():
        while not stop.is_set():
            made = run_study(small(10), store, fresh=True).run
            store.notes.add(made.id, "soon gone", "Ann")
            store.delete(made.id)

    writer = threading.Thread(target=write)
    writer.start()
    try:
        assert not any(back_up(store.folder, tmp_path / "backup").problems for _ in range(6))
    finally:
        stop.set()
        writer.join()
    for file in (tmp_path / "backup").rglob("*.*"):
        file.chmod(0o444)
    new = tmp_path / "new" / "store"
    assert cli("restore", tmp_path / "backup", "--store", new, "--json").json["runs"] >= 1
    assert Store(new).notes.of(run.id) == store.notes.of(run.id)
    assert (new / "catalogue.sqlite").stat().st_mode & 0o200


def test_nothing_is_overwritten_unasked(store, run, tmp_path, cli):
    backup = tmp_path / "backup"
    found = cli("backup", backup, "--json").json
    assert (found["runs"], found["notes"]) == (1, 1)
    later = run_study(small(10), store).run
    assert "--force" in cli("restore", backup).err and len(store.runs()) == 2
    other = Store(tmp_path / "other")
    assert "earlier backup" in cli("backup", backup, "--store", other.folder).err
    assert "outside" in cli("backup", store.folder / "runs").err
    assert cli("restore", backup, "--force").code == 0 and Store().runs() == [run]
    [aside] = store.folder.glob("replaced-*")
    assert Store(aside).find(later.id)


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="only root gives files away")
def test_what_root_restores_belongs_to_the_folders_owner(store, run, tmp_path, cli):
    (home := tmp_path / "home").mkdir()
    os.chown(home, 4321, 4321)
    cli("backup", tmp_path / "backup")
    assert cli("restore", tmp_path / "backup", "--store", home / "store").code == 0
    assert {path.stat().st_uid for path in home.rglob("*")} == {4321}


def test_verify_finds_a_changed_run_and_a_missing_file(store, run, cli, tmp_path):
    assert cli("verify", "--json").json["problems"] == []
    other = run_study(small(10), store).run
    other.path.write_bytes(other.path.read_bytes()[:-1] + b"x")
    shutil.rmtree(store.folder / "uploads")
    outcome = cli("verify")
    assert outcome.code == 1 and run.id in outcome.out and other.id in outcome.out
    assert cli("backup", tmp_path / "backup").code == 1
    assert "damaged" in cli("restore", tmp_path / "backup", "--store", tmp_path / "new").err


@pytest.mark.parametrize("record_too", [False, True])
def test_a_lost_catalogue_is_refused_and_can_be_rebuilt(store, run, cli, record_too):
    store.pin(run.id)
    (store.folder / "catalogue.sqlite").write_bytes(b"")
    with pytest.raises(StoreError):
        store.check_writable()
    if record_too:
        store.audit.path.unlink()
    assert "--rebuild" in cli("runs").err and cli("verify").code == 1
    assert cli("verify", "--rebuild").code == 0
    [rebuilt], unknown = Store().runs(), ("created", "author", "notes", "seconds", "fingerprint")
    known = {key: getattr(rebuilt, key) for key in unknown} if record_too else {"pinned": True}
    assert rebuilt == replace(run, **known)
    assert Store().resolved(run.id).data.amounts.size


def test_the_check_of_health_changes_nothing(store, run):
    before = store.revision()
    store.check_writable()
    assert store.revision() == before and list(run.path.parent.iterdir()) == [run.path]
