import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinlab_dashboard.widgets.entries import read_entry, write_entry, write_share

NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**18), 10**18)


@pytest.mark.parametrize(
    ("text", "many", "value"),
    [
        ("15%", False, 0.15),
        ("0.7 %", False, 0.007),
        ("−0.1", False, -0.1),
        ("0,65", False, 0.65),
        ("1,5 %", False, 0.015),
        ("1e5", False, 100_000),
        ("100,000", False, 100_000),
        ("2,500,000", False, 2_500_000),
        ("1, 2.5, 5%", True, [1, 2.5, 0.05]),
        ("0, 1,000, 2,000", True, [0, 1000, 2000]),
        ("0.6,0.7", True, [0.6, 0.7]),
        ("7", True, [7]),
        ("[]", True, []),
        ("0 to 50% in 41", True, {"start": 0, "stop": 0.5, "num": 41}),
        ("1 to 100 in 3 log", True, {"start": 1, "stop": 100, "num": 3, "scale": "log"}),
        ('{ law = "gamma", shape = 2 }', False, {"law": "gamma", "shape": 2}),
    ],
)
def test_entries_are_read_as_an_actuary_means_them(text, many, value):
    assert read_entry(text, many) == value


@pytest.mark.parametrize("text", ["1,234", "ten", "1\nother = 2", "[" * 5000])
def test_a_doubtful_entry_stays_text_for_the_study_to_refuse(text):
    assert read_entry(text) == text


def test_large_amounts_are_written_in_groups_unless_that_would_be_doubtful():
    written = map(write_entry, [25e6, 100_000, 12_345, 2000, {"start": 0, "stop": 1e8, "num": 5}])
    assert list(written) == ["25,000,000", "100,000", "12345", "2000", "0 to 100,000,000 in 5"]


@given(NUMBERS)
def test_a_number_survives_the_form(value):
    assert read_entry(write_entry(value)) == value == read_entry(write_share(value))


@given(st.lists(NUMBERS | st.dictionaries(st.sampled_from(["law", "a.b"]), NUMBERS), max_size=4))
def test_a_list_survives_the_form(values):
    assert read_entry(write_entry(values), many=True) == values
