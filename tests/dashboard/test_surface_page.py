"""What the Surface page shows as its study is edited. Gestures are in the browser's tests."""

import numpy as np
import pytest

from ruinlab.errors import StudyError
from ruinlab_dashboard.messages import message_for, without_keys
from ruinlab_dashboard.pages.surface import SurfacePage
from ruinlab_dashboard.session import Session
from small_runs import stored_run

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def page(store):
    session = Session()
    session.open_run(stored_run(store).id)
    return SurfacePage(session)


def edit(page, **changes):
    page._session.change_draft({key.replace("_", "."): value for key, value in changes.items()})


def tiles(page):
    return {tile.label: tile for tile in page.answers.tiles.tiles}


def test_the_tiles_follow_the_horizon_and_name_it(page):
    ruined = page._session.run.dataset["position_psi"]
    page.plots.horizon.value = 1
    tile = tiles(page)["Ruin in 2 years"]
    assert float(tile.value.split("%")[0]) == pytest.approx(100 * float(ruined.sel(time=2)), abs=0.06)
    assert not any("5 years" in label for label in tiles(page))


def test_an_edit_shows_the_exact_surface_without_a_run_and_undoing_it_the_run(page):
    run = page._session.run
    edit(page, position_u=3)
    assert "Exact by theory; not simulated" in page.answers.caption.text
    assert "We hold 3" in [tile.remark for tile in page.answers.tiles.tiles]
    # The position moves no cell, so the run is an independent estimate of this surface.
    exact, psi = (
        page.plots.surface.chart["ruin"]["value"],
        run.dataset["psi"][..., -1].values.ravel(),
    )
    assert (abs(exact - psi) <= 4 * np.sqrt(exact * (1 - exact) / 10_000) + 1e-4).all()
    assert not np.array_equal(exact, psi)
    page._session.draft = run.draft
    assert f"10,000 paths in run {run.id}" in page.answers.caption.text


@pytest.mark.parametrize(
    ("changes", "said"),
    [({"investment_interest": 0.05}, "interest"), ({"arrivals_rate": -1}, "Claims a year: must")],
)
def test_an_edit_with_no_exact_surface_leaves_no_verdict_and_says_why(page, changes, said):
    edit(page, **changes)
    assert "before your changes" in page.answers.notice.text and said in page.answers.notice.text
    assert tiles(page)["Ruin in 5 years"].value == "—"
    assert {tile.tone for tile in page.answers.tiles.tiles} == {"plain"}


def test_a_slow_surface_of_an_earlier_edit_is_never_shown(page, monkeypatch):
    threads = []
    monkeypatch.setattr(Session, "in_background", lambda _, work: threads.append(work))
    edit(page, position_u=3)
    earlier = list(threads)
    assert {tile.value for tile in page.answers.tiles.tiles} == {"…"}
    edit(page, position_u=4)
    for work in [*threads[len(earlier) :], *earlier]:
        work()
    remarks = [tile.remark for tile in page.answers.tiles.tiles]
    assert "We hold 4" in remarks and "We hold 3" not in remarks


def test_a_message_names_a_field_by_its_label_and_leaves_a_file_its_name():
    error = StudyError("lines.0.reinsurance.1.retention (Motor): is required")
    said = message_for(error, {"lines": [{"name": "Motor"}]})
    assert said == "Motor, treaty 2: Retention: is required"
    assert without_keys("claims.csv needs arrivals.rate.") == "claims.csv needs “Claims a year”."
