import itertools

import numpy as np
import pytest

from ruinlab.analysis.compare import compare
from ruinlab.analysis.compare.inputs import InputChange
from ruinlab.analysis.ruin import PositionResult
from ruinlab.errors import RuinlabError
from ruinlab.exhibits.compare import comparison_notes, summary
from ruinlab.exhibits.ruin import conclusion
from small_runs import small_run

SWEEP = {"sweep": {"arrivals.rate": [3.0, 5.0]}}


def test_a_run_does_not_differ_from_itself():
    found = compare(small_run().dataset, small_run().dataset)
    assert found.inputs == ()
    assert not found.position_moved
    assert not found.cells["difference"].any()
    assert not found.cells["moved"].any()


def test_a_new_seed_seldom_moves_any_cell():
    grid = {"theta": {"start": 0, "stop": 0.5, "num": 20}, "u": {"start": 0, "stop": 30, "num": 30}}
    runs = [small_run(grid=grid, simulation={"paths": 1500, "seed": s}).dataset for s in range(24)]
    cells = [compare(*pair).cells for pair in zip(runs[::2], runs[1::2], strict=True)]
    # At 5% a pair, three or more alarms in twelve pairs have a chance of 2%.
    assert sum(bool(c["moved"].any()) for c in cells) <= 2
    outside_own_interval = [((c["difference_low"] > 0) | (c["difference_high"] < 0)) for c in cells]
    assert sum(bool(c.any()) for c in outside_own_interval) > 2


def test_larger_claims_raise_every_cell_with_capital():
    old, new = small_run().dataset, small_run(claims={"mean": 1.5}).dataset
    found = compare(old, new)
    assert found.position_moved
    assert (found.cells["moved"].sel(u=[4, 8, 12]) == 1).all()
    # From u = 0 at one θ, ruin does not depend on the unit of money.
    assert (found.cells["moved"].sel(u=0) == 0).all()
    np.testing.assert_array_equal(found.cells["difference"], (new.psi - old.psi).isel(time=-1))
    assert (compare(new, old).cells["moved"] == -found.cells["moved"]).all()


def test_the_inputs_that_differ_are_named_by_their_keys():
    treaty = {"kind": "quota_share", "ceded": 0.2, "loading": 0.3}
    new = small_run(position={"premium": 6.0}, reinsurance=[treaty]).dataset
    assert set(compare(small_run().dataset, new).inputs) == {
        InputChange("position.premium", 5.0, 6.0),
        InputChange("position.theta", 0.25, 0.5),
        InputChange("reinsurance.0.kind", None, "quota_share"),
        InputChange("reinsurance.0.ceded", None, 0.2),
        InputChange("reinsurance.0.loading", None, 0.3),
    }


def test_a_claims_file_differs_by_its_content_and_not_its_folder(tmp_path):
    runs = []
    for folder, last in (("a", 3), ("b", 3), ("c", 4)):
        (file := tmp_path / folder / "claims.csv").parent.mkdir()
        file.write_text(f"amount\n1\n2\n{last}\n")
        claims = {"law": "empirical", "mean": None, "file": str(file)}
        runs.append(small_run(claims=claims, position={"premium": None, "theta": 0.2}).dataset)
    assert compare(runs[0], runs[1]).inputs == ()
    assert [change.key for change in compare(runs[0], runs[2]).inputs] == ["claims.file (SHA-256)"]


def test_different_grids_are_compared_at_the_cells_and_time_that_they_share():
    other = small_run(grid={"theta": [0.4, 0.1, 0.7], "u": [8, 16, 24], "horizon": 3, "times": 2})
    found = compare(small_run().dataset, other.dataset)
    assert found.cells["theta"].values.tolist() == [0.1, 0.4]
    assert found.cells["u"].values.tolist() == [8, 16]
    expected = small_run().dataset["psi"].sel(theta=[0.1, 0.4], u=[8, 16], time=3)
    np.testing.assert_array_equal(found.cells["before"], expected)
    assert any("where they overlap" in note for note in comparison_notes(found))
    assert "The horizon went from 5 years to 3 years." in summary(found)
    assert not any("interpolated" in note for note in comparison_notes(found))


def test_interpolation_alone_moves_no_cell():
    between = small_run(grid={"u": [1.7, 6.1, 9.9, 14.2, 30]}).dataset
    for pair in itertools.permutations([small_run().dataset, between]):
        found = compare(*pair)
        assert any("interpolated" in note for note in comparison_notes(found))
        assert not found.cells["moved"].any()
        assert (found.cells["difference_low"] <= 0).all()
        assert (found.cells["difference_high"] >= 0).all()


def test_a_large_change_shows_through_interpolation():
    new = small_run(claims={"mean": 3.0}, grid={"u": [1.7, 6.1, 9.9, 14.2]}).dataset
    assert (compare(small_run().dataset, new).cells["moved"].sel(u=14.2) == 1).all()


def test_grids_that_do_not_overlap_still_compare_their_positions():
    found = compare(small_run().dataset, small_run(grid={"u": [50, 60]}).dataset)
    assert found.cells is None
    assert found.change.value == 0
    assert any("do not overlap" in note for note in comparison_notes(found))


def test_a_sweep_is_compared_at_its_worst_scenario_unless_one_is_named():
    swept = small_run(**SWEEP).dataset
    assert compare(small_run().dataset, swept).swept == ({}, {"arrivals_rate": 5.0})
    named = compare(swept, swept, {"arrivals_rate": 3.0})
    assert named.before.psi.value == swept["position_psi"].sel(arrivals_rate=3.0)[-1]
    with pytest.raises(RuinlabError, match="It has 3, 5"):
        compare(swept, swept, {"arrivals_rate": 4.0})


@pytest.mark.parametrize(
    ("position", "words"),
    [
        ({"u": 20.0}, "is within the target of 5%"),
        ({"u": 2.0}, "more than is held"),
        ({"u": 90.0, "target": 1e-6}, "too close to the target"),
    ],
)
def test_the_conclusion_follows_the_verdict(position, words):
    assert words in conclusion(PositionResult.of(small_run(position=position).dataset))
