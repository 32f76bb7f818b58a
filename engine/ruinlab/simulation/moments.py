"""The moments at which ruin is looked for, and for one line of claims how they are picked."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats
from ruinlab.numerics.compiled import in_place
from ruinlab.simulation.source import CashFlows

# A line's accounts: one for each of `SOURCES`, and their sum.
ATTRITIONAL, CLAIMS, RESERVES, LINE_TOTAL = range(4)
ACCOUNTS_A_LINE = 4
# The kinds of moment that are no claim.
MONTH_END, YEAR_END = -1, -2

MOMENT = np.dtype(
    [
        ("loss", "f8"),  # the net losses so far and the ruin level, discounted
        ("clock", "f8"),  # the value at time 0 of a premium paid so far, of 1 in the first year
        ("growth", "f8"),  # what 1 invested at time 0 has become
        ("time", "f8"),
        ("earned", "f8"),  # the clock without discounting
        ("slot", "u4"),  # the path, counted from the batch's first
        ("kind", "i4"),
    ]
)


class Moments(NamedTuple):
    """Of consecutive paths, as in a `Batch`. At a net premium c, and before any tax or dividend,
    the surplus stands (u + c·clock − loss)·growth above the ruin level.
    """

    first_path: int
    finished: int
    at: NDArray[Any]
    accounts: Floats
    """By moment, line and account: the net losses so far, undiscounted."""


def records(flows: CashFlows, premium: float, carried: Floats) -> Moments:
    """The claims that can ruin at this net premium or a higher one, which is not negative.

    `carried` holds an unfinished path's discounted claims, its greatest loss, and its paid claims.
    """
    places, totals = np.empty(flows.time.size, np.uint32), np.empty(flows.time.size)
    stops = np.empty_like(flows.stops)
    _find_records(flows, premium, carried, places, totals, stops)
    at = np.empty(stops[-1], MOMENT)
    # Without interest the accounts are not needed: the loss up to ruin is u and the deficit.
    accounts = np.zeros((len(at), int(flows.growth.size > 0), ACCOUNTS_A_LINE))
    _describe(flows, places, totals, stops, carried, at, accounts)
    return Moments(flows.first_path, flows.finished, at, accounts)


@in_place
def _find_records(
    flows: CashFlows,
    premium: float,
    carried: Floats,
    places: NDArray[np.uint32],
    totals: Floats,
    stops: NDArray[np.int64],
) -> None:
    total, peak, start, size = carried[0], carried[1], np.uint64(0), np.uint64(0)
    for slot in range(stops.size):
        stop = np.uint64(flows.stops[slot])
        for i in range(start, stop):
            total += flows.amount[i]
            loss = total - premium * flows.clock[i]
            places[size], totals[size], size = i, total, size + np.uint64(loss > peak)
            peak = loss if loss > peak else peak
        start, stops[slot] = stop, size
        if slot < flows.finished:
            total = peak = 0.0
    carried[0], carried[1] = total, peak


@in_place
def _describe(
    flows: CashFlows,
    places: NDArray[np.uint32],
    totals: Floats,
    stops: NDArray[np.int64],
    carried: Floats,
    at: NDArray[Any],
    accounts: Floats,
) -> None:
    invested, spent, first, added = flows.growth.size > 0, carried[2], 0, 0
    for slot in range(stops.size):
        for place in range(first, stops[slot]):
            moment, i = at[place], int(places[place])
            moment.loss, moment.clock, moment.slot = totals[place], flows.clock[i], slot
            moment.time = moment.earned = flows.time[i]
            moment.growth, moment.kind = flows.growth[i] if invested else 1.0, CLAIMS
            if invested:
                spent, added = _undiscounted(flows, added, i + 1, spent), i + 1
                accounts[place, 0, CLAIMS] = accounts[place, 0, LINE_TOTAL] = spent
        first = stops[slot]
        if slot < flows.finished:
            spent, added = 0.0, flows.stops[slot]
    carried[2] = _undiscounted(flows, added, flows.growth.size, spent)


@in_place
def _undiscounted(flows: CashFlows, start: int, stop: int, so_far: float) -> float:
    for i in range(np.uint64(start), np.uint64(stop)):
        so_far += flows.amount[i] * flows.growth[i]
    return so_far
