"""A random return, as a force of interest that is drawn anew for each step.

The Brownian motion is exact at the steps' ends and straight between them; discounting at that
force is then exact. Each year is built by halving (Lévy's construction), so finer steps refine
the same motion, and the bias of a step size can be measured on the same paths.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ruinlab.model import Floats
from ruinlab.model.draws import STEP, counter_at, one_normal
from ruinlab.numerics.compiled import inline, kernel

_COUNTERS_A_YEAR = 4096


@kernel
def year_of_motion(key: Any, path: int, year: int, motion: Floats) -> None:
    counter, steps = counter_at(key, path, year * _COUNTERS_A_YEAR), motion.size - 1
    motion[0], motion[steps] = 0.0, one_normal(counter)
    half = steps // 2
    while half:
        deviation = math.sqrt(half / steps / 2)
        for node in range(half, steps, 2 * half):
            counter += STEP
            middle = (motion[node - half] + motion[node + half]) / 2
            motion[node] = middle + deviation * one_normal(counter)
        half //= 2


@inline
def step_force(interest: float, volatility: float, motion: Floats, step: int) -> float:
    steps = motion.size - 1
    rise = motion[step % steps + 1] - motion[step % steps]
    return interest - volatility**2 / 2 + volatility * rise * steps


@kernel
def discount_randomly(
    investment: tuple[float, float, int],
    key: Any,
    first_path: int,
    stops: NDArray[np.int64],
    finished: int,
    time: Floats,
    amount: Floats,
    carried: Floats,
    out: Floats,
) -> NDArray[np.int64]:
    """Merges the steps' ends into the paths, as entries with no claim, and returns the new stops.

    The rows of `out` get the time, discounted amount, clock, growth and force of each entry.
    `carried` holds the time, log growth and clock of an unfinished path.
    """
    interest, volatility, steps = investment
    motion = np.empty(steps + 1)
    merged = np.empty_like(stops)
    size = entry = 0
    for slot in range(stops.size):
        now, log_growth, clock = carried
        year, discount = -1, math.exp(-log_growth)
        while entry < stops[slot]:
            step = int(now * steps)
            if step // steps != year:
                year = step // steps
                year_of_motion(key, first_path + slot, year, motion)
            force = step_force(interest, volatility, motion, step)
            until, claim = (step + 1) / steps, 0.0
            if time[entry] <= until:
                until, claim = time[entry], amount[entry]
                entry += 1
            gain = force * (until - now)
            clock += discount * (until - now) * (-math.expm1(-gain) / gain if gain else 1.0)
            now, log_growth = until, log_growth + gain
            discount = math.exp(-log_growth)
            out[0, size], out[1, size], out[2, size] = now, claim * discount, clock
            out[3, size], out[4, size] = 1 / discount, force
            size += 1
        merged[slot] = size
        carried[0], carried[1], carried[2] = now, log_growth, clock
        if slot < finished:
            carried[:] = 0.0
    return merged
