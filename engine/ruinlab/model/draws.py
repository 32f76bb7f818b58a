"""Random numbers that are functions of a counter, so that any of them can be drawn on its own.

Each stream of each path has its own run of 64-bit counters, which the SplitMix64 finaliser
(Steele, Lea and Flood 2014) turns into bits. Exponential and normal variates come by the ziggurat
(Marsaglia and Tsang 2000), gamma variates by the same authors' squeeze. A rejected attempt rehashes
its own bits, so it never shifts another variate.
"""

import math
from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ruinlab.model.value import Floats
from ruinlab.numerics.compiled import inline, kernel

Counters: TypeAlias = NDArray[np.uint64]

STEP = np.uint64(0x9E3779B97F4A7C15)
"""From one counter to the next in a run."""
_REHASH = np.uint64(0xD1B54A32D192ED03)
_LAYERS = 1024
_LAYER_MASK = np.uint64(_LAYERS - 1)
# Where each ziggurat's tail starts: the values at which its layers' equal areas just fill it.
_EXPONENTIAL_TAIL = 9.256164544265543
_NORMAL_TAIL = 4.038849846109504


class Stream(IntEnum):
    WAITS = 0
    CLAIMS = 1
    INTENSITIES = 2
    RETURNS = 3
    ATTRITIONAL = 4
    RESERVES = 5
    RATE_FACTOR = 6
    SIZE_FACTOR = 7
    COPULA = 8


@lru_cache(maxsize=4096)
def stream_key(seed: int, stream: Stream, line: str = "") -> np.uint64:
    """A line's streams follow from its name, and so not from its place among the others."""
    sequence = np.random.SeedSequence(seed, spawn_key=(stream, *map(ord, line)))
    return sequence.generate_state(1, np.uint64)[0]


def _ziggurat(
    density: Callable[[float], float], inverse: Callable[[float], float], start: float, tail: float
) -> tuple[Floats, Floats]:
    """The right edge of each layer from the base up, and the density there."""
    area = start * density(start) + tail
    edges = [area / density(start), start]
    while len(edges) < _LAYERS:
        edges.append(inverse(density(edges[-1]) + area / edges[-1]))
    edges.append(0.0)
    return np.array(edges), np.array([density(edge) for edge in edges])


_EXPONENTIAL_EDGES, _EXPONENTIAL_HEIGHTS = _ziggurat(
    lambda x: math.exp(-x), lambda y: -math.log(y), _EXPONENTIAL_TAIL, math.exp(-_EXPONENTIAL_TAIL)
)
_EXPONENTIAL_STEPS = _EXPONENTIAL_EDGES * 2.0**-53
_NORMAL_EDGES, _NORMAL_HEIGHTS = _ziggurat(
    lambda x: math.exp(-x * x / 2),
    lambda y: math.sqrt(-2 * math.log(y)),
    _NORMAL_TAIL,
    math.sqrt(math.pi / 2) * math.erfc(_NORMAL_TAIL / math.sqrt(2)),
)


@inline
def _bits(counter: Any) -> Any:
    z = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def _unit(bits: Any) -> float:
    """The top 53 bits, in [0, 1)."""
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@inline
def _signed_unit(bits: Any) -> float:
    """The top 54 bits, in [−1, 1)."""
    return (np.int64(bits) >> 10) * 2.0**-53


@inline
def _open_unit(bits: Any) -> float:
    """The top 52 bits, in (0, 1)."""
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def _again(bits: Any) -> Any:
    return _bits(bits + _REHASH)


@inline
def counter_at(key: Any, path: int, place: int) -> Any:
    """The counter at this place in a path's run."""
    return _bits(key + np.uint64(path) * STEP) + np.uint64(place) * STEP


@inline
def one_uniform(counter: Any) -> float:
    return _open_unit(_bits(counter))


@inline
def one_exponential(counter: Any) -> float:
    return _exponential_from(_bits(counter))


@inline
def _exponential_from(bits: Any) -> float:
    layer = bits & _LAYER_MASK
    x = np.int64(bits >> np.uint64(11)) * _EXPONENTIAL_STEPS[layer]
    return x if x < _EXPONENTIAL_EDGES[layer + np.uint64(1)] else _exponential_at_edge(bits)


@kernel
def _exponential_at_edge(bits: Any) -> float:
    while True:
        layer = np.int64(bits & _LAYER_MASK)
        x = _unit(bits) * _EXPONENTIAL_EDGES[layer]
        if x < _EXPONENTIAL_EDGES[layer + 1]:
            return x
        bits = _again(bits)
        if layer == 0:
            return _EXPONENTIAL_TAIL - math.log(_open_unit(bits))
        low, high = _EXPONENTIAL_HEIGHTS[layer], _EXPONENTIAL_HEIGHTS[layer + 1]
        if low + _unit(bits) * (high - low) < math.exp(-x):
            return x
        bits = _again(bits)


@inline
def one_normal(counter: Any) -> float:
    return _normal_from(_bits(counter))


@inline
def _normal_from(bits: Any) -> float:
    layer = bits & _LAYER_MASK
    x = _signed_unit(bits) * _NORMAL_EDGES[layer]
    return x if abs(x) < _NORMAL_EDGES[layer + np.uint64(1)] else _normal_at_edge(bits)


@kernel
def _normal_at_edge(bits: Any) -> float:
    while True:
        layer = np.int64(bits & _LAYER_MASK)
        x = _signed_unit(bits) * _NORMAL_EDGES[layer]
        if abs(x) < _NORMAL_EDGES[layer + 1]:
            return x
        bits = _again(bits)
        while layer == 0:
            excess = -math.log(_open_unit(bits)) / _NORMAL_TAIL
            bits = _again(bits)
            if -2 * math.log(_open_unit(bits)) > excess * excess:
                return math.copysign(_NORMAL_TAIL + excess, x)
            bits = _again(bits)
        low, high = _NORMAL_HEIGHTS[layer], _NORMAL_HEIGHTS[layer + 1]
        if low + _unit(bits) * (high - low) < math.exp(-x * x / 2):
            return x
        bits = _again(bits)


@kernel
def one_gamma(counter: Any, shape: float) -> float:
    counter = _bits(counter)
    boost = 1.0
    if shape < 1:
        boost = math.exp(-one_exponential(counter) / shape)
        shape += 1
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        z, w = one_normal(counter + STEP), one_uniform(counter + STEP + STEP)
        counter += STEP + STEP
        v = (1 + c * z) ** 3
        if v > 0 and (w < 1 - 0.0331 * z**4 or math.log(w) < z * z / 2 + d * (1 - v + math.log(v))):
            return boost * d * v


@kernel
def counter_rows(key: Any, first_path: int, paths: int, first_place: int, places: int) -> Counters:
    """The counters at a run of places, in a row for each of a run of paths."""
    counters = np.empty((paths, places), np.uint64)
    for row in range(paths):
        for column in range(places):
            counters[row, column] = counter_at(key, first_path + row, first_place + column)
    return counters


@kernel
def fork(counters: Counters) -> Counters:
    """Counters for a further draw, independent of those that these give."""
    forked = np.empty_like(counters)
    for i in range(counters.size):
        forked[i] = _bits(counters[i] ^ _REHASH)
    return forked


@kernel
def _all_bits(counters: Counters) -> Counters:
    """In a loop of its own, which the compiler can vectorise."""
    bits = np.empty_like(counters)
    for i in range(counters.size):
        bits[i] = _bits(counters[i])
    return bits


@kernel
def uniform(counters: Counters) -> Floats:
    values = np.empty(counters.size)
    for i in range(counters.size):
        values[i] = one_uniform(counters[i])
    return values


@kernel
def index(counters: Counters, size: int) -> NDArray[np.int64]:
    """Whole numbers from 0 to size − 1."""
    places = np.empty(counters.size, np.int64)
    for i in range(counters.size):
        places[i] = min(int(_unit(_bits(counters[i])) * size), size - 1)
    return places


@kernel
def exponential(counters: Counters, mean: float) -> Floats:
    bits = _all_bits(counters)
    values = bits.view(np.float64)
    for i in range(bits.size):
        values[i] = mean * _exponential_from(bits[i])
    return values


@kernel
def normal(counters: Counters, mean: float, deviation: float) -> Floats:
    bits = _all_bits(counters)
    values = bits.view(np.float64)
    for i in range(bits.size):
        values[i] = mean + deviation * _normal_from(bits[i])
    return values


@kernel
def gamma(counters: Counters, shape: float, scale: float) -> Floats:
    values = np.empty(counters.size)
    for i in range(counters.size):
        values[i] = scale * one_gamma(counters[i], shape)
    return values
