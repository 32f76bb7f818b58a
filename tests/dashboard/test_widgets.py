import io

import pandas as pd
import pytest

from ruinlab.errors import DataError, StudyError
from ruinlab.model import ExcessOfLoss
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.files import safe_filename
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading, Notice, Text, Tile, Tiles
from ruinlab_dashboard.widgets.work import Work
from small_runs import MARKUP


def test_words_are_never_markup():
    tiles = Tiles([Tile(MARKUP, MARKUP, MARKUP)])
    for words in (Text(MARKUP), Heading(MARKUP, MARKUP), Notice(MARKUP), tiles):
        assert "&lt;img" in words.pane.object
        assert "<img" not in words.pane.object


def test_a_download_has_all_digits_and_no_formula():
    table = Table("figures.csv")
    table.show(pd.DataFrame({"=name": ["=1+1", " @x", "fire"], "amount": [-1 / 3, 2.0, 3.0]}))
    saved = pd.read_csv(io.BytesIO(table.csv()))
    assert saved["'=name"].tolist() == ["'=1+1", "' @x", "fire"]
    assert saved["amount"][0] == pytest.approx(-1 / 3, rel=1e-15)
    assert table.cells.rows[0] == ["=1+1", "-0.3333"]


def test_a_file_name_stays_one_plain_file():
    assert safe_filename('../..\\Brand "Øst"/2024.toml') == "Brand-Øst-2024.toml"


def test_a_form_keeps_what_was_typed_and_marks_the_fault():
    form = ModelForm(ExcessOfLoss, {"loading": 0.3}, exclude=["kind"])
    form.widgets["retention"].value = "a lot"
    with pytest.raises(StudyError, match="Retention"):
        form.validated()
    assert (form.widgets["retention"].value, form.widgets["retention"].error_state) == (
        "a lot",
        True,
    )
    form.widgets["retention"].value = "5"
    form.widgets["limit"].value = "10"
    form.widgets["reinstatements"].value = "100%, 50%"
    expected = ExcessOfLoss(retention=5, limit=10, reinstatements=(1, 0.5), loading=0.3)
    assert form.validated() == expected


@pytest.fixture
def threads(monkeypatch):
    """Background work waits in this list until the test runs it."""
    waiting = []
    monkeypatch.setattr(Session, "in_background", lambda _, work: waiting.append(work))
    return waiting


def test_only_the_newest_work_is_shown_and_cancelled_work_is_not(threads):
    work, shown = Work(Session()), []
    work.start("First", lambda: 1, shown.append)
    work.start("Second", lambda: 2, shown.append)
    threads[1](), threads[0]()
    work.start("Third", lambda: 3, shown.append)
    work.cancel()
    threads[2]()
    assert (shown, work.notice.text, work.busy) == ([2], "Cancelled.", False)


@pytest.mark.parametrize(
    ("error", "said"),
    [(DataError("Row 3 is empty."), "Row 3"), (KeyError("x"), "fault of its own")],
)
def test_an_error_in_work_becomes_a_message(error, said):
    def fail():
        raise error

    work = Work(Session())
    work.start("Reading", fail, pytest.fail)
    assert said in work.notice.text
    assert work.notice.state == "failed"


def test_a_page_out_of_view_catches_up_once_when_it_is_opened():
    session, seen = Session(), []
    session.follow("Losses", "draft", lambda: seen.append(session.draft))
    session.edit_draft(name="a")
    session.edit_draft(name="b")
    session.page = "Losses"
    session.page = "Runs"
    session.page = "Losses"
    assert seen == [{"name": "b"}]
