import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ruinlab.data import ReadOptions, read_events
from ruinlab.errors import ChoiceError, DataError

RMS = "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE"
OASIS = "SummaryId,SampleType,EventId,EventRate,MeanLoss,SDLoss,MaxLoss"
YEARS = "YearID,EventID,GrossLoss / 1,7,50 / 1,8,20 / 6,7,30"


def read(text, years=None, **options):
    return read_events(text.replace(" / ", "\n").encode(), ReadOptions(**options), years)


@pytest.mark.parametrize(
    "text",
    [
        f"{RMS} / 7,0.02,10,3,4,100 / 8,0.005,40,6,0,200",
        f"{RMS} / 7,2E-2,10,3,4,100 / 9,0.1,0,0,0,0 / 8,5e-3,40,6,,200 / Total,0.125,50,,,",
        "Wind 2024 /  / Event ID;Rate;PerspValue;StdDevI;StdDevC;ExpValue / 7;0,02;10;3;4;100 "
        "/ 8;0,005;40;6;0;200 / Source: model",
        f"{OASIS} / 1,1,7,0.02,11,0,100 / 1,2,7,0.02,10,7,100 / 1,1,8,0.005,39,0,200 "
        "/ 1,2,8,0.005,40,6,200",
    ],
)
def test_each_layout_gives_an_event_once_with_its_deviations_added(text):
    events = read(text)
    assert events.ids.tolist() == ["7", "8"]
    figures = [events.rates, events.means, events.deviations, events.exposures]
    assert_allclose(figures, [[0.02, 0.005], [10, 40], [7, 6], [100, 200]])
    assert "average annual loss of 0.4" in events.notes[-1]


def test_a_year_table_s_rates_count_the_years_without_loss():
    events = read(YEARS, years=10)
    assert events.rates @ events.means == pytest.approx(10)
    assert not events.deviations.any() and (events.exposures == events.means).all()


def test_mixed_analyses_are_refused_with_their_values_until_one_is_picked():
    text = f"ANLSID,PERSPCODE,{RMS} / 3,GU,7,0.02,10,3,4,100 / 3,GR,7,0.02,8,3,4,100"
    text += " / 4,GR,9,0.02,5,1,1,100"
    with pytest.raises(ChoiceError, match='"ANLSID" is "3" and "4"'):
        read(text)
    with pytest.raises(ChoiceError) as refusal:
        read(text, where={"anlsid": 3})
    error = pickle.loads(pickle.dumps(refusal.value))
    assert (error.option, error.column, error.choices) == ("where", "PERSPCODE", ("GU", "GR"))
    assert read(text, where=["ANLSID=3", "PERSPCODE=gr"]).means.tolist() == [8]


def test_a_deviation_that_no_beta_has_is_brought_just_below_and_noted():
    events = read(f"{RMS} / 1,0.1,20,30,10,100 / 2,0.1,20,30,9,100 / 3,0.1,100,1,1,100")
    assert 39.9 < events.deviations[0] < 40 and events.deviations[1:].tolist() == [39, 0]
    assert "2 events (rows 2 and 4)" in " ".join(events.notes)


@pytest.mark.parametrize(
    ("text", "years", "message"),
    [
        (YEARS, None, "Give years"),
        (YEARS, 5, "spans 6"),
        (f"{RMS} / 1,0.1,5,1,1,50", 10, "Leave years out"),
        (f"{RMS} / 1,0.1,5,1,1,50 / 1,0.1,6,1,1,50", None, "rows 2 and 3"),
        (f"{RMS} / 1,-0.1,5,1,1,50", None, 'row 2 has "-0.1" in "RATE"'),
        (f"{RMS} / 1,0.1,5,1,1,50 / 2,,5,1,1,50", None, 'row 3 has nothing in "RATE"'),
        (f"{RMS} / 1,0.1,60,1,1,50", None, 'row 2 has "50" in "EXPVALUE"'),
        ("EventId,Rate,MeanLoss,SDLoss / 1,0.1,5,2", None, "no exposures"),
        ("date,amount / 2020-01-01,5", None, "not an event loss table's"),
    ],
)
def test_a_table_that_cannot_be_right_is_refused_with_the_fix(text, years, message):
    with pytest.raises(DataError, match=message):
        read(text, years)


def test_a_dataframe_keeps_its_figures_to_the_last_bit():
    rates, means = np.random.default_rng(1).random((2, 50))
    events = read_events(pd.DataFrame({"EventId": range(50), "Rate": rates, "MeanLoss": means}))
    assert (events.rates == rates).all() and (events.means == means).all()
