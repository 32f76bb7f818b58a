"""Triangles as actuaries keep them: incurred, stacked, oddly labelled, or as listed payments."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ruinlab.data import TriangleOptions, read_claims, read_triangle
from ruinlab.errors import ChoiceError, DataError

_ = np.nan
CLEAN = [[100, 150, 165], [110, 170, _], [120, _, _]]
WIDE = "AY,1,2,3 / 2020,100,150,165 / 2021,110,170, / 2022,120,,"
OTHER = "AY,1,2,3 / 2020,300,350,365 / 2021,310,370, / 2022,320,,"


def read(text, **options):
    return read_triangle(text.replace(" / ", "\n").encode(), TriangleOptions(**options))


def asked(text, **options):
    with pytest.raises(ChoiceError) as refusal:
        read(text, **options)
    return refusal.value


def test_incurred_triangles_are_cumulative_where_they_level_off_and_never_misread_unnamed():
    generator = np.random.default_rng(4)
    for end in np.linspace(0.1, 0.9, 9):
        pattern = end + (1 - end) * 0.5 ** np.arange(8)
        cells = np.round(1000 * pattern * generator.lognormal(0, 0.05, (8, 8)))
        cells[np.add.outer(range(8), range(8)) > 7] = np.nan
        text = pd.DataFrame(cells, range(2010, 2018)).to_csv()
        if end < 0.15:  # Nine tenths gone and still falling, as increments would be.
            assert asked(f"Incurred / {text}").option == "values"
        else:
            assert_array_equal(read(f"Incurred / {text}").cumulative, cells)
        if end > 0.3:
            assert_array_equal(_read_or(text, cells), cells)


def _read_or(text, if_asked):
    try:
        return read(text).cumulative
    except ChoiceError:
        return if_asked


@pytest.mark.parametrize(
    "text",
    [
        "Incurred / 200,241,194,124 / 195,262,231 / 215,290 / 205",
        "Paid / 136,244,184,253 / 51,409,217 / 26,323 / 90",
        "1134,850,674,557,485 / 894,685,534,436 / 1005,752,592 / 990,760 / 1010",
    ],
)
def test_short_triangles_that_could_be_either_are_asked_about(text):
    assert asked(text).option == "values"


def test_small_increments_that_repeat_are_no_sign_of_totals():
    text = "Incurred / 900,300,80,20,3,3 / 950,280,70,25,4 / 870,330,90,15 / 990,310,75 / 940,290"
    assert read(text).latest[0] == 1306


def test_incurred_amounts_that_die_away_are_movements_or_are_asked_about():
    text = "Incurred / 900,300,80,{} / 950,280,{} / 870,330 / 990"
    assert read(text.format(-20, -15)).latest[0] == 1260
    assert read(text.format(20, 70)).latest[0] == 1300
    assert asked("Incurred / 900,600,400,260 / 950,640,420 / 870,590 / 990").choices == (
        "cumulative",
        "incremental",
    )


@pytest.mark.parametrize(
    "labels",
    [
        ("N-2", "N-1", "N"),
        ("Exercice N-3", "Exercice N-2", "Exercice N-1"),
        ("Year-3", "Year-2", "Year-1"),
        ("3 years ago", "2 years ago", "1 year ago"),
        ("2022", "2023", "2024 (1)"),
        ("2022", "2023*", "2024 (latest)"),
        ("2022", "2023", "2024¹"),
        ("2023H2", "2024H1", "2024H2"),
        ("H2 2023", "H1 2024", "H2 2024"),
        ("2H23", "1H24", "2H24"),
        ("2023 S2", "2024 S1", "2024 S2"),
        ("2023-2", "2024-1", "2024-2"),
        ("T4 2023", "T1 2024", "T2 2024"),
        ("Q4 23", "Q1 24", "Q2 24"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_origins_are_put_oldest_first_however_they_are_labelled(labels, order):
    rows = [f"{o},{r}" for o, r in zip(labels, ("100,150,165", "110,170,", "120,,"), strict=True)]
    triangle = read(" / ".join(["Origin,1,2,3", *rows[::order]]))
    assert_array_equal(triangle.cumulative, CLEAN)
    assert "missing" not in " ".join(triangle.notes)


@pytest.mark.parametrize("label", ["Current", "Latest year", ""])
def test_a_newest_origin_whose_label_is_not_understood_is_refused_and_not_dropped(label):
    with pytest.raises(DataError, match=r"row 4 has .* for its origin"):
        read(WIDE.replace("2022", label))


@pytest.mark.parametrize(
    "label",
    ["2019 & prior", "Prior", "<2020", "2019 et antérieurs", "2019 og tidligere", "hasta 2019"],
)
def test_earlier_origins_in_one_row_enter_no_factor(label):
    triangle = read(WIDE.replace("2020", f"{label},9000,9100,9150 / 2020"))
    assert_array_equal(triangle.cumulative, CLEAN)
    assert triangle.preview.left_out["prior"].rows.tolist() == [2]


@pytest.mark.parametrize(
    "under",
    [
        "Total,330,320,165 / Volume weighted,1.524,1.1,",
        ",1.524,1.1,",
        " / Chain ladder,1.524,1.1, / To ultimate,1.676,1.1,1",
        " / AY,1-2,2-3, / 2020,1.5,1.1, / 2021,1.545,, / Average,1.52,1.1,",
        " / Link ratios / 2020,1.5,1.1, / 2021,1.545,,",
        " / AY,1,2,3 / 2020,100,50,15 / 2021,110,60, / 2022,120,,",
        f" / Incremental incurred / {OTHER}",
    ],
)
def test_what_stands_under_a_triangle_is_left_out_and_named(under):
    triangle = read(f"{WIDE} / {under}")
    assert_array_equal(triangle.cumulative, CLEAN)
    assert triangle.preview.used_count == 3
    assert any(note.startswith(("Left out figures", "Another table")) for note in triangle.notes)


def test_stacked_triangles_of_two_lines_are_asked_about():
    text = f"Home / {OTHER} /  / Motor / {WIDE}"
    assert asked(text).choices == ("2", "8")
    assert_array_equal(read(text, header_row=8).cumulative, CLEAN)


@pytest.mark.parametrize(
    "text",
    [
        "line,AY,Dev 1,Dev 2,Dev 3 / Home,2021,7,9, / Home,2022,8,, / Motor,2020,100,150,165 / "
        "Motor,2021,110,170, / Motor,2022,120,,",
        "line,AY,12,24,36 / Home,2021,7,9, / ,2022,8,, / Motor,2020,100,150,165 / ,2021,110,170, "
        "/ ,2022,120,,",
        "line,AY,lag,paid / Home,2021,1,7 / Home,2021,2,9 / Home,2022,1,8 / Motor,2020,1,100 / "
        "Motor,2020,2,150 / Motor,2020,3,165 / Motor,2021,1,110 / Motor,2021,2,170 / "
        "Motor,2022,1,120",
    ],
)
def test_several_lines_are_refused_with_their_names_until_where_picks_one(text):
    error = asked(text)
    assert (error.option, error.column, error.choices) == ("where", "line", ("Home", "Motor"))
    assert_array_equal(read(text, where="line=Motor").cumulative, CLEAN)


def workbook(**sheets):
    with pd.ExcelWriter(buffer := io.BytesIO(), engine="openpyxl") as writer:
        for name, text in sheets.items():
            rows = pd.DataFrame([row.split(",") for row in text.split(" / ")])
            rows.to_excel(writer, sheet_name=name, header=False, index=False)
    return buffer.getvalue()


def test_a_sheet_that_is_refused_is_not_passed_over_for_a_summary():
    summary = "Year,Method 1,Method 2 / 2020,10,11 / 2021,40,44 / 2022,90,95"
    assert_array_equal(read_triangle(workbook(Summary=summary, Paid=WIDE)).cumulative, CLEAN)
    with pytest.raises(DataError, match=r'sheet "Paid": row 3.*#REF!'):
        read_triangle(workbook(Summary=summary, Paid=WIDE.replace("170", "x#REF!")))
    listing = "paid,incurred" + " / 5.5,7.5" * 30
    with pytest.raises(ChoiceError, match=r'sheet "Claims".*"paid" and "incurred"'):
        read_claims(workbook(Summary="year,amount / 2020,99.5", Claims=listing))


@pytest.mark.parametrize(("period", "months"), [("year", 12), ("quarter", 3)])
def test_a_listing_of_payments_is_added_up_as_pandas_does_it(period, months):
    generator = np.random.default_rng(2)
    lost = pd.Timestamp("2019-01-01") + pd.to_timedelta(generator.integers(0, 1461, 900), "D")
    paid = lost + pd.to_timedelta(generator.integers(0, 900, 900), "D")
    ledger = pd.DataFrame(
        {"Paid on": paid, "Loss date": lost, "Amount": generator.normal(90, 60, 900)}
    )
    ledger = ledger[paid < "2023-01-01"]
    origin, when = (
        (12 * ledger[name].dt.year + ledger[name].dt.month - 1) // months
        for name in ("Loss date", "Paid on")
    )
    triangle = read_triangle(ledger, TriangleOptions(period=None if months == 12 else period))
    for place, start in enumerate(sorted(set(origin))):
        sums = [
            ledger.Amount[(origin == start) & (when <= end)].sum()
            for end in range(start, when.max() + 1)
        ]
        assert_allclose(triangle.cumulative[place][~triangle.future[place]], sums)
    assert triangle.steps_a_year == 12 // months
    assert "stops at" not in " ".join(triangle.notes)


@pytest.mark.parametrize(
    ("header", "last", "message"),
    [
        ("loss date,payment date,amount", "2019-02-17", "row 4 .* before its"),
        ("loss date,payment date,amount", "", "both of its dates"),
        ("loss date,report date,amount", "2021-06-17", "--age-column"),
        ("loss date,valuation date,amount", "2021-06-17", "valuations of single claims"),
        ("loss date,transaction date,incurred", "2021-06-17", "totals to date"),
    ],
)
def test_a_listing_that_is_not_one_of_payments_is_not_added_up(header, last, message):
    rows = f"2020-03-05,2020-04-14,10 / 2020-03-19,2021-04-15,20 / 2021-05-21,{last},30"
    with pytest.raises(DataError, match=message):
        read(f"{header} / {rows}")


def test_a_short_last_diagonal_is_asked_about_by_its_date():
    text = "AY,2020-12-31,2021-12-31,2022-09-30 / 2020,100,150,165 / 2021,,110,170 / 2022,,,120"
    assert "2022-09-30" in str(asked(text))
    assert_array_equal(read(text, short_diagonal="keep").cumulative, CLEAN)
    assert_array_equal(read(text, short_diagonal="drop").cumulative, [[100, 150], [110, _]])


def test_runs_of_tabs_line_columns_up_but_a_blank_cell_stays_one():
    aligned = "AY\t\t1\t2\t3 / 2020\t100\t\t150\t165 / 2021\t110\t\t170 / 2022\t120"
    calendar = "AY\t2020\t2021\t2022 / 2020\t100\t150\t165 / 2021\t\t110\t170 / 2022\t\t\t120"
    for text in (aligned, calendar):
        assert_array_equal(read(text).cumulative, CLEAN)
    claims = read_claims(b"id\tcause\tamount\tnote\n1\t\t5.5\n2\tfire\t7\n3\t\t9\tlate\n")
    assert claims.amounts.tolist() == [5.5, 7, 9]
