"""The moments at which ruin is looked for, and for one line of claims how they are picked."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats
from ruinlab.numerics.compiled import in_place
from ruinlab.simulation.source import CashFlows, annuity

# A line's accounts: one for each of `SOURCES`, and their sum.
ATTRITIONAL, CLAIMS, RESERVES, LINE_TOTAL = range(4)
ACCOUNTS_A_LINE = 4
# The calendar's accounts, which come before the first line's. Odd accounts make a moment.
END, MONTH_END, YEAR_END = -4, -3, -1

_ZERO, _ONE = np.uint64(0), np.uint64(1)
_GATHERED = 8_000
MOMENT = np.dtype(
    [
        ("loss", "f8"),  # the net losses so far and the ruin level, discounted
        ("clock", "f8"),  # the value at time 0 of a premium paid so far, of 1 in the first year
        ("growth", "f8"),  # what 1 invested at time 0 has become
        ("time", "f8"),
        ("earned", "f8"),  # for a company: the clock without discounting
        ("spent", "f8"),  # for one line that earns interest: the loss without discounting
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
    """A company's, by moment, line and account: the net losses so far, undiscounted."""


class Gathered:
    """Moments that wait to be scanned. Taking many at once keeps the counts in the cache."""

    def __init__(self, lines: int, first_path: int) -> None:
        self._at, self._accounts = np.empty(0, MOMENT), np.empty((0, lines, ACCOUNTS_A_LINE))
        self.first_path, self.size, self.finished = first_path, 0, 0

    def room(self, count: int) -> tuple[NDArray[Any], Floats]:
        """For so many more. Whoever fills it adds to `size` and `finished`."""
        if len(self._at) < self.size + count:
            at, accounts = self._at[: self.size], self._accounts[: self.size]
            self._at = np.empty(self.size + count + _GATHERED, MOMENT)
            self._accounts = np.empty((len(self._at), *accounts.shape[1:]))
            self._at[: self.size], self._accounts[: self.size] = at, accounts
        return self._at[self.size :], self._accounts[self.size :]

    @property
    def full(self) -> bool:
        return max(self.size * max(1, self._accounts.shape[1] // 4), self.finished) > _GATHERED

    def take(self) -> Moments:
        """They are written over by the next."""
        held = self._at[: self.size], self._accounts[: self.size]
        moments = Moments(self.first_path, self.finished, *held)
        self.first_path, self.size, self.finished = self.first_path + self.finished, 0, 0
        return moments

    def add_records(self, flows: CashFlows, premium: float, carried: Floats) -> None:
        """The claims that can ruin at this net premium or a higher one, which is not negative.

        `carried` holds an unfinished path's discounted claims, greatest loss and paid claims.
        """
        at, _ = self.room(flows.time.size)
        size = _find_records(flows, premium, carried, self.finished, at)
        if flows.steady_force:
            at["clock"][:size] = annuity(flows.steady_force, at["time"][:size])
        self.size, self.finished = self.size + size, self.finished + flows.finished


@in_place
def _find_records(
    flows: CashFlows,
    premium: float,
    carried: Floats,
    first_slot: int,
    at: NDArray[Any],
) -> Any:
    """Each entry is written down, and kept if it is a record: a branch would be guessed wrong."""
    total, peak, spent = carried[0], carried[1], carried[2]
    invested, size, start, added = flows.growth.size > 0, _ZERO, _ZERO, _ZERO
    for slot in range(flows.stops.size):
        first, stop = size, np.uint64(flows.stops[slot])
        for i in range(start, stop):
            total += flows.amount[i]
            loss = total - premium * flows.clock[i]
            at[size].loss, at[size].slot = total, i  # for now, the entry
            size += np.uint64(loss > peak)
            peak = loss if loss > peak else peak
        for place in range(first, size):
            moment, entry = at[place], np.uint64(at[place].slot)
            moment.clock, moment.time = flows.clock[entry], flows.time[entry]
            moment.growth, moment.kind = flows.growth[entry] if invested else 1.0, CLAIMS
            if invested:
                spent, added = _undiscounted(flows, added, entry + _ONE, spent), entry + _ONE
            moment.spent, moment.slot = spent, first_slot + slot
        start = stop
        if slot < flows.finished:
            total, peak, spent, added = 0.0, 0.0, 0.0, stop
    carried[0], carried[1] = total, peak
    carried[2] = _undiscounted(flows, added, np.uint64(flows.growth.size), spent)
    return size


@in_place
def _undiscounted(flows: CashFlows, start: Any, stop: Any, so_far: float) -> float:
    for i in range(start, stop):
        so_far += flows.amount[i] * flows.growth[i]
    return so_far
