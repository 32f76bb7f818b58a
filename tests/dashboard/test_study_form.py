import pytest

from ruinlab.demos import demo_files
from ruinlab.errors import StudyError
from ruinlab.model import SEVERITIES
from ruinlab.study import load_study, parse_study
from ruinlab_dashboard import drafts
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.study_form.form import StudyForm


@pytest.fixture
def session(store):
    return Session(draft=drafts.from_demo("textbook"))


@pytest.fixture
def form(session):
    return StudyForm(session, session.page)


def fill(section, **entries):
    for name, entry in entries.items():
        section.widgets[name].value = entry


def test_each_severity_shows_its_own_parameters(form):
    claims = form.line.sections["claims"]
    for name, law in SEVERITIES.items():
        fill(claims, law=name)
        assert set(claims.widgets) == {"law", "known_from", "file", *law.model_fields}


def test_a_whole_study_can_be_typed(session, form):
    fill(form.line.sections["claims"], law="lognormal", mu="0.5", sigma="0.7")
    fill(form.line.sections["arrivals"], process="negative_binomial", dispersion="2")
    fill(form.sections["investment"], interest="3%")
    fill(form.sections["position"], loss_ratio="80%")
    fill(form.sections["grid"], theta="0, 10%", u="1 to 100 in 3 log")
    form.line.treaties.add()
    fill(form.line.treaties.sections[0], retention="5", limit="", premium="1", loading="40%")
    form.line.treaties.add()
    fill(
        form.line.treaties.sections[1], limit="3", kind="quota_share", ceded="20%", commission="30%"
    )
    form.line.treaties.move_up(1)
    form.sweep.add()
    fill(form.sweep.sections[0], key="reinsurance.1.retention", values="4, 6")
    assert session.draft == {
        "name": "Textbook (demo)",
        "claims": {"law": "lognormal", "mu": 0.5, "sigma": 0.7},
        "arrivals": {"rate": 10, "process": "negative_binomial", "dispersion": 2},
        "investment": {"interest": 0.03},
        "position": {"u": 25, "loss_ratio": 0.8, "target": 0.005, "hold": "premium"},
        "grid": {
            "theta": [0, 0.1],
            "u": {"start": 1, "stop": 100, "num": 3, "scale": "log"},
            "horizon": 10,
        },
        "simulation": {"paths": 100_000},
        "reinsurance": [
            {"kind": "quota_share", "ceded": 0.2, "commission": 0.3},
            {"kind": "excess_of_loss", "retention": 5, "loading": 0.4},
        ],
        "sweep": {"reinsurance.1.retention": [4, 6]},
    }
    parse_study(session.draft)


def test_the_tables_that_the_form_starts_off_are_valid(session, form):
    fill(form.line.sections["claims"], law="mixture")
    fill(form.line.sections["arrivals"], process="renewal")
    assert parse_study(session.draft).arrivals.waiting.name == "gamma"
    fill(form.line.sections["arrivals"], process="poisson")
    assert parse_study(session.draft).arrivals.waiting is None


def test_the_form_follows_another_page_and_keeps_the_tables_it_does_not_show(session, form):
    session.edit_draft(
        claims={"law": "gamma", "shape": 2, "scale": 3}, schedule={"cron": "0 2 * * *"}
    )
    assert form.line.sections["claims"].widgets["scale"].value == "3"
    fill(form.title, unit="CHF")
    assert session.draft["schedule"] == {"cron": "0 2 * * *"}
    assert session.draft["claims"] == {"law": "gamma", "shape": 2, "scale": 3}


@pytest.mark.parametrize("name", demo_files())
def test_a_saved_study_is_the_study_and_names_its_file_alone(session, name):
    saved = drafts.to_file(drafts.from_demo(name))
    assert drafts.to_study(drafts.from_file("x.toml", saved.encode())) == load_study(
        demo_files()[name]
    )
    assert "/" not in saved


def test_an_uploaded_study_with_an_unknown_key_is_refused_by_name():
    with pytest.raises(StudyError, match=r"mine\.toml.*rat.*rate"):
        drafts.from_file("mine.toml", b'claims = {law = "exponential", mean = 1}\narrivals.rat = 1')


@pytest.mark.parametrize(
    ("key", "entry", "value", "shown", "remark"),
    [
        ("loss_ratio", "65", 0.65, "65%", "Replaces Loading θ 20%"),
        ("loss_ratio", "0,65", 0.65, "65%", "Replaces Loading θ 20%"),
        ("expense_ratio", "28", 0.28, "28%", "Read as 28%"),
        ("theta", "2", 2, "200%", ""),
        ("target", "99.5%", 0.995, "99.5%", "For that confidence, type 0.5%"),
        ("target", "99.5", 0.995, "99.5%", "For that confidence, type 0.5%"),
        ("premium", "12", 12, "12", "Replaces Loading θ 20%"),
    ],
)
def test_the_form_shows_how_it_read_an_entry(session, form, key, entry, value, shown, remark):
    fill(form.sections["position"], **{key: entry})
    field = form.sections["position"].widgets[key]
    assert (session.draft["position"][key], field.value, field.helper_text) == (
        value,
        shown,
        remark,
    )


def test_reinstatements_are_a_number_and_their_prices(session, form):
    form.line.treaties.add()
    [treaty] = form.line.treaties.sections
    fill(treaty, retention="50", limit="950", reinstatement_count="2")
    assert session.draft["reinsurance"][0]["reinstatements"] == [1, 1]
    assert "950 xs 50, 2 reinstatements at 100%" in form.line.treaties._titles[0].text
    fill(treaty, reinstatement_count="3", reinstatement_prices="100, 50")
    assert session.draft["reinsurance"][0]["reinstatements"] == [1, 0.5, 0.5]


@pytest.mark.parametrize("kind", ["excess_of_loss", "quota_share", "stop_loss"])
def test_a_new_treaty_starts_from_terms_that_claims_reach(session, form, kind):
    form.line.treaties.add()
    fill(form.line.treaties.sections[0], kind=kind)
    model = session.resolved().model
    assert 0.01 < model.prices[0].expected_recoveries / model.expected_claims < 0.5


def test_a_fault_stands_beside_its_field_and_is_named_by_its_label(session, form):
    form.line.treaties.add()
    fill(form.line.treaties.sections[0], retention="")
    assert form.line.treaties.sections[0].widgets["retention"].helper_text == "Is required"
    with pytest.raises(StudyError, match=r"^Treaty 1: Retention is required\.$"):
        session.resolved()


def test_an_uploaded_file_does_not_inherit_a_demos_position(session, form):
    fill(form.sections["position"], u="40")
    form.line.take_file("empirical", "motor.csv", b"amount\n1\n2\n")
    assert session.draft.keys() == {"name", "claims", "position"}
    assert (session.draft["name"], session.draft["position"]) == ("motor", {"u": 40})


def test_an_upload_shows_by_its_name_and_still_stands_for_its_own_copy(session, form, store):
    form.line.take_file("empirical", "motor.csv", b"amount\n1\n2\n")
    [copy], claims = store.uploads.all(), form.line.sections["claims"]
    assert claims.widgets["file"].value == "motor.csv"
    fill(claims, known_from="1", file="motor.csv ")
    assert session.draft["claims"]["file"] == copy.reference
