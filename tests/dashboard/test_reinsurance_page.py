import math
from dataclasses import replace

import pytest

from reinsured import LOMAX, layer, tables
from ruinlab.exhibits.optimize import headline
from ruinlab.simulation import Interval
from ruinlab.study import parse_study
from ruinlab_dashboard.pages.growth import GrowthPage
from ruinlab_dashboard.pages.reinsurance import ReinsurancePage
from ruinlab_dashboard.session import Session


@pytest.fixture
def open_page(store):
    pages = {"Reinsurance": ReinsurancePage, "Growth": GrowthPage}

    def build(name, *treaties, **more):
        session = Session(page=name, draft=tables(*treaties, **more))
        return session, pages[name](session)

    yield build


def test_capping_a_heavy_tail_brings_back_the_adjustment_coefficient(open_page):
    session, page = open_page("Reinsurance", claims=LOMAX, rate=1)
    view = page.programme
    assert view.tiles.tiles[-1].value == "none"
    assert "heavy-tailed" in view.adjustment.notice.text
    session.edit_draft(reinsurance=[layer(5)])
    assert (view.tiles.tiles[-1].value, view.tiles.tiles[-1].tone) == ("0.1321", "good")
    assert not view.adjustment.notice.text
    assert view.costs.blocks[0].frame["Premium"][0] == pytest.approx(1.2 - 1.0447988663)


def test_a_programme_dearer_than_the_premium_is_flagged_and_a_stop_loss_is_drawn(open_page):
    stop_loss = {"kind": "stop_loss", "retention": 1, "loading": 0.5}
    _, page = open_page("Reinsurance", layer(0.1, loading=1), stop_loss)
    assert "costs more than the premium" in page.programme.notice.text
    assert page.programme.years[0].chart["slices"]["bottom"].tolist() == [0, 1]


def test_a_half_typed_treaty_is_named_and_nothing_stale_shows(open_page):
    session, page = open_page("Reinsurance", layer(1))
    session.edit_draft(reinsurance=[layer(1), {"kind": "stop_loss", "loading": 0.3}])
    assert "Treaty 2: Retention is required" in page.programme.work.notice.text
    assert not page.programme.work.current


def test_a_comparison_goes_stale_when_the_study_changes(open_page, undrawn):
    session, page = open_page("Reinsurance", layer(1))
    page.compare()
    assert page.gross_net.tiles.tiles[2].value == f"{0.8 / math.e:.4f}"
    assert page.gross_net.work.notice.text == ""
    session.edit_draft(reinsurance=[layer(2)])
    assert page.gross_net.work.notice.state == "stale" and page.gross_net.work.notice.text


@pytest.mark.parametrize("objective", ["ruin", "growth"])
def test_a_row_of_the_frontier_is_adopted_and_the_old_programme_restored(open_page, objective):
    session, page = open_page("Reinsurance", layer(4))
    page.goal.objective.value = objective
    page.goal.terms[0, "retention"][1].value = "1.5, 2, 3"
    page.optimise()
    view = page.optimum
    view.frontier.cells.selected = 1
    assert parse_study(session.draft).reinsurance == view.work.result.frontier[1].treaties
    assert view.adoption.text == "Adopted: unlimited xs 3."
    view.restore()
    assert session.draft["reinsurance"] == [layer(4)]
    view.frontier.cells.selected = 1
    assert view.adoption.text == "Adopted: unlimited xs 3."
    view.adopt(-1)
    assert view.frontier.cells.selected == len(view.work.result.frontier) - 1
    page.goal.form.value = {"budget": 1}
    assert view.work.result is None and "has changed" in view.work.notice.text


def test_an_impossible_goal_says_what_binds(open_page):
    _, page = open_page("Reinsurance", layer(4))
    page.goal.terms[0, "retention"][1].value = "1, 4"
    page.goal.form.value = {"max_ruin": 0.02, "budget": 0.1}
    page.optimise()
    assert "The premium budget binds" in page.optimum.work.notice.text


def test_growth_follows_its_form_into_the_study(open_page):
    session, page = open_page("Growth", growth={"paths": 500})
    assert "With a wealth of 5 " in page.headline.text
    page.form.widgets["wealth"].value = "5000"
    assert session.draft["growth"] == {"paths": 500, "wealth": 5000}
    assert "has changed" in page.work.notice.text
    page.compute()
    assert "greatest with no cover" in page.headline.text
    assert "No cover is worth its price" in page.plots["retention"].chart.empty
    assert page.work.notice.text == ""


def test_the_page_works_on_the_chosen_line_and_sends_its_programme_there(store):
    fire = {"name": "Fire", "premium": 2.4, "claims": LOMAX, "arrivals": {"rate": 2}}
    motor = {"name": "Motor", "premium": 5, "attritional": {"mean": 4, "cv": 0.5}}
    draft = {"lines": [motor, fire], "position": {"u": 9}, "grid": {"horizon": 1}}
    session = Session(page="Reinsurance", draft=draft, line="Fire")
    page = ReinsurancePage(session)
    assert page.programme.tiles.tiles[0].label.endswith("Fire")
    page.goal.objective.value = "tvar"
    page.goal.terms[0, "retention"][1].value = "2, 4"
    page.optimise()
    page.optimum.adopt(-1)
    assert session.draft["lines"][0] == motor
    assert (
        parse_study(session.draft).lines[1].reinsurance
        == page.optimum.work.result.best.treaties
        != ()
    )
    session.line = "Motor"
    assert page.optimum.work.result is None


@pytest.mark.parametrize(
    ("span", "goal", "message"),
    [
        ("9:1", {}, "Treaty 1 retention: Give finite numbers as LOW:HIGH"),
        ("", {"max_ruin": -1}, "Ceiling on ruin must be greater than 0"),
    ],
)
def test_a_mistake_in_the_goal_is_named_as_its_field_is_labelled(open_page, span, goal, message):
    _, page = open_page("Reinsurance", layer(4))
    page.goal.terms[0, "retention"][1].value = span
    page.goal.form.value = goal
    page.optimise()
    assert page.optimum.work.notice.text.startswith(message)


def test_no_programme_is_recommended_that_fresh_paths_show_to_be_worse_than_ours(open_page):
    _, page = open_page("Reinsurance", layer(4))
    page.goal.terms[0, "retention"][1].value = "2, 3"
    page.goal.form.value = {"paths": 2000}
    page.optimise()
    found = page.optimum.work.result
    best, written = (replace(found.best, objective=Interval(x, x - 4, x + 4)) for x in (97, 83))
    assert "beats the search" in headline(replace(found, best=best, written=written))
    assert "beats the search" not in headline(replace(found, best=written, written=best))
    assert "beats the search" not in headline(replace(found, best=best, written=best))
