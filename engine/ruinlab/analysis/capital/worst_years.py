"""A company's worst simulated years, and the risk measures and allocations that they give.

A risk measure is a weight on each year, and an allocation is a weighted mean of some other amount
in those years: one mechanism serves lines, sources and treaties. Blocks of years are cut the same
way on any cluster, and each sends back only its worst.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrik

from ruinlab.compound.simulated import FEWEST_BEYOND
from ruinlab.compound.totals import shares_of_vast_claim
from ruinlab.model import Company, Floats, Line
from ruinlab.model.line import SOURCES
from ruinlab.numerics.arrays import keep_work_memory
from ruinlab.parallel import ParallelMap
from ruinlab.simulation import Interval
from ruinlab.simulation.intervals import Z
from ruinlab.simulation.yearly import LineYears, company_years

SAMPLE_YEARS = 100_000
HEAVY_INDEX = 2.5
"""Below this tail index a sample's mean settles too slowly; from 2 down it has no error at all."""
_WORK_A_BLOCK, _MOST_YEARS_A_BLOCK = 4e6, 25_000
_CLAIMS = SOURCES.index("claims")


class _Block(NamedTuple):
    """`rows` and `heavy` have a column for each of the worst years."""

    losses: Floats
    rows: Floats
    heavy: Floats
    """For each heavy-tailed line, how far its gross claims lie above their mean."""
    line_losses: Floats
    """Each line's own worst years, whichever those are."""
    row_sums: Floats
    heavy_sums: Floats
    heavy_products: Floats
    squares: float
    """Of the loss about its expected amount, without what the heavy tails explain."""
    sample: Floats


def work_a_year(company: Company) -> float:
    """In claims. A line's other draws cost about as much as ten."""
    return sum(10 + (line.claims.arrivals.rate if line.claims else 0) for line in company.lines)


@dataclass(frozen=True)
class Experiment:
    """So many years of a company, at its lines' own premiums.

    A year has a row for each source of each line. If the company goes without the treaties of
    `reinsured`, it then has one for what each of those would pay, less reinstatement premiums.
    """

    company: Company
    years: int
    seed: int
    lowest_level: float
    reinsured: tuple[Line, ...] = ()

    def gross(self) -> "Experiment":
        return replace(self, company=self.company.gross(), reinsured=self.company.lines)

    @cached_property
    def premiums(self) -> Floats:
        return np.array([line.net_premium() for line in self.company.lines], float)

    @cached_property
    def expected_loss(self) -> float:
        return sum(line.reserve_shift - line.expected_profit() for line in self.company.lines)

    @cached_property
    def heavy(self) -> list[int]:
        lines = enumerate(self.company.lines)
        return [k for k, x in lines if x.claims and x.claims.claims.tail_index < HEAVY_INDEX]

    @cached_property
    def exposure(self) -> Floats:
        """By row and heavy-tailed line: what the row takes of a vast claim of that line."""
        lines = self.company.lines
        starts = np.cumsum([len(SOURCES) * len(lines), *(len(x.programme) for x in self.reinsured)])
        shares = np.zeros((starts[-1], len(self.heavy)))
        for column, place in enumerate(self.heavy):
            kept, _ = shares_of_vast_claim(lines[place].programme)
            shares[len(SOURCES) * place + _CLAIMS, column] = kept
            if self.reinsured:
                _, ceded = shares_of_vast_claim(self.reinsured[place].programme)
                shares[starts[place] : starts[place + 1], column] = ceded
        return shares

    @property
    def values_kept(self) -> float:
        return (
            self.years
            * (1 - self.lowest_level)
            * (len(self.gross().exposure) + len(self.company.lines))
        )

    def block(self, years: range, by_line: Sequence[LineYears]) -> _Block:
        lines = self.company.lines
        paid = [row for x in zip(self.reinsured, by_line, strict=False) for row in _recovered(*x)]
        pairs = list(zip(lines, map(_gross, by_line) if self.reinsured else by_line, strict=True))
        sources = np.array([_sources(line, one) for line, one in pairs])
        line_losses = sources.sum(axis=1) - self.premiums[:, None]
        losses = line_losses.sum(axis=0)
        rows = [*sources.reshape(-1, len(years)), *paid]
        heavy = np.empty((len(self.heavy), len(years)))
        for column, place in enumerate(self.heavy):
            line, one = pairs[place]
            assert line.claims is not None
            heavy[column] = one.gross - one.attritional - line.claims.expected_claims
        kept = self.exposure[: len(SOURCES) * len(lines)].sum(axis=0)
        steady = losses - self.expected_loss - np.einsum("h,hy->y", kept, heavy)
        # A block holds more of the worst years than this with a chance below 1e-14 (Chernoff).
        share = _with_neighbours(self.years, self.lowest_level) / self.years
        count = min(
            math.ceil(share * len(years) + 8 * math.sqrt(share * len(years))) + 25, len(years)
        )
        worst = _greatest(losses, count)
        return _Block(
            losses[worst],
            np.array([row[worst] for row in rows]),
            heavy[:, worst],
            np.partition(line_losses, -count)[:, -count:].copy(),
            np.array([row.sum() for row in rows]),
            heavy.sum(axis=1),
            np.einsum("gy,hy->gh", heavy, heavy),
            float(np.square(steady).sum()),
            losses[: max(SAMPLE_YEARS - years.start, 0)].copy(),
        )


def _blocks(experiments: Sequence[Experiment], years: range) -> list[_Block]:
    keep_work_memory()
    by_line = company_years(experiments[0].company, years, experiments[0].seed)
    return [experiment.block(years, by_line) for experiment in experiments]


def simulate(experiments: Sequence[Experiment], parallel_map: ParallelMap) -> list["WorstYears"]:
    """An experiment, and its gross twin if that is given too, on one set of years."""
    first = experiments[0]
    size = int(np.clip(_WORK_A_BLOCK / work_a_year(first.company), 1, _MOST_YEARS_A_BLOCK))
    blocks = [range(k, min(k + size, first.years)) for k in range(0, first.years, size)]
    found = zip(*parallel_map(partial(_blocks, experiments), blocks), strict=True)
    return [WorstYears(*pair) for pair in zip(experiments, found, strict=True)]


class WorstYears:
    """Every interval is of 95%. An end that the years cannot give is NaN."""

    def __init__(self, experiment: Experiment, blocks: Sequence[_Block]) -> None:
        self.experiment, self._years = experiment, experiment.years
        parts: Any = _Block(*zip(*blocks, strict=True))  # type: ignore[arg-type]
        losses = np.concatenate(parts.losses)
        count = _with_neighbours(self._years, experiment.lowest_level)
        worst = np.argsort(-losses, kind="stable")[:count]
        self.losses = losses[worst]
        """The company's, from the worst down."""
        self.sample = np.concatenate(parts.sample)
        """The loss in each of the first years, good or bad."""
        self._rows, self._heavy = np.hstack(parts.rows)[:, worst], np.hstack(parts.heavy)[:, worst]
        self._line_losses = -np.sort(-np.hstack(parts.line_losses))[:, :count]
        self._heavy_sums, self._products = (
            np.sum(parts.heavy_sums, 0),
            np.sum(parts.heavy_products, 0),
        )
        self._squares = float(np.sum(parts.squares))
        surprise = (experiment.exposure * self._heavy_sums).sum(axis=1)
        self._means = (np.sum(parts.row_sums, axis=0) - surprise) / self._years

    def rows_of(self, places: Sequence[int]) -> list[int]:
        """The rows of these lines' sources."""
        return [len(SOURCES) * place + k for place in places for k in range(len(SOURCES))]

    def expected(self, rows: Sequence[int]) -> float:
        """The mean over all the years."""
        return float(self._means[list(rows)].sum())

    def mean(self) -> Interval:
        premiums = self.experiment.premiums
        mean = float(self._means[: len(SOURCES) * premiums.size].sum() - premiums.sum())
        variance = self._squares / self._years - (mean - self.experiment.expected_loss) ** 2
        return _around(mean, max(variance, 0.0) / self._years)

    def value_at_risk(self, level: float, line: int | None = None) -> Interval:
        """The company's, or a line's on its own. Order statistics hold under any tail."""
        ranked = self.losses if line is None else self._line_losses[line]
        beyond = math.floor(_beyond(self._years, level))
        many, few = (math.ceil(bdtrik(p, self._years, 1 - level)) for p in (0.975, 0.025))
        few = few if level**self._years < 0.025 else 0
        low, high = ranked[min(many, ranked.size - 1)], ranked[few - 1] if few > 0 else math.nan
        return Interval(float(ranked[min(beyond, ranked.size - 1)]), float(low), float(high))

    def tail_mean(self, level: float, rows: Sequence[int], less: float = 0.0) -> Interval:
        """The mean of these rows' sum, `less` a premium, in the years that make up the TVaR.

        A sample nearly always lacks a heavy tail's vastest claims. They would all be in these
        years, so the amount by which the claims' mean falls short is added. The error is that of
        each year's influence, (X − E[X | loss = VaR])·1{loss > VaR} less those claims.
        """
        beyond, amounts = _beyond(self._years, level), self._rows[list(rows)].sum(axis=0)
        weights = np.clip(beyond - np.arange(amounts.size), 0, 1)
        shares = self.experiment.exposure[list(rows)].sum(axis=0)
        surprise = float((shares * self._heavy_sums).sum())
        mean = (float((weights * amounts).sum()) - surprise) / beyond
        if beyond < FEWEST_BEYOND:
            return Interval(mean - less, math.nan, math.nan)
        reach = 2 * math.sqrt(beyond)
        at_edge = amounts[int(beyond - reach) : int(beyond + reach)].mean()
        excess, heavy = weights * (amounts - at_edge), np.einsum("h,hy->y", shares, self._heavy)
        squares = (excess * (excess - 2 * heavy)).sum()
        squares += np.einsum("g,gh,h->", shares, self._products, shares)
        spread = squares - (beyond * (mean - at_edge)) ** 2 / self._years
        return _around(mean - less, max(float(spread), 0.0) / beyond**2)

    def tail_value_at_risk(self, level: float) -> Interval:
        premiums = self.experiment.premiums
        return self.tail_mean(level, self.rows_of(range(premiums.size)), float(premiums.sum()))


def _sources(line: Line, years: LineYears) -> list[Floats]:
    """Reinstatement premiums count with the claims that set them off."""
    claims = years.cost(line.prices) - years.net_attritional
    return [years.net_attritional, claims, years.reserves]


def _recovered(line: Line, years: LineYears) -> list[Floats]:
    by_treaty = zip(line.prices, years.recoveries, years.reinstated, strict=True)
    return [paid - (price.premium or 0.0) * due for price, paid, due in by_treaty]


def _gross(years: LineYears) -> LineYears:
    none, small = years.recoveries[:0], years.attritional
    sources = {"attritional": small, "net_attritional": small, "reserves": years.reserves}
    return LineYears(years.gross, years.gross, none, none, None, **sources)


def _beyond(years: int, level: float) -> float:
    return round(years * (1 - level), 6)


def _with_neighbours(years: int, level: float) -> int:
    """The years beyond this level, and those before it that an interval needs."""
    beyond = _beyond(years, level)
    return min(math.ceil(beyond + 3 * math.sqrt(beyond)) + 5, years)


def _greatest(values: Floats, count: int) -> NDArray[np.intp]:
    """Their places. Of equal values the first are taken, on any processor."""
    places = np.flatnonzero(values >= np.partition(values, -count)[-count])
    return np.sort(places[np.argsort(-values[places], kind="stable")[:count]])


def _around(value: float, variance: float) -> Interval:
    return Interval.around(value, Z * math.sqrt(variance))
