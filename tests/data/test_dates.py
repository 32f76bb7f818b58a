from datetime import date

import numpy as np
import pytest

from ruinlab.data import ReadOptions, read_claims
from ruinlab.errors import DataError


def read(*dates, heading="date", **options):
    lines = [f"{heading};amount", *(f"{day};{10.5 + place}" for place, day in enumerate(dates))]
    return read_claims("\n".join(lines).encode(), ReadOptions(**options))


@pytest.mark.parametrize(
    "spelling",
    [
        "2021-03-24",
        "2021/3/24",
        "2021-03-24T23:30:00+02:00",
        "24/03/2021 8:15 PM",
        "3/24/2021",
        "24.03.21",
        "24-Mar-21",
        "24MAR2021:00:00:00",
        "March 24th, 2021",
        "Wed, 24 Mar 2021",
        "24. März 2021",
        "24 de marzo de 2021",
        "2021-Mar-24",
        "2021年3月24日",
        "20210324",
        "44279",
        "44279.75",
    ],
)
def test_every_spelling_of_a_day_is_that_day(spelling):
    assert read(spelling, "2020-01-15").dates[0] == np.datetime64("2021-03-24")


def test_dates_that_could_be_either_way_round_are_asked_about():
    dates = ("03/04/2021", "05/06/2021")
    with pytest.raises(DataError, match=r"03/04/2021.*day first or month first.*--date-order"):
        read(*dates)
    assert read(*dates, date_order="dmy").dates[0] == np.datetime64("2021-04-03")
    assert read(*dates, date_order="mdy").dates[0] == np.datetime64("2021-03-04")


def test_doubtful_dates_do_not_block_a_file_that_needs_none():
    assert read("03/04/2021", "05/06/2021", duration=4).rate == 0.5
    assert read("03/04/2021", "05/06/2021", date_column="none").dates is None


def test_one_date_or_another_column_settles_the_order():
    assert read("03/04/2021", "05/13/2021").dates[0] == np.datetime64("2021-03-04")
    claims = read("25/04/2021;03/04/2021", "07/06/2021;05/06/2021", heading="reported;loss date")
    assert claims.taken["date_column"] == "loss date"
    assert claims.dates[0] == np.datetime64("2021-04-03")


def test_dates_written_both_ways_are_refused():
    with pytest.raises(DataError, match=r"04/25/2021.*one way"):
        read("13/04/2021", "14/04/2021", "04/25/2021")


@pytest.mark.parametrize(
    ("dates", "years"),
    [
        (("72", "80", "92"), 21),
        (("98", "99", "00", "03"), 6),
        (("2019", "2019"), 1),
        (("2009/10", "2010/11"), 2),
        (("2019-01", "2020-12"), 2),
        (("Jan 2019", "Dec-19"), 1),
        (("2019Q1", "Q4 2021"), 3),
        (("2018-12-31", "2018-12-31", "2020-12-31"), 3),
        (("1980-01-03", "1990-12-31"), 11),
        (("2021-01-01", "2021-03-14"), 73 / 365),
        (("2019-07-02", "2021-07-01"), 183 / 365 + 1 + 182 / 365),
    ],
)
def test_the_span_counts_its_first_and_last_period_in_full(dates, years):
    claims = read(*dates, heading="year")
    assert claims.duration == pytest.approx(years, rel=1e-12)
    assert any(note.startswith("The file covers") for note in claims.notes)


def test_a_duration_overrules_the_dates_and_one_day_gives_none():
    assert read("2019-07-02", "2021-07-01", duration=8).rate == 0.25
    assert read("2019-07-02", "2019-07-02").rate is None


def test_yearly_counts_hold_claim_free_years_and_the_share_of_partial_ones():
    yearly = read("2019-10-20", "2019-12-01", "2021-03-14").yearly_counts
    assert yearly.years.tolist() == [2019, 2020, 2021]
    assert yearly.counts.tolist() == [2, 0, 1]
    np.testing.assert_allclose(yearly.exposures, [0.2, 1, 0.2])


def test_an_undated_claim_counts_but_a_placeholder_does_not_stretch_the_span():
    claims = read("2020-01-01", "1900-01-01", "2020-12-31", "", "2020-05-05")
    assert (claims.count, claims.period.first, claims.rate) == (5, date(2020, 1, 1), 5)
    assert "No date could be read in rows 3 and 5" in " ".join(claims.notes)


def test_a_mistyped_year_is_pointed_out():
    claims = read("2002-05-05", *(f"2020-{month:02}-15" for month in range(1, 13)))
    assert "between 2002-05-05 and 2020-01-15" in " ".join(claims.notes)


def test_a_birth_date_or_a_vehicle_s_year_dates_no_claim():
    assert (
        read("1960-05-05;2004", "1971-02-02;2011", heading="birth date;vehicle year").rate is None
    )


def test_years_are_found_without_a_header():
    claims = read_claims(b"1990,7898\n1991,748\n1990,12\n")
    assert (claims.total, claims.duration) == (8658, 2)
