import io
from functools import partial
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from ruinlab.errors import DataError, StudyError
from ruinlab.model import ExcessOfLoss
from ruinlab.model.warning import ModelWarning
from ruinlab_dashboard import links
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.exhibits import Warnings
from ruinlab_dashboard.widgets.files import safe_filename
from ruinlab_dashboard.widgets.form import ModelForm
from ruinlab_dashboard.widgets.line_chooser import LineChooser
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


def test_a_result_is_hidden_from_the_moment_its_inputs_change(threads):
    session, shown = Session(draft={"name": "good"}), []
    work = Work(session, "draft", stale="The study has changed.")
    results = work.showing(Text())
    work.start("Fitting", lambda: "of good", shown.append)
    threads.pop()()
    assert (work.result, results.visible) == ("of good", True)
    work.start("Fitting", lambda: "of good, again", shown.append)
    assert results.styles["visibility"] == "hidden"
    session.edit_draft(name="other")
    threads.pop()()
    assert (shown, work.result, results.visible) == (["of good"], None, False)
    assert work.notice.text == "The study has changed."


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_slow_answers_in_any_order_show_only_the_last_files_result(threads, order):
    def fit(name):
        if name == "refused":
            raise DataError("No amounts.")
        return f"fits of {name}"

    session, text = Session(), Text()
    # The page's own watcher comes first here, which must not cancel the work that it starts.
    session.param.watch(lambda e: work.start("", partial(fit, e.new["name"]), text.show), "draft")
    work = Work(session, lambda: session.draft.get("name"))
    results = work.showing(text)
    for name in ("good", "refused", "third"):
        session.edit_draft(name=name)
    for place in order:
        threads[place]()
        assert (results.visible, text.text) in ((False, ""), (True, "fits of third"))
    assert results.visible and not work.notice.text


def test_a_result_goes_with_the_one_that_it_was_made_from():
    session = Session()
    first = Work(session)
    second = Work(session, first)
    first.start("", lambda: np.ones(2), lambda ones: second.start("", ones.sum, id))
    assert second.current and second.result == 2
    with first.reporting():
        raise DataError("No amounts.")
    assert not (first.current or second.current)


def test_a_warnings_button_makes_its_changes():
    session = Session(draft={"position": {"target": 0.995, "u": 5}})
    warnings = Warnings(session)
    warnings.show([ModelWarning("target", "Odd.", "Use 0.5%", {"position.target": 0.005})])
    warnings.__panel__()[0][1].clicks += 1
    assert session.draft == {"position": {"target": 0.005, "u": 5}}


def test_a_lines_tables_are_read_and_written_alike_in_both_kinds_of_study():
    line = {"claims": {"law": "gamma"}, "loss_ratio": 0.6}
    one = Session(draft={"claims": line["claims"], "position": {"u": 5, "loss_ratio": 0.6}})
    company = Session(draft={"lines": [{"name": "A"}, {"name": "B", **line}]}, line="B")
    for session in (one, company):
        assert line.items() <= session.line_tables.items()
        session.edit_line(premium=9, claims=None, reserves={"amount": 3})
    after = {"premium": 9, "reserves": {"amount": 3}}
    assert one.draft == {"reserves": {"amount": 3}, "position": {"u": 5, "premium": 9}}
    assert company.draft == {"lines": [{"name": "A"}, {"name": "B", **after}]}
    choosers = [LineChooser(session, "Surface").__panel__() for session in (one, company)]
    assert [chooser.visible for chooser in choosers] == [False, True]
    choosers[1][0].value = "A"
    assert company.line_name == "A" and "line=A" in links.query(company)


def test_the_bar_is_never_full_while_the_work_goes_on(store, monkeypatch):
    ticks, work = [], Work(Session())
    monkeypatch.setattr(Session, "after", lambda _, seconds, tick: ticks.append(tick))

    def bars(_, report):
        for done in (1, 2):
            report(done, 2)
            ticks.pop()()
            yield 'value="' in work.progress.caption.pane.object

    work.start_in_rounds("Trying", lambda *given: list(bars(*given)), lambda _: None)
    assert work.result == [True, False]
