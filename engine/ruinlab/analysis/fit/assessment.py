"""Every severity fitted to a file's claims and measured against them, and the yearly counts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ruinlab import fitting
from ruinlab.data import ClaimsFile, Source, read_claims
from ruinlab.errors import StudyError
from ruinlab.fitting import CountAnalysis, Experience, Failure, Fit, Goodness, Sample
from ruinlab.formatting import rounded
from ruinlab.model import Attritional, Empirical
from ruinlab.model.warning import ModelWarning
from ruinlab.study import ResolvedStudy
from ruinlab.study.claims import limited
from ruinlab.study.claims_table import FitOptions
from ruinlab.study.claims_warnings import file_warnings
from ruinlab.study.messages import as_study_error
from ruinlab.study.tables import PREMIUM_KEYS, ArrivalsTable, PositionTable
from ruinlab.study.warnings import PERCENT_LIKE_RATIO


@dataclass(frozen=True, eq=False)
class AssessedFit:
    fit: Fit
    goodness: Goodness
    cramer_rao: dict[str, Any]
    rate: float | None
    """The claims a year that this severity describes."""


@dataclass(frozen=True, eq=False)
class Assessment:
    experience: Experience
    options: FitOptions
    """With a threshold that was noticed in the file as `known_from`."""
    fits: tuple[AssessedFit, ...]
    """The best first."""
    failures: tuple[Failure, ...]

    @property
    def data(self) -> ClaimsFile:
        return self.experience.data

    @property
    def sample(self) -> Sample:
        return self.experience.sample

    @property
    def counts(self) -> CountAnalysis | None:
        return self.experience.counts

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

    def rate(self, name: str) -> float | None:
        """The claims a year under this fit, or else under the empirical severity."""
        chosen, experience = self.named(name), self.experience
        return chosen.rate if chosen else experience.rate(experience.empirical)

    @property
    def yearly_rate(self) -> float | None:
        """The file's claims a year. What its early years could not list is the best fit's guess."""
        whole = (x.fit.name for x in self.fits if x.fit.described is self.sample)
        return self.rate(next(whole, Empirical.name))

    def premium(self, tables: Mapping[str, Any]) -> float | None:
        """What a study's loss ratio or loading comes to on the file's own claims.

        On a fit's mean it would move with the severity, and hide what choosing that one does.
        """
        with as_study_error(table="position"):
            position = PositionTable.model_validate(tables.get("position", {}))
        rate = _arrivals(tables.get("arrivals")).rate
        experience, ratio = self.experience, position.loss_ratio
        if ratio is None and position.theta is not None and position.theta > -1:
            ratio = (1 - position.expense_ratio) / (1 + position.theta)
        # A ratio that looks like a percentage is left as it is, for the study to warn of.
        if not (ratio and ratio < PERCENT_LIKE_RATIO and (rate := rate or self.rate("empirical"))):
            return None
        small = self._attritional(tables) or experience.attritional[0]
        large = rate * limited(experience.empirical, experience.limit).mean
        return rounded((large + (small.mean if small else 0.0)) / ratio, 7)

    def study_tables(self, file: str, name: str, tables: Mapping[str, Any]) -> dict[str, Any]:
        """These tables with this severity, at a premium that is the same for every severity."""
        study = {**tables, "claims": self.options.claims_table(file, name)}
        if small := self._attritional(tables):
            study["attritional"] = small.model_dump(exclude_unset=True)
        if premium := self.premium(tables):
            kept = {k: v for k, v in tables["position"].items() if k not in PREMIUM_KEYS}
            study["position"] = kept | {"premium": premium}
        return study

    def _attritional(self, tables: Mapping[str, Any]) -> Attritional | None:
        """The typed one, with what it leaves out taken from the file."""
        if not tables.get("attritional"):
            return None
        own = self.experience.attritional[0]
        with as_study_error(table="attritional"):
            filled = own.model_dump(exclude_unset=True) if own else {}
            return Attritional.model_validate(filled | tables["attritional"])

    def warnings(
        self, name: str, arrivals: Mapping[str, Any] | None = None
    ) -> tuple[ModelWarning, ...]:
        """Those that a study would have with this severity and this [arrivals] table."""
        if chosen := self.named(name):
            terms = name, chosen.fit.parameters, chosen.fit.claims, chosen.fit.described
        else:
            terms = Empirical.name, {}, self.experience.empirical, self.sample
        typed, rate = _arrivals(arrivals), self.rate(name)
        return file_warnings(self.experience, *terms, rate, typed.rate or rate, typed.process)


def _arrivals(table: Mapping[str, Any] | None) -> ArrivalsTable:
    with as_study_error(table="arrivals"):
        return ArrivalsTable.model_validate(table or {})


def assess(source: Source | ClaimsFile, options: FitOptions, only: str | None = None) -> Assessment:
    """Every severity, from where the file starts; or `only` the one named, exactly as asked."""
    file = source if isinstance(source, ClaimsFile) else read_claims(source, options)
    experience = options.experience(file)
    if not only:
        experience = experience.from_the_noticed()
        options = options.model_copy(update={"known_from": experience.known_from})
    terms = experience.sample, options.threshold, options.exponentials
    fits, failures = (
        ([fitting.fit_severity(only, *terms)], []) if only else fitting.fit_severities(*terms)
    )
    assessed = (
        AssessedFit(
            fit,
            fitting.goodness_of(fit),
            fitting.cramer_rao_bound(fit),
            experience.rate(fit.claims, fit.described),
        )
        for fit in fits
    )
    return Assessment(experience, options, tuple(assessed), tuple(failures))


def assess_study(resolved: ResolvedStudy, line: str | None = None) -> Assessment:
    """The claims of a line's file. A fitted severity is among the fits as the study has it."""
    claims = resolved.sources[resolved.line_place(line)].claims
    if claims is None or claims.experience is None:
        raise StudyError("claims.file: is required, as there is nothing to fit.")
    table = claims.table.model_dump()
    table["threshold"] = table.get("threshold") or None
    if table["law"] != Empirical.name:
        table["known_from"] = table["known_from"] or 0
    return assess(claims.experience.file, FitOptions.among(table))
