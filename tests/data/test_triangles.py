import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from ruinlab.data import TriangleOptions, read_triangle
from ruinlab.errors import DataError

_ = np.nan
CLEAN = [[100, 150, 165], [110, 170, _], [120, _, _]]


def read(text, **options):
    return read_triangle(text.replace(" / ", "\n").encode(), TriangleOptions(**options))


@pytest.mark.parametrize(
    "text",
    [
        "100,150,165 / 110,170 / 120",
        "100,150,165 / 110,170, / 120,,",
        "100,150,165 / 110,170,0 / 120,0,0",
        "100 150 165 / 110 170 / 120",
        "100;50;15 / 110;60;0 / 120;0;0",
        "100,150,165 / 110,170,NA / 120,-,-",
        "100,150,165 / 110,170, / 120,, / 330,320,165",
        "1,2,3 / 100,150,165 / 110,170, / 120,,",
        ",At end of accident year,1 year later,2 years later / 2020,100,150,165 / 2021,110,170, "
        "/ 2022,120,,",
        ",2020,2021,2022 / At end of year,100,110,120 / One year later,150,170, "
        "/ Two years later,165,,",
        "first,second,third / 100,150,165 / 110,170, / 120,,",
        "2020,100,150,165 / 2021,110,170 / 2022,120",
        "2020,100,50,15,165 / 2021,110,60,,170 / 2022,120,,,120",
        "1,100,150,165 / 2,110,170 / 3,120",
        "0,1,2,3 / 2020,100,150,165 / 2021,110,170, / 2022,120,,",
        ",0,1,2 / 0,100,150,165 / 1,110,170, / 2,120,,",
        "1;2;3 / 2020;100;150;165 / 2021;110;170; / 2022;120;;",
        "AY,12m,24m,36m,48m / 2022,120,,, / 2021,110,170,, / 2020,100,150,165,",
        "AY,1,2,3 / 98,100,150,165 / 99,110,170, / 00,120,,",
        "AY,1,2,3 / 2019/20,100,150,165 / 2020/21,110,170, / 2021/22,120,,",
        "AY,1,2,3 / 2020,100,150,165 / 2021,110,170, / 2022,120,, / 2023,,,",
        "Paid / ,Development,, / AY,1,2,3,Total / 2020,100,50,15,165 / 2021,110,60,,170 / "
        "2022,120,,,120 / Total,330,110,15,455 / LDF,1.52,1.1,, / Source: ledger",
        "AY,2020,2021,2022 / 2020,100,150,165 / 2021,,110,170 / 2022,,,120",
        "AY,2020,2021,2022 / 2020,100,150,165 / 2021,110,170, / 2022,120,,",
        "AY,1,2,3 / 1,100,150,165 / 2,,110,170 / 3,,,120",
        "Origin,3,6,9 / 2020Q3,100,150,165 / 2020Q4,110,170, / 2021Q1,120,,",
        "Origin,31/03/2020,30/06/2020,30/09/2020 / 01/01/2020,100,150,165 / 01/04/2020,,110,170 / "
        "01/07/2020,,,120",
        "Age,2020,2021,2022 / 12,100,110,120 / 24,150,170, / 36,165,,",
        "Valued,2020,2021,2022 / 2020,100,, / 2021,150,110, / 2022,165,170,120",
        "2020,1,100 / 2020,2,150 / 2020,3,165 / 2021,1,110 / 2021,2,170 / 2022,1,120",
        "a,b,c / 2020,2020,100 / 2021,2020,150 / 2022,2020,165 / 2021,2021,110 / 2022,2021,170 / "
        "2022,2022,120",
        "AccidentYear,DevelopmentYear,DevelopmentLag,CumPaid / 2020,2020,1,100 / 2020,2021,2,150 / "
        "2020,2022,3,165 / 2021,2021,1,110 / 2021,2022,2,170 / 2022,2022,1,120 / Total,,,815",
        "origin,valuation,paid / 2020,2020-12-31,100 / 2020,2021-12-31,50 / 2020,2022-12-31,15 / "
        "2021,2021-12-31,110 / 2021,2022-12-31,60 / 2022,2022-12-31,120",
    ],
)
def test_every_ordinary_layout_is_the_same_triangle(text):
    assert_array_equal(read(text).cumulative, CLEAN)


@pytest.mark.parametrize(
    ("text", "cumulative"),
    [
        ("0,100,110 / 100,150 / 80", [[0, 100, 110], [100, 150, _], [80, _, _]]),
        ("0,100,110 / 100,150,0 / 80,0,0", [[0, 100, 110], [100, 150, _], [80, _, _]]),
        ("100,150,165 / 110,170,0 / 0,0,0", [[100, 150, 165], [110, 170, _], [0, _, _]]),
        ("100,50,-10 / 110,60 / 120", [[100, 150, 140], [110, 170, _], [120, _, _]]),
        ("100,50,(10) / 110,- / 120", [[100, 150, 140], [110, 110, _], [120, _, _]]),
        ("100,50,0 / 110,60,0 / 120,0,0", [[100, 150, 150], [110, 170, _], [120, _, _]]),
        ("100,150,140 / 110,170 / 120", [[100, 150, 140], [110, 170, _], [120, _, _]]),
        ("10,20,25 / 11,22 / 12", [[10, 20, 25], [11, 22, _], [12, _, _]]),
        ("9,3,2 / 8,4,0 / 7,0,0", [[9, 12, 14], [8, 12, _], [7, _, _]]),
        ("100,150,165,170 / 110,170,180,0", [[100, 150, 165, 170], [110, 170, 180, _]]),
        ("100;150 / 110;170 / 120;175 / 130;0", [[100, 150], [110, 170], [120, 175], [130, _]]),
    ],
)
def test_zeros_negatives_and_oblong_shapes_are_read_as_what_they_are(text, cumulative):
    assert_array_equal(read(text).cumulative, cumulative)


def test_a_missing_cumulative_amount_leaves_two_increments_unknown():
    triangle = read(",200,220 / 110,210, / 120,,")
    assert_array_equal(triangle.increments[0], [_, _, 20])
    assert "(origin 1, age 1)" in " ".join(triangle.notes)


def test_small_late_increments_among_zeros_do_not_make_a_wide_table_long():
    triangle = read("90,40,9,3,1 / 80,45,8,3,0 / 70,30,7,0,0 / 95,44,0,0,0 / 99,0,0,0,0")
    assert triangle.latest.tolist() == [143, 136, 107, 139, 99]


def test_a_long_table_need_not_list_a_period_without_payments():
    rows = "AY,lag,paid / 2020,1,100 / 2020,3,15 / 2021,1,110 / 2021,2,60 / 2022,1,120"
    assert read(rows).cumulative[0].tolist() == [100, 100, 115]
    with pytest.raises(DataError, match="origin 2020, age 1 is blank"):
        read(rows.replace("2020,1,100", "2020,2,50"))


def test_yearly_origins_may_develop_by_quarters():
    triangle = read("AY,3,6,9,12,15,18 / 2020,10,25,40,60,70,75 / 2021,12,30,0,0,0,0")
    assert triangle.latest.tolist() == [75, 30]
    assert triangle.steps[0] == "3–6"


@pytest.mark.parametrize(
    "text",
    [
        "AY,Earned premium,1,2 / 2021,300,110, / 2020,200,100,150",
        "AY,1,2,Premium 2021 / 2020,100,150,200 / 2021,110,,300",
        "origin,lag,loss,exposure / 2020,0,100,200 / 2020,1,150,200 / 2021,0,110,300",
    ],
)
def test_premiums_follow_their_origins(text):
    triangle = read(text)
    assert (triangle.premiums.tolist(), triangle.latest.tolist()) == ([200, 300], [150, 110])
    assert read(text, premium_column="none").premiums is None


def test_the_reading_is_reported_and_can_be_overruled():
    text = "100,150,165 / 110,170,0 / 120,0,0"
    assert "Amounts are cumulative" in " ".join(read(text).notes)
    assert "3 zeros past the latest diagonal" in " ".join(read(text).notes)
    assert read(text, values="incremental").latest.tolist() == [415, 280, 120]
    assert read(text, values="incremental", zeros="values").cumulative[2].tolist() == [120] * 3
    assert read(text, layout="transposed").latest.tolist() == [120, 170, 165]


def test_incurred_amounts_that_fall_and_level_off_are_not_taken_for_increments():
    with pytest.raises(DataError, match="cumulative or incremental"):
        read("500,420,380,370 / 600,500,450 / 700,590 / 650")


def test_a_long_table_s_abbreviated_premium_is_no_amount():
    rows = "2020,1,100,500 / 2020,2,150,500 / 2021,1,110,600"
    triangle = read(f"AccidentYear,DevelopmentLag,CumPaidLoss,EarnedPremNet / {rows}")
    assert (triangle.latest.tolist(), triangle.premiums.tolist()) == ([150, 110], [500, 600])


def test_amounts_that_could_be_either_are_asked_about_unless_a_title_says():
    text = "100,90,80 / 110,100 / 120"
    with pytest.raises(DataError, match=r"cumulative or incremental.*--values"):
        read(text)
    assert read(f"Incremental paid / {text}").latest[0] == 270
    assert read(f"Cumulative incurred / {text}").latest[0] == 80


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("AY,1,2,3 / 2020,100,#REF!,165 / 2021,110,170,", r"row 2, column 3 \(origin 2020\)"),
        ("AY,1,2,3,4 / 2020,100,,15,2 / 2021,110,60,9, / 2022,90,40,,", "2020, age 2 is blank"),
        ("AY,1,2,3 / 2020,9,15,16 / oops,11,17, / 2022,12,,", 'row 3 has "oops"'),
        ("AY,1,2 / 2020,100,150 / 2021,110, / 2021,120,", '"2021" appears twice'),
        ("AY,Start,1 year later,2 years later / 2020,9,15,16 / 2021,11,17,", '"Start", which'),
        ("AY,1,2,Much later / 2020,9,15,16 / 2021,11,17, / 2022,12,,", '"Much later", which'),
        ("AY,1,2,3,5 / 2020,10,15,16,17 / 2021,11,17,18,", 'jumps from "3" to "5"'),
        ("origin,dev,x / 2020,1,5 / 2020,2,6 / 2021,1,7 / 2020,2,8", "rows 3 and 5"),
        ("origin,dev,x / 2020,2020,5 / 2020,2021,6 / 2021,2021,7 / 2021,2020,8", "before it began"),
        ("origin,dev,paid,incurred / 2020,1,5,6 / 2020,2,6,7 / 2021,1,7,8", "--column"),
        ("origin,dev,x,premium / 2020,1,5,9 / 2020,2,6,8 / 2021,1,7,9", "2020 has several"),
        ("AY,1,2 / 2020,0,0 / 2021,0,", "nothing to develop"),
        ("date,loss / 2020-01-05,5.5 / 2020-03-09,6.5", "no triangle"),
        ("year,paid,fees / 2020,55,6 / 2021,65,7", "no triangle"),
        ("1.5,2.5,3.5 / " * 300, "limit of 250"),
    ],
)
def test_what_is_no_triangle_is_refused_by_its_cell(text, message):
    with pytest.raises(DataError, match=message):
        read(text)


def test_a_workbook_s_triangle_is_found_behind_its_cover_sheet():
    frame = pd.DataFrame(CLEAN, index=[2020, 2021, 2022], columns=[12, 24, 36])
    with pd.ExcelWriter(buffer := io.BytesIO(), engine="openpyxl") as writer:
        pd.DataFrame({"Notes": ["As at", 2022]}).to_excel(writer, sheet_name="Cover")
        frame.to_excel(writer, sheet_name="Paid", startrow=3, startcol=2)
    triangle = read_triangle(buffer.getvalue())
    assert_array_equal(triangle.cumulative, CLEAN)
    assert (triangle.origins, triangle.ages) == (("2020", "2021", "2022"), ("12", "24", "36"))
