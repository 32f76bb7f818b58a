"""Ruin by a horizon without simulation: over a grid, at a position, and the capital it needs."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ruinlab.errors import UnsupportedError
from ruinlab.model import Floats, Model, features
from ruinlab.numerics.refinement import WithError, monotone
from ruinlab.numerics.secant import falling_roots
from ruinlab.theory.process import net_process
from ruinlab.theory.seal import Seal
from ruinlab.theory.ultimate import LARGEST_CAPITAL

HORIZON_SUPPORT = features.Support("Seal's formula", features.TREATIES)
FINE, COARSE = 1e-5, 1e-3
"""Tolerances for ψ. Below 0.25% they are relative: 0.4% of ψ, and 40% of it."""
MOST_CLAIMS = 1_000_000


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
        seal, (ends, psi) = self._seal, self._bracket(target)
        capitals, errors = ends[1], 0 * ends[1]
        rows, columns = np.nonzero(capitals > 0)

        def excess(us: Floats, which: np.ndarray) -> WithError:
            wanted = columns[which, None] == np.arange(len(self._times))
            values, slack = (part[wanted] for part in seal(rows[which], us, wanted, target))
            return WithError(_excess(values, target), slack / np.maximum(values, target))

        known = ends[:, rows, columns], _excess(psi[:, rows, columns], target)
        found = falling_roots(excess, *known, min(50 * seal.tolerance, 0.01))
        capitals[rows, columns], errors[rows, columns] = found
        return monotone(WithError(capitals, errors), self._premiums, -self._times)

    def _bracket(self, target: float) -> tuple[Floats, Floats]:
        """Capitals [side, theta, time] on either side of the answer, and ψ at them."""
        assert self._seal is not None
        ends, psi = np.full((2, 2, len(self._premiums), len(self._times)), np.nan)
        first, reach = self._mean * np.sqrt(self._rate * self._times[[0, -1]] + 1) * [1, 16]
        ladder = np.append(0.0, first * 2.0 ** np.arange(math.log2(reach / first)))
        while ladder[0] < LARGEST_CAPITAL * self._mean and np.isnan(ends[1]).any():
            rows, count = np.flatnonzero(np.isnan(ends[1]).any(axis=1)), len(ladder)
            wanted = np.repeat(np.isnan(ends[1, rows]), count, axis=0)
            found = self._seal(np.repeat(rows, count), np.tile(ladder, len(rows)), wanted, target)
            for rung, u in enumerate(ladder):
                values = found.values[rung::count]
                row, time = np.nonzero(np.isnan(ends[1, rows]))
                place = (values[row, time] <= target).astype(int), rows[row], time
                ends[place], psi[place] = u, values[row, time]
            ladder = ladder[-1] * (2.0 if ladder[-1] < 1e6 * reach else 64.0) ** np.arange(1, 5)
        return ends, psi


def _excess(psi: Floats, target: float) -> Floats:
    return np.log(np.maximum(psi / target, 1e-6))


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
