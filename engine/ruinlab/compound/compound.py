"""The distribution of a compound sum, through windows that widen by fours.

No one grid can resolve both the body and a heavy tail, and none needs to: the chances below an
amount do not depend on how far claims exceed it. So each question is put to the narrowest window
that holds its answer, and nothing is lost to truncation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ruinlab.compound import lattice
from ruinlab.compound.atoms import LOG_NEVER, Atoms
from ruinlab.compound.counts import Counts
from ruinlab.compound.staircase import Staircase, far_tail
from ruinlab.compound.window import Window
from ruinlab.model import Floats, Severity

_LOWEST_RUNG = -200
_USABLE = 0.9


@dataclass(frozen=True)
class Solver:
    """A way to compound on a lattice: its function, finest grid, and rounding error by count."""

    survival: Callable[[Counts, Floats, int], Floats]
    most_cells: int
    rounding: Callable[[float], float]


SOLVERS = {
    "fft": Solver(lattice.fourier_survival, 2**18, lambda count: 1e-13 * (1 + math.sqrt(count))),
    "panjer": Solver(lattice.panjer_survival, 2**16, lambda count: 1e-13 + 2e-15 * count),
}


class Compound:
    """S = X₁ + … + X_N. Methods that take `cells` answer on a grid of that many to a window."""

    def __init__(self, claims: Severity, counts: Counts, solver: Solver) -> None:
        self.claims, self.counts, self._solver = claims, counts, solver
        self._positive = float(claims.sf(0.0))
        self._count = counts.mean * self._positive
        self._windows: dict[tuple[int, int], Window] = {}
        self.mean = counts.active * counts.mean * claims.mean
        self.chance_of_loss = counts.chance_of_any(self._positive)
        self.rounding = solver.rounding(self._count)
        """The rounding error of a probability over `chance_of_loss`, or of a mean over `mean`."""

    @property
    def resolutions(self) -> range:
        """From the grid to try first to the finest. A lattice adds variance with every claim."""
        cells = 2 ** math.ceil(math.log2(max(2048, 128 * math.sqrt(self._count))))
        return range(min(cells, self._solver.most_cells // 2), self._solver.most_cells)

    def limited_mean(self, x: float, cells: int) -> float:
        """E[min(S, x)]."""
        if x == math.inf:
            return self.mean
        if x == 0 or self.mean == 0:
            return 0.0
        return self.window(self.rung_of(x), cells).limited_mean(x)

    def sf(self, x: Floats, cells: int) -> Floats:
        chances = np.where(x == np.inf, 0.0, self.chance_of_loss)
        inside = np.flatnonzero((x > 0) & (x < np.inf) & (self.mean > 0))
        rungs = np.array([self.rung_of(amount) for amount in x[inside]])
        for rung in np.unique(rungs):
            places = inside[rungs == rung]
            chances[places] = self.window(int(rung), cells).sf(x[places])
        return chances

    def rung_of(self, x: float) -> int:
        """The narrowest window that holds this amount."""
        floor, least_width = self._lower_end
        width = max((x - floor) / _USABLE, least_width, self._unit * 4.0**_LOWEST_RUNG)
        return math.ceil(math.log(width / self._unit, 4))

    def rung_exceeded_with(self, chance: float) -> int:
        """The narrowest window that holds the amount exceeded with this chance."""

        def first_to_hold(rung: int) -> tuple[int, int]:
            while True:
                amount = self.window(rung, self.resolutions.start // 4).isf(chance)
                if (needed := self.rung_of(amount)) <= rung:
                    return rung, needed
                rung += 1

        rung, needed = first_to_hold(self.rung_of(self.mean / self.chance_of_loss) + 1)
        while needed < rung:
            wider = rung
            rung, needed = first_to_hold(needed)
            if rung == wider:
                break
        return rung

    def quantile_blur(self, window: Window, chance: float) -> float:
        """What rounding and smeared jumps may add to a quantile's error."""

        def spread(margin: float) -> float:
            return window.isf(max(chance - margin, 0.0)) - window.isf(chance + margin)

        atoms = self._atoms
        jumps = min(atoms.smear(window.step), spread(atoms.tallest_jump) + atoms.divisor)
        return jumps + spread(self.rounding * self.chance_of_loss + lattice.WRAP_AROUND * chance)

    def limited_mean_blur(self, window: Window, x: float) -> float:
        """What jumps that are smeared across x may add to the error of E[min(S, x)]."""
        smear = self._atoms.smear(window.step)
        before, after = window.sf(np.array([x - smear, x + smear]))
        return smear / 4 * min(float(before - after), self._atoms.tallest_jump)

    def relative_blur(self, cells: int) -> float:
        """What smeared jumps may add to the relative error of an integral over all amounts."""
        step = self._unit * 4.0 ** self.rung_of(self.claims.mean / self._positive) / cells
        return 2 * self._atoms.tallest_jump / cells if self._atoms.smear(step) else 0.0

    @property
    def least_chance(self) -> float:
        """The survival probability down to which the windows stand clear of rounding."""
        return self.chance_of_loss * max(1e-10, 300 * self.rounding)

    def staircase(self, cells: int, least_chance: float) -> Staircase:
        """All amounts: the windows down to `least_chance`, and the tail's own form beyond."""
        if self.mean == 0:
            return Staircase(np.zeros(1), np.zeros(0))
        rung, top = map(self.rung_exceeded_with, (self.chance_of_loss / 2, least_chance))
        steps = self.window(rung, cells).staircase(0.0)
        for wider in range(rung + 1, top + 1):
            steps = steps.followed_by(self.window(wider, cells).staircase(steps.edges[-1]))
        coarse = self.window(top, self.resolutions.start)
        end, earlier = coarse.isf(least_chance), coarse.isf(30 * least_chance)
        chance = float(self.window(top, cells).sf(np.asarray(end)))
        decay = (end - earlier or end) / math.log(30)
        return steps.followed_by(far_tail(self.claims, self.counts, end, chance, decay, cells))

    def window(self, rung: int, cells: int) -> Window:
        if (rung, cells) not in self._windows:
            self._windows[rung, cells] = self._compute_window(rung, cells)
        return self._windows[rung, cells]

    def _compute_window(self, rung: int, cells: int) -> Window:
        step = self._unit * 4.0**rung / cells
        floor = int(self._lower_end[0] / step)
        # On the lattice each claim moves by up to a step, which carries the total a little lower.
        start = max(floor - math.ceil(6 * math.sqrt(self._count)), 0)
        size = floor - start + cells + 1
        survival = self._compound(lattice.cell_survival(self.claims, step, size), start)
        atoms = self._exact_atoms(step, start, size)
        return Window(start, step, survival, atoms, self.chance_of_loss)

    def _exact_atoms(self, step: float, start: int, size: int) -> Floats:
        """The mass at each node from years whose claims all sit exactly on nodes."""
        atoms = self._atoms
        exact = atoms.on_nodes(step) & (atoms.amounts < size * step)
        nodes = np.rint(atoms.amounts[exact] / step).astype(int)
        masses = np.bincount(nodes, atoms.masses[exact], minlength=size)[:size]
        if not exact.any() or self.counts.log_pgf(self._positive - masses.sum()) < LOG_NEVER:
            return np.zeros(size)
        # Any other claim is sent past the window, and takes its year with it.
        survival = self._compound(self._positive - np.cumsum(masses), start)
        return np.maximum(-np.diff(survival, prepend=self.chance_of_loss), 0.0)

    def _compound(self, claim_survival: Floats, start: int) -> Floats:
        return self.counts.active * self._solver.survival(self.counts, claim_survival, start)

    @cached_property
    def _atoms(self) -> Atoms:
        return Atoms.of(self.claims, self.counts)

    @cached_property
    def _unit(self) -> float:
        return self._atoms.unit or self.claims.mean / self._positive

    @cached_property
    def _lower_end(self) -> tuple[float, float]:
        return lattice.lower_end(self.claims, self.counts)
