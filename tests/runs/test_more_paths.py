import pytest

import ruinlab
from clusters import assert_same_bits, small, small_study
from ruinlab.analysis.ruin.simulating import plans
from ruinlab.cluster import path_tasks
from ruinlab.cluster.more_paths import extend_run
from ruinlab.cluster.running import run_study
from ruinlab.errors import StudyError
from ruinlab.simulation import run_paths


def half_width(run):
    return (run.psi_high - run.psi_low) / 2


COMPANY = {"reserves": {"amount": 20, "cv": 0.1}, "sweep": {"plan.dividend": [0, 0.5]}}


@pytest.mark.parametrize(
    "tables", [{}, {"sweep": {"arrivals.rate": [4, 10]}}, COMPANY], ids=["one", "swept", "company"]
)
def test_more_paths_equal_a_run_made_with_that_many(store, cluster, tables):
    first = run_study(small(5_000, **tables), store).run
    longer, reused = extend_run(first.id, 0.004, store, cluster)
    assert not reused and 0.0036 < half_width(longer) <= 0.004
    assert_same_bits(
        store.dataset(longer.id), ruinlab.simulate(small_study(longer.paths, **tables))
    )
    assert run_study(small(longer.paths, **tables), store) == (longer, True)
    assert extend_run(first.id, 0.004, store) == (longer, True)
    assert not list(store.checkpoints.folder.iterdir())


def test_whole_blocks_of_the_stored_run_are_not_simulated_again(store, cluster, monkeypatch):
    first, starts = run_study(small(20_000), store).run, []

    def watched(plan, start, stop):
        starts.extend([start] * (stop > start))
        return run_paths(plan, start, stop)

    monkeypatch.setattr(path_tasks, "run_paths", watched)
    extend_run(first.id, 0.003, store, cluster)
    assert min(starts) == plans(small(20_000))[0].whole_blocks_end > 15_000


def test_a_first_run_that_saw_no_ruin_takes_further_stages(store):
    first = run_study(small(3), store).run
    longer = extend_run(first.id, 0.01, store).run
    assert first.psi == 0 and longer.psi > 0.05 and half_width(longer) <= 0.01
    assert len(store.runs()) == 2


def test_damaged_tallies_cost_time_but_change_nothing(store):
    first = run_study(small(5_000), store).run
    [tallies] = store.tallies.folder.iterdir()
    tallies.write_bytes(tallies.read_bytes()[:-200])
    longer = extend_run(first.id, 0.006, store).run
    assert_same_bits(store.dataset(longer.id), ruinlab.simulate(small_study(longer.paths)))


def test_a_run_that_is_narrow_enough_stays_and_impossible_widths_are_refused(store):
    run = run_study(small(), store).run
    assert extend_run(run.id, 0.1, store) == (run, True)
    for width, words in [(0, "between"), (float("nan"), "between"), (1e-9, "limit")]:
        with pytest.raises(StudyError, match=words):
            extend_run(run.id, width, store)
