import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from ruinlab.data import ReadOptions, TriangleOptions, read_claims, read_triangle
from ruinlab.errors import DataError

AMOUNTS = [1.234, 0.1 + 0.2, 98000.25]
DAYS = pd.to_datetime(["2020-01-05", "2020-07-01", "2021-03-25"])
CLEAN = [[100, 150, 165], [110, 170, np.nan], [120, np.nan, np.nan]]


@pytest.mark.parametrize(
    "given",
    [
        AMOUNTS,
        np.array(AMOUNTS),
        pd.Series(AMOUNTS, index=[7, 91, 40]),
        pd.Series(AMOUNTS, name=2021),
        pd.Series([*AMOUNTS, None], dtype="Float64"),
        pd.DataFrame({"line": pd.Categorical([*"aba"]), "loss": pd.Series(AMOUNTS, dtype=object)}),
        pd.DataFrame({"year": pd.period_range("2020", periods=3, freq="Y"), "paid": AMOUNTS}),
    ],
)
def test_claims_in_memory_are_read_to_the_last_bit(given):
    assert read_claims(given).amounts.tolist() == AMOUNTS


def test_an_index_of_dates_dates_the_claims():
    assert_array_equal(read_claims(pd.Series(AMOUNTS, DAYS)).dates, DAYS.to_numpy("M8[D]"))


def test_a_pivoted_or_a_long_frame_or_an_array_is_the_same_triangle():
    wide = pd.DataFrame(CLEAN, index=[2020, 2021, 2022], columns=[12, 24, 36])
    long = wide.rename_axis(index="origin", columns="age").stack().dropna().rename("paid")
    for given in (wide, long, long.reset_index()):
        triangle = read_triangle(given)
        assert_array_equal(triangle.cumulative, CLEAN)
        assert triangle.origins == ("2020", "2021", "2022")
    assert_array_equal(read_triangle(np.array(CLEAN)).cumulative, CLEAN)


@pytest.mark.parametrize("given", [5.0, [], np.ones((2, 2, 2)), pd.DataFrame({"loss": []})])
def test_what_is_no_table_is_refused(given):
    with pytest.raises(DataError, match="the data: "):
        read_claims(given)


def test_options_added_since_runs_were_first_stored_are_dumped_only_when_set():
    assert not {"where", "rows"} & {*ReadOptions().model_dump(), *TriangleOptions().model_dump()}
    assert ReadOptions(where="line=Motor").model_dump()["where"] == {"line": "Motor"}
