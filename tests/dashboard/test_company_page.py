import numpy as np
import pytest
from scipy import stats

from ruinlab.demos import FOLDER
from ruinlab_dashboard import drafts
from ruinlab_dashboard.messages import message_for
from ruinlab_dashboard.pages.company import CompanyPage
from ruinlab_dashboard.session import Session


@pytest.fixture
def session(store):
    return Session(page="Company", draft=drafts.from_demo("textbook"))


@pytest.fixture
def page(session):
    return CompanyPage(session)


def test_a_second_line_leaves_the_first_at_its_price(session, page):
    session.edit_draft(sweep={"arrivals.rate": [10, 12]})
    page.add()
    page.own.widgets["name"].value = "Liability"
    first, second = session.resolved().model.lines
    assert (first.name, second.name, session.line) == ("Textbook", "Liability", "Liability")
    assert first.premium == pytest.approx(12)
    assert list(session.draft["sweep"]) == ["lines.0.arrivals.rate"]
    assert list(page.table.frame["Loss ratio"]) == pytest.approx([10 / 12, 0.6])


def test_the_matrix_follows_lines_that_are_copied_and_removed(session, page):
    page.add()
    page.add()
    page.matrix.fields[2, 0].value = "0.5"
    page.add(copy=True)
    assert session.resolved().model.dependence.correlation[3] == (0.5, 0, 1, 1)
    assert session.line == "Line 4"
    session.line = "Line 2"
    page.remove()
    assert session.draft["dependence"]["correlation"] == [[1, 0.5, 0.5], [0.5, 1, 1], [0.5, 1, 1]]


def test_an_impossible_matrix_is_refused_and_one_click_mends_it(session, page):
    page.add()
    page.add()
    for cell, value in {(1, 0): "0.9", (2, 0): "0.9", (2, 1): "-0.9"}.items():
        page.matrix.fields[cell].value = value
    assert "no correlation matrix" in page.matrix.notice.text and not page.work.current
    assert "no correlation matrix" not in page.work.notice.text
    assert message_for(drafts.refusal(session.draft)).endswith("all these ways at once.")
    page.matrix.use_nearest()
    assert not page.matrix.notice.text and page.work.current
    assert page.matrix.fields[2, 1].value == "-0.5"


def test_the_picture_gives_the_normal_copulas_share_of_joint_bad_years(session, page):
    page.add()
    page.add()
    page.matrix.fields[2, 1].value = "50%"
    together, edge = page.work.result.joint.together, stats.norm.ppf(0.1)
    exact = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf([edge, edge]) / 0.1
    assert abs(together.value - exact) < together.high - together.low
    assert page.joint.chart.title == "Line 2 and Line 3"


def test_an_uploaded_event_table_shows_its_curves(session, page):
    page.add()
    page.line.take_file("event_table", "storm.csv", (FOLDER / "windstorm-events.csv").read_bytes())
    by_event, by_year = (page.exceedance.chart[n] for n in ("By event (OEP)", "By year (AEP)"))
    claims = session.resolved().model.lines[1].claims
    chances = -np.expm1(-claims.claim_rate * claims.claims.sf(by_event["y"]))
    assert chances == pytest.approx(1 / by_event["x"], rel=1e-3)
    assert np.all(by_year["y"] > by_event["y"])


def test_a_table_of_two_analyses_is_chosen_from_on_the_page(session, page):
    rows = [
        "ANLSID,EVENTID,RATE,PERSPVALUE",
        "7,1,0.1,50",
        "7,2,0.2,10",
        "8,1,0.1,90",
        "8,2,0.2,20",
    ]
    page.add()
    page.line.take_file("event_table", "storm.csv", "\n".join(rows).encode())
    assert "--" not in page.work.notice.text and "“Only rows with ANLSID”" in page.work.notice.text
    page.line.question[0].value = "8"
    assert session.resolved().model.lines[1].claims.expected_claims == pytest.approx(13)
    assert not page.line.question.visible


def test_a_correlation_that_reaches_nothing_is_said_beside_the_matrix(session, page):
    page.add()
    assert not page.unreached.text
    page.matrix.fields[1, 0].value = "0.5"
    assert "do not reach Textbook" in page.unreached.text


def test_a_company_is_built_from_a_new_study(session, page):
    session.draft = drafts.blank()
    page.add()
    assert page.work.current
    page.own.widgets["premium"].value = "100"
    assert page.work.notice.text.endswith("give it, or “Loss ratio”.")
    session.line = "New study"
    page.remove()
    assert page.work.current and session.resolved().line_names == ("Line 2",)
