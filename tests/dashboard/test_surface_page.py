"""What the Surface page shows as its study is edited. Gestures are in the browser's tests."""

from types import SimpleNamespace

import numpy as np
import pytest

from ruinlab.analysis.ruin.focus import Selection
from ruinlab.cluster.job import Job
from ruinlab.cluster.running import run_study
from ruinlab.errors import StudyError
from ruinlab.study import parse_study, resolve
from ruinlab_dashboard import services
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
    assert float(tile.value.split("%")[0]) == pytest.approx(
        100 * float(ruined.sel(time=2)), abs=0.06
    )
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
    [({"investment_interest": 0.05}, "interest"), ({"arrivals_rate": -1}, "Claims a year must")],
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


def test_without_a_position_there_is_no_verdict_until_its_two_numbers_are_given(page):
    edit(page, position_u=None, position_premium=None)
    assert {tile.tone for tile in page.answers.tiles.tiles} == {"plain"}
    assert not page.plots.surface.chart["position"]["x"].size
    assert "Our position" not in page.plots.summary.text
    question = page.answers.question
    question.fields["u"].value = "30"
    assert question.asking
    question.fields["premium"].value = "5"
    assert page.answers.tiles.tiles[0].tone == "good" and not question.asking


def test_a_warning_forbids_plain_green_and_one_click_mends_it(page):
    edit(page, position_target=0.995)
    assert "good" not in {tile.tone for tile in page.answers.tiles.tiles}
    page.answers.warnings.mend(*page.answers.warnings.warnings)
    assert page._session.draft["position"]["target"] == 0.005
    assert not page.answers.warnings.warnings


def test_a_companys_causes_add_up_and_a_clicked_path_tells_its_own_story(store):
    lines = [
        {"name": "Motor", "premium": 11, "attritional": {"mean": 10, "cv": 0.2}},
        {"name": "Fire", "premium": 3, "claims": {"law": "exponential", "mean": 2}},
    ]
    lines[1]["arrivals"] = {"rate": 1}
    grid = {"theta": [0, 0.1], "u": [3, 8], "horizon": 3, "times": 3}
    study = {"lines": lines, "position": {"u": 5, "ruin_level": 1}, "grid": grid}
    run = run_study(resolve(parse_study(study | {"simulation": {"paths": 2000}})), store).run
    (session := Session()).open_run(run.id, selection=Selection.point(0, 8))
    cards, cell = SurfacePage(session).plots.cards, session.run.dataset.sel(theta=0, u=8)
    losses = cards["causes"].live.chart["net loss"]["x"]
    assert losses.sum() == pytest.approx(8 - 1 + float(cell["mean_deficit"]))
    paths = cards["company paths"]
    ends = paths.live.chart["ruin"]
    paths.live._tapped(SimpleNamespace(x=ends["x"][2], y=ends["y"][2]))
    assert paths.blocks.blocks[0].text.startswith(f"Path {int(cell['ruined_path'][2]):,} is ruined")
    assert paths.blocks.blocks[1].frame["all lines"].sum() == pytest.approx(8 - ends["y"][2])
    paths.tabs.active = 1
    assert paths.live.chart["median"]["y"][0] == 8 and paths.live.chart["ruin level"]["y"] == 1
    session.selection = None
    assert not paths.story.visible


def test_tiles_that_wait_for_a_run_name_the_horizon_that_was_typed(page):
    edit(page, investment_interest=0.05, grid_horizon=2)
    assert tiles(page)["Ruin in 2 years"].remark == "Press Run"


def test_a_new_study_has_no_position_and_shows_its_defaults_before_any_run(page):
    page.form.start_anew()
    position, grid = (page.form.sections[name].widgets for name in ("position", "grid"))
    assert page.answers.question.asking and position["u"].placeholder == ""
    assert grid["horizon"].placeholder == "10"
    edit(page, position_u=30, position_premium=125)
    assert (position["theta"].placeholder, position["loss_ratio"].placeholder) == ("25%", "80%")


def test_a_run_that_starts_during_slow_solving_has_the_only_cancel(page, monkeypatch):
    ticks, held, session = [], [], page._session
    monkeypatch.setattr(Session, "after", lambda _, seconds, tick: ticks.append(tick))
    monkeypatch.setattr(Session, "in_background", lambda _, work: held.append(work))
    monkeypatch.setattr(Session, "when_painted", lambda *_: None)
    monkeypatch.setattr(services.jobs(), "submit", lambda study, who, **_: Job("j", study, who))
    edit(page, position_u=7)
    page.controls.run()
    for tick in list(ticks):
        tick()
    held.pop()()  # the check ends, and the solving goes on
    bars = [page.source.work.progress, page.controls.work.progress, page.controls.progress]
    assert session.job and [bar.shown for bar in bars] == [True, False, True]
    assert [bar.__panel__()[1].visible for bar in bars if bar.shown] == [False, True]
