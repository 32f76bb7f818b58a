import pytest

from ruinlab.analysis.files import look_at
from ruinlab.data import ReadOptions, TriangleOptions, read_claims, read_triangle
from ruinlab.exhibits.files import control_totals, in_labels, marked_file, totals_document

LEDGER = b"""claim no,loss date,payment date,amount,clerk
A,2020-03-01,2020-04-01,100.25,x
A,2020-03-01,2020-06-01,50,x
B,2021-03-01,2021-04-01,-30,x
C,2021-05-01,2021-06-01,8,x
Total,,,128.25,
"""


def test_control_totals_add_up_to_the_file_s_own_whatever_is_left_out_or_inflated():
    claims = read_claims(LEDGER, ReadOptions(inflation=0.1, money_year=2022)).at_least(20)
    totals = totals_document(claims)
    assert (totals["rows"], totals["rows_used"], totals["claims"]) == (5, 2, 1)
    assert (totals["total"], totals["total_in_file"]) == pytest.approx((150.25, 128.25))
    assert ["Left out: below the threshold", "1", "8.00"] in control_totals(claims).texts


def test_each_row_and_column_is_marked_with_its_use():
    marked = marked_file(read_claims(LEDGER).preview)
    assert marked.uses == ("claims", "dates", "", "amounts", "")
    marks = ["Added to its claim", "Used", "Left out: negative", "Used", "Left out: a total"]
    assert [row.mark for row in marked.rows] == marks


def test_a_row_left_out_far_down_a_long_file_is_shown():
    rows = ["amount", *["5.5"] * 500, "pending", *["7.5"] * 500]
    marked = marked_file(read_claims("\n".join(rows).encode()).preview)
    assert [(row.number, row.follows_gap) for row in marked.rows if not row.used] == [(502, True)]


def test_a_triangle_s_control_total_is_its_latest_diagonal():
    triangle = read_triangle(b"AY,1,2\n2020,100,50\n2021,110,\nTotal,210,50")
    totals = totals_document(triangle)
    assert (totals["rows"], totals["rows_used"], totals["latest"]) == (3, 2, 260)


def test_a_refusal_on_a_page_has_a_preview_and_names_a_label_and_no_flag():
    reading = look_at(b"100,90,80\n110,100\n120", TriangleOptions())
    assert reading.preview.row_count == 3
    assert 'Set “Values” to "cumulative"' in in_labels(str(reading.refusal))
