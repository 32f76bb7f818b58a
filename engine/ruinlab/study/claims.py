"""From the [claims] table to a law: reads the file, and fits what the study leaves open."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Self

from ruinlab.data import ClaimsFile, EventFile, read_claims
from ruinlab.errors import StudyError
from ruinlab.fitting import (
    SPLICED,
    Fit,
    FitError,
    Sample,
    best_fit,
    fit_severities,
    fit_severity,
    splice,
)
from ruinlab.formatting import number
from ruinlab.model import (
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


@dataclass(frozen=True)
class ResolvedClaims:
    table: ClaimsTable
    """With any fitted parameters written in, so that it gives this law again without a fit."""
    law: Severity
    data: ClaimsFile | None = None
    listing: Listing | None = None
    notes: tuple[str, ...] = ()
    events: EventFile | None = None
    attritional: Attritional | None = None
    """What the claims below `large_from` make."""

    def limited(self) -> Self:
        """Under the table's policy limit."""
        if (limit := self.table.limit) is None:
            return self
        listing = self.listing and replace(
            self.listing, amounts=self.listing.amounts.clip(0, limit)
        )
        law = self.law.transformed(PiecewiseLinear.layer(0.0, limit))
        return replace(self, law=law, listing=listing)

    def warnings(self, rate: float) -> tuple[ModelWarning, ...]:
        """Given the rate in use. Their changes are keyed as in a study of one line."""
        return ()

    @property
    def rate(self) -> float | None:
        """The file's claims a year, where it tells how long it covers."""
        if self.events is not None:
            return float(self.events.rates.sum())
        return None if self.data is None else file_rate(self.table, self.data)


def read_table_file(table: ClaimsTable) -> ClaimsFile | None:
    """The file's claims from `known_from` up."""
    if table.file is None:
        return None
    if not Path(table.file).is_file():
        raise StudyError(
            f"claims.file: there is no file {table.file}. Its path is relative to the study file."
        )
    return read_claims(Path(table.file), table.read_options).at_least(table.known_from)


def resolve_claims(table: ClaimsTable, data: ClaimsFile | None) -> ResolvedClaims:
    if data is None:
        return ResolvedClaims(table, _given_law(table))
    notes = data.notes
    if table.inflation is not None and table.money_year is None:
        table = _with(table, money_year=date.today().year)
    if table.law == Empirical.name:
        return _resampled(table, data)
    if table.needs_fit:
        fit = _usable_fit(table, known_claims(table, data))
        notes += (_fit_note(fit, chosen=table.law == "best"), *fit.notes)
        table = _with(table, law=fit.name, **fit.parameters)
    law = _given_law(table)
    if table.law == SPLICED:
        law = splice(known_claims(table, data), law)
    elif threshold := _tail_alone_from(table):
        notes += (_tail_note(table, data, threshold),)
    return ResolvedClaims(table, law, data, None, notes)


def known_claims(table: ClaimsTable, data: ClaimsFile) -> Sample:
    return Sample.of(data.amounts, data.censored, table.known_from)


def described_claims(table: ClaimsTable, data: ClaimsFile) -> Sample:
    """The claims that the table's law stands for: a GPD alone has only those over its threshold."""
    known, threshold = known_claims(table, data), _tail_alone_from(table)
    return known.above(threshold) if threshold else known


def file_rate(table: ClaimsTable, data: ClaimsFile) -> float | None:
    """Claims a year, counting only those that the law describes."""
    if data.duration and _tail_alone_from(table):
        return described_claims(table, data).count / data.duration or None
    return data.rate


def _with(table: ClaimsTable, **keys: Any) -> ClaimsTable:
    return ClaimsTable.model_validate({**table.model_dump(exclude_unset=True), **keys})


def _given_law(table: ClaimsTable) -> Severity:
    law = table.given_severity
    assert law is not None
    return law.known_from(table.known_from or 0.0)


def _tail_alone_from(table: ClaimsTable) -> float:
    return table.parameters.get("threshold", 0.0) if table.law == GeneralisedPareto.name else 0.0


def _resampled(table: ClaimsTable, data: ClaimsFile) -> ResolvedClaims:
    listing, notes = None, data.notes
    if data.sums_insured is not None or data.events is not None:
        listing = Listing.of(data.amounts, data.sums_insured, data.events)
    if data.censored is not None and data.censored.any():
        notes += (
            "The empirical law resamples censored claims at their lower bounds, so it describes "
            "what was paid and understates the whole losses. A fitted law allows for censoring.",
        )
    return ResolvedClaims(table, Empirical(values=data.amounts), data, listing, notes)


def _usable_fit(table: ClaimsTable, sample: Sample) -> Fit:
    threshold = table.parameters.get("threshold")
    if table.law == "best":
        best = best_fit(fit_severities(sample, exponentials=table.exponentials)[0])
        if best is None:
            raise key_error("law", 'no law with a finite mean fits these claims; use "empirical"')
        return best
    try:
        fit = fit_severity(table.law, sample, threshold, table.exponentials)
    except FitError as error:
        raise key_error("law" if threshold is None else "threshold", str(error)) from None
    if fit.infinite_mean and table.limit is None:
        raise key_error(
            "law",
            f'"{fit.name}" fitted to this file ({fit.parameters_text}) has an infinite mean, so no '
            'premium or loading exists; choose another law, or "best"',
        )
    return fit


def _fit_note(fit: Fit, chosen: bool) -> str:
    above = "" if fit.threshold is None else f" above {number(fit.threshold)}"
    why = " It has the lowest AIC of the sound fits with a finite mean." if chosen else ""
    return (
        f"The {fit.name} law was fitted to {fit.sample.count:,} claims{above}: "
        f"{fit.parameters_text}.{why}"
    )


def _tail_note(table: ClaimsTable, data: ClaimsFile, threshold: float) -> str:
    return (
        f"The GPD describes only the {described_claims(table, data).count:,} claims above "
        f'{number(threshold)}, and a rate from the file counts those. Use law = "spliced" to keep '
        "the smaller claims too."
    )
