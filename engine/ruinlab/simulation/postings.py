"""All that moves a company's surplus, path after path, in the order of time and undiscounted.

A posting is a row: its time, its amount and its account. Line k has the accounts 4k to 4k + 2,
one for each of `SOURCES`. A claim or a reserve change is posted net. Attritional losses accrue, so
what is posted is their new net amount a year. The calendar's accounts are negative, and each path
ends in a posting at an infinite time.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats, Line, PiecewiseLinear
from ruinlab.numerics.compiled import in_place, inline
from ruinlab.simulation.arrival_times import Batch
from ruinlab.simulation.moments import (
    ACCOUNTS_A_LINE,
    ATTRITIONAL,
    CLAIMS,
    END,
    MONTH_END,
    RESERVES,
    YEAR_END,
)
from ruinlab.simulation.source import Costs

TIME, AMOUNT, ACCOUNT = range(3)
_INFINITY = np.float64(np.inf).view(np.uint64)


class LineTerms(NamedTuple):
    """The last four have a row for each treaty that sees the attritional losses."""

    first_account: int
    growth: float
    has_attritional: bool
    has_reserves: bool
    places: NDArray[np.int64]
    """In the line's programme."""
    shares: Floats
    knots: Floats
    """Of its annual terms, and then infinities."""
    slopes: Floats

    @classmethod
    def of(cls, line: Line, place: int, growth: float) -> "LineTerms":
        treaties = line.programme.treaties if line.attritional else ()
        places = [k for k, treaty in enumerate(treaties) if treaty.covers_attritional]
        annual = [treaties[k].per_year or PiecewiseLinear() for k in places]
        knots = np.full((len(places), 1 + max((len(f.knots) for f in annual), default=0)), np.inf)
        slopes = np.zeros_like(knots)
        for row, terms in enumerate(annual):
            knots[row, : len(terms.knots)] = terms.knots
            slopes[row, : len(terms.knots)] = terms.slopes
        shares = np.array([treaties[k].part_of(np.ones(1), None)[0] for k in places])
        has = bool(line.attritional), bool(line.reserves or line.reserve_shift)
        first = ACCOUNTS_A_LINE * place
        return cls(first, 1.0 + growth, *has, np.array(places, np.int64), shares, knots, slopes)


def calendar(horizon: float, paths: int, size: int) -> Iterator[Floats]:
    """The start and the month ends, at which ruin is looked for."""
    months = np.arange(math.floor(12 * horizon + 1e-9) + 1)
    path = np.zeros((months.size + 1, 3))
    path[:-1, TIME], path[-1, TIME] = months / 12, np.inf
    path[:, ACCOUNT], path[12:-1:12, ACCOUNT], path[-1, ACCOUNT] = MONTH_END, YEAR_END, END
    most = min(paths, max(1, size // len(path)))
    tiled = np.tile(path, (most, 1))
    for first in range(0, paths, most):
        yield tiled[: (paths - first) * len(path)]


def no_claims(paths: range, horizon: float) -> Costs:
    count = len(paths)
    stops, time = np.arange(1, count + 1), np.full(count, horizon)
    batch = Batch(paths.start, stops, count, time, np.zeros(count, np.uint64))
    return Costs(batch, np.zeros(count), 0, None)


def line_postings(
    terms: LineTerms, paths: range, costs: Iterable[Costs], attritional: Floats, reserves: Floats
) -> Iterator[Floats]:
    """From its claims, and its totals by path and year."""
    carried, covers = np.array([-1.0, 0.0, 0.0, np.inf]), np.zeros((4, terms.places.size))
    a_path = attritional.shape[1] * (2 + terms.knots.size)
    for batch, amount, _, covered in costs:
        own = slice(batch.first_path - paths.start, None)
        parts = np.empty((0, 0)) if covered is None else covered[terms.places]
        out = np.empty((amount.size + batch.stops.size * a_path, 3))
        totals = attritional[own], reserves[own]
        yield out[: _post(terms, batch, amount, parts, *totals, carried, covers, out)]


# The rows of `covers`, for each treaty: its total this year, what attritional losses add to that
# a year, the next knot of its annual terms, and when they reach it.
_TOTAL, _INFLOW, _KNOT, _REACHED = range(4)


@in_place
def _post(
    terms: LineTerms,
    batch: Batch,
    amount: Floats,
    covered: Floats,
    attritional: Floats,
    reserves: Floats,
    carried: Floats,
    covers: Floats,
    out: Floats,
) -> int:
    """Puts the turns of the year, and where a stop loss starts or ends, among the claims."""
    year, now, net, turn = int(carried[0]), carried[1], carried[2], carried[3]
    scale, account, years = terms.growth**year, terms.first_account, attritional.shape[1]
    size = entry = 0
    for slot in range(batch.stops.size):
        while entry < batch.stops[slot]:
            time = batch.time[entry]
            until = min(time, turn, year + 1.0)
            _fill_covers(covers, now, until)
            now, moved = until, True
            if until == year + 1:
                if year >= 0 and terms.has_reserves:
                    size = _put(out, size, now, scale * reserves[slot, year], account + RESERVES)
                year, net = year + 1, np.nan
                scale = terms.growth**year
                for cover in range(covers.shape[1]):
                    covers[_TOTAL, cover] = 0.0
            elif until < turn:
                if entry + 1 == batch.stops[slot] and slot < batch.finished:
                    size, year, turn = _put(out, size, np.inf, 0.0, END), -1, np.inf
                else:
                    size = _put(out, size, now, scale * amount[entry], account + CLAIMS)
                    for cover in range(len(covered)):
                        covers[_TOTAL, cover] += covered[cover, entry]
                entry, moved = entry + 1, len(covered) > 0
            if moved and terms.has_attritional and 0 <= year < years:
                rate, turn = _net_rate(attritional[slot, year], now, terms, covers)
                if rate != net:
                    size, net = _put(out, size, now, scale * rate, account + ATTRITIONAL), rate
            elif year == years:
                turn = np.inf
    carried[0], carried[1], carried[2], carried[3] = year, now, net, turn
    return size


@inline
def _put(out: Floats, size: int, time: float, amount: float, account: int) -> int:
    out[size, TIME], out[size, AMOUNT], out[size, ACCOUNT] = time, amount, account
    return size + 1


@inline
def _fill_covers(covers: Floats, since: float, until: float) -> None:
    for cover in range(covers.shape[1]):
        total = covers[_TOTAL, cover] + covers[_INFLOW, cover] * (until - since)
        covers[_TOTAL, cover] = total if until < covers[_REACHED, cover] else covers[_KNOT, cover]


@inline
def _net_rate(rate: float, now: float, terms: LineTerms, covers: Floats) -> tuple[float, float]:
    """What the treaties leave of attritional losses at this rate, and until when."""
    turn = np.inf
    for cover in range(covers.shape[1]):
        total, inflow, piece = covers[_TOTAL, cover], rate * terms.shares[cover], 0
        while terms.knots[cover, piece + 1] <= total and piece + 2 < terms.knots.shape[1]:
            piece += 1
        knot = terms.knots[cover, piece + 1]
        reached = now + (knot - total) / inflow if inflow > 0 and knot > total else np.inf
        covers[_INFLOW, cover], covers[_KNOT, cover], covers[_REACHED, cover] = (
            inflow,
            knot,
            reached,
        )
        rate, turn = rate - inflow * terms.slopes[cover, piece], min(turn, reached)
    return rate, turn


def merged(streams: list[Iterator[Floats]], size: int) -> Iterator[Floats]:
    """In pieces of this size. At equal times, the earlier stream's postings come first."""
    if len(streams) == 1:
        yield from streams[0]
        return
    half = len(streams) // 2
    lefts, rights = merged(streams[:half], size), merged(streams[half:], size)
    left, right, out, filled = next(lefts, None), next(rights, None), np.empty((size, 3)), 0
    while left is not None and right is not None:
        i, j, filled = _merge(*(x.view(np.uint64).ravel() for x in (left, right, out)), filled)
        left = left[i:] if i < len(left) else next(lefts, None)
        right = right[j:] if j < len(right) else next(rights, None)
        if filled == size or left is None:
            yield out[:filled]
            filled = 0


@in_place
def _merge(left: Any, right: Any, out: Any, filled: int) -> tuple[Any, Any, Any]:
    """Until one of the three runs out. The ends of a path become one.

    No processor can guess which comes first, so it chooses by masks, on the numbers' bits.
    """
    i, j, size, row = np.uint64(0), np.uint64(0), np.uint64(3 * filled), np.uint64(3)
    while i < np.uint64(left.size) and j < np.uint64(right.size) and size < np.uint64(out.size):
        one, other = left[i], right[j]
        first = np.uint64(-np.int64(one <= other))
        for column in range(row):
            out[size + column] = left[i + column] & first | right[j + column] & ~first
        i, j, size = i + (row & first), j + (row if one == _INFINITY else row & ~first), size + row
    return i // row, j // row, size // row
