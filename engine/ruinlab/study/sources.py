"""What each line's tables and files give, and the model that the lines make together."""

import hashlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ruinlab.data import ClaimsFile, read_triangle
from ruinlab.data.wording import about_file
from ruinlab.errors import DataError
from ruinlab.formatting import number
from ruinlab.model import (
    Arrivals,
    Attritional,
    BusinessPlan,
    Company,
    Dependence,
    Line,
    Model,
    Programme,
    Reserves,
    RiskModel,
    Uncertainty,
    features,
)
from ruinlab.model.value import key_error
from ruinlab.study import defaults, limits
from ruinlab.study.claims import ResolvedClaims, read_table_file, resolve_claims
from ruinlab.study.claims_table import EVENT_TABLE, ClaimsTable, check_mean
from ruinlab.study.events import resolve_events
from ruinlab.study.lines import Losses, ReservesTable
from ruinlab.study.messages import as_study_error
from ruinlab.study.schema import Study


@dataclass(frozen=True)
class Sources:
    """One line's losses, with what its files leave open filled in."""

    claims: ResolvedClaims | None
    arrivals: Arrivals | None
    attritional: Attritional | None
    reserves: Reserves | None
    notes: tuple[str, ...] = ()
    digests: dict[str, str] = field(default_factory=dict)

    def write_into(self, table: dict[str, Any]) -> None:
        if self.claims and self.arrivals:
            table["claims"] = self.claims.table.model_dump(mode="json")
            table["arrivals"]["rate"] = self.arrivals.rate
        if self.reserves:
            table["reserves"] |= self.reserves.model_dump()


def read_sources(
    study: Study,
    source: str = "",
    earlier: tuple[Sources, ...] = (),
    data: ClaimsFile | None = None,
) -> tuple[Sources, ...]:
    """`earlier` are those of a study that differs only in some numbers.

    `data` stands in for the claims file of a study of one line.
    """
    found = []
    for place, line in enumerate(study.losses):
        before = earlier[place].claims if earlier else None
        table = "claims"
        try:
            with as_study_error(source, study.key(place, "claims"), study.line_names):
                claims = _claims(line.claims, before, data) if line.claims else None
            table = "reserves"
            with as_study_error(source, study.key(place, ""), study.line_names):
                found.append(_sources(line, claims))
        except DataError as error:
            error.args, error.table = (study.about(place, str(error)),), study.key(place, table)
            raise
    return tuple(found)


def _claims(
    table: ClaimsTable, before: ResolvedClaims | None, data: ClaimsFile | None
) -> ResolvedClaims:
    if before and before.table == table:
        return before
    if before and before.experience and before.table.read_options == table.read_options:
        data = before.experience.file
    if data is None and table.file is not None and not Path(table.file).is_file():
        raise key_error("file", _absent(table.file))
    if table.law == EVENT_TABLE:
        claims = resolve_events(table)
    else:
        claims = resolve_claims(table, data or read_table_file(table))
    check_mean(claims.severity)
    return claims


def _sources(line: Losses, claims: ResolvedClaims | None) -> Sources:
    notes: tuple[str, ...] = ()
    arrivals, digests = None, {}
    attritional = line.attritional or (claims.attritional if claims else None)
    if claims:
        if (rate := line.arrivals.rate or claims.rate) is None:
            raise key_error(
                ("arrivals", "rate"),
                "is required, as the claims file has no dates; give it, or claims.duration (years)",
            )
        arrivals, notes = Arrivals(**{**dict(line.arrivals), "rate": rate}), claims.notes
        if claims.events and rate != claims.rate:
            notes += (
                f"arrivals.rate, {number(rate)} events a year, stands in for the table's own "
                f"{number(claims.rate)}. Remove it to take the table's.",
            )
        if read := claims.data or claims.events:
            digests["claims"] = read.sha256
    reserves = None
    if line.reserves:
        reserves, about_reserves = _reserves(line.reserves)
        notes += about_reserves
        if line.reserves.file:
            digests["reserves"] = hashlib.sha256(Path(line.reserves.file).read_bytes()).hexdigest()
    return Sources(claims, arrivals, attritional, reserves, notes, digests)


def _reserves(table: ReservesTable) -> tuple[Reserves, tuple[str, ...]]:
    if table.file is not None and not Path(table.file).is_file():
        raise key_error(("reserves", "file"), _absent(table.file))
    if table.amount is not None and table.cv is not None:
        return Reserves(amount=table.amount, cv=table.cv), ()
    from ruinlab.reserving import reserve_risk

    triangle = read_triangle(Path(str(table.file)), table.read_options)
    name = Path(str(table.file)).name
    with about_file(name):
        risk = reserve_risk(triangle)
    reserves = Reserves(
        amount=risk.amount if table.amount is None else table.amount,
        cv=risk.cv if table.cv is None else table.cv,
    )
    taken = f"The triangle in {name} is taken to be net of reinsurance."
    return reserves, (*triangle.notes, taken, *risk.notes)


def _absent(file: str) -> str:
    return f"there is no file {file}. Its path is relative to the study file."


def unpriced_model(study: Study, sources: tuple[Sources, ...]) -> tuple[Model, float]:
    """The model, and the loading of the position."""
    company = Company(
        tuple(_line(study, place, line) for place, line in enumerate(sources)),
        study.investment,
        study.dependence or Dependence(),
        study.plan or BusinessPlan(),
        study.position.ruin_level,
    )
    if not company.expected_claims > 0:
        raise key_error(
            "lines" if study.lines else "claims",
            "a company with reserves alone has no θ, which is a share of the year's expected "
            "losses; give a line `attritional` or `claims`",
        )
    company, theta = _with_premiums(study, company)
    if theta > limits.LOADING:
        key = "lines" if study.lines else ("position", study.position.premium_key or "theta")
        raise key_error(key, f"gives a loading of {theta:.3g}; check its unit")
    if company.features & set(features.COMPANY):
        return company, theta
    claims = company.lines[0].claims_model
    assert claims is not None
    return replace(claims, investment=study.investment), theta


def _line(study: Study, place: int, sources: Sources) -> Line:
    table, claims = study.losses[place], sources.claims
    one_by_one = None
    if claims and sources.arrivals:
        one_by_one = RiskModel(claims.severity, sources.arrivals, listing=claims.listing)
    return Line(
        name=study.line_names[place],
        premium=0.0,
        expense_ratio=(study.lines[place] if study.lines else study.position).expense_ratio,
        attritional=sources.attritional,
        claims=one_by_one,
        reserves=sources.reserves,
        uncertainty=table.uncertainty or Uncertainty(),
        programme=Programme(table.reinsurance),
        segment=table.segment,
    )


def _with_premiums(study: Study, company: Company) -> tuple[Company, float]:
    if not any(table.premium or table.loss_ratio for table in study.lines):
        theta = defaults.loading(study, company)
        loaded = 1 + theta or 1.0  # At θ = −1 the premiums only say how other loadings are shared.
        premiums = [loaded * one.expected_claims / (1 - one.expense_ratio) for one in company.lines]
        return company.with_premiums(premiums), theta
    premiums = []
    for place, (table, line) in enumerate(zip(study.lines, company.lines, strict=True)):
        if table.premium is None and table.loss_ratio is None and line.expected_claims:
            message = "is required, as the other lines have theirs; give it, or loss_ratio"
            raise key_error(("lines", place, "premium"), message)
        from_ratio = line.expected_claims / table.loss_ratio if table.loss_ratio else 0.0
        premiums.append(table.premium or from_ratio)
    company = company.with_premiums(premiums)
    return company, company.theta if study.position.theta is None else study.position.theta
