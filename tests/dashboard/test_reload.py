"""What was uploaded or typed on a page is there again for whoever opens its address."""

from urllib.parse import parse_qsl

import pytest

from ruinlab_dashboard import links
from ruinlab_dashboard.pages.claims import ClaimsPage
from ruinlab_dashboard.pages.losses import LossesPage
from ruinlab_dashboard.pages.reinsurance import ReinsurancePage
from ruinlab_dashboard.pages.reserves import ReservesPage
from ruinlab_dashboard.session import Session

pytestmark = pytest.mark.usefixtures("store", "undrawn")
STUDY = {
    "claims": {"law": "exponential", "mean": 2},
    "arrivals": {"rate": 3},
    "simulation": {"paths": 100},
}
TRIANGLE = b"AY,1,2,3\n2020,100,150,165\n2021,110,165,\n2022,120,,\n"


def reloaded(session):
    links.restore(again := Session(), dict(parse_qsl(links.query(session))))
    return again


def test_a_triangle_its_method_and_its_selected_factors():
    page = ReservesPage(session := Session(page="Reserves", draft=STUDY))
    page.receive("motor.csv", TRIANGLE)
    page.basis.widgets["tail"].value = "1.5"
    page.factors.fields["1"].value = "2"
    again = ReservesPage(reloaded(session))
    assert again.valuing.result.chosen.reserve == pytest.approx(1.5 * (165 + 181.5 + 264) - 450)
    assert again.factors.fields["1"].value == "2"
    again.receive("fire.csv", TRIANGLE)
    assert again.factors.value == {} and again.factors.fields["1"].value == ""


def test_a_link_cannot_name_a_triangle_outside_the_store(tmp_path):
    (private := tmp_path / "private.csv").write_bytes(TRIANGLE)
    page = ReservesPage(Session(page="Reserves", address={"triangle": str(private)}))
    assert page.reading.result is None
    assert "not a file that this page may read" in page.reading.notice.text


def proposal(page):
    return page.inputs.proposal(page.assessment, "gamma")


def test_a_claims_file_whose_fit_is_not_yet_used():
    page = ClaimsPage(session := Session(page="Claims", draft=STUDY))
    assert session.address == {}
    page.tabs.choose("The file")
    page.receive("motor.csv", b"amount\n" + b"\n".join(b"%d" % n for n in range(1, 30)))
    page.inputs.position.widgets["u"].value = "500"
    again = ClaimsPage(reloaded(session))
    assert again.assessment.data.count == 29
    assert proposal(again) == proposal(page)


def test_a_layer_and_a_goal():
    session = Session(page="Losses", draft=STUDY)
    LossesPage(session).layer.form.value = {"retention": 2, "limit": 3}
    session.page = "Reinsurance"
    goal = ReinsurancePage(session).goal
    goal.objective.value, goal.form.value = "tvar", {"budget": 1.5}
    again = reloaded(session)
    again_goal = ReinsurancePage(again).goal
    again.page = "Losses"
    (losses := LossesPage(again)).tabs.choose("A layer")
    assert "3 xs 2" in losses.layer.table.frame
    assert again_goal.validated() == goal.validated()


def test_a_damaged_form_in_a_link_is_named():
    session = Session(page="Reserves", address={"basis": '{"tail":'})
    assert ReservesPage(session).basis.value == {}
    assert "basis is damaged" in session.message[0]


def test_each_pages_tab():
    session = Session(page="Runs", draft=STUDY)
    ClaimsPage(session).tabs.choose("Into ruin")
    LossesPage(session).tabs.choose("A layer")
    ReinsurancePage(session).views.choose("Best programme")
    again = reloaded(session)
    shown = ClaimsPage(again).tabs, LossesPage(again).tabs, ReinsurancePage(again).views
    assert [tabs.current for tabs in shown] == ["Into ruin", "A layer", "Best programme"]
