"""Seal's formula while the claims are too few to smooth out a severity's atoms and jumps.

For claims on a lattice the formula's integral is a sum, at any u and t: over the nodes x above u,
of P(S(s) = x)·φ₀(t − s) at the time s = (x − u)/c (Picard and Lefèvre 1997). The lattice holds the
atoms on its nodes where it can, and is halved until the answer settles.
"""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft

from ruinlab.model import Floats
from ruinlab.numerics.arrays import sums_from
from ruinlab.numerics.compiled import inline, kernel
from ruinlab.numerics.lattice import is_whole
from ruinlab.numerics.panels import ORDER
from ruinlab.numerics.refinement import WithError
from ruinlab.theory.claims_total import DAMPING, READABLE, frequencies, interpolated
from ruinlab.theory.discretise import Discretiser
from ruinlab.theory.roughness import DIRECT, FADED, Roughness

_ROOT_STEP = 0.05  # between a table's columns, in the root of the expected count
_CELL = 1 / 8  # the most claims that one cubic of φ₀ spans
_FIRST_NODES = 96
_SAFETY = 1.5


@inline
def fade(share: float) -> float:
    """The lattice sum's part of the integral at this share of `Roughness.count`."""
    x = min(max((FADED - share) / (FADED - 1), 0.0), 1.0)
    return x * x * x * (10 - 15 * x + 6 * x * x)


class _Lattice:
    """The claims on one lattice, and their total."""

    def __init__(self, claims: Discretiser, step: float, nodes: int, count: float) -> None:
        self.claims, self.step, self.nodes, self._count = claims, step, nodes, count
        self.above = claims.above_nodes(step, nodes)
        self.survival: dict[int, Floats] = {}
        """φ₀ at each premium that has been asked for."""

    def tails(self, counts: Floats, above: Floats | None = None, lost: float = 0.0) -> Floats:
        """[node, count]: P(S > node), where a share `lost` of the claims counts as infinite."""
        size = fft.next_fast_len(int(self.nodes / READABLE), real=True)
        damping = np.exp(-DAMPING / size * np.arange(self.nodes))
        one_less = -np.expm1(-frequencies(size) / size)
        w = lost + one_less * fft.rfft((self.above if above is None else above) * damping, size)
        found, scale = np.empty((self.nodes, len(counts))), 1 / one_less
        for column, count in enumerate(counts):
            found[:, column] = fft.irfft((1 - np.exp(-count * w)) * scale, size)[: self.nodes]
        return found / damping[:, None]

    @cached_property
    def tables(self) -> tuple[Floats, Floats, Floats]:
        """P(S > node), P(S = node) and E[S ∧ node] in steps, each even in the root of the count."""
        roots = _ROOT_STEP * np.arange(int(math.sqrt(self._count) / _ROOT_STEP) + 6)
        tails = self.tails(roots**2)
        tails = np.ascontiguousarray(np.hstack([tails[:, 3:0:-1], tails]))
        return tails, -np.diff(tails, axis=0, prepend=1.0), np.cumsum(tails, axis=0) - tails

    def missed(self, amounts: Floats) -> Floats:
        """What the lattice misses of E[(X − x)⁺]."""
        severity, places = self.claims.severity, self.step * np.arange(self.nodes + 1)
        onward = self.step * sums_from(self.above)
        return (
            severity.stop_loss(amounts)
            - severity.stop_loss(places[-1])
            - np.interp(amounts, places, onward)
        )


class Early(NamedTuple):
    """What the first claims settle, for each point."""

    psi: WithError
    """[point, time], at the times up to DIRECT."""
    moments: Floats
    """[point, k]: Σ ξᵏ over the faded sum's masses, with ξ from −1 at time 0 to 1 at FADED."""
    moments_error: Floats


class FewClaims:
    """Times are in expected claims, and premiums are what is earned for each of them."""

    def __init__(
        self, claims: Discretiser, rough: Roughness, premiums: Floats, times: Floats, work: float
    ) -> None:
        self._claims, self._rough, self._premiums, self._work = claims, rough, premiums, work
        self.times = times[times <= DIRECT * rough.count]
        goes_on = len(self.times) < len(times)
        self._end = max(self.times.max(initial=0.0), FADED * rough.count * goes_on)
        self._lattices: dict[float, _Lattice] = {}

    def reaches(self, us: Floats) -> np.ndarray:
        """Past so many claims, each at the severity's last rough place, the total is smooth."""
        count = self._end * self._rough.paying
        return us <= self._rough.last * (count + 7 * math.sqrt(count) + 5)

    def __call__(
        self, rows: np.ndarray, us: Floats, wanted: np.ndarray, allowed: Callable[[Floats], Floats]
    ) -> Early:
        """`rows` picks each point's premium; `wanted` [point, time] is what must settle."""
        rough, premiums, early = self._rough, self._premiums[rows], len(self.times)
        extents = np.maximum(us + np.maximum(premiums, 0) * self._end, 1e-9 * self._claims.mean)
        wanted = np.column_stack([wanted[:, :early], wanted[:, early:].any(axis=1)])
        values, changes = np.zeros((len(us), early + ORDER)), np.zeros((len(us), early + 1))
        errors, rounds, unsettled = np.ones_like(changes), np.zeros(len(us)), wanted.any(axis=1)
        most_nodes = self._work / 1.5 / (math.sqrt(self._end) / _ROOT_STEP + 12)
        step = rough.unit * 2.0 ** math.floor(math.log2(extents.max() / _FIRST_NODES / rough.unit))
        if rough.span == rough.unit and extents.max() / rough.span < most_nodes:
            step = rough.span
        while unsettled.any():
            exact = rough.span == rough.unit >= step
            unsettled &= (extents / step < most_nodes) | (rounds < 3)
            now = np.flatnonzero(unsettled & ((extents / step >= _FIRST_NODES) | exact))
            if (np.maximum(premiums[now], 0) * self._end / step).sum() > self._work:
                unsettled[now[rounds[now] >= 3]] = False
                now = now[rounds[now] < 3]
            if len(now):
                found, jumps = self._sums(step, rows[now], us[now], wanted[now], extents[now].max())
                moved = np.abs(found - values[now])
                moved = np.column_stack([moved[:, :early], moved[:, early : early + 2].sum(axis=1)])
                moved *= wanted[now]
                errors[now] = 0 if exact else _SAFETY * _widest(np.maximum(moved, changes[now] / 3))
                errors[now, :early] += jumps
                values[now], changes[now], rounds[now] = found, moved, rounds[now] + 1
                good = (errors[now] <= allowed(found[:, : early + 1])) | ~wanted[now]
                unsettled[now[good.all(axis=1) & ((rounds[now] >= 3) | exact)]] = False
            step /= 2
        psi = WithError(values[:, :early], errors[:, :early])
        return Early(psi, values[:, early:], errors[:, early])

    def _sums(
        self, step: float, rows: np.ndarray, us: Floats, wanted: np.ndarray, extent: float
    ) -> tuple[Floats, Floats]:
        """[point, …]: ψ at the early times and then the moments; and ψ's unsure jumps."""
        nodes, lattice = int(extent / step) + 10, self._lattices.get(step)
        if lattice is None or lattice.nodes < nodes:
            count = self._end + _CELL / self._rough.paying
            lattice = self._lattices[step] = _Lattice(self._claims, step, nodes, count)
        premiums, early = self._premiums[rows], len(self.times)
        found, jumps = np.zeros((len(us), early + ORDER)), np.zeros((len(us), early))
        if early and (falling := premiums <= 0).any():
            amounts = us[falling, None] + premiums[falling, None] * self.times
            found[falling, :early], jumps[falling] = self._without_income(lattice, amounts)
        if (rising := premiums > 0).any():
            found[rising] = self._with_income(lattice, rows[rising], us[rising], wanted[rising])
        return found, jumps

    def _with_income(
        self, lattice: _Lattice, rows: np.ndarray, us: Floats, wanted: np.ndarray
    ) -> Floats:
        (tails, masses, limited), times, rough = lattice.tables, self.times, self._rough
        found, unruined = np.zeros((len(us), len(times) + ORDER)), np.empty((len(us), len(times)))
        own, starts = np.unique(rows, return_index=True)
        for row, (a, b) in zip(own, pairwise([*starts, len(us)]), strict=True):
            speed = self._premiums[row] / lattice.step
            parts = math.ceil(rough.paying / _CELL / speed)
            if row not in lattice.survival:
                cells = int(times.max(initial=0.0) * speed * parts) + 1
                lattice.survival[row] = _survival(tails, limited, speed, parts, cells)
            points = us[a:b] / lattice.step, wanted[a:b], found[a:b], unruined[a:b]
            _add_up(tails, masses, lattice.survival[row], speed, parts, times, rough.count, *points)
        # ψ has the kinks of E[(X − x)⁺] at x = u and at u + c·t, which the lattice rounds off.
        premiums = self._premiums[rows]
        weights = np.maximum(1 - lattice.step / premiums, 0) / premiums
        found += (weights * lattice.missed(us))[:, None] * np.column_stack(
            [unruined, np.outer(wanted[:, -1], (-1.0) ** np.arange(ORDER))]
        )
        point, time = np.nonzero(wanted[:, :-1])
        missed = lattice.missed(us[point] + premiums[point] * times[time])
        found[point, time] -= weights[point] * missed * np.exp(-rough.paying * times[time])
        return found

    def _without_income(self, lattice: _Lattice, amounts: Floats) -> tuple[Floats, Floats]:
        """P(S(t) > x), and any jump near x that the lattice may have put on its wrong side."""
        rough, times, columns = self._rough, self.times, np.arange(len(self.times))
        places = np.maximum(amounts, 0) / lattice.step * (1 + 1e-13)
        tails, nodes = lattice.tails(times), places.astype(int)
        psi, jumps = tails[nodes, columns], np.zeros(amounts.shape)
        if not rough.span == rough.unit >= lattice.step:
            # One claim is read from the severity, and totals of atoms on nodes from their nodes.
            held = rough.amounts / lattice.step
            shares = rough.shares * is_whole(held)
            on = np.minimum(np.rint(held), lattice.nodes).astype(int)
            above = shares.sum() - np.cumsum(np.bincount(on, shares, lattice.nodes + 1))[:-1]
            lost, single = rough.paying - shares.sum(), times * np.exp(-times)
            atomic = lattice.tails(times, above, lost) - np.outer(above + lost, single)
            tails -= np.outer(lattice.above, single)
            spread = np.diff(atomic - tails, axis=0, prepend=0.0)
            psi = tails[nodes, columns] + single * self._claims.severity.sf(amounts)
            psi += (0.5 - places % 1) * spread[np.rint(places).astype(int), columns]
            if not is_whole(rough.amounts / lattice.step).all():
                near = spread[np.maximum(nodes[..., None] + np.arange(-7, 9), 0), columns[:, None]]
                jumps = np.abs(near @ np.repeat([-1, 1, 1, -1], 4))
        at_once = np.where(amounts < 0, 1, -np.expm1(-rough.paying * times))
        return np.where(amounts > 0, psi, at_once), jumps * (amounts > 0)


def _widest(errors: Floats) -> Floats:
    """Each time's error, raised toward its neighbours': two lattices may agree at one by chance."""
    errors = errors.copy()
    direct = errors[:, :-1]
    direct[:, 1:] = np.maximum(direct[:, 1:], direct[:, :-1] / 2)
    return errors


@inline
def _at_count(table: Floats, node: int, count: float) -> float:
    return interpolated(table, node, 3 + math.sqrt(count) / _ROOT_STEP)


@kernel
def _survival(tails: Floats, limited: Floats, speed: float, parts: int, cells: int) -> Floats:
    """φ₀ at every third of a cell, with `parts` cells to a step: 1 − E[S ∧ c·τ]/(c·τ)."""
    found = np.ones(3 * cells + 1)
    for third in range(1, len(found)):
        earned = third / (3 * parts)
        node, count = int(earned), earned / speed
        paid = _at_count(limited, node, count) + (earned - node) * _at_count(tails, node, count)
        found[third] = 1 - paid / earned
    return found


@inline
def _thirds(place: float) -> tuple[int, float, float, float, float]:
    """A cell's first entry in `_survival`, and the cubic's weights at a place given in cells."""
    cell = int(place)
    x = 3 * (place - cell)
    a, b = x * (x - 1), (x - 2) * (x - 3)
    return 3 * cell, -(x - 1) * b / 6, x * b / 2, -a * (x - 3) / 2, a * (x - 2) / 6


@inline
def _cubic(survival: Floats, k: int, a: float, b: float, c: float, d: float) -> float:
    return a * survival[k] + b * survival[k + 1] + (c * survival[k + 2] + d * survival[k + 3])


@kernel
def _add_up(
    tails: Floats,
    masses: Floats,
    survival: Floats,
    speed: float,
    parts: int,
    times: Floats,
    smooth_from: float,
    us: Floats,
    wanted: np.ndarray,
    found: Floats,
    unruined: Floats,
) -> None:
    """Capitals are in steps, and `speed` is the steps earned for each expected claim."""
    for column, time in enumerate(times):
        k, a, b, c, d = _thirds(speed * time * parts)
        unruined[:, column] = _cubic(survival, k, a, b, c, d)
    for point, u in enumerate(us):
        first, faded = int(u) + 1, FADED * smooth_from * wanted[point, -1]
        end = faded
        for column, time in enumerate(times):
            end = max(end, time * wanted[point, column])
        crossing = np.empty(int(speed * end) + 3)
        for node in range(first, int(u + speed * end) + 1):
            count = (node - u) / speed
            mass = crossing[node - first] = _at_count(masses, node, count)
            if count < faded:
                mass *= fade(count / smooth_from)
                for power in range(ORDER):
                    found[point, len(times) + power] += mass
                    mass *= 2 * count / faded - 1
        for column, time in enumerate(times):
            if not wanted[point, column]:
                continue
            top = u + speed * time
            total = _at_count(tails, int(top), time)
            k, a, b, c, d = _thirds((top - int(top)) * parts)
            for node in range(int(top), first - 1, -1):
                total += crossing[node - first] * _cubic(survival, k, a, b, c, d)
                k += 3 * parts
            found[point, column] = total
