"""Ruin by a given time, exactly, for exponential claims and Poisson arrivals without interest.

In units of the mean claim, the time of ruin has E[e^(−δτ)] = z·e^(−(1 − z)u), where
δ = (1 − z)(λ − c·z)/z. Inverting in z gives a contour integral around 0, which on the circle
|z| = √(λ/c) is the textbook's trigonometric one (Asmussen and Albrecher 2010, V.1). That form
cancels badly for large u or t; here the circle passes through the saddle point, so it does not.
"""

import numpy as np
from numpy.typing import ArrayLike

from ruinlab.errors import NoSolverError
from ruinlab.model import Floats, Model
from ruinlab.theory.process import SUPPORT, exponential_mean, net_process

_ANGLES = (np.arange(64) + 0.5) / 64
_WIDTHS = 10.0  # how much of the circle counts, in widths of the integrand's peak
_SHIFTS = np.array([0.0, -1, 1, -2, 2, -3, 3])
_CELLS_AT_ONCE = 4096


def why_no_finite_time(model: Model) -> str | None:
    if reason := SUPPORT.refusal(model):
        return reason
    process = net_process(model, 0.0)
    if exponential_mean(process.claims) is None:
        return "The exact finite-time formula needs exponential net claims."
    if process.wait is not None or process.interest:
        return "The exact finite-time formula needs Poisson arrivals and no interest."
    return None


def finite_time_ruin(model: Model, thetas: ArrayLike, us: ArrayLike, times: ArrayLike) -> Floats:
    """ψ(u, t) with the axes (theta, u, time), to a relative accuracy of about 1e-10."""
    if reason := why_no_finite_time(model):
        raise NoSolverError(reason)
    process = net_process(model, 0.0)
    mean = process.claims.mean
    premiums = model.net_premium(np.atleast_1d(thetas).astype(float)) / (process.rate * mean)
    axes = np.meshgrid(
        premiums, np.atleast_1d(us) / mean, np.atleast_1d(times) * process.rate, indexing="ij"
    )
    cells = np.reshape(axes, (3, -1))
    pieces = np.array_split(cells, cells.shape[1] // _CELLS_AT_ONCE + 1, axis=1)
    return np.concatenate([_ruin(*piece) for piece in pieces]).reshape(axes[0].shape)


def _ruin(c: Floats, u: Floats, t: Floats) -> Floats:
    """For claims of mean 1 at rate 1."""
    # Without income the surplus only falls: ruin by t is claims above u + c·t at t.
    u, c = u + np.minimum(c, 0) * t, np.maximum(c, 0)
    psi = np.where(u < 0, 1.0, -np.expm1(-t))
    usual = (u + c * t > 1e-30) & (u >= 0) & (t > 0)
    psi[usual] = _contour_integral(c[usual], u[usual], t[usual])
    return np.clip(psi, 0, 1)


def _contour_integral(c: Floats, u: Floats, t: Floats) -> Floats:
    width = np.minimum((4 * t * (u + c * t)) ** -0.25, 0.6)
    with np.errstate(divide="ignore"):
        pole = -np.log(c)  # the poles are at ln z = 0 and here
    choices = np.log(t / (u + c * t))[:, None] / 2 + width[:, None] * _SHIFTS
    clear = np.minimum(abs(choices), abs(choices - pole[:, None])) >= 0.8 * width[:, None]
    radius = choices[np.arange(len(c)), clear.argmax(axis=1)]
    arc = np.minimum(_WIDTHS * width, np.pi)

    log_z = radius + 1j * np.outer(_ANGLES, arc)
    z, gap = np.exp(log_z), -np.expm1(log_z)
    other_gap = 1 - c + c * gap
    power = np.exp(gap * (t * other_gap / z - u))
    integrand = power * z * (1 + z / gap + c * z / other_gap)

    enclosed = np.where(radius > 0, 1.0, 0.0)
    inside = radius > pole
    enclosed[inside] += np.exp(pole[inside] + np.expm1(pole[inside]) * u[inside])
    return enclosed + integrand.real.mean(axis=0) * arc / np.pi
