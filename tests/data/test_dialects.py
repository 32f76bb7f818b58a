"""Files in random ordinary dialects read back as they were, and no bytes crash a reader."""

import csv
import io
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from ruinlab.data import ReadOptions, TriangleOptions, read_claims, read_events, read_triangle
from ruinlab.errors import DataError

one_of = st.sampled_from
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\xa0")]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]


@st.composite
def dialects(draw):
    """A function from cents to a cell, and one from rows to a file's bytes."""
    (decimal, group), sign = draw(one_of(MARKS)), draw(one_of(["{}", "${}", "{} €", "DKK {}"]))
    layout = {
        "delimiter": draw(one_of(",;\t|")),
        "lineterminator": draw(one_of(["\n", "\r\n", "\r"])),
        "quoting": draw(one_of([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    }
    encoding = draw(one_of(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    titles = draw(one_of([[], [["Fire, all regions"], []], [["Exported", "2024-01-05"], []]]))

    def money(cents):
        plain = f"{cents / 100:,.2f}".translate({ord("."): decimal, ord(","): group})
        return sign.format(plain)

    def file(rows):
        csv.writer(text := io.StringIO(), **layout).writerows([*titles, *rows])
        return text.getvalue().encode(encoding)

    return money, file


@settings(max_examples=40)
@given(dialects(), st.data())
def test_claims_read_back_from_any_ordinary_dialect(dialect, data):
    money, file = dialect
    claim = st.tuples(st.integers(1, 10**11), st.dates(date(1980, 1, 1), date(2030, 1, 1)))
    # The 25th settles the order of day and month.
    claims = [(123_456, date(2001, 3, 25)), *data.draw(st.lists(claim, min_size=2, max_size=12))]
    spelling, case = data.draw(one_of(DATES)), data.draw(one_of([str, str.upper, str.title]))
    rows = [["claim no", "date", "région", data.draw(one_of(["amount", "loss", "Betrag", "x"]))]]
    rows[0] = [case(name) for name in rows[0]]
    for number, (cents, day) in enumerate(claims, 7001):
        rows.append([number, day.strftime(spelling), "Lyon, Sud", money(cents)])
    if data.draw(st.booleans()):
        rows.append(["Total", "", "", money(sum(cents for cents, _ in claims))])
    order = data.draw(st.permutations(range(4)))
    rows = [[row[place] for place in order] for row in rows]
    rows.insert(data.draw(st.integers(1, len(rows))), [])

    read = read_claims(file(rows))
    assert read.amounts.tolist() == [cents / 100 for cents, _ in claims]
    assert read.dates.tolist() == [day for _, day in claims]


@settings(max_examples=40)
@given(dialects(), st.data())
def test_a_triangle_reads_back_from_any_ordinary_layout(dialect, data):
    money, file = dialect
    origins, ages = data.draw(st.integers(4, 7)), data.draw(st.integers(4, 7))
    noise = np.random.default_rng(data.draw(st.integers(0, 999))).uniform(1, 1.3, (origins, ages))
    increments = np.round(10**7 * 0.5 ** np.arange(ages) * noise)
    known = np.add.outer(range(origins), range(ages)) < max(origins, ages)
    cells = increments if data.draw(st.booleans()) else increments.cumsum(axis=1)
    label = data.draw(one_of([lambda j: j, lambda j: 12 * j + 12, lambda j: f"Dev {j + 1}"]))
    blank, calendar = data.draw(one_of(["", money(0)])), data.draw(st.booleans())

    def cell(i, j):
        return money(cells[i, j]) if 0 <= j < ages and known[i, j] else blank

    if data.draw(st.booleans()):
        header = ["origin", "development", "paid"]
        body = [
            [2010 + i, 2010 + i + j if calendar else label(j), cell(i, j)]
            for i, j in data.draw(st.permutations(np.argwhere(known).tolist()))
        ]
    else:
        calendar = calendar and ages >= origins
        header = ["AY", *(2010 + j if calendar else label(j) for j in range(ages))]
        body = [
            [2010 + i, *(cell(i, j - i * calendar) for j in range(ages))] for i in range(origins)
        ]
        if not calendar and data.draw(st.booleans()):
            header = []
        if data.draw(st.booleans()):
            body.append(["Total", *map(money, (cells * known).sum(axis=0))])

    triangle = read_triangle(file([header, *body]))
    expected = np.where(known, increments.cumsum(axis=1) / 100, np.nan)
    np.testing.assert_allclose(triangle.cumulative, expected, rtol=1e-12)
    assert triangle.origins == tuple(str(2010 + i) for i in range(origins))


FRAMES = {
    read_claims: (
        {
            "claim no": ["A1", "A2", "A2", "A3"],
            "loss date": ["2020-03-25", "2021-01-14", "2021-01-14", "2021-09-30"],
            "payment date": ["2020-04-25", "2021-02-14", "2022-03-14", "2021-10-30"],
            "amount": [1234.5, 250.25, 80.0, 98000.75],
        },
        lambda claims: (sorted(claims.amounts), claims.duration),
    ),
    read_triangle: (
        {
            "origin": [2020, 2020, 2020, 2021, 2021, 2022],
            "lag": [1, 2, 3, 1, 2, 1],
            "incurred": [1500.5, 1200.0, 1150.0, 1700.0, 1400.25, 1600.0],
        },
        lambda triangle: (triangle.origins, np.nan_to_num(triangle.cumulative).tolist()),
    ),
    read_events: (
        {
            "EventId": [7, 7, 8, 8],
            "SampleType": [1, 2, 1, 2],
            "EventRate": [0.02, 0.02, 0.00005, 0.00005],
            "MeanLoss": [11.5, 10.5, 3900.0, 4000.0],
            "SDLoss": [0.0, 7.25, 0.0, 600.0],
            "MaxLoss": [100, 100, 20000, 20000],
        },
        lambda events: sorted(zip(events.rates, events.means, events.deviations, strict=True)),
    ),
}


def saved(frame, form):
    if form == "parquet":
        return frame.to_parquet(index=False)
    if form == "xlsx":
        frame.to_excel(buffer := io.BytesIO(), index=False, startrow=2, startcol=1)
        return buffer.getvalue()
    separator, decimal, encoding = form
    return frame.to_csv(sep=separator, decimal=decimal, index=False).encode(encoding)


FORMS = ["parquet", "xlsx", (",", ".", "utf-8"), (";", ",", "cp1252"), ("\t", ",", "utf-16")]


@settings(max_examples=25)
@given(one_of(list(FRAMES)), one_of(FORMS), st.booleans(), st.randoms())
def test_a_table_gives_one_result_however_it_is_laid_out_and_saved(read, form, mixed, random):
    columns, result = FRAMES[read]
    frame = table = pd.DataFrame(columns)
    options = TriangleOptions() if read is read_triangle else ReadOptions()
    if mixed:
        table = pd.concat([frame.assign(line="Motor"), frame.iloc[:3].assign(line="Home")])
        options = type(options)(where="line=Motor")
    rows, names = (random.sample(range(size), size) for size in table.shape)
    assert result(read(saved(table.iloc[rows, names], form), options)) == result(read(frame))


def is_read_soundly_or_refused(data):
    with suppress(DataError):
        amounts = read_claims(data).amounts
        assert len(amounts) and (amounts > 0).all() and np.isfinite(amounts).all()
    with suppress(DataError):
        assert np.isfinite(read_triangle(data).latest).all()
    with suppress(DataError):
        events = read_events(data)
        assert (events.deviations**2 <= events.means * (events.exposures - events.means)).all()


CELLS = ["", "0", "1", "2", "3", "2020", "2021", "1,234", "5.5", "-7", "x", "Total", "-", '"']
CELLS += ["amount", "origin", "dev", "year", "premium", "03/04/2021", "2020Q1", "1e999", "٣", " "]
CELLS += ["claim id", "line", "N", "N-1", "prior", "2021-02-14", "2021H2", "count", "\n", "\t"]


@settings(max_examples=30)
@given(st.lists(st.lists(one_of(CELLS), max_size=4), max_size=6), one_of(",; \t"))
def test_any_jumble_is_read_soundly_or_refused_with_a_message(rows, separator):
    is_read_soundly_or_refused("\n".join(map(separator.join, rows)).encode())


@settings(max_examples=30)
@given(one_of(list(FRAMES)), one_of(FORMS), st.data())
def test_any_bytes_give_a_result_or_a_message(read, form, data):
    file = bytearray(saved(pd.DataFrame(FRAMES[read][0]), form))
    scraps = st.binary(max_size=8) | one_of(CELLS).map(str.encode)
    for scrap in data.draw(st.lists(scraps, min_size=1, max_size=4)):
        start = data.draw(st.integers(0, len(file)))
        file[start : start + data.draw(one_of([0, len(scrap), len(file)]))] = scrap
    is_read_soundly_or_refused(bytes(file))
