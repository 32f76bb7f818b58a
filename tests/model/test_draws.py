import numpy as np
import pytest
from scipy import stats

from ruinlab.model import draws

COUNTERS = np.uint64(12345) + np.arange(4_000_000, dtype=np.uint64) * draws.STEP


@pytest.mark.parametrize(
    ("sample", "distribution"),
    [
        (lambda: draws.uniform(COUNTERS), stats.uniform()),
        (lambda: draws.exponential(COUNTERS, 2.0), stats.expon(scale=2)),
        (lambda: draws.normal(COUNTERS, 1.0, 2.0), stats.norm(1, 2)),
        (lambda: draws.gamma(COUNTERS, 0.3, 2.0), stats.gamma(0.3, scale=2)),
        (lambda: draws.gamma(COUNTERS, 7.5, 1.0), stats.gamma(7.5)),
    ],
    ids=["uniform", "exponential", "normal", "gamma below 1", "gamma"],
)
def test_variates_follow_their_distribution_into_both_tails(sample, distribution):
    tail = np.geomspace(4e-6, 1e-3, 8)
    levels = np.concatenate([[0], tail, np.linspace(0.002, 0.998, 499), 1 - tail[::-1], [1]])
    counts = np.histogram(sample(), distribution.ppf(levels))[0]
    expected = np.diff(levels) * COUNTERS.size
    assert stats.chisquare(counts, expected).pvalue > 1e-3
    assert np.all(np.abs(counts - expected) < 4.5 * np.sqrt(expected))


def test_each_ziggurats_top_layer_has_the_area_of_the_others():
    for edges, heights in (
        (draws._EXPONENTIAL_EDGES, draws._EXPONENTIAL_HEIGHTS),
        (draws._NORMAL_EDGES, draws._NORMAL_HEIGHTS),
    ):
        areas = edges[1:-1] * np.diff(heights)[1:]
        np.testing.assert_allclose(areas, edges[0] * heights[1], rtol=1e-9)


def test_neighbouring_and_forked_counters_are_independent():
    first = draws.uniform(COUNTERS)
    for second in (np.roll(first, 1), draws.uniform(draws.fork(COUNTERS))):
        assert stats.chisquare(np.histogram2d(first, second, 30)[0].ravel()).pvalue > 1e-3


def test_the_bits_are_splitmix64s():
    """The generator's first output from state 0. Stored runs replay only while this holds."""
    assert draws.uniform(np.array([draws.STEP]))[0] == ((0xE220A8397B1DCDAF >> 12) + 0.5) / 2**52
