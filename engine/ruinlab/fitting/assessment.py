"""All that is said about a claims file's fits, for the terminal and for the page alike."""

from dataclasses import dataclass
from typing import Any

from ruinlab.data import ClaimsFile
from ruinlab.fitting.bootstrap import ParameterIntervals
from ruinlab.fitting.coordinates import one_by_one
from ruinlab.fitting.counts import FEWEST_YEARS, CountAnalysis, analyse_counts
from ruinlab.fitting.fits import SPLICED, Failure, Fit, best_fit, fit_severities, fit_severity
from ruinlab.fitting.goodness import Goodness, goodness_of
from ruinlab.fitting.information import cramer_rao_bound
from ruinlab.fitting.sample import Sample


@dataclass(frozen=True, eq=False)
class AssessedFit:
    fit: Fit
    goodness: Goodness
    cramer_rao: dict[str, Any]
    rate: float | None
    """The claims a year that this law describes."""

    @property
    def distances(self) -> tuple[float, float, float]:
        goodness = self.goodness
        return goodness.kolmogorov_smirnov, goodness.anderson_darling, goodness.two_norm

    @property
    def notes(self) -> tuple[str, ...]:
        unbounded = self.fit.at_maximum and all(x is None for x in self.cramer_rao.values())
        note = (
            f"The {self.fit.name} fit has no Cramér–Rao bound, as its expected information does "
            "not settle. Trust bootstrap intervals more than its standard errors."
        )
        return (*self.fit.notes, note) if unbounded else self.fit.notes

    def parameter_rows(self, intervals: ParameterIntervals | None = None) -> list[tuple[Any, ...]]:
        """Each figure's name, estimate, standard error, bound and any interval's two ends."""
        keyed = [self.fit.parameters, self.fit.standard_errors, self.cramer_rao]
        keyed += [] if intervals is None else [intervals.low, intervals.high]
        columns = [one_by_one(column) for column in keyed]
        return [(name, *(column.get(name) for column in columns)) for name in columns[0]]


@dataclass(frozen=True, eq=False)
class Assessment:
    data: ClaimsFile
    sample: Sample
    fits: tuple[AssessedFit, ...]
    """The best first."""
    failures: tuple[Failure, ...]
    counts: CountAnalysis | None
    threshold: float | None

    @property
    def best(self) -> Fit | None:
        return best_fit([assessed.fit for assessed in self.fits])

    def named(self, law: str) -> AssessedFit | None:
        return next((assessed for assessed in self.fits if assessed.fit.name == law), None)

    def remark(self, fit: Fit) -> str:
        best = fit is self.best and len(self.fits) > 1
        return ", ".join(filter(None, ["best" if best else "", fit.remark]))

    def leading(self, law: str, most: int) -> list[Fit]:
        """This law's fit, then the best of the others. A Lomax and its own GPD count as one."""
        fits: list[Fit] = []
        for assessed in sorted(self.fits, key=lambda assessed: assessed.fit.name != law):
            if all(abs(assessed.fit.log_likelihood - fit.log_likelihood) > 1e-4 for fit in fits):
                fits.append(assessed.fit)
        return fits[:most]

    @property
    def comparison_notes(self) -> list[str]:
        """What bears on the table as a whole."""
        notes = [failure.reason for failure in self.failures]
        tails = [assessed.fit.threshold is not None for assessed in self.fits]
        if any(tails) and not all(tails):
            notes.append(
                "Fits over the threshold cover only the claims above it: their likelihood and "
                "distances cannot be compared with the others'."
            )
        if any(assessed.goodness.at_start for assessed in self.fits):
            notes.append(
                "Anderson–Darling leaves out claims that lie exactly at a law's start, where its "
                "weight is infinite."
            )
        return notes

    @property
    def count_notes(self) -> list[str]:
        if self.counts is not None:
            return self.counts.sentences
        if self.data.yearly_counts is None:
            return ["The file has no dates, so there are no yearly counts to test."]
        return [f"Yearly counts are fitted and tested only from {FEWEST_YEARS} years up."]


def assess(
    data: ClaimsFile,
    known_from: float | None = None,
    threshold: float | None = None,
    exponentials: int | None = None,
    law: str | None = None,
) -> Assessment:
    """Every law, or only the one named, which raises a FitError if it cannot be fitted."""
    data = data.at_least(known_from)
    sample = Sample.of(data.amounts, data.censored, known_from)
    if law is None:
        fits, failures = fit_severities(sample, threshold, exponentials)
    else:
        fits, failures = [fit_severity(law, sample, threshold, exponentials)], []
    assessed = tuple(_assessed(fit, data) for fit in fits)
    return Assessment(data, sample, assessed, tuple(failures), yearly_analysis(data), threshold)


def yearly_analysis(data: ClaimsFile) -> CountAnalysis | None:
    if (yearly := data.yearly_counts) is None:
        return None
    return analyse_counts(yearly.years, yearly.counts, yearly.exposures)


def _assessed(fit: Fit, data: ClaimsFile) -> AssessedFit:
    described = data.count if fit.name == SPLICED else fit.sample.count
    rate = described / data.duration if data.duration else None
    return AssessedFit(fit, goodness_of(fit), cramer_rao_bound(fit), rate)
