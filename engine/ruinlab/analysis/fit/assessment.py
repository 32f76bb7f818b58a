"""Every severity fitted to a file's claims and measured against them, and the yearly counts."""

from dataclasses import dataclass
from typing import Any

from ruinlab import fitting
from ruinlab.data import ClaimsFile, Source, read_claims
from ruinlab.errors import StudyError
from ruinlab.fitting import CountAnalysis, Failure, Fit, Goodness, Sample
from ruinlab.study import ResolvedStudy
from ruinlab.study.claims_table import FitOptions


@dataclass(frozen=True, eq=False)
class AssessedFit:
    fit: Fit
    goodness: Goodness
    cramer_rao: dict[str, Any]
    rate: float | None
    """The claims a year that this severity describes."""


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
        return fitting.best_fit([assessed.fit for assessed in self.fits])

    def named(self, name: str) -> AssessedFit | None:
        return next((assessed for assessed in self.fits if assessed.fit.name == name), None)

    def leading(self, name: str, most: int) -> list[Fit]:
        """This fit, then the best of the others. A Lomax and its own GPD count as one."""
        fits: list[Fit] = []
        for assessed in sorted(self.fits, key=lambda assessed: assessed.fit.name != name):
            if all(abs(assessed.fit.log_likelihood - fit.log_likelihood) > 1e-4 for fit in fits):
                fits.append(assessed.fit)
        return fits[:most]


def assess(source: Source | ClaimsFile, options: FitOptions, only: str | None = None) -> Assessment:
    """Every severity, or `only` the one named, which raises a FitError if it cannot be fitted."""
    data = source if isinstance(source, ClaimsFile) else read_claims(source, options)
    data = data.at_least(options.known_from)
    sample = Sample.of(data.amounts, data.censored, options.known_from)
    terms = sample, options.threshold, options.exponentials
    fits, failures = (
        ([fitting.fit_severity(only, *terms)], []) if only else fitting.fit_severities(*terms)
    )
    assessed = tuple(_assessed(fit, data) for fit in fits)
    counts = yearly_analysis(data)
    return Assessment(data, sample, assessed, tuple(failures), counts, options.threshold)


def assess_study(resolved: ResolvedStudy) -> Assessment:
    """The claims of a study's file, whatever severity it uses."""
    if resolved.data is None or resolved.study.claims is None:
        raise StudyError("claims.file: is required, as there is nothing to fit.")
    table = resolved.study.claims.model_dump()
    threshold = table.get("threshold") or None
    return assess(resolved.data, FitOptions.among(table | {"threshold": threshold}))


def yearly_analysis(data: ClaimsFile) -> CountAnalysis | None:
    if (yearly := data.yearly_counts) is None:
        return None
    return fitting.analyse_counts(yearly.years, yearly.counts, yearly.exposures)


def _assessed(fit: Fit, data: ClaimsFile) -> AssessedFit:
    described = (fit.body or fit.sample).count
    rate = described / data.duration if data.duration else None
    return AssessedFit(fit, fitting.goodness_of(fit), fitting.cramer_rao_bound(fit), rate)
