"""Ultimate ruin for Poisson arrivals and any severity, by the Pollaczek–Khinchine formula.

The greatest loss ever is a geometric sum of ladder heights, each of density S(x)/E[X], so

    c·ψ(u) = λ·E[(X − u)₊] + λ∫₀ᵘ ψ(u − x)·S(x) dx.

Each capital is read from a lattice that reaches at most four times as far.
"""

from functools import cache, partial

import numpy as np

from ruinlab.model import Floats
from ruinlab.numerics.lattice import Lattice, renew, tail_at
from ruinlab.numerics.refinement import FIRST_NODES, Curve, by_level, refined
from ruinlab.theory.discretise import Discretiser
from ruinlab.theory.process import RiskProcess

WIDENING = 4
_READABLE = 0.96  # the share of a lattice that has a whole stencil around it
_TOLERANCE = 2e-7
_MOST_NODES = 16_384
_NEGLIGIBLE_CAPITAL = 1e-13  # in mean claims


def pollaczek_khinchine(process: RiskProcess, claims: Discretiser) -> Curve:
    """The curve of a process with a positive drift and no interest."""
    defect = process.drift / process.rate
    # The kinks of ψ, at the atoms of X, are those of the term with a single ladder height.
    single = defect / (defect + claims.mean) ** 2

    @cache
    def tails(step: float, nodes: int) -> Floats:
        return geometric_tails(claims.ladder(step, nodes), defect)

    def read(nodes: int, level: int, us: Floats) -> Floats:
        step = claims.mean * float(WIDENING) ** level / nodes
        smooth = tail_at(tails(step, nodes), us / step)
        return smooth + single * claims.missed_kinks(step, nodes, us)

    def reading(nodes: int, us: Floats) -> Floats:
        values = np.full(len(us), claims.mean / (defect + claims.mean))
        some = us > _NEGLIGIBLE_CAPITAL * claims.mean
        values[some] = by_level(level_of(us[some] / claims.mean), us[some], partial(read, nodes))
        return values

    return refined(reading, _TOLERANCE, FIRST_NODES, _MOST_NODES)


def level_of(us: Floats) -> np.ndarray:
    """The least k such that a lattice reaching WIDENINGᵏ can be read at each capital."""
    return np.ceil(np.log(us / _READABLE) / np.log(WIDENING)).astype(int)


def geometric_tails(ladder: Lattice, defect: float) -> Floats:
    """P(M > jh) for a sum M of ladder heights that stops with the weight `defect`.

    Dividing by defect + tail, not by 1 − mass at 0, loses no digits when θ is tiny.
    """
    diagonal = np.full(len(ladder.masses), defect + ladder.tails[0])
    return renew(diagonal, ladder.masses, ladder.tails)
