"""A run's own paths, drawn again from their numbers: one by one, and as quantiles over time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ruinlab.model import Company, Floats, Model
from ruinlab.numerics.compiled import kernel
from ruinlab.simulation.company_source import CompanySource, source_of
from ruinlab.simulation.moments import CLAIMS, LINE_TOTAL, YEAR_END, Moments
from ruinlab.simulation.payouts import paid_out, pay
from ruinlab.simulation.plan import entries_a_path
from ruinlab.simulation.scan import crossing_time, loss_to_pass
from ruinlab.simulation.source import CashFlows, OneLineSource

if TYPE_CHECKING:
    import xarray as xr

_FAN_LEVELS = (0.005, 0.05, 0.25, 0.5, 0.75, 0.95)
_FAN_PATHS, _FAN_ENTRIES, _FAN_TIMES = 20_000, 4_000_000, 120

# Times, the surplus at each, and whether the last is a ruin.
_Piece = tuple[Floats, Floats, bool]


@dataclass(frozen=True, eq=False)
class SurplusPath:
    """The surplus from time 0 to ruin, or to the last moment at which ruin is looked for."""

    number: int
    time: Floats
    surplus: Floats
    ruined: bool
    ruin_level: float = 0.0

    @property
    def ruin_time(self) -> float | None:
        return float(self.time[-1]) if self.ruined else None

    @property
    def deficit(self) -> float | None:
        return self.ruin_level - float(self.surplus[-1]) if self.ruined else None


def replay(
    model: Model,
    dataset: "xr.Dataset",
    theta: float,
    u: float,
    numbers: Iterable[int],
    points: int = 400,
) -> list[SurplusPath]:
    """These paths of the run that `model` gave, at (θ, u), in about `points` points each."""
    horizon, seed = horizon_and_seed(dataset)
    source, company = source_of(model, horizon, seed), Company.of(model)
    premium, span, paths = float(model.net_premium(theta)), 2 * horizon / points, []
    for number in numbers:
        times, values, ruined = [np.zeros(1)], [np.array([float(u)])], False
        if isinstance(source, OneLineSource):
            pieces = _one_line_pieces(source, number, premium, u)
        else:
            pieces = _company_pieces(source, number, premium, u)
        for time, surplus, ruined in pieces:
            kept = _extremes(time, surplus, span)
            times.append(time[kept])
            values.append(surplus[kept])
            if ruined:
                break
        course = np.concatenate(times), np.concatenate(values)
        paths.append(SurplusPath(number, *course, ruined, company.ruin_level))
    return paths


def replays_faithfully(model: Model, dataset: "xr.Dataset") -> bool:
    """False if this version, or this model, no longer draws the paths that the run had."""
    stored = float(dataset["path_checksum"])
    source = source_of(model, *horizon_and_seed(dataset))
    # A run in progress may not hold its first path yet.
    if stored == 0 or math.isclose(source.checksum(), stored):
        return True
    if not isinstance(source, OneLineSource):
        return False
    # The earliest runs of format 1 summed the same draws in another way.
    first = next(source.cash_flows(range(1)))
    time, amount = (values[: min(first.stops[0], 64)] for values in (first.time, first.amount))
    return math.isclose(time.sum() * (1 + np.log1p(amount).sum()), stored)


def horizon_and_seed(dataset: "xr.Dataset") -> tuple[float, int]:
    return float(dataset.attrs["horizon"]), int(dataset.attrs["seed"])


@dataclass(frozen=True, eq=False)
class Fan:
    """The surplus at month ends, after tax and dividends. A ruined path stays where it fell."""

    times: Floats
    levels: tuple[float, ...]
    """Only those with at least five paths beyond them."""
    surplus: Floats
    """By level and time: its quantile."""
    ruined: Floats
    """By time: the share of these paths."""
    paths: int


def fan(model: Model, dataset: "xr.Dataset", theta: float, u: float) -> Fan:
    """Over the run's first paths: as many as can be drawn again in a moment."""
    (horizon, seed), company = horizon_and_seed(dataset), Company.of(model)
    affordable = int(_FAN_ENTRIES / (entries_a_path(model, horizon) + 12 * horizon))
    count = max(1, min(int(dataset.attrs["paths"]), _FAN_PATHS, affordable))
    source, premium = CompanySource(company, horizon, seed), float(model.net_premium(theta))
    month_ends = [
        np.stack([moments.at["time"], after, fallen])[:, moments.at["kind"] < 0]
        for moments, _, after, fallen in _followed(source, range(count), premium, u)
    ]
    table = np.hstack(month_ends).reshape(3, count, -1)
    shown = np.unique(np.linspace(0, table.shape[2] - 1, _FAN_TIMES + 1).round().astype(int))
    times, surplus, fallen = table[..., shown]
    levels = tuple(level for level in _FAN_LEVELS if count * min(level, 1 - level) >= 5)
    return Fan(times[0], levels, np.quantile(surplus, levels, axis=0), fallen.mean(axis=0), count)


def _one_line_pieces(
    source: OneLineSource, number: int, premium: float, u: float
) -> Iterator[_Piece]:
    """The surplus just before and just after each entry, up to the first that is below zero."""
    total = 0.0
    for flows in map(CashFlows.exact, source.cash_flows(range(number, number + 1))):
        totals, invested = np.cumsum(np.append(total, flows.amount)), flows.growth.size > 0
        loss = np.column_stack([totals[:-1], totals[1:]]) - premium * flows.clock[:, None]
        growth = flows.growth[:, None] if invested else 1.0
        surplus = ((loss_to_pass(u, premium) - loss) * growth).ravel()
        time, below, total = np.repeat(flows.time, 2), np.flatnonzero(surplus < 0), totals[-1]
        last = below[0] if below.size else time.size - 1
        if last % 2 == 0:
            force = flows.force[last // 2] if invested else 0.0
            time[last] = crossing_time(time[last], surplus[last] / premium, force)
            surplus[last] = 0.0
        yield time[: last + 1], surplus[: last + 1], below.size > 0


def _company_pieces(
    source: CompanySource, number: int, premium: float, u: float
) -> Iterator[_Piece]:
    """The surplus before a moment's claim or reserve changes, after them, and after payments."""
    booked = 0.0
    for moments, surplus, after, fallen in _followed(source, range(number, number + 1), premium, u):
        if not surplus.size:
            continue
        so_far = moments.accounts[..., CLAIMS:LINE_TOTAL].sum(axis=(1, 2))
        points = np.column_stack([surplus + np.diff(so_far, prepend=booked), surplus, after])
        booked, size = so_far[-1], np.count_nonzero(~fallen) + 1
        yield np.repeat(moments.at["time"][:size], 3), points[:size].ravel(), bool(fallen[-1])


def _followed(
    source: CompanySource, paths: range, premium: float, u: float
) -> Iterator[tuple[Moments, Floats, Floats, np.ndarray]]:
    """The surplus at each moment, that after its payments, and whether the path is ruined."""
    company = source.company
    start = float(u), float(u - company.ruin_level), math.nan
    terms, carried = (premium, float(company.ruin_level), paid_out(company)), np.array(start)
    for moments in source.moments(paths):
        surplus, after, fallen = _follow(moments, terms, start, carried)
        yield moments, surplus, after, fallen


@kernel
def _follow(
    paths: Moments,
    terms: tuple[float, float, float],
    start: tuple[float, float, float],
    carried: Floats,
) -> tuple[Floats, Floats, np.ndarray]:
    premium, level, share = terms
    room, high, fell_to = carried
    size, i = len(paths.at), 0
    surplus, after, fallen = np.empty(size), np.empty(size), np.empty(size, np.bool_)
    for slot in range(paths.finished + 1):
        while i < size and paths.at[i].slot == slot:
            moment = paths.at[i]
            loss, growth = moment.loss - premium * moment.clock, moment.growth
            surplus[i] = level + (room - loss) * growth
            if loss > room and math.isnan(fell_to):
                fell_to = surplus[i]
            if moment.kind == YEAR_END:
                room, high = pay(room, high, loss, growth, share)
            fallen[i] = not math.isnan(fell_to)
            after[i], i = fell_to if fallen[i] else level + (room - loss) * growth, i + 1
        if slot < paths.finished:
            room, high, fell_to = start
    carried[0], carried[1], carried[2] = room, high, fell_to
    return surplus, after, fallen


def _extremes(time: Floats, surplus: Floats, span: float) -> np.ndarray:
    """Marks the lowest and the highest point of each span of time, and the last point."""
    starts = np.flatnonzero(np.diff(np.floor(time / span), prepend=-1.0))
    sizes = np.diff(starts, append=time.size)
    kept = np.zeros(time.size, bool)
    for extreme in (np.minimum, np.maximum):
        kept |= surplus == np.repeat(extreme.reduceat(surplus, starts), sizes)
    kept[1:] &= (np.diff(surplus) != 0) | (np.diff(time) != 0) | ~kept[:-1]
    kept[-1] = True
    return kept
