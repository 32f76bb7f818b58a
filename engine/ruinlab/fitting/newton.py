"""Newton's method for the maximum of a likelihood that is known only by its values.

Truncated fits put their maxima on long, nearly flat ridges, or at no finite point at all. General
optimisers stop early on the first and report success on the second. This one differentiates along
the axes of the last curvature it saw, and calls a point a maximum only where it stands still.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ruinlab.model import Floats

Objective = Callable[[Floats], float]

_MOST_STEPS = 150
_LONGEST_STEP = 3.0
_STANDSTILL = 1e-5
# Below this curvature, per claim, a direction is flat: rounding is all that is left in it.
_FLAT = 1e-9
_NEGLIGIBLE_GAIN = 1e-11
_PROBE = 2e-3


@dataclass(frozen=True, eq=False)
class Maximum:
    """Where the climb ended. `curvature`, minus the Hessian, is None if that is no true maximum."""

    point: Floats
    value: float
    curvature: Floats | None


def climb(objective: Objective, start: Floats) -> Maximum:
    """Maximises a mean log-likelihood, which is −∞ wherever the parameters are not allowed."""
    point, value = start, objective(start)
    probes = np.eye(len(start)) * _PROBE / 10
    for _ in range(_MOST_STEPS):
        slopes = _derivatives(objective, point, value, probes)
        if slopes is None:
            break
        gradient, curvature = slopes
        bends, axes = np.linalg.eigh(curvature)
        step = axes @ (axes.T @ gradient / np.maximum(np.abs(bends), _FLAT))
        fitting_probes = axes * _PROBE / np.sqrt(np.maximum(np.abs(bends), 0.04))
        well_probed = np.linalg.norm(np.linalg.solve(fitting_probes, probes), 2) < 3
        probes = fitting_probes
        if bends[0] > _FLAT and _stands_still(point, step) and gradient @ step < _STANDSTILL**2:
            if well_probed:
                return Maximum(point + step, objective(point + step), curvature)
            continue
        point, value, gain = _advance(objective, point, value, step)
        near_maximum = bends[0] > _FLAT and _stands_still(point, step / 100)
        if gain < _NEGLIGIBLE_GAIN and well_probed and not (near_maximum and gain > 0):
            return Maximum(point, value, curvature if near_maximum else None)
    return Maximum(point, value, None)


def jacobian(function: Callable[[Floats], Floats], point: Floats, step: float = 1e-6) -> Floats:
    """Central differences: one row for each output, one column for each coordinate."""
    moves = np.eye(len(point)) * step
    return np.column_stack([function(point + m) - function(point - m) for m in moves]) / (2 * step)


def _stands_still(point: Floats, step: Floats) -> bool:
    return bool(np.all(np.abs(step) < _STANDSTILL * (1 + np.abs(point))))


def _advance(
    objective: Objective, point: Floats, value: float, step: Floats
) -> tuple[Floats, float, float]:
    """The first of step, step/2, step/4, ... that gains: the new point, its value, the gain."""
    longest = np.max(np.abs(step) / (_LONGEST_STEP + np.abs(point) / 4))
    step = step / max(longest, 1.0)
    for _ in range(30):
        reached = objective(point + step)
        if reached > value:
            return point + step, reached, reached - value
        step = step / 2
    return point, value, 0.0


def _derivatives(
    objective: Objective, point: Floats, value: float, probes: Floats
) -> tuple[Floats, Floats] | None:
    """The gradient and the curvature, to fourth order; None hard against a forbidden region."""
    for _ in range(4):
        with np.errstate(invalid="ignore"):
            slope, bend = _differences(objective, point, value, probes)
            half_slope, half_bend = _differences(objective, point, value, probes / 2)
            slope, bend = (8 * half_slope - slope) / 3, (16 * half_bend - bend) / 3
        if np.isfinite(bend).all():
            back = np.linalg.inv(probes)
            return back.T @ slope, -back.T @ bend @ back
        probes = probes / 10
    return None


def _differences(
    objective: Objective, point: Floats, value: float, probes: Floats
) -> tuple[Floats, Floats]:
    ahead = np.array([objective(point + probe) for probe in probes.T])
    behind = np.array([objective(point - probe) for probe in probes.T])
    bend = np.diag(ahead + behind - 2 * value)
    for i, j in combinations(range(len(point)), 2):
        both = probes[:, i] + probes[:, j]
        along_both = objective(point + both) + objective(point - both) - 2 * value
        bend[i, j] = bend[j, i] = (along_both - bend[i, i] - bend[j, j]) / 2
    return (ahead - behind) / 2, bend
