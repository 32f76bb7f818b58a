"""Claims as a likelihood sees them: amounts, which are only lower bounds, and where they start."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ruinlab.model import Empirical, Floats, Mixture, Severity
from ruinlab.numerics.arrays import sums_from

# A condensed tally keeps this many amounts at each end as they are, and bins the rest.
_KEPT_ENDS = 50
_BINS = 500
# Unequal weights are held as repeats of the amounts: at least this many in all.
_REPEATS = 100_000


@dataclass(frozen=True, eq=False)
class Amounts:
    """Distinct amounts in rising order, and how many claims each stands for."""

    values: Floats
    counts: Floats

    @classmethod
    def of(cls, amounts: ArrayLike) -> "Amounts":
        values, counts = np.unique(np.asarray(amounts, dtype=float), return_counts=True)
        return cls(values, counts.astype(float))

    @classmethod
    def pooled(cls, tallies: Iterable["Amounts"]) -> "Amounts":
        values, counts = np.hstack([[tally.values, tally.counts] for tally in tallies])
        distinct, places = np.unique(values, return_inverse=True)
        return cls(distinct, np.bincount(places, counts).astype(float))

    @cached_property
    def count(self) -> float:
        return float(self.counts.sum())

    def sum(self, terms: ArrayLike) -> float:
        """The sum over the claims of one term for each value."""
        return float(np.sum(self.counts * np.asarray(terms)))

    @cached_property
    def median(self) -> float:
        return float(self.values[np.searchsorted(np.cumsum(self.counts), self.count / 2)])

    def log_moments(self) -> tuple[float, float]:
        """The mean and the standard deviation of the claims' logarithms."""
        logs = np.log(self.values)
        mean = self.sum(logs) / self.count
        return mean, (self.sum((logs - mean) ** 2) / self.count) ** 0.5

    def where(self, keep: NDArray[np.bool_]) -> "Amounts":
        return Amounts(self.values[keep], self.counts[keep])

    def count_from(self, amounts: Floats) -> Floats:
        """How many claims are at least each of these amounts."""
        from_here = sums_from(self.counts)
        return from_here[np.searchsorted(self.values, amounts)]

    def count_above(self, amounts: Floats) -> Floats:
        return self.count_from(np.nextafter(amounts, np.inf))

    def condensed(self) -> "Amounts":
        """About a thousand values with nearly the same sum of any smooth function.

        Each narrow bin of ln x becomes its two-point Gauss rule, which keeps the bin's count and
        first three moments: the error falls as the fourth power of the bins' width.
        """
        if len(self.values) <= 2 * (_BINS + _KEPT_ENDS):
            return self
        low, high = slice(_KEPT_ENDS), slice(-_KEPT_ENDS, None)
        middle = slice(_KEPT_ENDS, -_KEPT_ENDS)
        logs, counts = _gauss_pairs(np.log(self.values[middle]), self.counts[middle])
        return Amounts(
            np.concatenate([self.values[low], np.exp(logs), self.values[high]]),
            np.concatenate([self.counts[low], counts, self.counts[high]]),
        )


@dataclass(frozen=True, eq=False)
class Sample:
    """Claims that are known only from `known_from` up; the `censored` ones are lower bounds."""

    exact: Amounts
    censored: Amounts
    known_from: float = 0.0
    years: tuple["Sample", ...] = ()
    """The same claims by year, where a year lists them only from a higher amount of its own."""
    exposure: float = 1.0
    """A year's share of the time that the file covers."""

    @classmethod
    def of(
        cls, amounts: ArrayLike, censored: ArrayLike | None = None, known_from: float | None = None
    ) -> "Sample":
        """The positive amounts from `known_from` up, with a flag for each that is censored."""
        values = np.asarray(amounts, dtype=float)
        bounds = np.zeros(len(values), bool) if censored is None else np.asarray(censored, bool)
        start = known_from or 0.0
        seen = (values >= start) & (values > 0)
        return cls(Amounts.of(values[seen & ~bounds]), Amounts.of(values[seen & bounds]), start)

    @classmethod
    def of_years(cls, years: Iterable["Sample"], known_from: float) -> "Sample":
        years = tuple(years)
        exact, censored = zip(*((year.exact, year.censored) for year in years), strict=True)
        return cls(Amounts.pooled(exact), Amounts.pooled(censored), known_from, years)

    @property
    def count(self) -> int:
        return round(self.exact.count + self.censored.count)

    @cached_property
    def amounts(self) -> Amounts:
        """The exact and the censored amounts together."""
        return Amounts.pooled([self.exact, self.censored]) if self.censored.count else self.exact

    @cached_property
    def starts(self) -> Amounts:
        """The amounts at which claims are truncated, and how many at each."""
        years = self.years or [self]
        return Amounts.pooled(Amounts(np.r_[y.known_from], np.r_[y.count]) for y in years)

    @property
    def seen_from(self) -> float:
        """The lowest amount that any year lists. What is observed is conditional on it."""
        return float(self.starts.values[0])

    def listed_share(self, claims: Severity) -> float:
        """The share of claims of this severity that the file would list, over all its years."""
        if not self.years:
            return 1.0
        starts, exposures = np.transpose([(y.known_from, y.exposure) for y in self.years])
        return float(exposures @ claims.sf(np.nextafter(starts, 0)))

    def above(self, threshold: float) -> "Sample":
        """The claims that exceed the threshold, as one censored at the threshold does."""
        return Sample(
            self.exact.where(self.exact.values > threshold),
            self.censored.where(self.censored.values >= threshold),
            max(self.known_from, threshold),
            tuple(year.above(threshold) for year in self.years),
            self.exposure,
        )

    def in_units_of(self, unit: float) -> "Sample":
        return Sample(
            replace(self.exact, values=self.exact.values / unit),
            replace(self.censored, values=self.censored.values / unit),
            self.known_from / unit,
            tuple(year.in_units_of(unit) for year in self.years),
            self.exposure,
        )

    @cached_property
    def condensed(self) -> "Sample":
        """Nearly the same likelihood, at a cost that does not grow with the claims."""
        exact, censored = self.exact.condensed(), self.censored.condensed()
        years = tuple(year.condensed for year in self.years)
        return replace(self, exact=exact, censored=censored, years=years)

    def resampled(self, rng: np.random.Generator, size: int | None = None) -> "Sample":
        """Claims drawn with replacement; each keeps its year and its mark of censoring."""
        if self.years:
            sizes = rng.multinomial(self.count, [year.count / self.count for year in self.years])
            years = (y.resampled(rng, n) for y, n in zip(self.years, sizes, strict=True))
            return Sample.of_years(years, self.known_from)
        counts = np.concatenate([self.exact.counts, self.censored.counts])
        if not counts.size:
            return self
        drawn = rng.multinomial(self.count if size is None else size, counts / counts.sum())
        exact, censored = np.split(drawn.astype(float), [len(self.exact.counts)])
        return replace(
            self,
            exact=Amounts(self.exact.values, exact).where(exact > 0),
            censored=Amounts(self.censored.values, censored).where(censored > 0),
        )

    @cached_property
    def survival(self) -> Floats:
        """The product-limit estimate of P(X > x) at each exact amount.

        It is Kaplan and Meier's under censoring, and Lynden-Bell's where the years' thresholds
        differ. With neither, it is the share of the claims above x.
        """
        values = self.exact.values
        at_risk = self.amounts.count_from(values)
        if self.years:
            # Alone at risk, the latest year's smallest claim would take all the probability.
            fewest = np.minimum(at_risk, self.exact.counts + self.count ** (1 / 3))
            at_risk = np.maximum(at_risk - self.starts.count_above(values), fewest)
        return np.cumprod(np.maximum(1 - self.exact.counts / at_risk, 0.0))

    def survival_at(self, amounts: ArrayLike) -> Floats:
        places = np.searchsorted(self.exact.values, amounts, side="right")
        return np.append(1.0, self.survival)[places]

    def share_within_limit(self, amounts: Floats) -> Floats:
        """The estimated share of policies whose limit is above each amount.

        Kaplan–Meier with the roles turned round: a censored claim shows its limit.
        """
        limits = self.censored
        at_risk = limits.count_from(limits.values) + self.exact.count_above(limits.values)
        at_risk = np.maximum(at_risk - self.starts.count_above(limits.values), limits.counts)
        shares = np.append(1.0, np.cumprod(1 - limits.counts / at_risk))
        return shares[np.searchsorted(limits.values, amounts)]


def observed_severity(sample: Sample, up_to: float = np.inf) -> tuple[Empirical, float]:
    """The exact claims up to an amount with their product-limit weights, and their share."""
    body = sample.exact.where(sample.exact.values <= up_to)
    if sample.years or (sample.censored.values < up_to).any():
        reached = 1 - sample.survival_at(body.values)
        share = float(reached[-1])
        running = reached / share * max(_REPEATS, 4 * body.count)
    else:
        share, running = body.count / sample.count, np.cumsum(body.counts)
    repeats = np.diff(np.rint(running), prepend=0).astype(int)
    return Empirical(values=np.repeat(body.values, repeats)), share


def splice(sample: Sample, tail: Severity) -> Severity:
    """The tail has the share of the claims above its start, and the claims below it the rest."""
    if not (sample.exact.values <= tail.support[0]).any():
        return tail
    body, share = observed_severity(sample, tail.support[0])
    return Mixture(weights=(share, 1 - share), components=(body, tail))


def _gauss_pairs(points: Floats, counts: Floats) -> tuple[Floats, Floats]:
    # Half the edges are evenly spaced and half follow the claims, so no bin is wide or crowded.
    even = np.searchsorted(points, np.linspace(points[0], points[-1], _BINS // 2, endpoint=False))
    starts = np.union1d(even, np.linspace(0, len(points), _BINS // 2, endpoint=False).astype(int))
    sizes = np.diff(starts, append=len(points))
    totals = np.add.reduceat(counts, starts)
    means = np.add.reduceat(counts * points, starts) / totals
    offsets = points - np.repeat(means, sizes)
    variances = np.add.reduceat(counts * offsets**2, starts) / totals
    thirds = np.add.reduceat(counts * offsets**2 * offsets, starts) / totals
    shifts = thirds / np.where(variances > 0, 2 * variances, 1.0)
    reaches = np.sqrt(variances + shifts**2)
    upper = (1 - shifts / np.where(reaches > 0, reaches, 1.0)) / 2
    nodes = np.column_stack([means + shifts - reaches, means + shifts + reaches]).ravel()
    weights = np.column_stack([totals * (1 - upper), totals * upper]).ravel()
    # A bin of one value gives that value twice.
    distinct, places = np.unique(nodes[weights > 0], return_inverse=True)
    return distinct, np.bincount(places, weights[weights > 0]).astype(float)
