import pytest

from reinsured import layer, study
from ruinlab.analysis.optimize import Goal, pose
from ruinlab.analysis.optimize.terms import read_terms, with_terms
from ruinlab.errors import StudyError


@pytest.mark.parametrize(
    ("values", "layers"),
    [
        ({(0, "retention"): 2}, [(2, 1), (3, 4)]),
        ({(1, "retention"): 5}, [(1, 4), (5, 4)]),
        ({(0, "limit"): 0.5}, [(1, 0.5), (1.5, 4)]),
        ({(0, "limit"): 1, (1, "retention"): 6}, [(1, 1), (6, 4)]),
        ({(0, "limit"): 5, (1, "retention"): 4}, None),
        ({(0, "retention"): 3.5}, None),
    ],
)
def test_layers_that_touch_go_on_touching_and_never_overlap(values, layers):
    treaties = with_terms(study(layer(1, limit=2), layer(3, limit=4)).model.programme, values)
    assert (treaties and [(t.retention, t.limit) for t in treaties]) == layers


def test_a_term_is_a_range_or_a_list():
    (line,) = study(layer(1, limit=2)).company.lines
    span, listed = read_terms(["reinsurance.0.retention=1:9", "limit = 4, 2, 8"], line, 1)
    assert [span.at(share, 3) for share in (0, 1)] == [1, 9]
    assert span.at(span.share_of(2.5), 3) == 2.5
    assert [listed.at(share, 3) for share in (0, 0.5, 1)] == [2, 4, 8]


@pytest.mark.parametrize(
    ("written", "message"),
    [
        (["0.retension"], 'Did you mean "retention"'),
        (["3.retention"], "no treaty 3"),
        (["0.retention=9:1"], "LOW:HIGH"),
        (["0.retention=a,b"], "LOW:HIGH"),
        (["0.retention=1:inf"], "finite"),
        (["0.limit=0:4"], "limit: must be greater than 0"),
        (["retention", "0.retention=1:2"], "named twice"),
        (["="], "cannot read"),
        (["0.retention=1,000,2,000"], "write thousands without"),
    ],
)
def test_a_bad_term_is_refused_with_the_fix(written, message):
    with pytest.raises(StudyError, match=message):
        read_terms(written, study(layer(1)).company.lines[0], 1)


def test_a_quote_holds_only_for_the_cover_that_was_quoted():
    share = {"kind": "quota_share", "ceded": 0.5, "loading": 0.1}
    problem = pose(study(share, layer(0, limit=1, loading=0.3), layer(1, premium=0.2)), Goal())

    def premium_after(treaty, value):
        return problem.programme({problem.terms[treaty]: value})[2].premium

    # Halved claims are exponential of mean 1/2, so the layer recovers 2 × e^−2/2 a year.
    assert problem.by_loading.treaties[2].loading == pytest.approx(0.2 * 7.389056 - 1)
    assert premium_after(1, 0.5) == 0.2
    assert premium_after(2, 2) is None
    assert premium_after(0, 0.4) is None
