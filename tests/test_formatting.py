import math

import pytest

from ruinlab.formatting import (
    money,
    number,
    percent,
    percent_with_interval,
    treaty_text,
    with_interval,
    with_known_ends,
)
from ruinlab.model import make_treaty


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (number(1234567.89), "1,234,568"),
        (number(0.0123456), "0.01235"),
        (number(math.nan), "—"),
        (money(math.inf, "EUR"), "infinite"),
        (money(2.5, "EUR m"), "2.5 EUR m"),
        (percent(0.005), "0.5%"),
        (percent(0.99999), "99.999%"),
        (percent_with_interval(0.01912, 0.0162, 0.0222), "1.9% (1.6–2.2)"),
        (percent_with_interval(0, 0, 3.84e-5), "below 0.004%"),
        (percent_with_interval(1, 1 - 3.84e-5, 1), "above 99.996%"),
        (with_interval(212.34, 208.1, 216.9, "DKK m"), "212 DKK m (208–217)"),
        (with_interval(1234567, 1.1e6, 1.4e6), "1,230,000 (1,100,000–1,400,000)"),
        (with_known_ends(45_298_483, 2**24, math.inf), "45,000,000 (at least 17,000,000)"),
        (with_known_ends(math.nan, math.nan, 5, "€"), "at most 5 €"),
        (with_known_ends(math.nan, math.nan, math.nan), "—"),
    ],
)
def test_numbers_show_the_digits_that_they_have(text, expected):
    assert text == expected


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"limit": 950, "reinstatements": [1, 1]}, "950 xs 50, 2 reinstatements at 100%"),
        ({"limit": 9, "reinstatements": [0, 1]}, "9 xs 50, 2 reinstatements (1 free, 1 at 100%)"),
        ({"limit": 9, "reinstatements": []}, "9 xs 50, no reinstatement"),
        ({"per": "event"}, "unlimited xs 50 per event"),
        ({"kind": "stop_loss", "limit": 1500}, "stop loss, 1,500 xs 50"),
    ],
)
def test_a_treaty_is_described_as_the_market_does(terms, expected):
    treaty = make_treaty({"kind": "excess_of_loss", "retention": 50, "loading": 0.3} | terms)
    assert treaty_text(treaty) == expected
