"""Ruin by a horizon without simulation: over a grid, at a position, and the capital it needs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from ruinlab.errors import UnsupportedError
from ruinlab.model import Floats, Model, features
from ruinlab.numerics.refinement import WithError, monotone
from ruinlab.theory.process import net_process
from ruinlab.theory.seal import Seal
from ruinlab.theory.ultimate import LARGEST_CAPITAL

HORIZON_SUPPORT = features.Support("Seal's formula", features.TREATIES)
FINE, COARSE = 8e-6, 5e-4
"""Tolerances for ψ. Below 0.25% they are relative: 0.3% of ψ, and 20% of it."""
MOST_CLAIMS = 1_000_000
_TINY = 1e-14


class HorizonPosition(NamedTuple):
    psi: float
    error: float
    capital: float
    """NaN where no capital will do."""
    capital_error: float


def why_no_horizon(model: Model, horizon: float = 0.0) -> str | None:
    reason = HORIZON_SUPPORT.refusal(model)
    if not reason and net_process(model, 0.0).rate * horizon > MOST_CLAIMS:
        reason = f"Seal's formula is solved for up to {MOST_CLAIMS:,} claims in the horizon."
    return reason


class HorizonSolver:
    """One model at some loadings and ascending times, sharing its tables between questions."""

    def __init__(
        self, model: Model, thetas: ArrayLike, times: ArrayLike, tolerance: float = FINE
    ) -> None:
        self._times = np.atleast_1d(times).astype(float)
        if reason := why_no_horizon(model, self._times[-1]):
            raise UnsupportedError(reason)
        process = net_process(model, 0.0)
        self._premiums = np.array([float(model.net_premium(t)) for t in np.atleast_1d(thetas)])
        self._mean, self._rate = process.claims.mean, process.rate
        counted = self._premiums / process.rate, self._times * process.rate
        self._seal = Seal(process.claims, *counted, tolerance) if self._mean else None

    def ruin(self, us: ArrayLike) -> WithError:
        """ψ[theta, u, time]: rising with time, and falling with the capital and the premium."""
        capitals, premiums = np.atleast_1d(us).astype(float), self._premiums
        shape = len(premiums), len(capitals), len(self._times)
        if self._seal is None:
            left = capitals[:, None] + premiums[:, None, None] * self._times
            return WithError((left < 0).astype(float), np.zeros(shape))
        rows = np.repeat(np.arange(shape[0]), shape[1])
        found = WithError(
            *(a.reshape(shape) for a in self._seal(rows, np.tile(capitals, shape[0])))
        )
        return monotone(found, premiums, capitals, -self._times)

    def capital(self, target: float) -> WithError:
        """[theta, time]: the least u whose ψ is at most `target`; NaN where there is none."""
        spent = np.maximum(-np.outer(self._premiums, self._times), 0)
        if self._seal is None:
            return WithError(spent, np.zeros(spent.shape))
        rows, columns = (axis.ravel() for axis in np.indices(spent.shape))
        low, high = (end.ravel() for end in self._bracket(target))
        capitals, errors = high.copy(), np.where(np.isnan(high), np.nan, 0.0)
        some = high > 0
        if some.any():
            cells = rows[some], columns[some]
            tolerances = {"xrtol": 1e-6, "fatol": min(20 * self._seal.tolerance, 1e-3)}
            found = find_root(
                lambda us, *at: np.log(
                    np.maximum(self._own(us, *at, target).values, _TINY) / target
                ),
                (low[some], high[some]),
                args=cells,
                tolerances=tolerances,
            )
            # Where ψ jumps across the target, only the right side meets it. A bracket fails only
            # where an end is the answer within its error.
            left, right = found.f_bracket
            nearer = np.where(np.abs(left) < np.abs(right), low[some], high[some])
            root = np.where(np.abs(found.f_x) > 0.01, found.bracket[1], found.x)
            capitals[some] = np.where(found.success, root, nearer)
            errors[some] = self._capital_error(capitals[some], cells, target)
        found = WithError(capitals.reshape(spent.shape), errors.reshape(spent.shape))
        return monotone(found, self._premiums, -self._times)

    def _own(self, us: Floats, rows: np.ndarray, columns: np.ndarray, target: float) -> WithError:
        """ψ at each point's own time."""
        assert self._seal is not None
        wanted = columns[:, None] == np.arange(len(self._times))
        values, errors = self._seal(rows.astype(int), us, wanted, target)
        return WithError(values[wanted], errors[wanted])

    def _bracket(self, target: float) -> tuple[Floats, Floats]:
        """From a ladder of capitals, which goes on until ψ is below the target at every time."""
        assert self._seal is not None
        shape = len(self._premiums), len(self._times)
        low, high = np.zeros(shape), np.full(shape, np.nan)
        counts = self._rate * self._times
        first = self._mean * math.sqrt(counts[0] + 1)
        reach = 16 * self._mean * math.sqrt(counts[-1] + 1)
        ladder = np.append(0.0, first * 2.0 ** np.arange(math.log2(reach / first)))
        while len(rows := np.flatnonzero(np.isnan(high).any(axis=1))):
            if ladder[0] > LARGEST_CAPITAL * self._mean:
                break
            wanted = np.repeat(np.isnan(high[rows]), len(ladder), axis=0)
            found = self._seal(
                np.repeat(rows, len(ladder)), np.tile(ladder, len(rows)), wanted, target
            )
            for u, psi in zip(
                ladder, found.values.reshape(-1, len(ladder), shape[1]).swapaxes(0, 1), strict=True
            ):
                open_ = np.isnan(high[rows])
                low[rows] = np.where(open_ & (psi > target), u, low[rows])
                high[rows] = np.where(open_ & (psi <= target), u, high[rows])
            ladder = ladder[-1] * (2.0 if ladder[-1] < 1e6 * reach else 64.0) ** np.arange(1, 5)
        return low, high

    def _capital_error(self, us: Floats, cells: tuple[np.ndarray, ...], target: float) -> Floats:
        """ψ's own error, and its gap from the target, over its slope."""
        step = 1e-3 * us + 1e-9 * self._mean
        pairs = np.column_stack([us - np.minimum(step, us), us]).ravel()
        rows, columns = (np.repeat(axis, 2) for axis in cells)
        (before, psi), (_, error) = (
            a.reshape(-1, 2).T for a in self._own(pairs, rows, columns, target)
        )
        gap = error + np.minimum(np.abs(psi - target), 0.01 * target)
        return np.minimum(1.2 * step * gap / np.maximum(before - psi, _TINY), us) + 1e-6 * us


def horizon_position(
    model: Model,
    theta: float,
    u: float,
    horizon: float,
    target: float | None = None,
    tolerance: float = FINE,
) -> HorizonPosition:
    """Ruin by the horizon at one cell, and with a `target` the capital that meets it."""
    solver = HorizonSolver(model, theta, horizon, tolerance)
    capital = (math.nan,) * 2 if target is None else (a.item() for a in solver.capital(target))
    return HorizonPosition(*(part.item() for part in solver.ruin(u)), *capital)
