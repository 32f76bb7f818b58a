"""Ultimate ruin for exponential claims with a force of interest r > 0 (Segerdahl 1942).

    ψ(u) = Q(a, x + u/μ) / Q(a + 1, x),    a = λ/r,  x = c/(r·μ),

where Q is the regularised upper incomplete gamma function, taken as 1 for a negative argument:
that covers θ = −1 and a negative net premium too. As a reaches millions, Q is handled in logs and
by its argument's distance from a, which is (c − λμ)/(r·μ) + u/μ.
"""

import math

import numpy as np
from scipy import special

from ruinlab.model import Floats
from ruinlab.numerics.refinement import Curve, WithError
from ruinlab.theory.process import RiskProcess

# SciPy's Q loses digits just below a large a.
_LARGE = 1000.0
_RELATIVE_ERROR = 1e-11
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_DECAY_LENGTHS = 45.0


def incomplete_gamma(process: RiskProcess, mean: float) -> Curve:
    a = process.rate / process.interest
    x = process.premium / (process.interest * mean)
    start = process.drift / (process.interest * mean)

    def log_ruin(us: Floats) -> Floats:
        if start <= _far(a):
            barrier = _log_upper(a + 1, np.array([x]), np.array([start - 1]))
            return _log_upper(a, x + us, start + us) - barrier
        # Both Q underflow. Γ(a + 1, x) = a·Γ(a, x) + x^a·e^(−x), so the density at x cancels.
        densities = (a - 1) * _log1pmx(us / x) - us * (start + 1) / x
        barrier = _beyond(a, np.array([start]), 1) + x / a
        return densities + np.log(_beyond(a, start + us, 1) / barrier)

    def curve(us: Floats) -> WithError:
        logs = np.minimum(log_ruin(us / mean), 0)
        # Rounding in the premium moves the argument; the curve's width in it is about √a.
        rounding = 1e-15 * min(math.sqrt(a), a / max(start, 1))
        values = np.exp(logs)
        return WithError(values, (_RELATIVE_ERROR + rounding) * values * (1 - logs.clip(-800)))

    return curve


def _far(a: float) -> float:
    return 5 * math.sqrt(a) + 40


def _log_upper(a: float, x: Floats, offset: Floats) -> Floats:
    """ln Q(a, x), where `offset` is x − a without the rounding."""
    logs = np.zeros(len(x))
    plain = (x > 0) & (offset <= _far(a)) & (a < _LARGE)
    logs[plain] = np.log(special.gammaincc(a, x[plain]))
    above = ~plain & (offset >= 0) & (x > 0)
    logs[above] = _log_density(a, offset[above]) + np.log(_beyond(a, offset[above], 1))
    below = ~plain & (offset < 0) & (offset > -a / 2)
    lower = np.exp(_log_density(a, offset[below])) * _beyond(a, offset[below], -1)
    logs[below] = np.log1p(-lower)
    return logs


def _log_density(a: float, offset: Floats) -> Floats:
    """Of the gamma distribution of shape a, at a + offset."""
    if a < _LARGE:
        return (a - 1) * np.log(a + offset) - a - offset - math.lgamma(a)
    stirling = math.log(2 * math.pi * a) / 2 + (1 - 1 / (30 * a * a)) / (12 * a)
    return a * _log1pmx(offset / a) - np.log1p(offset / a) - stirling


def _beyond(a: float, offset: Floats, direction: int) -> Floats:
    """The gamma distribution's mass above (1) or below (−1) a + offset, over its density there."""
    x = (a + offset)[:, None]
    slope = (offset[:, None] + 1) / x
    length = _DECAY_LENGTHS / np.hypot(slope, 4 * math.sqrt(max(a - 1, 0)) / x)
    t = direction * length * (_NODES + 1) / 2
    return np.exp((a - 1) * _log1pmx(t / x) - t * slope) * length / 2 @ _WEIGHTS


def _log1pmx(z: Floats) -> Floats:
    """ln(1 + z) − z, by its series where the two cancel."""
    small = np.clip(z, -0.01, 0.01)
    series = small**2 * np.polyval([(-1) ** (k + 1) / k for k in range(10, 1, -1)], small)
    return np.where(z == small, series, np.log1p(z) - z)
