"""The kernel for a company: one pass over its moments for each θ serves every u and time.

Tax and dividends take from each u what is left of it to lose, its room, and only at year ends.
More capital never leaves less room, so a new greatest loss within a year still ruins a run of
capitals from the least up. Each θ looks only at the moments that set a record for the last.
"""

from typing import Any, NamedTuple

import numpy as np

from ruinlab.model import Floats
from ruinlab.numerics.compiled import inline, kernel
from ruinlab.simulation.company_source import Moments
from ruinlab.simulation.postings import YEAR_END
from ruinlab.simulation.scan import Axes, Counts, attribute, bin_of, close_paths
from ruinlab.simulation.vectors import LANES, add_moments

_ONE = np.uint64(1)
_PEAK, _CLOSING, _GROWTH = range(3)


class Payouts(NamedTuple):
    """Tax and dividends. The arrays are by row, for the path in hand."""

    share: float
    ruin_level: float
    horizon: float
    room: Floats
    """By u: it, less the payments so far, discounted."""
    high: Floats
    """By u: the highest year-end surplus so far, above the ruin level."""
    past: Floats
    """By past year: its greatest loss, its last, and the growth at its end."""
    years: np.ndarray

    @classmethod
    def of(cls, share: float, ruin_level: float, horizon: float, axes: Axes) -> "Payouts":
        rows, years = axes.premium.size, int(horizon) + 1 if share else 0
        room, past = np.tile(axes.u, (rows, 1)), np.zeros((rows, years, 3))
        state = room, room - ruin_level, past, np.zeros(rows, np.int64)
        return cls(float(share), float(ruin_level), float(horizon), *state)


@inline
def pay(room: float, high: float, loss: float, growth: float, share: float) -> tuple[float, float]:
    """The room and the highest surplus after a year end's tax and dividends."""
    profit = max((room - loss) * growth - high, 0.0)
    return room - share / growth * profit, high + (1 - share) * profit


@kernel
def scan_company(paths: Moments, axes: Axes, counts: Counts, payouts: Payouts) -> None:
    by_time, by_deficit, sums = counts.by_time, counts.by_deficit, counts.sums
    room, high, past, share = payouts.room, payouts.high, payouts.past, payouts.share
    accounts, expected, line_sums = paths.accounts, axes.expected, counts.line_sums
    u, capitals = axes.u, np.uint64(axes.u.size - LANES)
    # A month end on the border of two steps belongs to the first.
    steps = np.minimum(np.maximum(paths.time * axes.steps_per_year - 1e-9, 0.0), axes.steps - 1)
    steps = steps.astype(np.uint32)
    closes = (paths.kind == YEAR_END) & (paths.time < payouts.horizon) & (share > 0)
    kept, stops = np.arange(paths.time.size, dtype=np.uint32), paths.stops.astype(np.uint64)
    peaks = np.empty((axes.premium.size, paths.finished))
    depths = np.empty(peaks.shape, np.uint32)
    for row in range(np.uint64(axes.premium.size)):
        premium, peak, k = axes.premium[row], counts.peak[row], np.uint64(counts.depth[row])
        start, size, year = np.uint64(0), np.uint64(0), payouts.years[row]
        for slot in range(stops.size):
            for place in range(start, stops[slot]):
                i = kept[place]
                loss = paths.loss[i] - premium * paths.clock[i]
                kept[size], size = i, size + np.uint64((loss > peak) | closes[i])
                peak = max(peak, loss)
                if loss > room[row, k]:
                    first, time, growth = k, paths.time[i], paths.growth[i]
                    while loss > room[row, k]:
                        cell, deficit = row * capitals + k, (loss - room[row, k]) * growth
                        by_time[steps[i], cell] += 1
                        by_deficit[cell, bin_of(deficit, axes.deficit_bins)] += 1
                        add_moments(sums, np.uint64(4) * cell, time, deficit)
                        k += _ONE
                    earned = paths.earned[i]
                    for account in range(np.uint64(accounts.shape[1])):
                        excess = accounts[i, account] - expected[row, account] * earned
                        attribute(line_sums, row, first, k, account, excess)
                if closes[i]:
                    growth = paths.growth[i]
                    for j in range(k, capitals):
                        room[row, j], high[row, j] = pay(
                            room[row, j], high[row, j], loss, growth, share
                        )
                    past[row, year, _PEAK], past[row, year, _CLOSING] = peak, loss
                    past[row, year, _GROWTH], year, peak = growth, year + 1, loss
            start, stops[slot] = stops[slot], size
            if slot < paths.finished:
                if year:
                    past[row, year, _PEAK] = peak
                    peak = _least_capital(past, row, year, share, payouts.ruin_level)
                    for j in range(capitals):
                        room[row, j], high[row, j] = u[j], u[j] - payouts.ruin_level
                peaks[row, slot], depths[row, slot] = peak, k
                peak, k, year = 0.0, np.uint64(0), 0
        counts.peak[row], counts.depth[row], payouts.years[row] = peak, k, year
    close_paths(paths.first_path, peaks, depths, axes, counts)


@inline
def _least_capital(past: Floats, row: Any, years: int, share: float, ruin_level: float) -> float:
    """The least u that survives the path. Its margin rises with u in straight pieces, so Newton's
    method lands on the root; halving takes over should it overshoot.
    """
    low, above = 0.0, np.inf
    for year in range(years + 1):
        low = max(low, past[row, year, _PEAK])
    u = low
    for _ in range(100):
        room, high, room_slope, high_slope = u, u - ruin_level, 1.0, 1.0
        margin, slope = u - past[row, 0, _PEAK], 1.0
        for year in range(years):
            closing, growth = past[row, year, _CLOSING], past[row, year, _GROWTH]
            rise = (room_slope * growth - high_slope) * ((room - closing) * growth > high)
            room_slope, high_slope = (
                room_slope - share / growth * rise,
                high_slope + (1 - share) * rise,
            )
            room, high = pay(room, high, closing, growth, share)
            if room - past[row, year + 1, _PEAK] < margin:
                margin, slope = room - past[row, year + 1, _PEAK], room_slope
        low, above = (u, above) if margin < 0 else (low, u)
        step = margin / max(slope, 1e-12)
        if abs(step) <= 1e-9 * u or above - low <= 1e-9 * u:
            break
        u = u - step if low < u - step < above else (low + above) / 2
    return u
