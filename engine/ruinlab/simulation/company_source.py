"""A company's paths as the kernels scan them: the discounted loss at each claim and month end."""

import math
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Company, Floats, Line, Model, features
from ruinlab.model.draws import Stream, stream_key
from ruinlab.numerics.compiled import in_place, inline
from ruinlab.simulation import arrival_times
from ruinlab.simulation.company_draws import CompanyDraws
from ruinlab.simulation.moments import (
    ACCOUNTS_A_LINE,
    ATTRITIONAL,
    CLAIMS,
    END,
    LINE_TOTAL,
    RESERVES,
    YEAR_END,
    Gathered,
    Moments,
)
from ruinlab.simulation.payouts import paid_out
from ruinlab.simulation.postings import (
    ACCOUNT,
    AMOUNT,
    TIME,
    LineTerms,
    calendar,
    line_postings,
    merged,
    no_claims,
)
from ruinlab.simulation.returns import step_force, year_of_motion
from ruinlab.simulation.source import Costs, OneLineSource, PathSource

_ROUNDING = 1e-13
"""Of the losses so far. Without it, a premium that just meets certain losses could be ruined."""


def is_monthly(model: Model) -> bool:
    """Whether ruin is looked for at claims and month ends, and not at every instant."""
    return bool(model.features - {*features.ONE_LINE, features.UNCERTAINTY, features.DEPENDENCE})


def expected_losses(line: Line) -> Floats:
    """The first year's, net, by source. A stop loss's recoveries are shared in proportion."""
    large = line.claims.expected_claims if line.claims else 0.0
    losses = np.array([line.expected_claims - large, large, 0.0])
    for treaty, price in zip(line.programme.treaties, line.prices, strict=True):
        seen = losses * [treaty.covers_attritional, 1, 0]
        if seen.sum() > 0:
            back = price.expected_recoveries - price.expected_reinstatement_premiums
            losses -= back * seen / seen.sum()
    return losses


class _Setting(NamedTuple):
    interest: float
    volatility: float
    steps: int
    key: Any
    growth: float
    ruin_level: float
    premium: float
    by_year: bool


class CompanySource:
    """A path depends on the seed and its own number alone. `claims` counts those drawn so far."""

    def __init__(self, company: Company, horizon: float, seed: int) -> None:
        self.company, self._horizon, self._seed, self.claims = company, horizon, seed, 0
        self.draws, self.years = CompanyDraws(company, seed), math.ceil(horizon)
        self.lines = [
            PathSource(claims, horizon, seed, line.name) if (claims := line.claims_model) else None
            for line in company.lines
        ]
        growth = company.plan.growth
        self._terms = [LineTerms.of(line, k, growth) for k, line in enumerate(company.lines)]
        self._size = arrival_times.BATCH // 2

    def postings(self, paths: range) -> Iterator[Floats]:
        drawn, streams = self.draws.draw(paths, self.years), []
        for line, source, terms, rate, size, attritional, reserves in zip(
            self.company.lines, self.lines, self._terms, *drawn, strict=True
        ):
            costs: Any = [no_claims(paths, self._horizon)]
            if source:
                sizes = size if line.uncertainty.size else None
                accruing = attritional if line.attritional else None
                costs = self._counted(source.costs(paths, rate, sizes, accruing))
            streams.append(line_postings(terms, paths, costs, attritional, reserves))
        month_ends = calendar(self._horizon, len(paths), self._size)
        return merged([merged(streams, self._size), month_ends], self._size)

    def moments(self, paths: range, premium: float = math.nan) -> Iterator[Moments]:
        """All of them; or only those that can be a ruin at this net premium or a higher one.

        Each batch is written over the last.
        """
        company, investment = self.company, self.company.investment
        setting = _Setting(
            investment.interest,
            investment.volatility,
            investment.steps_per_year,
            stream_key(self._seed, Stream.RETURNS),
            1.0 + company.plan.growth,
            float(company.ruin_level),
            premium,
            paid_out(company) > 0,
        )
        ledger = np.zeros((2, ACCOUNTS_A_LINE * (1 + len(company.lines))))
        state = np.array(_AT_THE_START), ledger, np.empty(investment.steps_per_year + 1)
        held = Gathered(len(company.lines), paths.start)
        for postings in self.postings(paths):
            at, accounts = held.room(len(postings))
            out = at, accounts.reshape(len(at), -1)
            place = held.first_path, held.finished
            size, held.finished = _walk(postings, *place, setting, *state, *out)
            held.size += size
            if held.full:
                yield held.take()
        yield held.take()

    def checksum(self) -> float:
        """A number that changes if the draws at the start of path 0 do."""
        entries = (m.at[["time", "loss"]][:1024].tolist() for m in self.moments(range(1)))
        first = list(islice(chain.from_iterable(entries), 1024))
        return math.fsum((1 + time) * (1 + math.log1p(abs(loss))) for time, loss in first)

    def _counted(self, batches: Iterator[Costs]) -> Iterator[Costs]:
        for costs in batches:
            self.claims += costs.claims
            yield costs


def source_of(model: Model, horizon: float, seed: int) -> OneLineSource | CompanySource:
    if is_monthly(model):
        return CompanySource(Company.of(model), horizon, seed)
    return OneLineSource(model, horizon, seed)


_AT_THE_START = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, -math.inf)


@in_place
def _walk(
    postings: Floats,
    first_path: int,
    finished: int,
    setting: _Setting,
    carried: Floats,
    ledger: Floats,
    motion: Floats,
    at: NDArray[Any],
    accounts: Floats,
) -> tuple[int, int]:
    """Returns how many moments it kept, and `finished` with the paths that it ended.

    An account stands at ledger[0] + ledger[1]·time; the calendar has idle ones, which spares a
    branch. `carried` holds an unfinished path.
    What accrues between two moments does so evenly, also where its rate changes between them.
    """
    size, motion_year = 0, -1
    last, now, rate, accrued, booked, total, clock, earned, discount, scale, peak = carried
    for i in range(np.uint64(len(postings))):
        time, amount = postings[i, TIME], postings[i, AMOUNT]
        account = int(postings[i, ACCOUNT])
        own = np.uint64(account + ACCOUNTS_A_LINE)
        line = own | np.uint64(LINE_TOTAL)
        accrued, now = accrued + rate * (time - now), time
        if account & LINE_TOTAL == ATTRITIONAL:
            change = amount - ledger[1, own]
            rate, ledger[1, own], ledger[1, line] = rate + change, amount, amount
            ledger[0, own] -= change * time
            ledger[0, line] -= change * time
            if account == END:
                last, now, rate, accrued, booked, total, clock, earned, discount, scale, peak = (
                    _AT_THE_START
                )
                finished, motion_year, ledger[:] = finished + 1, -1, 0.0
            continue
        booked += amount
        ledger[0, own] += amount
        ledger[0, line] += amount
        if account & LINE_TOTAL == RESERVES:
            continue
        span, mean = time - last, discount
        if setting.volatility:
            annuity = 0.0
            while last < time:
                step = int(last * setting.steps)
                if step // setting.steps != motion_year:
                    motion_year = step // setting.steps
                    year_of_motion(setting.key, first_path + finished, motion_year, motion)
                force = step_force(setting.interest, setting.volatility, motion, step)
                until = min(time, (step + 1) / setting.steps)
                mean, discount = _discounting(discount, force * (until - last))
                annuity, last = annuity + mean * (until - last), until
            mean = annuity / span if span else mean
        elif setting.interest:
            mean, discount = _discounting(discount, setting.interest * span)
        total += accrued * mean + booked * discount
        clock, earned = clock + scale * span * mean, earned + scale * span
        last, accrued, booked = time, 0.0, 0.0
        loss = total - _ROUNDING * abs(total) + setting.ruin_level * discount
        net, closes = loss - setting.premium * clock, account == YEAR_END
        if not net <= peak or (closes and setting.by_year):
            moment = at[size]
            moment.time, moment.loss, moment.clock, moment.earned = time, loss, clock, earned
            moment.growth, moment.slot, moment.kind = 1 / discount, finished, min(account, CLAIMS)
            for column in range(np.uint64(accounts.shape[1])):
                own = column + np.uint64(ACCOUNTS_A_LINE)
                accounts[size, column] = ledger[0, own] + ledger[1, own] * time
            size, peak = size + 1, net
        if closes:
            scale *= setting.growth
    state = last, now, rate, accrued, booked, total, clock, earned, discount, scale, peak
    for place, value in enumerate(state):
        carried[place] = value
    return size, finished


@inline
def _discounting(discount: float, gain: float) -> tuple[float, float]:
    """The mean and the last discount factor of a span in which money grows by e^gain."""
    if abs(gain) > 0.01:
        return discount * -math.expm1(-gain) / gain, discount * math.exp(-gain)
    # The series of (1 − e^−x)/x, exact to rounding here, and several times as fast.
    x = gain
    mean = 1 - x * (
        1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720 - x * (1 / 5040)))))
    )
    return discount * mean, discount * (1 - gain * mean)
