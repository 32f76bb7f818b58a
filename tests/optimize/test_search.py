import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ruinlab.analysis.optimize.search import IMPOSSIBLE, Merit, search


def judged_by(merit):
    return lambda points: [merit(*point) for point in points]


@given(st.lists(st.floats(0, 1), min_size=1, max_size=3))
def test_finds_the_bottom_of_a_bowl(bottom):
    found = search(len(bottom), judged_by(lambda *p: Merit(math.dist(p, bottom))), 1e-4)
    assert math.dist(found, bottom) < 1e-3


def test_takes_the_deeper_of_two_valleys():
    def merit(x):
        return Merit(min(abs(x - 0.2), 3 * abs(x - 0.83) - 0.1))

    assert search(1, judged_by(merit), 1e-5) == pytest.approx((0.83,), abs=1e-4)


def test_slides_along_a_curved_boundary_without_crossing_it():
    def merit(x, y):
        return Merit(-x - 2 * y, (0.5 - x * x - y * y,))

    x, y = search(2, judged_by(merit), 1e-5)
    assert x * x + y * y <= 0.5
    assert x + 2 * y == pytest.approx(math.sqrt(2.5), rel=1e-5)


def test_finds_a_feasible_sliver_that_the_scan_misses():
    def merit(x):
        return Merit(x, (0.001 - abs(x - 0.517),)) if x > 0.1 else IMPOSSIBLE

    assert search(1, judged_by(merit), 1e-6) == pytest.approx((0.516,), abs=1e-5)
