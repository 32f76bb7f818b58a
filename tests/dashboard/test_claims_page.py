from functools import partial

import numpy as np
import pytest

from ruinlab.analysis import fit as analysis
from ruinlab_dashboard import drafts, services
from ruinlab_dashboard.pages.claims import ClaimsPage
from ruinlab_dashboard.session import Session

AMOUNTS = np.round(np.random.default_rng(8).lognormal(8, 1, 240), 2)
LISTING = "\n".join(["year,amount", *(f"{2015 + n % 6},{x}" for n, x in enumerate(AMOUNTS))])
OLD_STUDY = {
    "unit": "EUR m",
    "claims": {"law": "exponential", "mean": 1},
    "arrivals": {"rate": 3},
    "position": {"u": 10, "theta": 0.2},
    "grid": {"u": [0, 10, 20]},
}


@pytest.fixture
def session(store):
    session = Session(page="Claims", draft=OLD_STUDY)
    yield session
    assert session.message[0] == ""


def opened(session, text, view="The file"):
    """The page, on a view that is quick to draw unless the test is about the plots."""
    page = ClaimsPage(session)
    page.tabs.choose(view)
    page.receive("motor.csv", text.encode())
    return page


def type_into(section, **texts):
    for key, text in texts.items():
        section.widgets[key].value = text


def test_without_a_file_the_page_says_what_to_do(session):
    assert "Upload a claims listing" in ClaimsPage(session).work.notice.text


def test_the_best_fit_is_chosen_and_every_plot_holds_the_claims(session):
    page = opened(session, LISTING, "Fits")
    assert page.severity == page.fits.severities.frame["Severity"][0] == "lognormal"
    assert page.fits.parameters.frame["Estimate"][0] == pytest.approx(np.log(AMOUNTS).mean())
    assert all(card.chart is not None for card in page.fits.plots.values())
    assert list(page.fits.plots["qq"].chart["claims"]["y"]) == sorted(AMOUNTS)
    page.fits.bootstrap()
    mu = page.fits.parameters.frame.iloc[0]
    assert mu["Bootstrap 2.5%"] < mu["Estimate"] < mu["97.5%"]


def test_a_new_file_starts_a_study_without_the_old_ones_money(session):
    page = opened(session, LISTING)
    type_into(page.inputs.position, loss_ratio="60%", expense_ratio="25%", u="1e5")
    page.choose_severity("gamma")
    assert session.draft == OLD_STUDY
    session.edit_draft(name="a run that ended meanwhile")
    page.use_fit()
    assert session.page == "Surface" and session.draft.keys() == {"name", "claims", "position"}
    resolved = drafts.resolved(session.draft)
    assert (resolved.position.u, resolved.position.theta) == pytest.approx((1e5, 0.25), rel=1e-5)
    assert resolved.model.expected_claims == pytest.approx(AMOUNTS.sum() / 6)
    assert resolved.data_sha256[:12] in session.draft["claims"]["file"]


def test_the_studys_own_file_shows_its_severity_and_keeps_its_other_tables(session, undrawn):
    file = services.store().uploads.add("motor.csv", LISTING.encode()).reference
    session.edit_draft(claims={"law": "weibull", "file": file, "known_from": 1000})
    page = ClaimsPage(session)
    assert (page.severity, page.assessment.data.count) == ("weibull", np.sum(AMOUNTS >= 1000))
    before = session.draft
    page.use_fit()
    premium = pytest.approx(1.2 * 3 * AMOUNTS[AMOUNTS >= 1000].mean())
    assert session.draft == before | {"position": {"u": 10, "premium": premium}}
    page.receive("other.csv", b"loss\n1\n2\n4\n")
    page.receive("third.csv", b"loss\n1\n2\n")
    assert page.assessment.data.count == 2 and not page.inputs.keep.value


def test_an_ambiguous_file_shows_its_rows_until_a_column_is_chosen(session):
    page = opened(
        session, "<b>a</b>,b\n" + "\n".join(f"{x},{2 * x}" for x in AMOUNTS), "Yearly counts"
    )
    assert page.work.notice.state == "failed" and page.assessment is None
    assert "--column" not in page.work.notice.text and page.file.rows in page.below.select()
    assert page.tabs.current == "Yearly counts" and page.tabs.menu not in page.below.select()
    assert "&lt;b&gt;a" in page.file.rows.object and "<b>a" not in page.work.notice.pane.object
    page.inputs.options.widgets["column"].value = "b"
    assert page.assessment.data.total == pytest.approx(2 * AMOUNTS.sum())
    assert page.tabs.current == "Yearly counts" and page.tabs.menu in page.below.select()
    page.use_fit()
    assert "Claims a year" in page.action.notice.text and session.page == "Claims"


def test_a_frequency_goes_into_the_arrivals(session):
    years = np.repeat(2015 + np.arange(6), [10, 70, 20, 60, 10, 70])
    rows = (f"{year},{x}" for year, x in zip(years, AMOUNTS, strict=True))
    page = opened(session, "\n".join(["year,amount", *rows]), "Yearly counts")
    assert "more than Poisson" in page.counts.tests.text
    page.counts.frequencies.cells.selected = 0
    page.use_fit()
    assert session.draft["arrivals"]["process"] == "negative_binomial"


def test_ruin_follows_the_typed_position(session, monkeypatch):
    monkeypatch.setattr(analysis, "ruin_interval", partial(analysis.ruin_interval, replicates=5))
    page = opened(session, LISTING)
    page.choose_severity("exponential")
    type_into(page.inputs.position, loss_ratio="0.8", u="20000")
    page.tabs.choose("Into ruin")
    chosen = page.ruin.severities.frame.iloc[0]
    assert chosen["Ultimate ruin"] == pytest.approx(
        0.8 * np.exp(-0.2 * 20_000 / AMOUNTS.mean()), 1e-5
    )
    page.ruin.bootstrap()
    assert (
        all("bootstrap" in tile.remark for tile in page.ruin.tiles.tiles) and page.ruin.plot.chart
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [("loss\n7\n7\n", {}), ("loss,capped\n5,yes\n9,yes\n", {"censored_column": "capped"})],
)
def test_a_file_with_next_to_nothing_in_it_still_shows(session, text, options):
    page = opened(session, text, "Fits")
    page.inputs.options.value = options
    assert page.work.notice.text == "" and page.tiles.tiles[0].value == "2"
    assert "Too few" in page.fits.plots["hill"].chart.empty


def test_the_premium_is_the_files_own_total_over_the_loss_ratio_under_every_severity(session):
    page = opened(session, LISTING)
    type_into(page.inputs.position, loss_ratio="60%")
    for severity in ("lognormal", "spliced", "weibull", "empirical"):
        position = page.inputs.proposal(page.assessment, severity)["position"]
        assert position == {"premium": pytest.approx(AMOUNTS.sum() / 6 / 0.6)}


def test_without_a_typed_position_none_is_invented(session):
    page = opened(session, "loss\n1\n2\n4\n9\n", "Into ruin")
    assert "Type a premium" in page.ruin.work.notice.text
    type_into(page.inputs.arrivals, rate="1")
    type_into(page.inputs.position, premium="8")
    assert not [name for name in page.ruin.severities.frame if "ruin" in name.lower()]
    assert "capital held" not in [x.name for x in page.ruin.plot.chart.layers if not x.is_empty]


def test_one_click_mends_a_warning_on_the_page_and_not_in_the_study(session):
    years = np.repeat(2015 + np.arange(6), [10, 20, 30, 45, 60, 75])
    page = opened(session, "year,amount\n" + "\n".join(map("{},{}".format, years, AMOUNTS[::-1])))
    (warning,) = page.warnings.warnings
    page.warnings.mend(warning)
    assert page.inputs.arrivals.value["rate"] > 75 and not page.warnings.warnings
    assert session.draft == OLD_STUDY


def test_a_refused_file_leaves_no_fits_to_be_shown_under_the_next_ones_name(session):
    page = opened(session, LISTING, "Yearly counts")
    page.receive("second.csv", b"nothing\nhere\n")
    assert page.assessment is None and not page.work.current
    assert not page.inputs.arrivals.widgets["rate"].placeholder
    page.receive("motor.csv", b"loss\n1\n2\n4\n")
    assert page.tiles.tiles[0].value == "3" and "no dates" in page.counts.tests.text
    assert {"motor.csv", "motor.csv, copy 2"} <= page.inputs.file.options.keys()


def test_a_split_listing_goes_to_the_chosen_line_alone(store):
    other = {"name": "Fire", "premium": 9, "attritional": {"mean": 5, "cv": 0.1}}
    motor = {"name": "Motor", "premium": 4e5, "reserves": {"amount": 1e5, "cv": 0.1}}
    session = Session(page="Claims", draft={"lines": [other, motor]}, line="Motor")
    page = opened(session, LISTING)
    type_into(page.inputs.options, large_from="5000")
    totals = page.file.totals.frame.set_index("Item")["Count"]
    assert totals["Claims used"] == np.sum(AMOUNTS >= 5000)
    page.use_fit()
    assert session.draft["lines"][0] == other and motor.items() < session.draft["lines"][1].items()
    line = drafts.resolved(session.draft).model.lines[1]
    assert line.attritional.mean == pytest.approx(AMOUNTS[AMOUNTS < 5000].sum() / 6)
    session.line = "Fire"
    assert page.assessment is None and page.inputs.position.value == {"premium": 9}


def test_an_upload_that_the_study_names_without_its_folder_is_listed_once(session, undrawn):
    services.store().uploads.add("motor.csv", LISTING.encode())
    session.edit_draft(claims={"law": "gamma", "file": "motor.csv"})
    listed = ClaimsPage(session).inputs.file.options
    assert [label for label in listed if "motor" in label] == ["motor.csv"]


def test_a_model_beyond_theory_is_told_where_to_find_its_other_severities(session):
    page = opened(session, LISTING, "Into ruin")
    type_into(page.inputs.attritional, mean="1000", cv="10%")
    type_into(page.inputs.position, loss_ratio="0.8")
    assert page.ruin.work.notice.state == "info" and not page.ruin.work.current
