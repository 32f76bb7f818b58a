import hashlib

import numpy as np
import pytest

from ruinlab.data import ReadOptions, preview_claims, read_claims
from ruinlab.errors import DataError

AMOUNTS = [1234.56, 250.0, 98000.25]


def read(text, **options):
    return read_claims(text.encode(), ReadOptions(**options), name="claims.csv")


def said(claims):
    return " ".join(claims.notes)


@pytest.mark.parametrize(
    "text",
    [
        "1234.56\n250\n98000.25\n",
        "1234,56\n250\n98000,25",
        "1234,56\n250,00\n98000,25",
        "1.234,56\n250,00\n98.000,25",
        "1,234.56\n250.00\n98,000.25",
        "1 234,56\n250,00\n98\u202f000,25",
        "1234.56, 250, 98000.25",
        "1234.56 250 98000.25\n",
        "1234,56;250;98000,25\n",
        "1.23456e3\n2.5E+2\n9.800025e4",
        "Amount, EUR\n1234,56\n250,0\n98000,25",
        "data\n1234.56\n250\n98000.25",
        "id,amount\na,1234.56\nb,250\nc,98000.25\nNumber of claims,3\nSource: ledger, gross, all",
        "Amount, EUR\n1.234,56\n250,00\n98.000,25",
        'amount\n"$1,234.56"\n$250.00\n"US$ 98,000.25"',
        "Betrag\n1'234.56 CHF\nFr. 250.-\n98’000.25",
        "beløb\nkr. 1.234,56\n250,-\n98.000,25 kr.",
        "Fire claims 2021\n\nloss\n1234.56\n\n250\n98000.25\n\n",
        "Exported,2024-01-05\nRows,3\n\nregion,amount\nN,1234.56\nS,250\nN,98000.25",
        "Claims, by region\nregion;Amount, EUR\nN;1234,56\nS;250,00\nN;98000,25",
        ",Money\nregion,amount\n,EUR\nN,1234.56\nS,250\nN,98000.25",
        "sep=|\nid|x\n1|1234.56\n2|250\n3|98000.25",
        '"id","x"\n"1","1234.56"\n"2","250"\n"3","98000.25"',
        "id, x\n1, 1234.56\n2, 250\n3, 98000.25",
        "id   x\n 1   1234.56\n 2   250\n 3   98000.25",
        ",x\n0,1234.56\n1,250\n2,98000.25",
        '"x"\n"1";1234,56\n"2";250\n"3";98000,25',
        "1,1234.56\n2,250.00\n3,98000.25",
        "claim,cost\n100877,1234.56\n733001,250\n412,98000.25",
        "ClaimNumber,Policy,x\n100877,5521,1234.56\n733001,9,250\n412,871,98000.25",
        "a,b\n20210017,1234.56\n20210311,250\n20210099,98000.25",
        "AGE,Deductible amount,PAID\n40,500,1234.56\n31,100,250\n77,500,98000.25",
        "loss,alae,limit\n1234.56,10,500\n250,3806,-99\n98000.25,5,500",
        "Sum insured,Paid to date\n5000,1234.56\n900,250\n100000,98000.25",
        'note,amount\nfire; 5" pipe,1234.56\n"Big" one; again,250\nx; y,98000.25',
        'note,amount\n"two\nlines",1234.56\nb,250\nc,98000.25',
        "amount\n１２３４.５６\n250\n98000.25",
    ],
)
def test_an_ordinary_file_gives_the_claims_of_a_clean_one(text):
    assert read(text).amounts.tolist() == AMOUNTS


@pytest.mark.parametrize(
    "foot",
    [
        "Total,99484.81",
        "TOTAL:,99485",
        ",99484.81",
        "Total,5",
        "Sum of fire,99484.81",
        "Mean,33161",
        "Std Dev,45856",
    ],
)
def test_a_total_row_is_left_out_and_reported(foot):
    claims = read(f"cause,amount\nfire,1234.56\ntheft,250\nfire,98000.25\n{foot}\n")
    assert claims.amounts.tolist() == AMOUNTS
    assert claims.left_out["total"].tolist() == [5]


@pytest.mark.parametrize("first", ["2021-03-2{}", "C{}", "fire"])
def test_a_last_row_that_sums_the_others_is_a_total_under_any_name(first):
    rows = "".join(f"{first.format(n)},{n}00.50\n" for n in range(1, 7))
    assert read(f"x,amount\n{rows}All years,2103").left_out["total"].tolist() == [8]


def test_subtotals_are_left_out_too():
    claims = read("id,amount\na,1\nb,2\n2019 total,3\nc,10\nd,20\n2020 total,30\nGrand total,33")
    assert claims.amounts.tolist() == [1, 2, 10, 20]


def test_a_total_loss_is_a_claim():
    claims = read("kind,amount\nglass,100\ntotal loss,100\ndent,40\nTotal loss,9000")
    assert claims.amounts.tolist() == [100, 100, 40, 9000]


def test_a_claim_that_happens_to_equal_the_others_is_kept():
    assert read("id,amount\na,100\nb,200\nc,300\nd,600").count == 4


def test_rows_left_out_are_counted_by_reason_and_do_not_raise_the_rate():
    cells = ["100", "0", "0.00", "(250.00)", "−5", "7-", "", "n/a", "pending", "300"]
    claims = read("year,amount\n" + "\n".join(f"2020,{cell}" for cell in cells))
    assert {reason: rows.tolist() for reason, rows in claims.left_out.items()} == {
        "zero": [3, 4],
        "negative": [5, 6, 7],
        "empty": [8, 9],
        "text": [10],
    }
    assert claims.rate == 2
    assert 'Used 2 of 10 rows: amounts from "amount", dates from "year"' in said(claims)
    assert 'such as "pending": row 10' in said(claims)


def test_a_spoilt_first_number_is_reported_and_not_taken_for_a_header():
    assert read("#DIV/0!\n10\n20").left_out["text"].tolist() == [1]


@pytest.mark.parametrize(
    "text", ["amount\n1,234\n5,678", "1.234\n25.678", 'id,amount\n1,"1,234"\n2,"5,678"']
)
def test_amounts_that_all_have_three_decimals_are_asked_about(text):
    with pytest.raises(DataError, match=r"claims\.csv: .*234.* decimal \(--decimal\)"):
        read(text)
    assert {read(text, decimal=mark).amounts[0] for mark in ".,"} == {1.234, 1234}


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("amount\n1,234\n5,5", 1.234),
        ("amount\n1,234\n0,678", 1.234),
        ("amount\n1,234\n1,000,678", 1234),
        ("amount\n1,234\n950", 1234),
        ("amount\n$1,234\n$5,678", 1234),
        ("amount;share\n1.234;0,5\n5.678;0,25", 1234),
        ("amount;share\n1,234;0,5\n5,678;0,25", 1.234),
        ("id,amount\n1,1.234\n2,5.678", 1.234),
        ("amount\n1,234\n12,34,567", 1234),
    ],
)
def test_other_evidence_settles_the_decimal_mark(text, first):
    assert read(text).amounts[0] == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("paid,incurred\n1,2.5\n3,4.5", r'"paid" and "incurred".*--column'),
        ("a,b\n10.5,2.5\n3,4.5", r'"a" and "b".*--column'),
        ("id,year\n1,2020\n2,2021", "no column looks like claim amounts"),
        ("year\n2020\n2021", "no column looks like claim amounts"),
        ("amount,x\n,1.5\n,2.5", '"amount" holds no positive amount'),
        ("amount,x\n1.2k,1.5\n3k,2.5", r'"1\.2k" in row 2'),
        ("amount\n-5\n-7", "change their sign"),
        ("amount\n5\n1e200", "row 3"),
        ("1,200\n2,500\n3,100", "--separator"),
        ("10,3806\n24,565\n45,32100", "--separator"),
        ("id,amount,region\n1,950,N\n2,1,234.56,S\n3,70,N", "row 3 has more fields"),
        ('note,amount\na,1\n"open,2\nb,3', "row 3 opens a quote"),
        ("amount\n", "no rows of data"),
        ("", "is empty"),
        ('{"claims": [1, 2]}', "not a table"),
        ("\x01\x02\x03\x04\x05", "not a table"),
    ],
)
def test_what_cannot_be_read_is_named_with_its_fix(text, message):
    with pytest.raises(DataError, match=message):
        read(text)


def test_a_column_is_named_in_any_case_or_by_number_and_a_near_miss_is_suggested():
    text = "Paid,Net Incurred\n1,2.5\n3,4.5"
    assert read(text, column="net_incurred").total == read(text, column="2").total == 7
    with pytest.raises(DataError, match='Did you mean "Paid"'):
        read(text, column="Payd")


def test_the_header_row_can_be_given_or_denied():
    assert read("2020\n5\n7", header_row=1).amounts.tolist() == [5, 7]
    assert read("x\n5\n7", header_row=0).left_out["text"].tolist() == [1]


def test_the_preview_shows_a_table_whose_amounts_are_in_doubt():
    preview = preview_claims(b"Title\n\npaid;incurred\n1;2,5\n3;4,5\n", rows=1)
    assert preview.columns == ("paid", "incurred")
    assert (preview.rows, preview.row_numbers, preview.row_count) == ((("1", "2,5"),), (4,), 2)


def test_a_path_and_its_bytes_are_one_file(tmp_path):
    path = tmp_path / "no extension"
    path.write_bytes(b"5\n7\n")
    assert read_claims(path).sha256 == hashlib.sha256(b"5\n7\n").hexdigest()
    with pytest.raises(DataError, match="does not exist"):
        read_claims(tmp_path / "gone.csv")
    with pytest.raises(DataError, match="is not a file"):
        read_claims(tmp_path)


def test_censoring_comes_from_flags_or_from_limits_and_only_when_asked():
    text = "loss,limit,censored\n10,500,no\n500,500,Yes\n900,-99,\n0,500,no"
    for column in ("censored", "limit"):
        assert read(text, censored_column=column).censored.tolist() == [False, True, False]
    assert read(text).censored is None
    assert "--censored-column" in said(read(text))


@pytest.mark.parametrize("flag", ["maybe", "2"])
def test_a_wrong_censoring_flag_is_named_by_its_row(flag):
    with pytest.raises(DataError, match=f'row 4 has "{flag}"'):
        read(f"loss,cut\n10,0\n20,1\n30,{flag}", censored_column="cut")


def test_sums_insured_and_events_run_beside_the_amounts_kept():
    text = "loss,si,storm\n10,100,Anna\n0,,\n20,200,\n30,300,anna\n40,400,"
    claims = read(text, sum_insured_column="si", event_column="storm")
    assert claims.sums_insured.tolist() == [100, 200, 300, 400]
    assert claims.events.tolist() == [0, 1, 0, 2]
    assert claims.at_least(25).sums_insured.tolist() == [300, 400]
    with pytest.raises(DataError, match=r"row 3 .* positive sum insured"):
        read("loss,si\n1,5\n2,", sum_insured_column="si")


def test_known_from_thins_the_rate_over_the_same_period():
    claims = read("year,loss\n2019,5\n2020,50\n2020,20\n2022,7").at_least(20)
    assert (claims.rate, claims.yearly_counts.counts.tolist()) == (0.5, [0, 2, 0, 0])
    assert claims.left_out["below known_from"].tolist() == [2, 5]
    with pytest.raises(DataError, match="largest is 50"):
        claims.at_least(51)


def test_inflation_brings_amounts_to_one_year_s_money():
    claims = read("year,loss\n2020,100\n2022,100", inflation=0.1, money_year=2023)
    np.testing.assert_allclose(claims.amounts, [133.1, 110])
    with pytest.raises(DataError, match="inflation needs"):
        read("100\n200", inflation=0.1)


@pytest.mark.parametrize("text", ["amount\n$10\n€20", "amount,currency\n10,USD\n20,eur"])
def test_several_currencies_are_pointed_out(text):
    assert "several currencies" in said(read(text))
