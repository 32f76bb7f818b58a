import resource
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import ruinlab
from clusters import assert_same_bits, small, small_study, write_claims
from ruinlab.analysis.ruin import Verdict, solving
from ruinlab.cluster.more_paths import extend_run
from ruinlab.cluster.running import Request, run_study
from ruinlab.errors import StoreError, StudyError
from ruinlab.simulation import replays_faithfully
from ruinlab.store import Store, datasets, uploads
from ruinlab.store.backup import verify
from ruinlab.store.uploads import plain_name

DELETED = "SELECT id FROM runs WHERE deleted IS NOT NULL"


@pytest.fixture
def run(store):
    return run_study(small(), store, request=Request("Ann")).run


@contextmanager
def disk_with_room_for(size):
    """The system refuses to write past this size in any file, as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def files_of(store):
    return {path: path.read_bytes() for path in store.folder.rglob("*") if path.is_file()}


def test_plain_xarray_opens_a_run_with_the_simulation_and_the_solution(run):
    with xr.open_dataset(run.path) as stored:
        assert_same_bits(stored, ruinlab.simulate(small_study()))
        # Exponential claims: ψ(u) = exp(−θu/(1 + θ))/(1 + θ).
        assert float(stored.psi_ultimate.sel(theta=0.2, u=10)) == pytest.approx(0.157396, abs=1e-6)


def test_a_fault_in_a_solver_is_told_and_the_simulation_is_kept(store, monkeypatch):
    monkeypatch.setattr(solving, "solve_resolved", lambda *_: 1 / 0)
    stored = store.dataset(run_study(small(), store).run.id)
    assert "psi_ultimate" not in stored and "ZeroDivisionError" in solving.theory_notes(stored)[0]


def test_the_catalogue_judges_runs_without_their_datasets(store, run):
    at_position = store.dataset(run.id).sel(theta=0.2, u=10, time=10)
    shutil.rmtree(run.path.parent)
    [listed] = Store().runs()
    assert (listed.psi, listed.psi_low) == (float(at_position.psi), float(at_position.psi_low))
    assert (listed.author, listed.paths, listed.verdict) == ("Ann", 2_000, Verdict.BREACHED)


def test_a_sweep_is_listed_by_its_worst_scenario(store):
    swept = run_study(small(sweep={"claims.mean": [0.5, 2, 1]}), store).run
    worst = store.dataset(swept.id).position_psi.sel(claims_mean=2, time=10)
    assert (swept.scenarios, swept.psi) == (3, float(worst))


def test_only_an_identical_run_is_reused(store, run):
    assert run_study(small(), store) == (run, True)
    assert not run_study(small(2_001), store).reused
    assert run_study(small(), store, fresh=True).run.id != run.id


def test_a_run_is_repeated_from_the_stores_copy_of_its_claims(store, tmp_path):
    claims = write_claims(tmp_path / "my claims.csv")
    first = run_study(small(claims={"file": str(claims)}), store).run
    write_claims(claims, scale=2)
    changed = run_study(small(claims={"file": str(claims)}), store)
    claims.unlink()
    again = run_study(Store().resolved(first.id), store, fresh=True).run
    assert not changed.reused and changed.run.psi > first.psi
    assert_same_bits(store.dataset(again.id), store.dataset(first.id))


def test_a_claims_file_that_changes_after_it_was_read_is_refused(store, tmp_path):
    claims = write_claims(tmp_path / "claims.csv")
    resolved = small(claims={"file": str(claims)})
    write_claims(claims, scale=2)
    with pytest.raises(StudyError, match=r"claims\.csv changed"):
        run_study(resolved, store)


def test_a_copy_of_claims_goes_with_its_last_run_but_an_upload_stays(store, tmp_path, monkeypatch):
    monkeypatch.setattr("ruinlab.store.store.DAYS_TO_UNDELETE", 0)
    upload = store.uploads.add("kept.csv", write_claims(tmp_path / "a.csv", 2).read_bytes())
    files = (write_claims(tmp_path / "b.csv"), tmp_path / "b.csv", upload.path)
    runs = [run_study(small(claims={"file": str(f)}), store, fresh=True).run for f in files]
    copy = Path(store.study(runs[0].id).claims.file)
    store.delete(runs[0].id)
    assert copy.exists()
    store.delete(runs[1].id)
    store.delete(runs[2].id)
    left = {path for path in files_of(store) if path.parent.name != "locks"}
    assert left == {store.folder / "catalogue.sqlite", store.audit.path, upload.path}


def test_a_run_is_found_by_id_start_of_id_name_or_words(store, run):
    other = run_study(small(name="Større 100%"), store, request=Request("Bo")).run
    store.notes.add(run.id, "For the BOARD", "Cy")
    assert store.find(run.id[:-1]).id == run.id
    assert store.find("Større 100%") == store.latest() == other
    assert [found.id for found in store.runs("ann board")] == [run.id]
    assert store.runs("STØRRE") == store.runs("%") == store.runs(name=other.name) == [other]
    with pytest.raises(StoreError, match="Several"):
        store.find("r")
    with pytest.raises(StoreError, match="has no run"):
        store.dataset("../catalogue")


def test_a_pinned_run_is_never_deleted(store, run):
    store.pin(run.id)
    with pytest.raises(StoreError, match="pinned"):
        store.delete(run.id)
    store.pin(run.id, False)
    store.delete(run.id)
    assert store.runs() == []
    with pytest.raises(StoreError, match="not saved"):
        store.notes.add(run.id, "too late", "Ann")


def test_no_note_is_lost_among_simultaneous_writers(store, run):
    def write(number):
        Store().notes.add(run.id, f"<b>{number}</b>", f"writer {number % 8}", {"u": [0, number]})

    before = store.revision()
    with ThreadPoolExecutor(8) as writers:
        list(writers.map(write, range(40)))
    notes = Store().notes.of(run.id)
    assert {(n.text, n.selection["u"][1]) for n in notes} == {(f"<b>{n}</b>", n) for n in range(40)}
    assert store.find(run.id).notes == store.revision() - before == 40


@pytest.mark.parametrize("text", [" \n", "x" * 10_001], ids=["empty", "too long"])
def test_a_note_that_cannot_be_kept_is_refused(store, run, text):
    with pytest.raises(StoreError, match="The note"):
        store.notes.add(run.id, text, "Ann")


@settings(max_examples=100)
@given(
    st.text("aæ .-/\\:<\0\n\u202e", max_size=300)
    | st.sampled_from(["..", "../../x", "C:\\a\\b.csv", "a\0b", "."])
)
def test_any_name_becomes_one_harmless_part_of_a_path(name):
    plain = plain_name(name)
    assert Path(plain).parts == (plain,) and not plain.startswith(".")
    assert plain.isprintable() and len(plain.encode()) <= 255 and plain_name(plain) == plain


def test_uploads_of_one_name_do_not_replace_each_other(store, monkeypatch):
    first, second = store.uploads.add("a.csv", b"1"), store.uploads.add("../a.csv", b"2")
    assert store.uploads.all() == [second, first]
    assert [(store.folder / one.reference).read_bytes() for one in (first, second)] == [b"1", b"2"]
    monkeypatch.setattr(uploads, "MAX_BYTES", 2)
    with pytest.raises(StoreError, match="an upload may have"):
        store.uploads.add("a.csv", b"123")


def test_a_damaged_run_is_named_is_not_reused_and_leaves_the_rest(store, run):
    short, whole = (run_study(small(paths), store).run for paths in (10, 20))
    short.path.write_bytes(short.path.read_bytes()[:1000])
    flipped = bytearray(run.path.read_bytes())
    flipped[len(flipped) // 2] ^= 1
    run.path.write_bytes(flipped)
    assert list(store.damaged()) == [short.id]
    for damaged in (run, short):
        with pytest.raises(StoreError, match=f"Run {damaged.id} is damaged"):
            store.dataset(damaged.id)
    assert store.dataset(whole.id).attrs["paths"] == 20
    assert not run_study(small(), store).reused


def test_a_full_disk_harms_no_stored_run(store, run):
    before = files_of(store)
    with disk_with_room_for(1_000):
        with pytest.raises(StoreError, match="Cannot write"):
            run_study(small(3_000), store)
        with pytest.raises(StoreError, match="free room"):
            store.notes.add(run.id, "lost?", "Ann")
        assert Store().dataset(run.id).attrs["paths"] == 2_000
    assert files_of(store) == before


def test_a_run_whose_row_cannot_be_written_leaves_no_file(store, run, monkeypatch):
    before = files_of(store)
    monkeypatch.setattr(datasets, "encode", lambda _: b"fits")
    with disk_with_room_for(8_000), pytest.raises(StoreError, match="catalogue"):
        run_study(small(3_000), store)
    assert files_of(store) == before


def test_a_process_killed_while_it_writes_harms_no_stored_run(store, run):
    writer = (
        "import os; from clusters import small; from ruinlab.store import Store\n"
        "from ruinlab.cluster.running import run_study\n"
        "os.fsync = lambda _: os.kill(os.getpid(), 9)\n"
        "run_study(small(3_000), Store())"
    )
    killed = subprocess.run([sys.executable, "-c", writer], cwd=Path(__file__).parents[1])
    assert killed.returncode == -9 and list(store.folder.rglob("*.tmp"))
    assert store.runs() == [run] and list(run.path.parent.glob("*.nc")) == [run.path]
    assert store.dataset(run.id).attrs["paths"] == 2_000


def test_a_newer_format_is_refused_by_name_and_left_alone(store, run):
    with closing(sqlite3.connect(store.folder / "catalogue.sqlite")) as catalogue:
        catalogue.execute("PRAGMA user_version = 3")
    before = files_of(store)
    with pytest.raises(
        StoreError, match="format version 3, and this ruinlab reads up to version 2"
    ):
        Store()
    assert files_of(store) == before


def test_a_damaged_catalogue_and_a_file_for_a_folder_get_messages(store):
    catalogue = store.folder / "catalogue.sqlite"
    catalogue.write_bytes(b"not a database" * 100)
    with pytest.raises(StoreError, match="backup"):
        Store()
    with pytest.raises(StoreError, match="--store"):
        Store(catalogue)


def test_a_store_of_format_1_opens(tmp_path):
    """It was written by ruinlab 1.0.0, from generated claims. Never regenerate it."""
    store = Store(shutil.copytree(Path(__file__).with_name("store-format-1"), tmp_path / "old"))
    [run], [entry] = store.runs(), store.schedule.entries()
    [note] = store.notes.of(run.id)
    assert (run.name, run.pinned, run.paths, entry.run_id) == ("nightly", True, 5_000, run.id)
    assert (note.author, note.selection) == ("Ann", {"u": [0, 10]})
    assert float(store.dataset(run.id).position_psi[-1]) == run.psi
    assert store.resolved(run.id).data.amounts.size == 57
    assert [upload.name for upload in store.uploads.all()] == ["claims.csv"]
    assert [event.action for event in store.audit.events()] == ["run", "note"]
    assert replays_faithfully(store.resolved(run.id).model, store.dataset(run.id))
    assert extend_run(run.id, 0.006, store).run.paths > run.paths


def test_a_store_of_format_1_that_cannot_be_written_to_still_opens(tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).with_name("store-format-1"), tmp_path / "old")
    monkeypatch.setattr("ruinlab.store.catalogue._is_writable", lambda _: False)
    before, store = (folder / "catalogue.sqlite").read_bytes(), Store(folder)
    with pytest.raises(StoreError, match="read-only"):
        store.pin(store.find("nightly").id, False)
    assert (folder / "catalogue.sqlite").read_bytes() == before


def test_a_store_of_format_2_opens(tmp_path):
    """It was written by ruinlab 1.1.0, from generated files. Never regenerate it."""
    store = Store(shutil.copytree(Path(__file__).with_name("store-format-2"), tmp_path / "old"))
    (what_if, scheduled), [deleted] = store.runs(), store.catalogue.rows(DELETED)
    assert (what_if.what_if_of, what_if.author, scheduled.pinned) == (scheduled.id, "Ann", True)
    assert [warning.code for warning in what_if.warnings] == ["target_above_half"]
    assert [note.text for note in store.notes.of(deleted["id"])] == ["Not needed"]
    resolved, dataset = store.resolved(scheduled.id), store.dataset(scheduled.id)
    assert len(resolved.digests) == 2 and list(dataset.line.values) == ["Liability", "Storm"]
    assert replays_faithfully(resolved.model, dataset)
    assert len(store.audit.events()) == 6 and not verify(store.folder).problems


def test_a_run_of_the_first_version_keeps_the_reading_of_its_file(store, tmp_path):
    """That version took any column for the amounts, and grouped rows for claims."""
    file = tmp_path / "claims.csv"
    file.write_text("paid,total incurred,number of claims\n1,5,30\n2,7,41\n3,9,12\n")
    made = run_study(small(claims={"file": str(file), "column": "paid", "rows": "each"}), store).run
    with store.catalogue.transaction() as connection:
        unsaid = "replace(replace(resolved_study, 'column = \"paid\"', ''), 'rows = \"each\"', '')"
        connection.execute(f"UPDATE runs SET version = '1.0.0', resolved_study = {unsaid}")
    assert list(Store().resolved(made.id).data.amounts) == [1, 2, 3]
