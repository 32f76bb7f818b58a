"""Standard errors of chain-ladder reserves: Mack's to ultimate, Merz and Wüthrich's over a year.

The model is Var(C[i, j+1] | C[i, j]) = σ_j² · C[i, j]^(2−α), with α = 1 for volume-weighted
factors and α = 0 for simple ones (Mack 1993; the recursion is that of Mack 1999).
"""

from dataclasses import dataclass

import numpy as np

from ruinlab.data import Triangle
from ruinlab.data.wording import listed
from ruinlab.formatting import percent
from ruinlab.reserving.basis import Basis
from ruinlab.reserving.pattern import Pattern, link_ends, ratio

_ROUNDING = 1e-13
_ENOUGH_LINKS = 9


@dataclass(frozen=True, eq=False)
class MackErrors:
    """NaN where the triangle is too small to give a variance."""

    by_origin: np.ndarray
    total: float
    variances: np.ndarray
    """σ² for each step."""
    one_year: np.ndarray
    """Of next year's change in the ultimates: by origin, then in total."""
    notes: tuple[str, ...]


def mack_errors(triangle: Triangle, pattern: Pattern, basis: Basis) -> MackErrors:
    alpha = 1 if basis.average == "volume" else 0
    before, after = link_ends(triangle, pattern.links)
    weights = np.where(before > 0, before**alpha, 0.0)
    variances, notes = _extrapolated(_variances(triangle, pattern, weights), triangle, basis)
    # Var(f) = σ²/Σw. A step that only zeros have taken says nothing about its factor.
    factor_variances = ratio(variances, weights.sum(axis=0))

    amounts, ends = triangle.latest, triangle.latest_ages
    process, estimation, joint = np.zeros(len(ends)), np.zeros(len(ends)), 0.0
    for step, factor in enumerate(pattern.factors):
        moving = (ends <= step) & (amounts != 0)
        if not moving.any():
            continue
        now = amounts[moving]
        process[moving] = process[moving] * factor**2 + variances[step] * abs(now) ** (2 - alpha)
        estimation[moving] = estimation[moving] * factor**2 + factor_variances[step] * now**2
        # Origins share the estimated factor, so their errors add before they are squared.
        joint = joint * factor**2 + factor_variances[step] * now.sum() ** 2
        amounts[moving] = now * factor

    by_origin = pattern.tail * np.sqrt(process + estimation)
    notes += _caveats(triangle, pattern, basis, (before <= 0) & (after != before), by_origin)
    total = float(pattern.tail * np.sqrt(process.sum() + joint))
    one_year = _one_year_errors(triangle, pattern, basis, variances, weights)
    return MackErrors(by_origin, total, variances, one_year, tuple(notes))


def _one_year_errors(
    triangle: Triangle, pattern: Pattern, basis: Basis, variances: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Merz and Wüthrich's (2008) linear approximation, for any number of steps in a year.

    Each link that the year brings misses its factor by its own error, of variance σ²/w, and by the
    factor's, σ²/Σw. That moves its own origin's ultimate, and through the new average those of
    the origins that have yet to take the step.
    """
    amounts, ends = triangle.latest, triangle.latest_ages
    squares = np.zeros(len(ends) + 1)
    for step, factor in enumerate(pattern.factors):
        moving = (ends <= step) & (amounts != 0)
        if not moving.any():
            continue
        new = moving & (step < ends + triangle.steps_a_year)
        later = moving & ~new
        added = abs(amounts[new]) if basis.average == "volume" else np.ones(new.sum())
        window = np.append(weights[pattern.links[:, step], step], added)[-(basis.last or 0) :]
        pull = added / window.sum() if new.any() else added
        stake = amounts * pattern.to_ultimate[step + 1]
        shared = ratio(np.ones(()), weights[:, step].sum())
        moves = stake[new] + pull * stake[later].sum()
        own = np.zeros(len(ends))
        own[new] = 1 / added + shared
        own[later] = (pull**2 / added).sum() + pull.sum() ** 2 * shared
        squares[:-1][moving] += variances[step] * (own * stake**2)[moving]
        squares[-1] += variances[step] * ((moves**2 / added).sum() + moves.sum() ** 2 * shared)
        amounts[moving] *= factor
    return np.sqrt(squares)


def _variances(triangle: Triangle, pattern: Pattern, weights: np.ndarray) -> np.ndarray:
    """σ² = Σ w·(F − f)² / (n − 1), over the n links that start from a positive amount."""
    gaps = np.where(weights > 0, triangle.link_ratios - pattern.averages, 0.0)
    gaps[np.abs(gaps) < _ROUNDING * pattern.factors] = 0.0
    return ratio((weights * gaps**2).sum(axis=0), (weights > 0).sum(axis=0) - 1)


def _extrapolated(
    estimated: np.ndarray, triangle: Triangle, basis: Basis
) -> tuple[np.ndarray, list[str]]:
    """Fills in the steps with a single link, as the last step of a square triangle has."""
    variances = estimated.copy()
    notes: list[str] = []
    steps, unknown, positive = np.arange(len(estimated)), np.isnan(estimated), estimated > 0
    if basis.variance_rule == "log_linear" and unknown.any():
        if positive.sum() >= 2:
            line = np.polyfit(steps[positive], np.log(estimated[positive]), 1)
            variances[unknown] = np.exp(np.polyval(line, steps[unknown]))
            return variances, notes
        notes.append("The log-linear rule needs two positive variances, so Mack's rule was used.")
    for step in steps[unknown]:
        earlier = variances[:step][~np.isnan(variances[:step])]
        if len(earlier) >= 2:
            older, newer = earlier[-2:]
            variances[step] = min(newer**2 / older, older, newer) if older else 0.0
        elif len(earlier):
            variances[step] = earlier[0]
            notes.append(
                f"Mack's rule needs two earlier variances and {triangle.steps[step]} has one, "
                "which it takes unchanged."
            )
    return variances, notes


def _caveats(
    triangle: Triangle, pattern: Pattern, basis: Basis, outside: np.ndarray, errors: np.ndarray
) -> list[str]:
    cells = triangle.cells_named(outside)
    unknown = listed(triangle.origins[i] for i in np.flatnonzero(np.isnan(errors)))
    links = int(pattern.links.sum(axis=0).max())
    caveats = (
        (
            1 < links < _ENOUGH_LINKS,
            f"The errors, and so the coefficient of variation, rest on few years: with at most "
            f"{links} link ratios, each step's standard deviation is itself uncertain by "
            f"{percent((2 * max(links - 1, 1)) ** -0.5, 2)} or more.",
        ),
        (
            outside.any(),
            f"Mack's model gives no variance to a move from zero or less, so its errors leave out "
            f"the links from {cells}.",
        ),
        (
            (triangle.latest < 0).any(),
            "Mack's errors take the size of a negative latest amount for its volume.",
        ),
        (
            unknown,
            f"There is no standard error for {unknown} or in total: a variance needs a step with "
            "two links from positive amounts.",
        ),
        (pattern.tail != 1, "The errors and ranges take the tail factor as known without error."),
        (basis.select, "The errors and ranges give a selected factor the error of its average."),
    )
    return [sentence for applies, sentence in caveats if applies]
