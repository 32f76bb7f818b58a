import pytest

import ruinlab
from clusters import PATIENCE, assert_same_bits, small, small_study, until
from ruinlab.cluster.job import Job, Visitor
from ruinlab.cluster.jobs import Jobs
from ruinlab.cluster.limits import Limits
from ruinlab.cluster.running import run_study
from ruinlab.errors import RuinlabError
from ruinlab.store import Role, Store, User

ANN, BO = Visitor("Ann", "ann"), Visitor("Bo", "bo")
ENDLESS = 900_000_000


@pytest.fixture
def jobs(store, cluster):
    board = Jobs(store, cluster, Limits(jobs=1, claims=1e11))
    yield board
    board.close()


def test_a_job_is_found_again_and_ends_in_a_run_signed_by_its_visitor(jobs, store):
    state = jobs.find(jobs.submit(small(), ANN).id).wait(PATIENCE)
    assert (state.phase, state.run.author, state.reused) == ("done", "Ann", False)
    assert state.dataset is store.dataset(state.run.id)
    assert jobs.running() == store.orders.all() == []
    assert jobs.estimate(small()).stored and jobs.submit(small(), BO).wait(PATIENCE).reused


def test_one_visitors_cancel_leaves_anothers_identical_job_running(jobs, store):
    first, second = (jobs.submit(small(ENDLESS), visitor) for visitor in (ANN, BO))
    until(lambda: second.state.dataset is not None)
    first.cancel()
    reached = first.wait(PATIENCE).dataset.attrs["paths"]
    until(lambda: second.state.dataset.attrs["paths"] > reached)
    assert first.state.phase == "cancelled" and jobs.running() == [second] and not store.runs()


def test_identical_jobs_make_one_run(jobs, store):
    both = [jobs.submit(small(100_000), visitor) for visitor in (ANN, BO)]
    assert [job.wait(PATIENCE).run for job in both] == store.runs() * 2


def test_a_visitor_is_held_to_a_number_of_jobs_and_a_size(jobs):
    job = jobs.submit(small(ENDLESS), ANN)
    with pytest.raises(RuinlabError, match="as many jobs"):
        jobs.submit(small(), ANN)
    with pytest.raises(RuinlabError, match="as many jobs"), jobs.turn(ANN):
        pass
    with pytest.raises(RuinlabError, match="180,000,000,000 claims"):
        jobs.submit(small(ENDLESS, arrivals={"rate": 20}), BO)
    job.cancel()
    job.wait(PATIENCE)
    with jobs.turn(ANN) as parallel_map:
        assert list(parallel_map(abs, [-1])) == [1]


def test_only_a_large_job_is_estimated_to_be_long(jobs, cluster):
    cluster.stream()
    short, long = jobs.estimate(small()), jobs.estimate(small(ENDLESS))
    assert (short.long, short.claims, long.long, long.claims) == (False, 2e5, True, 9e10)


def test_more_paths_run_as_a_job(jobs, store):
    run = run_study(small(), store).run
    estimate = jobs.estimate_extension(run.id, 0.005)
    longer = jobs.extend(run.id, 0.005, BO).wait(PATIENCE).run
    assert longer.psi_high - longer.psi_low <= 0.01 and longer.author == "Bo"
    assert estimate.claims == pytest.approx(100 * (longer.paths - run.paths), rel=0.3)


def test_a_stopped_servers_job_is_taken_up_by_the_next_but_not_by_a_neighbour(jobs, cluster):
    job = jobs.submit(small(400_000), ANN)
    neighbour, successor = Jobs(Store(), cluster), Jobs(Store(), cluster)
    neighbour.resume()
    until(lambda: job.state.dataset is not None)
    jobs.close()
    successor.resume()
    state = successor.find(job.id).wait(PATIENCE)
    assert neighbour.find(job.id) is None and state.run.author == "Ann"
    assert_same_bits(state.dataset, ruinlab.simulate(small_study(400_000)))


def test_a_job_that_cannot_be_stored_says_why(jobs, store):
    (store.folder / "runs").touch()
    state = jobs.submit(small(), ANN).wait(PATIENCE)
    assert state.phase == "failed" and "Cannot write" in state.error


def test_only_its_author_or_an_administrator_may_cancel_a_job():
    def signed_in(name, role):
        return Visitor(name, name, lambda: User(name, role))

    job = Job("j", small(), ann := signed_in("Ann", Role.ANALYST))
    askers = [ann, signed_in("Bo", Role.ANALYST), signed_in("Cy", Role.ADMINISTRATOR)]
    assert [job.may_be_cancelled_by(visitor) for visitor in askers] == [True, False, True]
