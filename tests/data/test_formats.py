import io
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from ruinlab.data import ReadOptions, limits, preview_claims, read_claims
from ruinlab.errors import DataError

# Stored numbers with three decimals would be in doubt if they were text.
CLAIMS = pd.DataFrame(
    {"No": [1, 2], "Date": pd.to_datetime(["2021-03-04", "2021-05-06"]), "Loss": [1.234, 5.678]}
)


def workbook(engine="openpyxl", **sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine=engine) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return buffer.getvalue()


def xls():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Claims")
    for place, name in enumerate(CLAIMS):
        sheet.write(0, place, name)
        style = xlwt.easyxf(num_format_str="DD/MM/YYYY" if name == "Date" else "General")
        for row, cell in enumerate(CLAIMS[name], 1):
            sheet.write(row, place, cell, style)
    book.save(buffer)
    return buffer.getvalue()


def repacked(data, part, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            content = change(old.read(name)) if name == part else old.read(name)
            new.writestr(name, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "write",
    [lambda: workbook(a=CLAIMS), lambda: workbook("odf", a=CLAIMS), xls, CLAIMS.to_parquet],
    ids=["xlsx", "ods", "xls", "parquet"],
)
def test_stored_numbers_and_dates_are_never_in_doubt(write):
    claims = read_claims(write())
    assert claims.amounts.tolist() == [1.234, 5.678]
    assert claims.dates.tolist() == [date(2021, 3, 4), date(2021, 5, 6)]


def test_parquet_s_decimals_categories_zones_and_lists_are_read_or_passed_over():
    table = {
        "amount": pa.array([Decimal("10.10"), None, Decimal("0.30")]),
        "line": pa.array(["a", "b", "a"]).dictionary_encode(),
        "when": pd.to_datetime(["2021-01-01 00:30"] * 3).tz_localize("Asia/Tokyo"),
        "tags": [[1], [], [2]],
    }
    pq.write_table(pa.table(table), buffer := io.BytesIO())
    claims = read_claims(buffer.getvalue())
    assert (claims.amounts.tolist(), claims.dates[0].item()) == ([10.1, 0.3], date(2021, 1, 1))


def test_the_sheet_of_claims_is_found_among_notes_and_policies():
    notes = pd.DataFrame({"Read me": ["Version", 3]})
    policies = pd.DataFrame({"Policy": range(90), "Premium": 99.5})
    claims = read_claims(workbook(Notes=notes, Policies=policies, Fire=CLAIMS))
    assert claims.rows.tolist() == [4, 5]
    assert 'Read the sheet "Fire", and not "Notes" and "Policies".' in claims.notes


def test_two_sheets_of_claims_are_asked_about_and_can_be_previewed():
    data = workbook(Fire=CLAIMS, Motor=CLAIMS.assign(Loss=[7, 9]))
    with pytest.raises(DataError, match=r'"Fire" and "Motor".*--sheet'):
        read_claims(data)
    assert read_claims(data, ReadOptions(sheet="motor")).total == 16
    assert preview_claims(data).sheets == ("Fire", "Motor")
    with pytest.raises(DataError, match='no sheet "Marine"'):
        read_claims(data, ReadOptions(sheet="Marine"))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_the_encoding_is_found(encoding):
    claims = read_claims("Ort;Schadenhöhe\nKöln;1\xa0234,50 €\nUlm;7 €\n".encode(encoding))
    assert (claims.taken["column"], claims.total) == ("Schadenhöhe", 1241.5)


def test_a_cyrillic_code_page_is_found_and_a_wrong_one_refused():
    data = ("Город;Сумма убытка\n" + "Москва, пожар на складе;10,5\n" * 20).encode("cp1251")
    assert read_claims(data).taken["column"] == "Сумма убытка"
    for encoding in ("utf-8", "no-such-page", "zip"):
        with pytest.raises(DataError, match="--encoding"):
            read_claims(data, ReadOptions(encoding=encoding))


@pytest.mark.parametrize("write", [lambda: workbook(a=CLAIMS), xls, CLAIMS.to_parquet])
def test_a_truncated_file_is_called_damaged(write):
    with pytest.raises(DataError, match="damaged"):
        read_claims(write()[:600])


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(DataError, match="limit of 200 MB"):
        read_claims(tmp_path / "huge.csv")


def test_too_many_rows_or_columns_are_refused():
    with pytest.raises(DataError, match="limit of 5,000,000"):
        read_claims(b"1\n" * (limits.MAX_ROWS + 1))
    with pytest.raises(DataError, match="limit of 2,000"):
        read_claims((b"a," * 3000 + b"\n") * 2)


def test_a_workbook_that_unpacks_to_far_more_than_its_size_is_refused():
    padded = repacked(workbook(a=CLAIMS), "xl/styles.xml", lambda xml: xml + b" " * 30_000_000)
    with pytest.raises(DataError, match="unpacks to 30 MB"):
        read_claims(padded)


def test_a_lone_cell_in_the_far_corner_is_refused_but_mere_formatting_there_is_not():
    book = openpyxl.load_workbook(io.BytesIO(workbook(a=CLAIMS)))
    book.active["ZZ1000000"].number_format = "0.00"
    book.save(formatted := io.BytesIO())
    assert read_claims(formatted.getvalue()).count == 2
    book.active["ZZ1000000"] = 1
    book.save(filled := io.BytesIO())
    with pytest.raises(DataError, match="702,000,000 cells"):
        read_claims(filled.getvalue())


def test_one_long_text_repeated_in_many_cells_is_refused():
    short = workbook("xlsxwriter", a=pd.DataFrame({"note": ["TEXT"] * 1_500}))
    data = repacked(short, "xl/sharedStrings.xml", lambda xml: xml.replace(b"TEXT", b"x" * 300_000))
    with pytest.raises(DataError, match="unpacks to"):
        read_claims(data)


def test_an_ods_row_repeated_past_the_limit_is_refused():
    row, repeated = b"<table:table-row", b'<table:table-row table:number-rows-repeated="9000000"'
    data = repacked(workbook("odf", a=CLAIMS), "content.xml", lambda x: x.replace(row, repeated))
    with pytest.raises(DataError, match="rows, past the limit"):
        read_claims(data)
