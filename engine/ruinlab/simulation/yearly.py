"""Independent years of losses, and who pays them: the first years of the simulator's paths.

A year's draws depend on the seed and its number alone, and are the same under any treaties.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.formatting import rounded
from ruinlab.model import Company, Floats, Line, Model, Programme, RiskModel, Settlement
from ruinlab.numerics.compiled import kernel
from ruinlab.simulation.company_draws import CompanyDraws, Drawn
from ruinlab.simulation.source import PathSource


@dataclass(frozen=True)
class YearlyTotals(Settlement):
    """A settlement with an entry for each year."""

    @property
    def ceded(self) -> Floats:
        return self.recoveries.sum(axis=0)


@dataclass(frozen=True, kw_only=True)
class LineYears(YearlyTotals):
    """A line's. `gross` and `net` hold its attritional losses, but not its reserves."""

    attritional: Floats
    net_attritional: Floats
    """What a stop loss pays at the end is shared with the claims in proportion."""
    reserves: Floats
    """The change in the reserves for earlier years."""

    def underwriting_loss(self, line: Line) -> Floats:
        """Losses and the change in reserves, less premium, all net."""
        return self.cost(line.prices) + self.reserves - line.net_premium()


def yearly_totals(model: RiskModel, years: int, seed: int) -> YearlyTotals:
    """A renewal year starts just after a claim, as a run does. The treaties need no prices."""
    return _settled(PathSource(model, 1.0, seed), len(model.programme), range(years))


def company_at(model: Model, theta: float) -> Company:
    """Either kind of model as a company whose lines write their premiums at this θ."""
    if isinstance(model, RiskModel):
        return Company.of(model, theta)
    factor = model.premium_factor(theta)
    lines = tuple(replace(line, premium=factor * line.premium) for line in model.lines)
    return replace(model, lines=lines)


def company_years(company: Company, years: range, seed: int) -> list[LineYears]:
    """For each line. A year is stationary, and so holds `rate` claims on average."""
    drawn = CompanyDraws(company, seed).draw(years)
    return [line_years(company, k, years, seed, drawn) for k in range(len(company.lines))]


def underwriting_losses(model: Model, theta: float, years: range, seed: int) -> Floats:
    """By line and year: undiscounted, and before tax."""
    company = company_at(model, theta)
    by_line = zip(company.lines, company_years(company, years, seed), strict=True)
    return np.array([totals.underwriting_loss(line) for line, totals in by_line])


def line_years(
    company: Company, place: int, years: range, seed: int, drawn: Drawn | None = None
) -> LineYears:
    """The quota shares and stop losses that end a programme need only the year's sums."""
    line, drawn = company.lines[place], drawn or CompanyDraws(company, seed).draw(years)
    treaties, attritional = line.programme.treaties, drawn.attritional[place, :, 0]
    early = max((k + 1 for k, one in enumerate(treaties) if not one.covers_attritional), default=0)
    claims = _claims(
        line, Programme(treaties[:early]), Drawn(*(x[place] for x in drawn)), years, seed
    )
    recoveries, reinstated = np.zeros((2, len(treaties), len(years)))
    recoveries[:early], reinstated[:early] = claims.recoveries, claims.reinstated
    small, large = attritional, claims.net
    for k, treaty in enumerate(treaties):
        if k >= early:
            seen = small + large
            part = treaty.part_of(seen, None)
            recoveries[k] = part if treaty.per_year is None else treaty.per_year(part)
            kept = 1 - recoveries[k] / np.where(seen > 0, seen, 1.0)
            small, large = kept * small, kept * large
        elif treaty.covers_attritional:
            part = treaty.part_of(small, None)
            if treaty.per_year is not None and claims.covered is not None:
                part = treaty.per_year(claims.covered[k] + part) - recoveries[k]
            small, recoveries[k] = np.maximum(small - part, 0.0), recoveries[k] + part
    return LineYears(
        attritional + claims.gross,
        small + large,
        recoveries,
        reinstated,
        attritional=attritional,
        net_attritional=small,
        reserves=drawn.reserves[place, :, 0],
    )


def _claims(line: Line, programme: Programme, drawn: Drawn, years: range, seed: int) -> Settlement:
    """The yearly sums of a line's claims one by one. `drawn` holds that line's rows."""
    nothing = np.zeros((len(programme), len(years)))
    if line.claims is None:
        return Settlement(np.zeros(len(years)), np.zeros(len(years)), nothing, nothing, nothing)
    model = replace(line.claims, programme=programme)
    source = PathSource(model, 1.0, seed, line.name, stationary=True)
    if model.listing is not None or (sliced := _slices(programme)) is None:
        return _settled(source, len(programme), years, drawn.rate, drawn.size, drawn.attritional)
    knots, shares = sliced
    slices = np.zeros((knots.size - 1, len(years)))
    for batch in source.batches(years, drawn.rate):
        amounts, first = model.claims.quick_draw(batch.counters), batch.first_path - years.start
        _add_slices(amounts, batch.stops, batch.finished, first, drawn.size, knots, slices)
    paid = np.array([(share[:, None] * slices).sum(axis=0) for share in shares])
    return Settlement(slices.sum(axis=0), paid[-1], paid[:-1], nothing)


@lru_cache(maxsize=256)
def _slices(programme: Programme) -> tuple[Floats, Floats] | None:
    """Knots, and the share of each slice between two that each treaty, and then the insurer, pays.

    A year then needs only each slice's sum. None where a claim's amount does not settle it.
    """
    if (functions := programme.claim_functions()) is None:
        return None
    parties = [*functions[0], functions[1]]
    knots = np.unique([np.inf, *(knot for function in parties for knot in function.knots)])
    return knots, np.array([function.slope_at(knots[:-1]) for function in parties])


@kernel
def _add_slices(
    amounts: Floats,
    stops: NDArray[np.int64],
    finished: int,
    first: int,
    size: Floats,
    knots: Floats,
    slices: Floats,
) -> None:
    start, lowest = 0, knots[1]
    for path in range(stops.size):
        year = first + path
        factor, total = size[year], slices[0, year]
        for amount in amounts[start : stops[path] - (path < finished)]:
            claim = factor * amount
            total += min(claim, lowest)
            if claim > lowest:
                for k in range(1, knots.size - 1):
                    slices[k, year] += max(min(claim, knots[k + 1]) - knots[k], 0.0)
        slices[0, year], start = total, stops[path]


def _settled(source: PathSource, treaties: int, years: range, *drawn: Floats) -> YearlyTotals:
    totals = np.zeros((2 + 3 * treaties, len(years)))
    for batch, _, one in source.settlements(years, *drawn):
        assert one.covered is not None
        amounts = np.vstack([one.gross, one.net, one.recoveries, one.reinstated, one.covered])
        amounts[:, batch.horizons] = 0.0
        year, starts = batch.first_path - years.start, np.append(0, batch.stops[:-1])
        totals[:, year : year + starts.size] += np.add.reduceat(amounts, starts, axis=1)
    return YearlyTotals(totals[0], totals[1], *np.split(totals[2:], 3))


class Occurrences(NamedTuple):
    path: NDArray[np.int64]
    """Counted from the first path asked for."""
    year: NDArray[np.int64]
    gross: Floats
    cost: Floats
    """The net claim, and the reinstatement premiums that it sets off."""


def occurrences(
    model: RiskModel, paths: range, seed: int, horizon: float = 1.0
) -> Iterator[Occurrences]:
    """In order. A path is stationary, and has the same claims under any programme."""
    numbers = np.arange(len(paths))
    for batch, _, settled in PathSource(model, horizon, seed, stationary=True).settlements(paths):
        path = batch.by_entry(numbers, paths)
        year = np.minimum(batch.time, np.nextafter(horizon, 0)).astype(np.int64)
        real = np.delete(np.arange(path.size), batch.horizons)
        cost = settled.cost(model.prices)
        yield Occurrences(path[real], year[real], settled.gross[real], cost[real])


def paths_worth(claims: float, claims_a_path: float, fewest: int, most: int) -> int:
    """A round number of paths that hold about this many claims."""
    return int(max(min(rounded(claims / claims_a_path, 1), most), fewest))
