"""The kernel for a company that pays tax or dividends.

They take from each u what is left of it to lose, its room, and only at year ends. More capital
never leaves less room, so a new greatest loss within a year still ruins a run of capitals from the
least up. So only the least capital that is not yet ruined is followed from year to year, and the
next is brought up to date when its turn comes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Company, Floats
from ruinlab.numerics.compiled import in_place, inline
from ruinlab.simulation.counts import Axes, Counts, close_path, count_losses, count_ruin
from ruinlab.simulation.moments import YEAR_END, Moments

_ZERO, _ONE = np.uint64(0), np.uint64(1)


class Payouts(NamedTuple):
    """Tax and dividends. The arrays are for the path in hand."""

    share: float
    ruin_level: float
    horizon: float
    room: Floats
    """By row, of the least u that is not ruined: it, less the payments so far, discounted."""
    high: Floats
    """And its highest year-end surplus so far, above the ruin level."""
    peaks: Floats
    """By year and row: the greatest loss."""
    closings: Floats
    """By year and row: the last loss."""
    growths: Floats
    """By year: the growth at its end."""
    years: NDArray[np.int64]
    """One number: the years that have ended."""

    @classmethod
    def of(cls, company: Company, horizon: float, axes: Axes) -> "Payouts":
        level, years = float(company.ruin_level), int(horizon) + 1
        room, past = np.full(axes.premium.size, axes.u[0]), np.zeros((2, years, axes.premium.size))
        state = room, room - level, past[0], past[1], np.zeros(years), np.zeros(1, np.int64)
        return cls(paid_out(company), level, float(horizon), *state)


def paid_out(company: Company) -> float:
    """The share of a year's profit that leaves as tax and dividends."""
    return 1.0 - (1 - company.plan.tax) * (1 - company.plan.dividend)


@inline
def pay(room: float, high: float, loss: float, growth: float, share: float) -> tuple[float, float]:
    """The room and the highest surplus after a year end's tax and dividends."""
    gain = (room - loss) * growth - high
    profit = gain if gain > 0 else 0.0
    return room - share / growth * profit, high + (1 - share) * profit


@in_place
def scan_paying(
    paths: Moments, axes: Axes, counts: Counts, loss_bins: NDArray[np.uint16], payouts: Payouts
) -> None:
    room, high, peak, rows = payouts.room, payouts.high, counts.peak, np.uint64(counts.peak.size)
    i, size, year = _ZERO, np.uint64(len(paths.at)), np.uint64(payouts.years[0])
    for slot in range(paths.finished + 1):
        while i < size and paths.at[i].slot == slot:
            moment, growth = paths.at[i], paths.at[i].growth
            for row in range(rows):
                loss = moment.loss - axes.premium[row] * moment.clock
                if loss <= peak[row]:
                    break
                peak[row] = loss
                if loss > room[row]:
                    _ruin(moment, paths.accounts[i], loss, axes, counts, row, payouts, year)
            if moment.kind == YEAR_END and moment.time < payouts.horizon:
                for row in range(rows):
                    loss = moment.loss - axes.premium[row] * moment.clock
                    payouts.peaks[year, row], payouts.closings[year, row] = peak[row], loss
                    room[row], high[row] = pay(room[row], high[row], loss, growth, payouts.share)
                    peak[row] = loss
                payouts.growths[year], year = growth, year + _ONE
            i += _ONE
        if slot < paths.finished:
            for row in range(rows):
                payouts.peaks[year, row] = peak[row]
                peak[row] = _least_capital(payouts, row, year)
            room[:], high[:], year = axes.u[0], axes.u[0] - payouts.ruin_level, _ZERO
            close_path(paths.first_path + slot, axes, counts, loss_bins[slot])
    payouts.years[0] = year


@inline
def _ruin(
    moment: Any,
    accounts: Floats,
    loss: float,
    axes: Axes,
    counts: Counts,
    row: Any,
    payouts: Payouts,
    years: Any,
) -> None:
    k, room, high = np.uint64(counts.depth[row]), payouts.room[row], payouts.high[row]
    while loss > room:
        count_ruin(axes, counts, row, k, moment.time, (loss - room) * moment.growth)
        k += _ONE
        room, high = axes.u[k], axes.u[k] - payouts.ruin_level
        for year in range(years):
            closing, growth = payouts.closings[year, row], payouts.growths[year]
            room, high = pay(room, high, closing, growth, payouts.share)
    count_losses(axes, counts, row, counts.depth[row], k, accounts, moment.earned)
    counts.depth[row], payouts.room[row], payouts.high[row] = k, room, high


@inline
def _least_capital(payouts: Payouts, row: Any, years: Any) -> float:
    """The least u that survives the path. Its margin rises with u in straight pieces, so Newton's
    method lands on the root; halving takes over should it overshoot.
    """
    peaks, share, low, above = payouts.peaks, payouts.share, 0.0, np.inf
    for year in range(years + _ONE):
        low = max(low, peaks[year, row])
    u = low
    for _ in range(100):
        room, high, room_slope, high_slope = u, u - payouts.ruin_level, 1.0, 1.0
        margin, slope = u - peaks[0, row], 1.0
        for year in range(years):
            closing, growth = payouts.closings[year, row], payouts.growths[year]
            rise = (room_slope * growth - high_slope) * ((room - closing) * growth > high)
            room_slope, high_slope = (
                room_slope - share / growth * rise,
                high_slope + (1 - share) * rise,
            )
            room, high = pay(room, high, closing, growth, share)
            if room - peaks[year + _ONE, row] < margin:
                margin, slope = room - peaks[year + _ONE, row], room_slope
        low, above = (u, above) if margin < 0 else (low, u)
        step = margin / max(slope, 1e-12)
        if abs(step) <= 1e-9 * u or above - low <= 1e-9 * u:
            break
        u = u - step if low < u - step < above else (low + above) / 2
    return u
