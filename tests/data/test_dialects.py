"""Claims and triangles, written in random ordinary dialects, read back as they were."""

import csv
import io
from contextlib import suppress
from datetime import date

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ruinlab.data import read_claims, read_triangle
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


CELLS = ["", "0", "1", "2", "3", "2020", "2021", "1,234", "5.5", "-7", "x", "Total", "-", '"']
CELLS += ["amount", "origin", "dev", "year", "premium", "03/04/2021", "2020Q1", "1e999", "٣", " "]


@settings(max_examples=60)
@given(st.lists(st.lists(one_of(CELLS), max_size=4), max_size=6), one_of(",; "))
def test_any_jumble_is_read_soundly_or_refused_with_a_message(rows, separator):
    data = "\n".join(map(separator.join, rows)).encode()
    with suppress(DataError):
        amounts = read_claims(data).amounts
        assert len(amounts) and (amounts > 0).all() and np.isfinite(amounts).all()
    with suppress(DataError):
        assert np.isfinite(read_triangle(data).latest).all()
