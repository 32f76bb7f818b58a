"""Which column is the claim, and what a row is."""

import pytest

from ruinlab.data import ReadOptions, read_claims
from ruinlab.errors import ChoiceError, DataError


def read(text, **options):
    return read_claims(text.replace(" / ", "\n").encode(), ReadOptions(**options))


def asked(text, **options):
    with pytest.raises(ChoiceError) as refusal:
        read(text, **options)
    return refusal.value


@pytest.mark.parametrize(
    "header",
    [
        "Gross claim,Excess amount",
        "Claim,Recovery amount",
        "Schaden,Selbstbehalt Betrag",
        "Sinistre,Montant assuré",
        "Sinistre,Montant franchise",
        "Siniestro,Importe asegurado",
        "Costo sinistro,Importo franchigia",
        "Schade,Verzekerd bedrag",
        "Damage,Amount insured",
        "Danno,Importo scoperto",
        "Sinistre,Montant cotisation",
        "Leistung,Deckungsbetrag",
    ],
)
def test_an_excess_or_a_sum_insured_is_not_taken_for_the_claim(header):
    assert read(f"{header} / 1800.5,250 / 920,500 / 15300,250").total == 18020.5


@pytest.mark.parametrize(
    "header",
    [
        "Paid,Reserve,Total",
        "Paid amount,Outstanding amount,Incurred amount",
        "Zahlungen,Rückstellung,Gesamt",
        "Réglé,Provision,Charge",
        "Pagado,Reserva,Total",
    ],
)
def test_paid_plus_outstanding_is_the_claim_and_the_rival_is_named(header):
    claims = read(f"{header} / 900.5,0,900.5 / 100,2000,2100 / 40,60,100")
    assert claims.amounts.tolist() == [900.5, 2100, 100]
    assert header.split(",")[0] in claims.notes[1]


@pytest.mark.parametrize("header", ["Loan amount,Damage", "Zahlungen,Schaden"])
def test_a_column_named_as_the_claim_is_asked_about_unless_it_may_number_the_claims(header):
    assert asked(f"{header} / 900.5,900.5 / 100,2100").choices == tuple(header.split(","))
    assert read(f"{header} / 900.5,483920 / 100,731144").total == 1000.5


def test_a_total_that_nothing_explains_is_asked_about_unless_it_hardly_differs():
    error = asked("Paid,Total / 900.5,900.5 / 100,2100")
    assert (error.option, error.choices) == ("column", ("Paid", "Total"))
    assert '"Total" were not used' in " ".join(read("Paid,Total / 900.5,900.5 / 100,101").notes)
    assert read("Loss,ALAE,Total / 900.5,50,950.5 / 100,20,120").total == 1000.5


@pytest.mark.parametrize(
    "header",
    [
        "Claim closed date,Date of loss",
        "Loss reported,Date",
        "Claim date,Accident date",
        "Schadenmeldedatum,Schadendatum",
        "Date de clôture du sinistre,Date de survenance",
        "Fecha cierre siniestro,Fecha ocurrencia",
        "Data denuncia,Data sinistro",
        "Schaden geschlossen am,Eingetreten am",
    ],
)
def test_the_date_of_loss_is_taken_before_any_later_one(header):
    claims = read(f"{header},Amount / 2021-05-01,2020-01-17,5 / 2025-01-01,2022-03-01,7")
    assert claims.taken["date_column"] == header.split(",")[1]


def test_two_dates_named_alike_are_asked_about_only_where_the_rate_depends_on_it():
    text = "date a,date b,amount / 2020-01-17,2020-02-17,5 / 2022-03-01,{},7"
    assert asked(text.format("2025-01-01")).choices == ("date a", "date b")
    assert read(text.format("2022-04-01")).taken["date_column"] == "date a"


ROWS = "A,2020-03-01,2021-12-31,70 / B,2021-05-01,2021-12-31,30 / A,2020-03-01,2020-12-31,50"


@pytest.mark.parametrize(
    ("header", "amounts"),
    [
        ("Claim No,Loss date,Payment date,Amount", [120, 30]),
        ("Schadennummer,Schadendatum,Buchungsdatum,Betrag", [120, 30]),
        ("N° sinistre,Date survenance,Date règlement,Montant", [120, 30]),
        ("Aktenzeichen,Schadentag,Buchungstag,Betrag", [120, 30]),
        ("claim_id,accident_date,valuation_date,incurred", [70, 30]),
        ("ClaimRef,DOL,As at,Paid", [70, 30]),
    ],
)
def test_payments_are_added_up_and_the_last_valuation_is_taken(header, amounts):
    claims = read(f"{header} / {ROWS}")
    assert claims.amounts.tolist() == amounts
    assert claims.dates.astype(str).tolist() == ["2020-03-01", "2021-05-01"]
    assert "3 rows belong to 2 claims" in " ".join(claims.notes)


@pytest.mark.parametrize(
    "header", ["Claim No,Loss date,Date,Amount", "Claim No,Loss date,Transaction date,Incurred"]
)
def test_rows_that_could_be_payments_or_valuations_are_asked_about(header):
    text = f"{header} / {ROWS}"
    assert asked(text).choices == ("sum", "last", "each")
    found = [read(text, rows=rule).amounts.tolist() for rule in ("sum", "last", "each")]
    assert found == [[120, 30], [70, 30], [70, 30, 50]]


def test_a_recovery_is_netted_within_its_claim_which_is_dated_by_its_first_row():
    rows = "A,2020-01-15,100 / A,2023-01-15,-40 / B,2020-07-15,0.3 / B,2020-08-15,-0.1"
    claims = read(f"claim id,paid on,amount / {rows} / B,2020-09-15,-0.2", rows="sum")
    assert (claims.amounts.tolist(), str(claims.dates[0])) == ([60], "2020-01-15")
    assert str(claims.period.last) == "2020-07-15"


def test_claim_numbers_that_start_again_each_year_and_policies_are_no_repeats():
    assert read("claim no,accident year,amount / 1,2020,5.5 / 2,2020,7 / 1,2021,9").count == 3
    assert read("policy no,amount / 1,5.5 / 2,7 / 1,9").count == 3
    with pytest.raises(DataError, match="no column names each row's claim"):
        read("policy no,amount / 1,5.5 / 2,7 / 1,9", rows="sum")


@pytest.mark.parametrize(
    "text",
    [
        "size,number of claims / 400,85 / 1200,51 / 2800,2",
        "IDpol,ClaimNb,ClaimAmount / 7,1,400.5 / 9,2,1200 / 30,1,80",
        "year,claims,paid / 2020,31,400.5 / 2021,28,1200",
        "Schadenhöhe;Anzahl / 400;85 / 1200;51",
        "Montant;Effectif / 400;85 / 1200;51",
        "lower,upper,claims / 0,1000,85 / 1000,5000,51 / 5000,20000,2",
        "band,claims / 0-999,85 / 1000-4999,51 / 5000-19999,2",
    ],
)
def test_grouped_data_is_refused_by_that_name(text):
    assert "grouped data" in str(asked(text))


def test_a_count_of_one_or_of_something_else_groups_nothing():
    assert read("claim count,prior claims,amount / 1,3,400.5 / 0,2,0 / 1,0,80").count == 2


@pytest.mark.parametrize(
    "text",
    [
        "AY,12,24,36 / 2020,100,150,165 / 2021,110,170, / 2022,120,,",
        "100;150;165 / 110;170 / 120",
        "AY,lag,paid / 2020,1,100 / 2020,2,150 / 2020,3,165 / 2021,1,110 / 2021,2,170 / 2022,1,120",
    ],
)
def test_a_triangle_is_not_fitted_as_claims(text):
    assert "development triangle" in str(asked(text, column="3"))


def test_where_picks_a_line_and_the_file_s_own_values_are_offered():
    text = "LOB,code,amount / Motor,1,5.5 / Home,2.0,7 / motor,2,9 / Home,1,4 / Home,1,6"
    assert read(text, where={"lob": "MOTOR"}).amounts.tolist() == [5.5, 9]
    assert read(text, where=["LOB=Home", "code=2"]).amounts.tolist() == [7]
    assert "all were taken together" in " ".join(read(text).notes)
    error = asked(text, where="LOB=Marine")
    assert (error.column, error.choices) == ("LOB", ("Motor", "Home", "motor"))


def test_a_stated_total_that_the_rows_do_not_reach_is_pointed_out():
    notes = " ".join(read("id,amount / a,10 / b,20 / Total,45").notes)
    assert "states a total of 45, but the rows add up to 30" in notes
