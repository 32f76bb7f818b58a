import pytest

from ruinlab_dashboard.pages.reserves import ReservesPage
from ruinlab_dashboard.session import Session

# Factors 2.5, 1.4 and 1.1: a reserve of 766, and ultimates of 2,156 on premiums of 3,000.
ROWS = [
    "2020,500,100,200,300,330",
    "2021,600,100,300,400,",
    "2022,1000,200,500,,",
    "2023,900,160,,,",
]
TRIANGLE = "\n".join(["year,premium,12,24,36,48", *ROWS]).encode()
CLAIMS = {"claims": {"law": "exponential", "mean": 2}, "arrivals": {"rate": 10}}
MOTOR = {"name": "Motor", "loss_ratio": 0.6, "attritional": {"mean": 40, "cv": 0.1}, **CLAIMS}
FIRE = {"name": "Fire", "premium": 30, **CLAIMS}


def opened(draft, **more):
    page = ReservesPage(session := Session(page="Reserves", draft=draft, **more))
    page.receive("paid.csv", TRIANGLE)
    return page, session


@pytest.mark.parametrize(
    "draft",
    [
        {"lines": [FIRE, MOTOR], "position": {"u": 50}},
        {"lines": [FIRE, MOTOR], "position": {"u": 50, "theta": 0.5}},
        CLAIMS | {"position": {"u": 50, "theta": 0.25, "expense_ratio": 0.2}},
    ],
)
def test_a_worse_loss_ratio_raises_the_claims_and_leaves_every_premium(store, undrawn, draft):
    page, session = opened(draft, line="Motor")
    before = session.resolved()
    page.send_loss_ratio()
    after = session.resolved()
    written = [x.model.written_premium(x.position.theta) for x in (before, after)]
    assert written[1] == pytest.approx(written[0])
    line = after.company.lines[-1]
    assert line.expected_claims / line.premium == pytest.approx(2156 / 3000, rel=1e-5)
    assert line.expected_claims > before.company.lines[-1].expected_claims
    high, low = session.marks["Reserves, high"], session.marks["Reserves, low"]
    assert after.grid.theta[0] <= high < after.position.theta < low <= after.grid.theta[-1]
    assert "premium stays" in page.sent.text


def test_a_study_without_a_premium_takes_one_from_the_loss_ratio(store, undrawn):
    page, session = opened(CLAIMS)
    page.send_loss_ratio()
    assert session.draft["arrivals"] == CLAIMS["arrivals"]
    assert session.draft["position"]["premium"] == pytest.approx(20 * 3000 / 2156)


def test_the_reserve_risk_goes_to_the_chosen_line_alone(store, undrawn):
    page, session = opened({"lines": [FIRE, MOTOR]}, line="Motor")
    page.send_reserve_risk()
    fire, motor = session.resolved().company.lines
    assert (fire.reserves, motor.reserves.amount) == (None, 766)
    assert motor.reserves.cv == pytest.approx(page.valuing.result.one_year_errors[-1] / 766, 1e-3)
    assert "few years" in page.sent.text


def test_one_of_a_files_triangles_is_chosen_among_its_own_values(store, undrawn):
    page, _ = opened(CLAIMS)
    rows = [f"{book},{row}" for book in ("Motor", "Fire") for row in ROWS]
    page.receive("books.csv", "\n".join(["book,year,premium,12,24,36,48", *rows]).encode())
    assert not page.valuing.current
    page.file.selects["Only rows with book"].value = "Fire"
    assert page.valuing.result.chosen.reserve == pytest.approx(766)


def test_reserves_in_another_unit_than_the_study_are_queried(store, undrawn):
    page, _ = opened(CLAIMS | {"arrivals": {"rate": 0.1}})
    page.send_reserve_risk()
    assert (page.sent.state, "check the unit" in page.sent.text) == ("warning", True)


def test_a_lines_own_triangle_is_opened_unless_another_is_being_worked_on(store, undrawn):
    own = {"reserves": {"file": store.uploads.add("own.csv", TRIANGLE).reference}}
    session = Session(page="Reserves", draft={"lines": [FIRE, MOTOR | own]}, line="Motor")
    page = ReservesPage(session)
    assert page.valuing.result.chosen.reserve == pytest.approx(766)
    session.line = "Fire"
    assert page.valuing.result is None and "Upload" in page.reading.notice.text
    page.receive("newer.csv", TRIANGLE.replace(b"160", b"260"))
    session.line = "Motor"
    assert page.valuing.result.chosen.reserve == pytest.approx(766 + 285)
