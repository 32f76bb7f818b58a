"""A file's claims as they are modelled: from where they are known, in one year's money.

A listing's threshold is an amount of the day. Brought to today's money it is higher in each
earlier year, so those years lack claims that would be listed today.
"""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
from scipy import special

from ruinlab.data import ClaimsFile
from ruinlab.data.period import Period
from ruinlab.errors import DataError
from ruinlab.fitting.counts import (
    FEWEST_YEARS,
    CountAnalysis,
    TrendTest,
    analyse_counts,
    trend_test,
)
from ruinlab.fitting.sample import Sample, observed_severity
from ruinlab.fitting.thresholds import moved_threshold, noticed_threshold
from ruinlab.formatting import counted, money, number, percent, years
from ruinlab.model import Attritional, Empirical, Floats, Severity

# A listing may hold this share of claims that have since fallen below its threshold.
_STRAYS = 0.02
_MANY_YEARS = 15


@dataclass(frozen=True, eq=False)
class Experience:
    file: ClaimsFile
    """As it was read."""
    known_from: float | None = None
    inflation: float | None = None
    large_from: float | None = None
    limit: float | None = None
    is_assumed: bool = False
    """Whether `known_from` was noticed in the file, and not given."""

    @property
    def start(self) -> float:
        return max(self.known_from or 0.0, self.large_from or 0.0)

    @cached_property
    def noticed(self) -> float:
        """The threshold at which the file seems to start, or 0."""
        indexed = [] if self.file.index_factors is None else [self._as_paid]
        return noticed_threshold(self.file.amounts, *indexed)

    def from_the_noticed(self) -> "Experience":
        """Known from the file's own threshold, where it has one and no amount was given."""
        unsaid = self.known_from is None and not self.large_from and self.noticed
        return replace(self, known_from=self.noticed, is_assumed=True) if unsaid else self

    @cached_property
    def unsplit(self) -> "Experience":
        return replace(self, large_from=None) if self.large_from else self

    @cached_property
    def _as_paid(self) -> Floats:
        """A hair high, so that rounding leaves no claim of exactly the threshold below it."""
        return self.file.written_amounts * (1 + 1e-13)

    @cached_property
    def _listed_from(self) -> float:
        """The listing's threshold in the money of each claim's day, or 0 if it has none."""
        if not self.start or self.file.index_factors is None:
            return 0.0
        if self.known_from and np.mean(self._as_paid < self.known_from) <= _STRAYS:
            return self.known_from
        return noticed_threshold(self._as_paid)

    @cached_property
    def _years(self) -> tuple[np.ndarray, Floats, Floats] | None:
        """Each year, its share of the time, and its threshold; None where all have the same."""
        file, claim_years = self.file, self.file.years
        if not self._listed_from or claim_years is None or file.index_factors is None:
            return None
        day = date(int(claim_years[0]), 1, 1)
        period = file.period or Period(day, day)
        every = np.arange(period.first.year, period.last.year + 1)
        factors = file.index_factors[0] * (1 + (self.inflation or 0)) ** (claim_years[0] - every)
        factors[(claim_years - every[0]).astype(int)] = file.index_factors
        thresholds = np.maximum(self.start, self._listed_from * factors)
        shares = period.exposures / period.years
        return (every, shares, thresholds) if thresholds.max() > self.start else None

    @cached_property
    def data(self) -> ClaimsFile:
        """The claims that are modelled one by one."""
        data = self.file.at_least(self.known_from)
        if self.large_from and not (large := data.amounts >= self.large_from).all():
            if not large.any():
                raise DataError(
                    f"{data.name}: no claim reaches large_from = {number(self.large_from)}; the "
                    f"largest is {number(data.amounts.max())}. Lower it."
                )
            note = (
                f"The severity and the rate describe the {counted(int(large.sum()), 'claim')} from "
                f"{number(self.large_from)} up; the other {int((~large).sum()):,} are attritional."
            )
            data = data.only(large, "attritional", note)
        if self._years is None:
            return data
        every, _, thresholds = self._years
        listed = data.amounts >= thresholds[np.searchsorted(every, np.asarray(data.years))]
        if not listed.all():
            note = (
                f"Left out {counted(int((~listed).sum()), 'claim')} below their year's threshold."
            )
            data = data.only(listed, "below its year's threshold", note)
        return data

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The reader's, and what was done here."""
        notes = list(self.data.notes)
        if self.is_assumed or (self.known_from is None and self.noticed):
            start = number(self.known_from or self.noticed, 9)
            done = (
                "The fits start there too; to fit from zero, set known_from = 0."
                if self.is_assumed
                else f"To fit from there, set known_from = {start}."
            )
            notes.append(
                f"The file starts at a threshold: its claims are cut off at {start}. {done}"
            )
        if self._years is not None and not self.has_rows:
            every, _, thresholds = self._years
            notes.append(
                "The file is taken to list the claims that were at least "
                f"{number(self._listed_from)} when they occurred. Inflated, that is "
                f"{number(thresholds[0])} for {every[0]} and {number(thresholds[-1])} for "
                f"{every[-1]}. Each claim is truncated at its own year's threshold, and the rate "
                "allows for the claims that a year could not list."
            )
        if self.moved:
            notes.append(
                "The first and last years are not listed from the same threshold: some lack the "
                f"claims below {number(self.moved[0])}, about {percent(self.moved[1], 1)} of the "
                "file's losses. Only a trend of the claims from there up is warned of."
            )
        if self.limit and (cut := int(self._at_limit.sum())):
            notes.append(
                f"A fit takes the {counted(cut, 'claim')} at the policy limit as censored."
            )
        return (*notes, *self.attritional[1])

    @cached_property
    def sample(self) -> Sample:
        censored, at_limit = self.data.censored, self._at_limit
        if at_limit.any():
            censored = at_limit if censored is None else censored | at_limit
        return self._sample(censored)

    @property
    def _at_limit(self) -> np.ndarray:
        """A claim of exactly the policy limit was cut there, and so is only a lower bound."""
        return np.isclose(self.data.written_amounts, self.limit or 0.0, rtol=1e-12, atol=0)

    @cached_property
    def as_written(self) -> Sample:
        """With censored claims taken at their amounts, as the empirical severity does."""
        return self._sample(None) if self.sample.censored.count else self.sample

    def _sample(self, censored: np.ndarray | None) -> Sample:
        amounts, claim_years = self.data.amounts, self.data.years
        if self._years is None:
            return Sample.of(amounts, censored, self.start)
        parts = []
        for year, share, threshold in zip(*self._years, strict=True):
            own = claim_years == year
            part = Sample.of(amounts[own], None if censored is None else censored[own], threshold)
            parts.append(replace(part, exposure=share))
        return Sample.of_years(parts, self.start)

    @property
    def is_truncated_by_year(self) -> bool:
        return self._years is not None

    @property
    def has_rows(self) -> bool:
        """Whether claims come with events or sums insured, and so are resampled row by row."""
        return self.file.events is not None or self.file.sums_insured is not None

    @cached_property
    def weighted(self) -> Empirical:
        """The claims, with more weight on those that some years could not have listed."""
        return observed_severity(self.as_written)[0]

    @property
    def empirical(self) -> Empirical:
        weigh = self.is_truncated_by_year and not self.has_rows
        return self.weighted if weigh else Empirical(values=self.data.amounts)

    def rate(self, claims: Severity, described: Sample | None = None) -> float | None:
        """Claims a year of a severity that stands for the `described` claims, by default all."""
        if not self.data.duration:
            return None
        if described is None and (self.has_rows or not self.is_truncated_by_year):
            return self.data.rate
        sample = described or self.sample
        return sample.count / self.data.duration / sample.listed_share(claims) or None

    @cached_property
    def counts(self) -> CountAnalysis | None:
        """A year with a higher threshold is exposed to fewer claims, as a part of a year is."""
        if (yearly := self.data.yearly_counts) is None:
            return None
        if self._years is None:
            return analyse_counts(yearly.years, yearly.counts, yearly.exposures)
        listed = self.weighted.sf(np.nextafter(self._years[2], 0))
        exposures = np.maximum(yearly.exposures * listed, 1e-12)
        if (found := analyse_counts(yearly.years, yearly.counts, exposures)) is None:
            return None
        # The error in those exposures would pass for a trend.
        if (trend := self.complete_trend) is not None:
            expected = np.multiply(trend.expected, listed)
            expected *= yearly.counts.sum() / expected.sum()
            trend = replace(trend, expected=tuple(expected.tolist()))
        return replace(found, trend=trend)

    @cached_property
    def complete_trend(self) -> TrendTest | None:
        """Of the `complete` claims, whose count no moving threshold can change."""
        yearly = self.complete.yearly_counts
        if yearly is None or len(yearly.years) < FEWEST_YEARS:
            return None
        return trend_test(yearly.years, yearly.counts, yearly.exposures)

    @cached_property
    def complete(self) -> ClaimsFile:
        """The claims that any of the years would have listed, which can be compared over time."""
        highest = max(self.sample.starts.values[-1], self.moved[0] if self.moved else 0.0)
        listed = self.data.amounts >= highest
        return self.data if listed.all() else self.data.only(listed, "", "")

    @cached_property
    def moved(self) -> tuple[float, float] | None:
        """The highest of thresholds that differ by year unexplained, and the losses it hides."""
        return moved_threshold(self.unsplit.data)

    @cached_property
    def attritional(self) -> tuple[Attritional | None, tuple[str, ...]]:
        """A year's total of the claims below `large_from`, and how it was found."""
        if not self.large_from:
            return None, ()
        data = self.unsplit.data
        small = data.amounts < self.large_from
        if not small.any():
            return None, ("No claim lies below large_from, so there are no attritional losses.",)
        if not data.duration:
            raise DataError(f"{data.name} has no dates: large_from needs them, or the duration.")
        amounts = data.amounts[small].clip(0, self.limit)
        mean = float(amounts.sum()) / data.duration
        cv = float(np.sqrt(amounts @ amounts / data.duration)) / mean
        if (yearly := data.yearly_counts) is None or len(yearly.years) < FEWEST_YEARS:
            basis = (
                f"The file has too few years to measure that (it takes {FEWEST_YEARS}), so it is "
                "only the chance variation of Poisson claims. Real years vary more: give the "
                "attritional mean and cv yourself."
            )
        else:
            cv, count = self.attritional_cv(), len(yearly.years)
            low, high = cv * np.sqrt((count - 1) / special.chdtri(count - 1, [0.025, 0.975]))
            span = f"few years, only {count}" if count < _MANY_YEARS else years(count)
            basis = (
                f"It rests on the totals of {span}: its 95% interval is {percent(low, 2)} to "
                f"{percent(high, 2)}."
            )
        note = (
            f"Attritional losses are {money(mean)} a year, with a coefficient of variation of "
            f"{percent(cv)}. {basis}"
        )
        return Attritional(mean=mean, cv=min(cv, 10)), (note,)

    def attritional_cv(self, growth: float = 0.0) -> float:
        """Of the yearly totals about their mean, or about a trend that was estimated from them.

        The total of a part e of a year has e times the mean and e times the variance.
        """
        data = self.unsplit.data
        yearly, small = data.yearly_counts, data.amounts * (data.amounts < self.start)
        assert yearly is not None
        totals = np.array([small[data.years == year].sum() for year in yearly.years])
        totals, exposures = totals / (1 + growth) ** np.arange(len(totals)), yearly.exposures
        gaps = totals / (totals.sum() / exposures.sum() or 1.0) - exposures
        return float(np.sqrt(np.sum(gaps**2 / exposures) / (len(totals) - 1 - bool(growth))))
