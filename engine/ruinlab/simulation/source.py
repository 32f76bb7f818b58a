"""A model's paths as the kernels scan them: what each claim costs, net and discounted."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import (
    Company,
    Floats,
    Investment,
    Listing,
    Model,
    PiecewiseLinear,
    RiskModel,
    Settlement,
)
from ruinlab.model.draws import Stream, stream_key
from ruinlab.numerics.expm1 import shifted_expm1
from ruinlab.simulation.arrival_times import BATCH, ArrivalTimes, Batch
from ruinlab.simulation.company_draws import CompanyDraws
from ruinlab.simulation.returns import discount_randomly

_NOTHING = np.empty(0)


class CashFlows(NamedTuple):
    """A batch with its money. At an entry, the surplus is (u + c·clock − Σ amount)·growth.

    Without investment the clock is the time, and `growth` and `force` are empty.
    """

    first_path: int
    stops: NDArray[np.int64]
    finished: int
    time: Floats
    amount: Floats
    clock: Floats
    """The value at time 0 of a premium of 1 a year, paid until now."""
    growth: Floats
    """What 1 invested at time 0 has become."""
    force: Floats
    """The force of interest since the entry before."""
    steady_force: float
    """Not 0 where `force` is left empty, and `clock` may be off in its last digit."""

    def exact(self) -> "CashFlows":
        if not self.steady_force:
            return self
        force = np.full_like(self.time, self.steady_force)
        clock = annuity(self.steady_force, self.time)
        return self._replace(clock=clock, force=force, steady_force=0.0)


def annuity(force: float, time: Floats) -> Floats:
    """Too slow for every claim, and needed only for those that can ruin."""
    return np.expm1(-force * time) / -force


class Costs(NamedTuple):
    batch: Batch
    amount: Floats
    """Each entry's net claims and reinstatement premiums; nothing at the horizon."""
    claims: int
    covered: Floats | None
    """As in a `Settlement`, where a treaty has annual terms."""


def return_steps(investment: Investment, horizon: float) -> int:
    return math.ceil(horizon * investment.steps_per_year) if investment.volatility else 0


class PathSource:
    """A path depends on the seed and its own number alone, not on the range that it is asked in.

    For a company's line, `line` is its name, and `rate`, `size` and `attritional` are its rows of
    what `CompanyDraws` gives for the same paths.
    """

    def __init__(
        self, model: RiskModel, horizon: float, seed: int, line: str = "", stationary: bool = False
    ) -> None:
        self._model = model
        keys = np.array([stream_key(seed, stream, line) for stream in Stream])
        self._times = ArrivalTimes(model.occurrences, horizon, keys, stationary)
        self._steps = return_steps(model.investment, horizon)

    @cached_property
    def _net_claim(self) -> PiecewiseLinear | None:
        model = self._model
        functions = model.programme.claim_functions() if model.listing is None else None
        return None if functions is None else functions[1]

    def batches(self, paths: range, rate: Floats | None = None) -> Iterator[Batch]:
        most_paths = max(1, BATCH // max(self._steps, 8))
        return self._times.batches(paths, most_paths, np.ones(len(paths)) if rate is None else rate)

    def costs(
        self,
        paths: range,
        rate: Floats | None = None,
        size: Floats | None = None,
        attritional: Floats | None = None,
    ) -> Iterator[Costs]:
        model = self._model
        if self._net_claim is not None:
            for batch in self.batches(paths, rate):
                cost = model.claims.draw(batch.counters)
                if size is not None:
                    cost *= batch.by_entry(size, paths)
                cost = self._net_claim(cost) if model.programme else cost
                cost[batch.horizons] = 0.0
                yield Costs(batch, cost, cost.size - batch.finished, None)
            return
        for batch, claims, settled in self.settlements(paths, rate, size, attritional):
            rows, cost = _claims_in_each(claims), settled.cost(model.prices)
            rows[batch.horizons] = cost[batch.horizons] = 0
            yield Costs(batch, cost, int(rows.sum()), settled.covered)

    def settlements(
        self,
        paths: range,
        rate: Floats | None = None,
        size: Floats | None = None,
        attritional: Floats | None = None,
    ) -> Iterator[tuple[Batch, Listing, Settlement]]:
        """Each batch with its gross claims and who pays them, the horizon's entries included."""
        programme, last_time = self._model.programme, -1.0
        running, accrued = np.zeros(len(programme)), None
        for batch in self.batches(paths, rate):
            years, before = np.floor(batch.time), np.append(last_time, batch.time[:-1])
            before[batch.stops[:-1]] = -1.0
            last_time = batch.time[-1] if batch.finished < batch.stops.size else -1.0
            claims = self._model.draw(batch.counters)
            if size is not None:
                factors = np.repeat(batch.by_entry(size, paths), _claims_in_each(claims))
                claims = replace(claims, amounts=claims.amounts * factors)
            if attritional is not None:
                width = attritional.shape[1]
                first = batch.by_entry(np.arange(0, attritional.size, width), paths)
                totals = attritional.take(first + np.minimum(years.astype(int), width - 1))
                accrued = totals * (batch.time - np.maximum(before, years))
            yield batch, claims, programme.settle(claims, before < years, running, accrued)


class OneLineSource:
    """The paths of one line of claims, in which ruin is looked for at every instant."""

    def __init__(self, model: Model, horizon: float, seed: int) -> None:
        company = Company.of(model)
        [line], self._investment, self.claims = company.lines, model.investment, 0
        assert line.claims_model is not None
        invested = replace(line.claims_model, investment=model.investment)
        self._line = PathSource(invested, horizon, seed, line.name)
        self._draws = CompanyDraws(company, seed) if model is company else None
        self._returns_key = stream_key(seed, Stream.RETURNS)
        self._steps = return_steps(model.investment, horizon)

    def cash_flows(self, paths: range) -> Iterator[CashFlows]:
        """Adds the claims that it draws to `claims`."""
        factors = [rows[0] for rows in self._draws.draw(paths)[:2]] if self._draws else []
        carried = np.zeros(3)
        for batch, amount, claims, _ in self._line.costs(paths, *factors):
            self.claims += claims
            stops, money = self._discounted(batch, amount, carried)
            yield CashFlows(batch.first_path, stops, batch.finished, *money)

    def checksum(self) -> float:
        """A number that changes if the draws at the start of path 0 do."""
        entries = (zip(s.time, s.amount, strict=True) for s in self.cash_flows(range(1)))
        first = islice(chain.from_iterable(entries), 64)
        return math.fsum(time * (1 + math.log1p(amount)) for time, amount in first)

    def _discounted(
        self, batch: Batch, amount: Floats, carried: Floats
    ) -> tuple[NDArray[np.int64], tuple[Floats, Floats, Floats, Floats, Floats, float]]:
        investment, time = self._investment, batch.time
        force = investment.interest
        if investment.volatility:
            out = np.empty((5, time.size + batch.stops.size * self._steps))
            terms = (force, investment.volatility, investment.steps_per_year)
            stops = discount_randomly(terms, self._returns_key, *batch[:4], amount, carried, out)
            time, amount, clock, growth, forces = out[:, : stops[-1]]
            return stops, (time, amount, clock, growth, forces, 0.0)
        if force:
            rough = force if abs(force) > 1e-100 else 1e-100  # which has a reciprocal
            growth, clock = force * time, shifted_expm1(time.copy(), -rough, -1 / rough, 0.0)
            amount /= np.exp(growth, out=growth)
            return batch.stops, (time, amount, clock, growth, _NOTHING, force)
        return batch.stops, (time, amount, time, _NOTHING, _NOTHING, 0.0)


def _claims_in_each(occurrences: Listing) -> NDArray[np.int64]:
    if occurrences.starts is None:
        return np.ones(occurrences.amounts.size, np.int64)
    return np.diff(occurrences.starts, append=occurrences.amounts.size)
