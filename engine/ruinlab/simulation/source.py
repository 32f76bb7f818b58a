"""A model's paths as the kernels scan them: what each claim costs, net and discounted."""

import math
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats, Listing, RiskModel, Settlement
from ruinlab.model.draws import Stream, stream_key
from ruinlab.simulation.arrival_times import BATCH, Batch, batches
from ruinlab.simulation.returns import discount_randomly

_NOTHING = np.empty(0)


class CashFlows(NamedTuple):
    """A batch with its money. At an entry, the surplus is (u + c·clock − Σ amount)·growth.

    Without investment the clock is the time, and `growth` and `force` are empty.
    """

    first_path: int
    stops: NDArray[np.int64]
    finished: int
    claims: int
    time: Floats
    amount: Floats
    clock: Floats
    """The value at time 0 of a premium of 1 a year, paid until now."""
    growth: Floats
    """What 1 invested at time 0 has become."""
    force: Floats
    """The force of interest since the entry before."""


def return_steps(model: RiskModel, horizon: float) -> int:
    investment = model.investment
    return math.ceil(horizon * investment.steps_per_year) if investment.volatility else 0


class PathSource:
    """A path depends on the seed and its own number alone, not on the range that it is asked in."""

    def __init__(self, model: RiskModel, horizon: float, seed: int) -> None:
        self._model, self._horizon = model, horizon
        self._keys = np.array([stream_key(seed, stream) for stream in Stream])
        self._steps = return_steps(model, horizon)
        functions = model.programme.claim_functions() if model.listing is None else None
        self._net_claim = None if functions is None else functions[1]

    def cash_flows(self, paths: range) -> Iterator[CashFlows]:
        carried = np.zeros(3)
        for batch, amount, claims in self._costs(paths):
            amount[batch.stops[: batch.finished] - 1] = 0.0
            stops, money = self._discounted(batch, amount, carried)
            yield CashFlows(batch.first_path, stops, batch.finished, claims, *money)

    def settlements(self, paths: range) -> Iterator[tuple[Batch, Listing, Settlement]]:
        """Each batch with its gross claims and who pays them, the horizon's entries included."""
        running, last_year = np.zeros(len(self._model.programme)), -1.0
        for batch in self._batches(paths):
            years = np.floor(batch.time)
            new_year = np.diff(years, prepend=last_year) != 0
            new_year[batch.stops[:-1]] = True
            last_year = years[-1] if batch.finished < batch.stops.size else -1.0
            claims = self._model.draw(batch.counters)
            yield batch, claims, self._model.programme.settle(claims, new_year, running)

    def checksum(self) -> float:
        """A number that changes if the draws at the start of path 0 do."""
        entries = (zip(s.time, s.amount, strict=True) for s in self.cash_flows(range(1)))
        first = islice(chain.from_iterable(entries), 64)
        return math.fsum(time * (1 + math.log1p(amount)) for time, amount in first)

    def _batches(self, paths: range) -> Iterator[Batch]:
        most_paths = max(1, BATCH // max(self._steps, 8))
        return batches(self._model.occurrences, self._horizon, self._keys, paths, most_paths)

    def _costs(self, paths: range) -> Iterator[tuple[Batch, Floats, int]]:
        """Each batch with its net claims plus reinstatement premiums, and its number of claims."""
        model = self._model
        if self._net_claim is not None:
            for batch in self._batches(paths):
                gross = model.claims.draw(batch.counters)
                net = self._net_claim(gross) if model.programme else gross
                yield batch, net, gross.size - batch.finished
            return
        for batch, claims, settled in self.settlements(paths):
            rows = claims.by_occurrence(np.ones(claims.amounts.size))
            rows[batch.stops[: batch.finished] - 1] = 0
            cost = settled.net.copy()
            for price, reinstated in zip(model.prices, settled.reinstated, strict=True):
                cost += (price.premium or 0.0) * reinstated
            yield batch, cost, int(rows.sum())

    def _discounted(
        self, batch: Batch, amount: Floats, carried: Floats
    ) -> tuple[NDArray[np.int64], tuple[Floats, Floats, Floats, Floats, Floats]]:
        investment, time = self._model.investment, batch.time
        force = investment.interest
        if investment.volatility:
            out = np.empty((5, time.size + batch.stops.size * self._steps))
            terms = (force, investment.volatility, investment.steps_per_year)
            key = self._keys[Stream.RETURNS]
            stops = discount_randomly(terms, key, *batch[:4], amount, carried, out)
            time, amount, clock, growth, forces = out[:, : stops[-1]]
            return stops, (time, amount, clock, growth, forces)
        if force:
            growth, clock = np.exp(force * time), np.expm1(-force * time) / -force
            return batch.stops, (time, amount / growth, clock, growth, np.full(time.size, force))
        return batch.stops, (time, amount, time, _NOTHING, _NOTHING)
