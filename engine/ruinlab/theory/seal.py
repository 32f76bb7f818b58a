"""Ruin by a time, for Poisson arrivals without interest (Seal 1974).

    ψ(u, t) = P(S(t) > u + c·t) + c ∫₀ᵗ φ₀(t − s)·f(u + c·s, s) ds

A ruined path is under water at t, or came up for the last time at s and survived from nothing,
which has the chance φ₀(τ) = E[(c·τ − S(τ))⁺]/(c·τ) (Takács). For c ≤ 0 none comes up. Every term is
positive, so a small ψ keeps its relative accuracy. Time is counted here in expected claims.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from ruinlab.model import Floats, Severity
from ruinlab.numerics.panels import FROM_POWERS, ORDER, Convolution, basis, gauss_nodes
from ruinlab.numerics.refinement import WithError
from ruinlab.theory.claims_total import (
    DENSITY,
    DISTRIBUTION,
    SHORTFALL,
    ClaimsTotal,
    ClaimTransform,
)
from ruinlab.theory.discretise import Discretiser
from ruinlab.theory.few_claims import FewClaims, fade
from ruinlab.theory.roughness import FADED, Roughness

_SMOOTH_FROM = 30.0  # claims, after which the chance of none no longer counts
_FIRST_SIZE, _MOST_ROUNDS = 512, 6
_SAFETY = 2.0
_COARSE_FROM = 1e-4
_VALUES_AT_ONCE = 500_000


class Seal:
    """One severity at several premiums and times. The tables are kept between calls.

    An answer is refined until its error is under `tolerance`, and under 400 × that share of it.
    The work allowed grows as the tolerance falls.
    """

    def __init__(self, claims: Severity, premiums: Floats, times: Floats, tolerance: float) -> None:
        self.premiums, self.times, self.tolerance = premiums, times, tolerance
        self.claims = Discretiser(claims)
        self.transform, self.rough = ClaimTransform(self.claims), Roughness(self.claims, tolerance)
        self._work = 5e4 / math.sqrt(tolerance)
        if self.rough.span:
            # Claims that are on a lattice are summed exactly all the way, where that is cheap.
            nodes = times[-1] * max(premiums.max(), self.claims.mean) / self.rough.span
            if 100 * nodes * math.sqrt(times[-1]) < self._work:
                self.rough.count = max(self.rough.count, times[-1])
        self._few = FewClaims(self.claims, self.rough, premiums, times, self._work)
        self._round = cache(lambda number: _Round(self, number))

    def __call__(
        self, rows: np.ndarray, us: Floats, wanted: np.ndarray | None = None, target: float = 0.0
    ) -> WithError:
        """ψ[point, time] at the premiums `rows`, which ascend, and the capitals `us`.

        It is sound only where `wanted`. Far from a `target` it is refined only to tell the side.
        """

        def allowed(psi: Floats) -> Floats:
            return np.maximum(self._allowed(psi), np.abs(psi - target) / 10 * (target > 0))

        wanted = np.ones((len(us), len(self.times)), bool) if wanted is None else wanted
        values, errors = np.zeros((2, *wanted.shape))
        moments, early = np.zeros((len(us), ORDER)), len(self._few.times)
        near, later = self._few.reaches(us) & (self.rough.last > 0), wanted.copy()
        if near.any():
            first = self._few(rows[near], us[near], wanted[near], allowed)
            values[near, :early], errors[near, :early] = first.psi
            errors[near, early:], moments[near] = first.moments_error[:, None], first.moments
            later[near, :early] = False
        if (some := later.any(axis=1)).any():
            points = rows[some], us[some], near[some], moments[some] @ FROM_POWERS, later[some]
            found, slack = self._refined(allowed, *points)
            values[later] = found[later[some]]
            errors[later] += slack[later[some]]
        values = np.clip(values, 0, 1)
        floor = 0.07 * self._allowed(values) + 2e-11 * (3 + np.sqrt(self.times))
        return WithError(values, np.minimum(errors + floor, 1))

    def _allowed(self, psi: Floats) -> Floats:
        """To each of the two parts, the lattice sum and the smooth integral."""
        return 0.45 * self.tolerance * np.minimum(400 * np.abs(psi) + 6e-4, 1)

    def _refined(self, allowed: Callable[[Floats], Floats], *points: np.ndarray) -> WithError:
        """A premium's points are refined together, so that none settles by chance alone."""
        (rows, *_, masses, wanted), first = points, -1 if self.tolerance > _COARSE_FROM else 0
        values, tails = self._round(first).ruin(*points)
        errors, now = np.ones_like(values), np.arange(len(rows))
        # Waves that the panels do not yet follow leave noise, which one change may understate.
        wavy = self.rough.waves(np.array([1.01 * self.rough.count])).any()
        earlier = np.full_like(values, wavy)
        for number in range(first + 1, _MOST_ROUNDS):
            found, tails[now] = self._round(number).ruin(*(part[now] for part in points))
            moved = np.abs(found - values[now]) * wanted[now]
            moved[:, 1:] = np.maximum(moved[:, 1:], moved[:, :-1] / 2)
            values[now], errors[now] = found, _SAFETY * np.maximum(moved, earlier[now] / 3)
            earlier[now] = moved * wavy
            bad = ((errors[now] > allowed(found)) & wanted[now]).any(axis=1)
            now = now[np.isin(rows[now], rows[now[bad]])]
            tired = number > first + wavy and self._round(number + 1).work(len(now)) > self._work
            if tired or not len(now):
                break
        if wavy:
            errors += self._round(number).misfit(rows) * np.abs(masses).sum(axis=1)[:, None]
        return WithError(values, errors + self._ripple(rows, tails))

    def _ripple(self, rows: np.ndarray, tails: Floats) -> Floats:
        """What treating the total as smooth leaves out: a share of its density at u + c·t."""
        rough, counts, premiums = self.rough, self.times, self.premiums[rows, None]
        if not rough.last:
            return np.zeros(1)
        deviation = np.sqrt(counts / rough.paying) * self.claims.severity.limited_mean(rough.last)
        nearer = np.clip(np.minimum(tails, 1 - tails), 1e-300, 0.5)
        density = nearer * np.sqrt(-2 * np.log(nearer)) / deviation
        drift = np.minimum(np.abs(premiums / self.claims.mean - 1) + 3 / np.sqrt(counts), 1)
        bend = 3 / deviation + np.where(premiums > 0, drift / np.maximum(premiums, 1e-300), 0)
        kinks, steps = rough.ripple(counts, 2) * bend / 8, rough.ripple(counts, 1) / 2
        left = np.where((premiums > 0) | (rough.span > 0), np.minimum(kinks, steps), steps)
        return density * left * (counts > rough.count)


class _Round:
    """The smooth integral, on one set of panels in time and one size of transform."""

    def __init__(self, seal: Seal, number: int) -> None:
        self._seal, self._size = seal, max(int(_FIRST_SIZE * 2**number), 384)
        self._edges = _edges(seal, number)
        self._nodes = gauss_nodes(self._edges[:-1], self._edges[1:])
        self._weights: dict[int, tuple[Floats, Floats]] = {}

    def work(self, points: int) -> float:
        return len(self._nodes) * (self._size + points / 4 + 8 * len(self._seal.times))

    def _total(self, kind: int, counts: Floats) -> ClaimsTotal:
        seal, rough = self._seal, self._seal.rough
        many = rough.count or _SMOOTH_FROM / rough.paying
        return ClaimsTotal(seal.transform, kind, counts, self._size, many, rough.cutoff)

    @cached_property
    def _density(self) -> ClaimsTotal:
        return self._total(DENSITY, self._nodes)

    @cached_property
    def _distribution(self) -> ClaimsTotal:
        return self._total(DISTRIBUTION, self._seal.times)

    @cached_property
    def _survival(self) -> Floats:
        """φ₀[node, premium]."""
        earned = np.outer(self._nodes, self._seal.premiums)
        return self._total(SHORTFALL, self._nodes)(earned) / np.where(earned > 0, earned, 1)

    @cached_property
    def _convolution(self) -> Convolution:
        return Convolution(self._edges, self._seal.times)

    @cached_property
    def _faded(self) -> tuple[Floats, Floats]:
        """The smooth part's share at each node, and what reads φ₀ behind the lattice sum."""
        count = self._seal.rough.count
        shares = np.array([1 - fade.py_func(node / count) if count else 1 for node in self._nodes])
        behind = self._seal.times[:, None] - gauss_nodes(np.zeros(1), np.array([FADED * count]))
        return shares, basis(self._edges, np.maximum(behind, 0).ravel())

    def misfit(self, rows: np.ndarray) -> Floats:
        """[point, time]: how far φ₀ is from the polynomial that the lattice sum takes it for."""
        behind = (self._faded[1] @ self._survival).T.reshape(-1, len(self._seal.times), ORDER)
        return np.abs(behind @ FROM_POWERS[-2:].T).sum(axis=2)[rows] / 8

    def _weights_at(self, row: int) -> tuple[Floats, Floats]:
        """[time, node] for the density, and [time, node] for the lattice sum's masses."""
        if row in self._weights:
            return self._weights[row]
        survival = np.ascontiguousarray(self._survival[:, row])
        smooth = self._seal.premiums[row] * self._convolution.weights(survival)
        weights = smooth, (self._faded[1] @ survival).reshape(-1, ORDER)
        if len(self._weights) * smooth.size < 10 * _VALUES_AT_ONCE:
            self._weights[row] = weights
        return weights

    def ruin(
        self, rows: np.ndarray, us: Floats, near: np.ndarray, masses: Floats, wanted: np.ndarray
    ) -> tuple[Floats, Floats]:
        """ψ and its first term, [point, time]. For a `near` point, `masses` are the first part."""
        seal, premiums = self._seal, self._seal.premiums[rows]
        amounts = np.where(wanted.T, us + np.outer(seal.times, premiums), -1.0)
        if span := seal.rough.span:
            middle = span * (np.floor(amounts / span * (1 + 1e-13)) + 0.5)
            amounts = np.where((premiums <= 0) & (amounts > 0), middle, amounts)
        claim_free = np.exp(-seal.rough.paying * seal.times)[:, None]
        tails = 1 - np.where(amounts == 0, claim_free, self._distribution(amounts)).T
        psi, rising = tails.copy(), np.flatnonzero(premiums > 0)
        for part in np.array_split(rising, 1 + len(rising) * len(self._nodes) // _VALUES_AT_ONCE):
            if not len(part):
                continue
            amounts = np.outer(self._nodes, premiums[part])
            amounts += us[part]
            if near[part].any():
                shares = np.where(near[part], self._faded[0][:, None], 1.0)
                densities = self._density(amounts * (shares > 0)) * shares
            else:
                densities = self._density(amounts)
            own, starts = np.unique(rows[part], return_index=True)
            for row, (a, b) in zip(own, pairwise([*starts, len(part)]), strict=True):
                smooth, behind = self._weights_at(row)
                psi[part[a:b]] += (smooth @ densities[:, a:b]).T + masses[part[a:b]] @ behind.T
        return psi, tails


def _edges(seal: Seal, number: int) -> Floats:
    """Panels that grow geometrically from 0, but no faster than the total's own spread."""
    rough, end, mean = seal.rough, seal.times[-1], seal.claims.mean
    loadings = seal.premiums[seal.premiums > 0] / mean - 1
    rise, fall = loadings.max(initial=0.0), -loadings.min(initial=0.0)
    first = min(end, 1 / (1 + rise)) / 30 / 4**number
    grid = np.append(0.0, np.geomspace(first / 100, end, 400))
    # The barrier u + c·s crosses the bulk of S, or a large atom, in about √s/|θ| claims.
    crossing = fall * np.sqrt(grid) + np.sqrt(rise * np.minimum(rise * grid, rough.last / mean))
    kinked = 10 * math.sqrt(rough.shares.max(initial=0.01) * rough.paying)
    measure = np.log1p(grid / first) / 1.15 + 0.6 * crossing * math.sqrt(rough.paying)
    measure += kinked * np.minimum(grid, rough.count) ** 0.25 * 2
    passed = np.cumsum(rough.waves(grid) * np.diff(grid, prepend=0)) * mean * (1 + min(rise, 1))
    measure += passed / 8
    most = min(250, 25_000 // len(seal.times))
    marks = [0.0, *(mark for mark in (rough.count, FADED * rough.count) if 0 < mark < end), end]
    places = np.interp(marks, grid, measure)
    edges = [np.array(marks)]
    for start, stop in pairwise(places):
        panels = math.ceil(math.ceil(min(stop - start, most)) * 1.5**number)
        edges.append(np.interp(np.linspace(start, stop, panels + 1)[1:-1], measure, grid))
    return np.unique(np.concatenate(edges))
