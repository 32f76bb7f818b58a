"""Ultimate ruin with a constant force of interest r > 0, Poisson arrivals and any severity.

The survival probability 1 − ψ is the distribution function of a measure G that solves the
Volterra equation (Sundt and Teugels 1995)

    (c + r·u)·G(du) = c·G{0}·δ₀(du) + λ∫₀ᵘ S(u − v) G(dv) du.

It is solved with G{0} = 1 on lattices that double in width until no mass is left, and divided by
its total. ψ is then a sum of small positive terms, and keeps its relative accuracy.
"""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ruinlab.errors import NoSolverError
from ruinlab.model import Floats
from ruinlab.numerics.lattice import FADE, Lattice, coarsen, fading, renew, tail_at
from ruinlab.numerics.refinement import FIRST_NODES, Curve, WithError, by_level, refined
from ruinlab.theory.discretise import Discretiser
from ruinlab.theory.process import RiskProcess

_TOLERANCE = 5e-7
_MOST_NODES = 4096
_MOST_LEVELS = 300
_READABLE = FADE[0] - 0.03
_NEGLIGIBLE_MASS = 1e-18
_NEGLIGIBLE_CAPITAL = 1e-13  # in mean claims
_HOPELESS = 37.0  # survival below e^(−37) rounds to none


def volterra(process: RiskProcess, claims: Discretiser) -> Curve:
    """The curve of a process with interest, whatever the sign of its premium.

    Capital u and premium c matter only through u + c/r, but for where the barrier lies. Where
    survival from near the barrier is hopeless, the barrier is raised to where hope begins. That
    makes the premium positive, and skips a stretch on which G grows by e^(λ/r).
    """
    worth = process.premium / process.interest
    hopeless, chance = _hopeless_worth(process, claims) if process.drift < 0 else (-np.inf, 0.0)
    if worth >= hopeless:
        return _curve(process, claims)
    raised = _curve(replace(process, premium=hopeless * process.interest), claims)

    def curve(us: Floats) -> WithError:
        values, errors = np.ones(len(us)), np.zeros(len(us))
        above = us + worth > hopeless
        values[above], errors[above] = raised(us[above] + worth - hopeless)
        lost = 2 * chance * hopeless / np.maximum(us + worth, hopeless)
        return WithError(values, errors + np.where(us + worth > 0, lost, 0))

    return curve


def _hopeless_worth(process: RiskProcess, claims: Discretiser) -> tuple[float, float]:
    """A value v of u + c/r that hardly ever pays for all claims, and a bound on that chance.

    Chernoff's bound for the claims' present value Z is
    ln P(Z ≤ v) ≤ s·v − (λ/r)∫ S(x)(1 − e^(−sx))/x dx; the sum below understates the integral.
    """
    count, least = process.rate / process.interest, _NEGLIGIBLE_CAPITAL * claims.mean
    amounts = claims.mean * 2.0 ** np.arange(-50, 60, 1 / 8)
    # E[X ∧ x] has no relative accuracy for tiny x, where x·S(x) is a close lower bound.
    tiny = amounts < 1e-6 * claims.mean
    limited = np.where(
        tiny, amounts * claims.severity.sf(amounts), claims.severity.limited_mean(amounts)
    )
    masses = np.diff(limited, prepend=0)
    s = np.geomspace(min(1 / count, 1) / claims.mean, 10 / least, 200)
    exponents = count * (-np.expm1(-np.outer(s, amounts)) @ (masses / amounts))
    worth = max(float(np.max((exponents - _HOPELESS) / s)), least)
    return worth, float(np.exp(min(np.min(s * worth - exponents), 0)))


class _Solution(NamedTuple):
    """G's tails on each level's lattice, and its total."""

    tails: list[Floats]
    total: float


def _curve(process: RiskProcess, claims: Discretiser) -> Curve:
    # The first lattice must resolve the premium earned between claims and in 1/r years.
    shortest = process.premium / max(process.rate, process.interest)
    reach = claims.mean * 2.0 ** (np.floor(np.log2(shortest / claims.mean)) + 2)
    solution = cache(partial(_solve, process, claims, reach))

    @cache
    def tails_on_short_lattice(step: float, nodes: int) -> Floats:
        return solution(nodes).total - np.cumsum(_masses(process, claims, step, nodes, None))

    def read(nodes: int, level: int, us: Floats) -> Floats:
        step, levels = reach * 2.0**level / nodes, solution(nodes).tails
        if level >= len(levels):
            return np.zeros(len(us))
        tails = levels[level] if level >= 0 else tails_on_short_lattice(step, nodes)
        single = process.rate / (process.premium + process.interest * us)
        return tail_at(tails, us / step) + single * claims.missed_kinks(step, nodes, us)

    def reading(nodes: int, us: Floats) -> Floats:
        total = solution(nodes).total
        tails = np.full(len(us), total - 1)
        some = us > _NEGLIGIBLE_CAPITAL * shortest
        levels = np.ceil(np.log2(us[some]) - np.log2(_READABLE * reach)).astype(int)
        tails[some] = by_level(levels, us[some], partial(read, nodes))
        return tails / total

    return refined(reading, _TOLERANCE, FIRST_NODES, _MOST_NODES)


def _solve(process: RiskProcess, claims: Discretiser, reach: float, nodes: int) -> _Solution:
    levels: list[Floats] = []
    shares: list[float] = []
    own, finer = fading(nodes), fading(nodes, 2)
    while not shares or abs(shares[-1]) > _NEGLIGIBLE_MASS * sum(shares):
        if len(levels) == _MOST_LEVELS:
            raise NoSolverError("The interest is too close to 0 to solve for: set it to 0.")
        step = reach * 2.0 ** len(levels) / nodes
        past = (coarsen(levels[-1], 2), finer) if levels else None
        levels.append(_masses(process, claims, step, nodes, past))
        shares.append(float(levels[-1] @ (own - finer if past else own)))
    later = Lattice.of(np.array(shares), 0, len(shares)).tails
    tails = [Lattice.of(g * own, rest, nodes).tails for g, rest in zip(levels, later, strict=True)]
    return _Solution(tails, sum(shares))


def _masses(
    process: RiskProcess,
    claims: Discretiser,
    step: float,
    nodes: int,
    past: tuple[Floats, Floats] | None,
) -> Floats:
    """G on one lattice: from 0, or on from the `past`, a finer solution and its share."""
    masses, tails = claims.ladder(step, nodes)
    # Two forms of c/λ less the mass at 0: each loses digits where the other does not.
    if masses[0] < tails[0]:
        start = process.premium / process.rate - masses[0]
    else:
        start = process.drift / process.rate + tails[0]
    earned = process.interest / process.rate * step * np.arange(nodes)
    premium = process.premium / process.rate
    if past is None:
        return renew(start + earned, masses, np.r_[premium, np.zeros(nodes - 1)])
    finer, share = past
    known = int(np.argmax(share < 1 - 1e-9))
    pull = np.zeros(nodes)
    pull[known:] = (start + earned + tails[0])[known:] * share[known:] / (1 - share[known:])
    forcing = np.r_[finer[:known], (pull * finer)[known:]]
    return renew(start + earned + pull, masses, forcing, known)
