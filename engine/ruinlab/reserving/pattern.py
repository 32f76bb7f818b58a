"""The development pattern: age-to-age factors, a tail, and the factors to ultimate."""

from dataclasses import dataclass

import numpy as np

from ruinlab import formatting
from ruinlab.data import Triangle
from ruinlab.data.wording import listed, option, quoted
from ruinlab.errors import DataError
from ruinlab.reserving.basis import Basis

_FURTHER_STEPS = 100
# A curve whose last step still adds this much has not died away, and its product means nothing.
_LARGEST_LAST_EXCESS = 1e-3


@dataclass(frozen=True, eq=False)
class Pattern:
    factors: np.ndarray
    """Age to age, as used: the averages, or what was selected in their place."""
    averages: np.ndarray
    """NaN where the links give none."""
    tail: float
    links: np.ndarray
    """Which links (origin, step) entered the averages."""
    notes: tuple[str, ...]

    @property
    def to_ultimate(self) -> np.ndarray:
        return to_ultimate(self.factors, self.tail)


def to_ultimate(factors: np.ndarray, tail: float) -> np.ndarray:
    """For each age, the product of all later factors and the tail, along the last axis."""
    steps = np.concatenate([factors, np.full((*factors.shape[:-1], 1), tail)], axis=-1)
    return np.cumprod(steps[..., ::-1], axis=-1)[..., ::-1]


def find_pattern(triangle: Triangle, basis: Basis) -> Pattern:
    """Volume-weighted, f = Σ C[i, j+1] / Σ C[i, j]; or simple, the mean of the link ratios."""
    links = known_links(triangle)
    if basis.last:
        links &= np.cumsum(links[::-1], axis=0)[::-1] <= basis.last
    before, after = link_ends(triangle, links)
    notes = []
    if basis.average == "simple":
        if (from_zero := links & (before == 0) & (after != 0)).any():
            cells = triangle.cells_named(from_zero)
            notes.append(f"A zero has no link ratio, so the simple average leaves out {cells}.")
        usable = links & (before != 0)
        averages = ratio(np.where(usable, triangle.link_ratios, 0).sum(axis=0), usable.sum(axis=0))
    else:
        averages = ratio(after.sum(axis=0), before.sum(axis=0))
    factors = _with_selected(averages, triangle, basis)
    idle = np.isnan(factors) & links.any(axis=0) & ~before.any(axis=0) & ~after.any(axis=0)
    if idle.any():
        factors[idle] = 1.0
        steps = listed(triangle.steps[j] for j in np.flatnonzero(idle))
        notes.append(f"Only zeros develop over {steps}, so the factor there is 1.")
    _check_factors(factors, triangle, links)
    if isinstance(basis.tail, str):
        tail, note = _fit_tail(factors, basis.tail)
        return Pattern(factors, averages, tail, links, (*notes, note))
    return Pattern(factors, averages, basis.tail, links, tuple(notes))


def known_links(triangle: Triangle) -> np.ndarray:
    known = ~np.isnan(triangle.cumulative)
    return known[:, :-1] & known[:, 1:]


def link_ends(triangle: Triangle, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The amounts before and after each of these links, and zero elsewhere."""
    amounts = triangle.cumulative
    return np.where(links, amounts[:, :-1], 0.0), np.where(links, amounts[:, 1:], 0.0)


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """NaN where the denominator is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def _with_selected(averages: np.ndarray, triangle: Triangle, basis: Basis) -> np.ndarray:
    factors, starts = averages.copy(), triangle.ages[:-1]
    for age, factor in basis.select.items():
        if age not in starts:
            raise DataError(
                f"no factor starts from the age {quoted(age)}. "
                f"For {option('select')} the ages are {listed(starts, 15)}."
            )
        factors[starts.index(age)] = factor
    return factors


def _check_factors(factors: np.ndarray, triangle: Triangle, links: np.ndarray) -> None:
    for step in np.flatnonzero(~(factors > 0))[:1]:
        age = step if np.isnan(factors[step]) else step + 1
        amounts = np.where(links[:, step], triangle.cumulative[:, age], np.inf)
        if links[:, step].any():
            origin = int(amounts.argmin())
            problem = (
                f"the amounts at age {triangle.ages[age]} come to zero or less "
                f"({triangle.cell(origin, age)} is {formatting.number(amounts[origin])})"
            )
        else:
            blank = step + int(not np.isnan(triangle.cumulative[0, step]))
            problem = f"no origin is known at both ages ({triangle.cell(0, blank)} is blank)"
        raise DataError(
            f"there is no factor for {triangle.steps[step]}: {problem}. Mend that cell, or give "
            f"{option('select')} a factor from the age {triangle.ages[step]}."
        )


def _fit_tail(factors: np.ndarray, curve: str) -> tuple[float, str]:
    """The product of 100 further factors, and a sentence about it.

    Least squares of ln(f − 1) on the step k (exponential) or on ln k (Sherman's inverse power),
    over the factors above 1.
    """
    name = curve.replace("_", " ")
    steps = np.arange(1.0, len(factors) + _FURTHER_STEPS + 1)
    seen, further = np.split(steps if curve == "exponential" else np.log(steps), [len(factors)])
    rising = factors > 1
    advice = f"Give {option('tail')} as a factor."
    if rising.sum() < 2:
        raise DataError(f"a tail curve needs at least two factors above 1. {advice}")
    slope, intercept = np.polyfit(seen[rising], np.log(factors[rising] - 1), 1)
    if slope >= 0 or intercept + slope * further[-1] > np.log(_LARGEST_LAST_EXCESS):
        raise DataError(f"the factors do not die away along an {name} curve. {advice}")
    tail = float(np.prod(1 + np.exp(intercept + slope * further)))
    return tail, (
        f"The tail factor {formatting.number(tail, 5)} extends an {name} curve through the "
        f"{int(rising.sum())} factors above 1 for {_FURTHER_STEPS} more steps."
    )
