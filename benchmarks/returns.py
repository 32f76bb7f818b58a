"""The bias that a random return's time step leaves, against steps 16 times finer.

Finer steps refine the same Brownian motion under the same claims, so only the paths whose fate
changes count toward the difference and its standard error.
"""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Row
from ruinlab.model import Arrivals, Floats, Gamma, Investment, RiskModel
from ruinlab.simulation.source import OneLineSource

PATHS = 200_000
THETA, U, HORIZON = 0.2, 8.0, 5.0


def _ruined(steps: int) -> Floats:
    investment = Investment(interest=0.05, volatility=0.2, steps_per_year=steps)
    model = RiskModel(Gamma(shape=0.5, scale=2), Arrivals(rate=4), investment)
    ruined = np.zeros(PATHS)
    total = 0.0
    for paths in OneLineSource(model, HORIZON, seed=1).cash_flows(range(PATHS)):
        starts = np.append(0, paths.stops[:-1])
        totals = total + np.cumsum(paths.amount)
        before = np.append(0.0, totals[starts[1:] - 1])
        totals -= np.repeat(before, paths.stops - starts)
        losses = np.maximum.reduceat(totals - model.premium(THETA) * paths.clock, starts)
        ruined[paths.first_path + np.flatnonzero(losses > U)] = 1
        total = totals[-1] if paths.finished < starts.size else 0.0
    return ruined


def measure() -> Iterator[Row]:
    default = Investment().steps_per_year
    fine = _ruined(16 * default)
    sampling_error = math.sqrt(fine.var() / 100_000)
    for steps in (1, default):
        change = _ruined(steps) - fine
        bias, error = change.mean(), change.std() / math.sqrt(PATHS)
        words = f"bias in ψ = {fine.mean():.3f} at volatility 0.2, steps_per_year = {steps}"
        target = (
            f"below the sampling error of 100,000 paths, {sampling_error:.4f}"
            if steps == default
            else ""
        )
        yield Row(
            words,
            f"{bias:+.5f} ± {error:.5f}",
            target,
            not target or abs(bias) + 2 * error < sampling_error,
        )
