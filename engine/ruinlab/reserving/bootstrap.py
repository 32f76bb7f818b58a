"""The over-dispersed Poisson bootstrap of reserves (England and Verrall 2002).

Increments have the chain ladder's fitted means m and variance φ·|m|. Resampled Pearson residuals
make pseudo-triangles, whose factors carry the estimation error; gamma draws add the process error.
"""

from dataclasses import dataclass

import numpy as np

from ruinlab import formatting
from ruinlab.data import Triangle
from ruinlab.data.wording import option
from ruinlab.errors import DataError, NoSolverError
from ruinlab.reserving.basis import Basis
from ruinlab.reserving.methods import expected_ultimates
from ruinlab.reserving.pattern import Pattern, known_links, link_ends, ratio, to_ultimate
from ruinlab.simulation import Interval

_USUAL_REPLICATES = 10_000
_USUAL_CELLS, _MAX_CELLS, _CELLS_AT_ONCE = 30_000_000, 300_000_000, 500_000
_MOST_DISCARDED = 0.25
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Bootstrap:
    reserves: np.ndarray
    """By replicate and origin."""
    dispersion: float
    notes: tuple[str, ...]

    @property
    def totals(self) -> np.ndarray:
        return self.reserves.sum(axis=1)

    @property
    def mean(self) -> float:
        return float(self.totals.mean())

    @property
    def standard_error(self) -> float:
        return float(self.totals.std(ddof=1))

    def quantile(self, level: float) -> Interval:
        """The total reserve's quantile, and the 95% interval that so many replicates give it."""
        margin = 1.96 * np.sqrt(level * (1 - level) / len(self.reserves))
        levels = np.clip(level + margin * np.array([0, -1, 1]), 0, 1)
        return Interval(*np.quantile(self.totals, levels).tolist())


@dataclass(frozen=True)
class _Fit:
    factors: np.ndarray
    means: np.ndarray
    residuals: np.ndarray
    dispersion: float


def bootstrap_reserves(
    triangle: Triangle, pattern: Pattern, basis: Basis, premiums: np.ndarray | None
) -> Bootstrap:
    """Raises NoSolverError, with the reason, where the model cannot be fitted or resampled."""
    if basis.replicates == 0:
        raise NoSolverError("no replicates were asked for")
    if basis.method == "expected_claims":
        raise NoSolverError("the expected claims method assumes its ultimates")
    fit, count = _fit(triangle), _replicates(triangle, basis)
    random = np.random.default_rng(basis.seed)
    size = max(1, _CELLS_AT_ONCE // fit.means.size)
    batches = []
    for start in range(0, count, size):
        latest, factors = _pseudo_data(triangle, pattern, fit, min(size, count - start), random)
        shares = 1 / to_ultimate(factors, pattern.tail)
        developed = shares[:, triangle.latest_ages]
        expected = expected_ultimates(basis.method, latest, developed, premiums, basis.loss_ratio)
        batches.append(_outcomes(expected, shares, triangle.latest_ages, fit.dispersion, random))
    reserves = np.concatenate(batches)
    discarded = 1 - len(reserves) / count
    share = f"{formatting.percent(discarded, 2)} of the pseudo-triangles cannot be developed"
    if discarded > _MOST_DISCARDED:
        raise NoSolverError(share)
    notes = [f"{share} and were set aside: distrust the bootstrap's tails."] if discarded else []
    if basis.method == "bornhuetter_ferguson":
        notes.append("The bootstrap takes the expected loss ratio as known without error.")
    return Bootstrap(reserves, fit.dispersion, tuple(notes))


def _replicates(triangle: Triangle, basis: Basis) -> int:
    cells = triangle.cumulative.size
    if basis.replicates is None:
        return min(_USUAL_REPLICATES, _USUAL_CELLS // cells // 100 * 100)
    if basis.replicates * cells > _MAX_CELLS:
        raise DataError(
            f"{option('replicates')} must be at most {_MAX_CELLS // cells:,} for this triangle."
        )
    return basis.replicates


def _fit(triangle: Triangle) -> _Fit:
    """Means from the latest diagonal run backwards; φ = Σ r² / (cells − parameters)."""
    before, after = link_ends(triangle, known_links(triangle))
    factors = ratio(after.sum(axis=0), before.sum(axis=0))
    if not (factors > 0).all():
        step = triangle.steps[int(np.argmin(factors > 0))]
        raise NoSolverError(f"the data give no factor for {step}")
    shares = 1 / to_ultimate(factors, 1.0)
    ultimates = triangle.latest / shares[triangle.latest_ages]
    means = np.where(triangle.future, 0.0, np.outer(ultimates, np.diff(shares, prepend=0.0)))
    seen = ~np.isnan(triangle.increments)
    freedom = int(seen.sum()) - (sum(means.shape) - 1)
    if freedom < 1:
        raise NoSolverError("the triangle has no more increments than the model has parameters")
    floor = _ROUNDING * np.abs(ultimates).max()
    varying = seen & (np.abs(means) > floor)
    gaps = (triangle.increments - means)[varying]
    residuals = np.where(np.abs(gaps) > floor, gaps, 0.0) / np.sqrt(np.abs(means[varying]))
    if not len(residuals):
        raise NoSolverError("the latest amounts are all zero")
    dispersion = float((residuals**2).sum() / freedom)
    # Fitted residuals are too small by their lost degrees of freedom.
    scaled = (residuals - residuals.mean()) * np.sqrt(len(residuals) / freedom)
    return _Fit(factors, means, scaled, dispersion)


def _pseudo_data(
    triangle: Triangle, pattern: Pattern, fit: _Fit, count: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The latest amounts and the factors of those pseudo-triangles that can be developed."""
    noise = random.choice(fit.residuals, (count, *fit.means.shape))
    amounts = np.cumsum(fit.means + noise * np.sqrt(np.abs(fit.means)), axis=2)
    before, after = amounts[:, :, :-1] * pattern.links, amounts[:, :, 1:] * pattern.links
    # The resampling error is laid around the factors in use, whatever average or choice they are.
    factors = pattern.factors + ratio(after.sum(axis=1), before.sum(axis=1)) - fit.factors
    usable = (factors > 0).all(axis=1)
    return amounts[usable, :, -1], factors[usable]


def _outcomes(
    expected: np.ndarray,
    shares: np.ndarray,
    latest_ages: np.ndarray,
    dispersion: float,
    random: np.random.Generator,
) -> np.ndarray:
    """Gammas of one scale add up: an origin needs one draw for its rises, one for its falls."""
    moves = np.diff(shares, axis=1, append=1.0)
    reserves = np.zeros((len(shares), len(latest_ages)))
    for sign in (1, -1):
        to_come = np.cumsum(np.maximum(sign * moves, 0)[:, ::-1], axis=1)[:, ::-1]
        means = np.abs(expected) * to_come[:, latest_ages]
        draws = random.gamma(means / dispersion, dispersion) if dispersion else means
        reserves += sign * np.sign(expected) * draws
    return reserves
