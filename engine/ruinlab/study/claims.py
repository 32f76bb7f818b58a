"""From the [claims] table to a severity: reads the file, and fits what the study leaves open."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from ruinlab import fitting
from ruinlab.data import ClaimsFile, EventFile, read_claims
from ruinlab.fitting import SPLICED, Experience, Fit, FitError, Sample
from ruinlab.formatting import number
from ruinlab.model import (
    Arrivals,
    Attritional,
    Empirical,
    GeneralisedPareto,
    Listing,
    PiecewiseLinear,
    Severity,
)
from ruinlab.model.value import key_error
from ruinlab.model.warning import ModelWarning
from ruinlab.study.claims_table import ClaimsTable
from ruinlab.study.claims_warnings import few_claims, file_warnings, size_variation


@dataclass(frozen=True)
class ResolvedClaims:
    table: ClaimsTable
    """With any fitted parameters written in, so that it gives this severity again without a fit."""
    unlimited: Severity
    """Before the policy limit."""
    experience: Experience | None = None
    listing: Listing | None = None
    notes: tuple[str, ...] = ()
    events: EventFile | None = None
    is_best: bool = False
    """Whether the file chose the severity."""

    @cached_property
    def severity(self) -> Severity:
        return limited(self.unlimited, self.table.limit)

    @property
    def data(self) -> ClaimsFile | None:
        return self.experience.data if self.experience else None

    @property
    def attritional(self) -> Attritional | None:
        """What the claims below `large_from` make."""
        return self.experience.attritional[0] if self.experience else None

    @property
    def described(self) -> Sample:
        """The file's claims that the severity stands for: for a GPD alone, only its own."""
        assert self.experience is not None
        sample, threshold = self.experience.sample, _tail_alone_from(self.table)
        return sample.above(threshold) if threshold else sample

    @cached_property
    def rate(self) -> float | None:
        """The file's claims a year, where it tells how long it covers."""
        if self.experience is None:
            return float(self.events.rates.sum()) if self.events else None
        described = self.described if _tail_alone_from(self.table) else None
        return self.experience.rate(self.unlimited, described)

    @property
    def starts_at(self) -> float:
        """The threshold below which the model has no claims of any kind; 0 if there is none."""
        if self.experience is None:
            return 0.0 if self.events else self.unlimited.support[0]
        given = max(self.table.known_from or 0.0, _tail_alone_from(self.table))
        return given or self.experience.noticed

    def warnings(self, arrivals: Arrivals, sizes_vary: bool) -> tuple[ModelWarning, ...]:
        """Given the arrivals in use. Their changes are keyed as in a study of one line."""
        if self.experience is None:
            return ()
        table = self.table
        terms = table.law, table.parameters, self.unlimited, self.described, self.rate
        found = file_warnings(self.experience, *terms, arrivals.rate, arrivals.process)
        if self.is_best:
            found += tuple(few_claims(self.experience, table.law, arrivals.rate))
        if not sizes_vary:
            found += tuple(size_variation(self.experience, arrivals.rate))
        return found


def limited(severity: Severity, limit: float | None) -> Severity:
    return severity if limit is None else severity.transformed(PiecewiseLinear.layer(0.0, limit))


def read_table_file(table: ClaimsTable) -> ClaimsFile | None:
    return None if table.file is None else read_claims(Path(table.file), table.read_options)


def resolve_claims(table: ClaimsTable, file: ClaimsFile | None) -> ResolvedClaims:
    if file is None:
        return ResolvedClaims(table, _given_severity(table))
    if table.inflation is not None and table.money_year is None:
        table = _with(table, money_year=date.today().year)
    experience = table.experience(file)
    is_best = table.law == "best"
    if is_best and (experience := experience.from_the_noticed()).is_assumed:
        table = _with(table, known_from=experience.known_from)
    notes = experience.notes
    if table.law == Empirical.name:
        return _resampled(table, experience)
    if table.needs_fit:
        fit = _usable_fit(table, experience.sample)
        notes += (_fit_note(fit, chosen=is_best), *fit.notes)
        table = _with(table, law=fit.name, **fit.parameters)
    severity = _given_severity(table)
    if table.law == SPLICED:
        severity = fitting.splice(experience.sample, severity)
    elif threshold := _tail_alone_from(table):
        notes += (
            f"The GPD describes only the {experience.sample.above(threshold).count:,} claims above "
            f"{number(threshold)}, and a rate from the file counts those. The spliced severity "
            "keeps the smaller claims too.",
        )
    return ResolvedClaims(table, severity, experience, None, notes, is_best=is_best)


def _with(table: ClaimsTable, **keys: Any) -> ClaimsTable:
    return ClaimsTable.model_validate({**table.model_dump(exclude_unset=True), **keys})


def _given_severity(table: ClaimsTable) -> Severity:
    severity = table.given_severity
    assert severity is not None
    return severity.known_from(table.start)


def _tail_alone_from(table: ClaimsTable) -> float:
    return table.parameters.get("threshold", 0.0) if table.law == GeneralisedPareto.name else 0.0


def _resampled(table: ClaimsTable, experience: Experience) -> ResolvedClaims:
    data, notes, listing = experience.data, experience.notes, None
    if data.censored is not None and data.censored.any():
        notes += (
            "The empirical severity resamples censored claims at their lower bounds, so it "
            "describes what was paid and understates the whole losses. A fit allows for censoring.",
        )
    if experience.has_rows:
        listing = Listing.of(data.amounts, data.sums_insured, data.events)
        listing = replace(listing, amounts=listing.amounts.clip(0, table.limit))
    elif (least := experience.sample.seen_from) > experience.start:
        notes += (
            f"No year lists claims between {number(experience.start)} and {number(least)}, so the "
            "empirical severity and its rate leave them out. A fit reaches down to them.",
        )
    return ResolvedClaims(table, experience.empirical, experience, listing, notes)


def _usable_fit(table: ClaimsTable, sample: Sample) -> Fit:
    threshold = table.parameters.get("threshold")
    if table.law == "best":
        best = fitting.best_fit(fitting.fit_severities(sample, exponentials=table.exponentials)[0])
        if best is None:
            raise key_error("law", 'no severity of finite mean fits these claims; use "empirical"')
        return best
    try:
        fit = fitting.fit_severity(table.law, sample, threshold, table.exponentials)
    except FitError as error:
        about_tail = threshold is not None or table.law == SPLICED
        raise key_error("threshold" if about_tail else "law", str(error)) from None
    if fit.infinite_mean and table.limit is None:
        raise key_error(
            "law",
            f'"{fit.name}" fitted to this file ({fit.parameters_text}) has an infinite mean, so no '
            'premium or loading exists; choose another severity or "best", or give a policy limit',
        )
    return fit


def _fit_note(fit: Fit, chosen: bool) -> str:
    above = "" if fit.threshold is None else f" above {number(fit.threshold)}"
    why = " It has the lowest AIC of the sound fits with a finite mean." if chosen else ""
    return (
        f"The {fit.name} severity was fitted to {fit.sample.count:,} claims{above}: "
        f"{fit.parameters_text}.{why}"
    )
