"""The Run button's states, with jobs that a test moves by hand. Real ones are in the browser's."""

from types import SimpleNamespace

import pytest

from ruinlab.cluster.estimate import JobSize
from ruinlab.cluster.job import Job, JobState
from ruinlab_dashboard import services
from ruinlab_dashboard.pages.surface.running import RunControls
from ruinlab_dashboard.session import Session
from small_runs import small_run, stored_run


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    services.configure(services.Settings(store=tmp_path_factory.mktemp("store")))
    yield
    services.stop()


@pytest.fixture
def page(store, monkeypatch):
    page = SimpleNamespace(session=Session(), timers=[], seconds=1, workers=2)

    def every(_, seconds, action):
        page.timers.append(action)
        return lambda: action in page.timers and page.timers.remove(action)

    monkeypatch.setattr(Session, "every", every)
    monkeypatch.setattr(services.jobs(), "estimate", lambda _: JobSize(3e9, page.seconds))
    monkeypatch.setattr(services.jobs(), "submit", lambda study, who, **_: Job("j", study, who))
    monkeypatch.setattr(services.cluster(), "status", lambda: page)
    page.session.open_run(stored_run(services.store()).id)
    page.controls = RunControls(page.session)
    return page


def reach(page, **state):
    page.session.job.state = JobState(**state)
    page.timers[0]()


def test_a_bad_study_is_refused_by_label_and_no_job_starts(page):
    page.session.edit_draft(arrivals={"rate": -3})
    page.controls.run()
    assert page.controls.work.notice.text.startswith("Claims a year must be greater than 0")
    assert (page.session.job, page.session.draft["arrivals"]) == (None, {"rate": -3})


def test_a_long_job_says_its_time_and_waits_to_be_started(page):
    page.seconds = 600
    page.controls.run()
    assert "about 10 min" in page.controls.notice.text
    assert page.session.job is None
    page.controls.start()
    assert page.session.job.id == "j"


def test_a_long_job_is_not_started_on_a_study_that_has_changed_since(page):
    page.seconds = 600
    page.controls.run()
    page.session.edit_draft(arrivals={"rate": 9})
    page.controls.start()
    assert page.session.job is None


def test_cancel_stops_the_job_and_returns_to_the_last_run(page):
    page.controls.run()
    job = page.session.job
    reach(page, phase="running", dataset=small_run().dataset, version=1)
    assert page.session.preview.dataset is small_run().dataset
    page.controls.cancel()
    assert job.stopping.is_set()
    assert (page.session.preview, page.timers) == (None, [])


def test_what_is_typed_during_a_run_is_kept(page):
    page.controls.run()
    page.session.edit_draft(arrivals={"rate": 7})
    run = stored_run(services.store(), name="new")
    reach(page, phase="done", run=run)
    assert (page.session.run.id, page.session.draft["arrivals"]) == (run.id, {"rate": 7})


def test_the_page_says_when_a_lost_cluster_is_back(page):
    page.controls.run()
    page.workers = 0
    reach(page, phase="failed", error="The scheduler was lost.")
    page.timers[0]()
    assert page.controls.notice.text == "The scheduler was lost."
    page.workers = 2
    page.timers[0]()
    assert "The cluster is back" in page.controls.notice.text
    assert not page.timers
